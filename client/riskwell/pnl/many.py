"""VaR and ES of a matrix of portfolios, with no object for each.

A portfolio's own distribution is made when it is asked for, and for those that have nothing to share with the others.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from riskwell.aggregate.alike import CalendarKeys
from riskwell.aggregate.calendar import Calendar
from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.joined import Joined, calendar_of
from riskwell.inputs.options import checked_confidence
from riskwell.measures.estimates import estimates
from riskwell.measures.sums import Ragged, row_sums
from riskwell.measures.tail import interpolated_var, tail_size
from riskwell.pnl.distribution import PnlDistribution
from riskwell.pnl.session import RunSession
from riskwell.positions.matrix import PositionMatrix
from riskwell_shared.arrays import Bools, Floats, Ints
from riskwell_shared.errors import InputError, RiskwellError, as_written

_AT_ONCE = 256


class ManyDistributions:
    def __init__(self, session: RunSession, matrix: PositionMatrix) -> None:
        self.matrix, self.run, self.options, self._session = matrix, session.run, session.options, session
        self._own: dict[int, PnlDistribution] = {}
        self._groups: list[tuple[Ints, Calendar]] = []
        self._figures: dict[float, Floats] = {}
        self._joined = session.units(matrix.currency, matrix.instruments) if len(matrix) else None
        self._is_apart = np.ones(len(matrix), np.bool_)
        self._daily = np.empty((0, 0))
        if self._joined:
            units, scenarios, apart = self._joined
            self._aliases = units.portfolio.aliases
            self._is_apart = self._hold(apart)
            self._is_apart |= ~self._hold([matrix.instruments[at] for at in units.kept.tolist()])
        others = np.flatnonzero(self._is_apart).tolist()
        for at, risk in session.each([matrix.table(index) for index in others]):
            if isinstance(risk, RiskwellError):
                raise risk
            self._own[others[at]] = risk
        if self._joined and len(others) < len(matrix):
            self._share(Joined(units, scenarios))

    def _hold(self, names: set[str] | list[str]) -> Bools:
        """Whether each portfolio holds any of these."""
        wanted, held = set(names), self.matrix.quantities
        columns = np.array([name in wanted for name in self.matrix.instruments])
        if columns.all() or not columns.any():
            return np.full(len(self.matrix), columns.any())
        return np.logical_or.reduceat(columns.take(held.places), held.bounds[:-1])

    def _share(self, joined: Joined) -> None:
        """Finds each P&L on every date, and the groups that have one calendar."""
        (units, scenarios), held = joined, _covered(self.matrix.quantities, joined.holdings)
        grid, keys = scenarios.of(units), CalendarKeys(units, scenarios)
        work, groups = len(held.places) * grid.shape[1], dict[bytes | None, list[int]]()
        self._daily = np.empty((held.size, grid.shape[1]))
        for first in range(0, held.size, _AT_ONCE):
            part = held.span(first, first + _AT_ONCE)
            daily = row_sums(_exposures(part, units), grid, work, self._daily[first : first + _AT_ONCE])
            for index, key in enumerate(keys.of(part, daily, work), first):
                groups.setdefault(key, []).append(index)
        alone = groups.pop(None, [])
        for members in map(np.array, groups.values()):
            if len(members := members[~self._is_apart[members]]) > 1 and self._group(members, held, joined, work):
                continue
            alone += members.tolist()
        for index in alone:
            self.distribution(index)

    def _group(self, members: Ints, held: Ragged, joined: Joined, work: int) -> bool:
        """Where dates are compounded, doing so for every instrument pays only for a group with as many positions."""
        (units, scenarios), first = joined, int(members[0])
        example = [Joined(self._holdings(first), scenarios)]
        calendar = calendar_of(example, self._daily[first], common=self.options.calendar == "common")
        if len(calendar.folded):
            if np.diff(held.bounds)[members].sum() < len(units.rows):
                return False
            grid = scenarios.of(units, calendar)
            for part in _parts(members):
                self._daily[part] = row_sums(_exposures(held.take(part), units), grid, work)
        self._groups.append((members, calendar))
        return True

    def _holdings(self, index: int) -> Holdings:
        assert self._joined
        table = self.matrix.table(index).renamed(self._aliases)
        return Holdings(self._joined[0].universe, table, self.options.allow_uncovered)

    def distribution(self, index: int, *, keep: bool = True) -> PnlDistribution:
        """It has the notices of the figures that were asked of all."""
        if (risk := self._own.get(index)) is None:
            assert self._joined
            risk = self._session.distribution(self._holdings(index), self._joined[1])
            if keep:
                self._own[index] = risk
        for confidence in self._figures:
            risk.estimate(confidence)
        return risk

    def uncovered(self) -> dict[int, list[str]]:
        """Of the portfolios that leave something out."""
        left = [self.matrix.instruments[at] for at in self._joined[0].left.tolist()] if self._joined else []
        doubted = np.flatnonzero(self._is_apart | self._hold(left)).tolist() if len(self.matrix) else []
        found = {index: self._own[index].holdings if index in self._own else self._holdings(index) for index in doubted}
        return {index: list(holdings.uncovered) for index, holdings in found.items() if holdings.uncovered}

    def figures(self, confidence: float) -> Floats:
        """Shape (2, portfolios): the VaR and the ES."""
        try:
            confidence = checked_confidence(confidence)
        except ValueError as error:
            raise InputError(f"confidence: {error}") from None
        if confidence not in self._figures:
            figures, rest = np.empty((2, len(self.matrix))), np.ones(len(self.matrix), np.bool_)
            for members, pnl in self._unremarkable(confidence):
                figures[:, members], rest[members] = estimates(pnl, confidence, self.options), False
            for index in np.flatnonzero(rest).tolist():
                with self._naming(index):
                    found = self.distribution(index).estimate(confidence)
                figures[:, index] = found.var, found.es
            self._figures[confidence] = figures
        return self._figures[confidence]

    def interpolated_var(self, confidence: float) -> Floats:
        figures: Floats = self.figures(confidence)[0].copy()
        rest = np.ones(len(self.matrix), np.bool_)
        for members, pnl in (
            self._unremarkable(float(confidence)) if self.options.method_row.estimator == "ranked" else ()
        ):
            figures[members], rest[members] = [interpolated_var(row, float(confidence)) for row in pnl], False
        for index in np.flatnonzero(rest).tolist():
            figures[index] = self.distribution(index).var(confidence, interpolate=True)
        return figures

    def _unremarkable(self, confidence: float) -> Iterator[tuple[Ints, Floats]]:
        """Portfolios with their P&L, but for those whose figures could be refused or bring a notice."""
        for members, calendar in () if self.options.cornish_fisher else self._groups:
            scenarios = np.flatnonzero(calendar.admissible)
            if len(scenarios) > 1 and tail_size(len(scenarios), confidence) >= 1:
                for part in _parts(members):
                    pnl = self._daily.take(part, axis=0)
                    yield part, pnl if calendar.admissible.all() else pnl.take(scenarios, axis=1)

    @contextmanager
    def _naming(self, index: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if (name := self.matrix.name(index)) in str(error):
                raise
            raise type(error)(*(replace(problem, file=name) for problem in as_written(error))) from None


def _parts(members: Ints) -> list[Ints]:
    return [members[first : first + _AT_ONCE] for first in range(0, len(members), _AT_ONCE)]


def _covered(held: Ragged, units: Holdings) -> Ragged:
    """By covered position in `units`, and no longer by column."""
    if not units.uncovered:
        return held
    place = np.full(len(units.portfolio), -1)
    place[units.kept] = np.arange(len(units.kept))
    kept = np.flatnonzero((places := place.take(held.places)) >= 0)
    return Ragged(kept.searchsorted(held.bounds), places[kept], held.numbers[kept])


def _exposures(quantities: Ragged, units: Holdings) -> Ragged:
    return quantities._replace(numbers=quantities.numbers * units.exposure.take(quantities.places))
