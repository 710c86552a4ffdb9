"""Prices instruments at a horizon: in a table of states where that will do, and otherwise in every trial."""

import math
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskwell_server.batches import batches
from riskwell_server.market.bridged_history import CURVES_KEPT
from riskwell_server.market.snapshot import MissingData
from riskwell_server.pricing.cashflows import CashflowTable
from riskwell_server.revaluation.ageing import each_alone_if_need_be, pricing_bytes
from riskwell_server.revaluation.chunk import Chunk
from riskwell_server.revaluation.resolved import ResolvedInstrument
from riskwell_server.scenarios.simulation.bridge import MIDPOINTS_KEPT
from riskwell_server.scenarios.simulation.horizon import Horizon, shortest
from riskwell_shared import budget
from riskwell_shared.arrays import Floats
from riskwell_shared.pulse import beat
from riskwell_shared.simulation import states
from riskwell_shared.simulation.wire import Trials, Valued, noted
from riskwell_shared.simulation_settings import MOST_DRAWS, MOST_STATES, TABLE_METHODS
from riskwell_shared.variations import no_move, to_variations

Draws = Mapping[str, NDArray[Any]]
Outcome = tuple[Valued, NDArray[Any]] | str
"""An instrument's variations less that of no move, or why it has none."""
_InFull = tuple[ResolvedInstrument, str, int]
"""With the reason, and the revaluations that a table has cost."""
CHECKS = 32
TOLERANCE = 0.005
"""A table passes if it misses no check by more than this share of the price's deviation plus its move there."""
_UNBRIDGED = 0.05
"""The share of a price's deviation that may come from the dates inside the horizon, if it is to have a table."""
_FARTHER = 2.0
"""The checks of that stray so many times as far as trials do, to reach strikes that few trials would."""
_BENT = 0.03
"""The share of a price's deviation by which slopes may miss the effect of its residual."""
_DATED = "its price rests on a date inside the horizon"
_CELLS = 2**23
_STATES_AT_ONCE = 8192
_AT_ONCE = 256


def _cells() -> int:
    return min(_CELLS, budget.block() // 20)


@cache
def check_points(factors: int) -> Floats:
    """Shape (factors, CHECKS): far out along single factors, where VaR and ES lie, and then scattered widely."""
    points = np.clip(1.5 * np.random.default_rng(factors).standard_normal((factors, CHECKS)), -3.5, 3.5)
    for factor in range(min(factors, CHECKS // 4)):
        points[:, 2 * factor : 2 * factor + 2] /= 3
        points[factor, 2 * factor : 2 * factor + 2] = (-3.5, 3.5)
    return points


def _scattered(factor: str) -> Floats:
    """Draws for a check, which are the same whatever else is checked."""
    return np.random.default_rng(zlib.crc32(factor.encode())).standard_normal(2 * CHECKS)


def _is_cash(item: ResolvedInstrument) -> bool:
    return item.type == "cash" or item.has_ended


class Simulator:
    def __init__(
        self,
        horizon: Horizon,
        request: Trials,
        draws: Callable[[Sequence[str]], Draws],
        claim: Callable[[int, int], None],
        pulse: Callable[[], None],
    ) -> None:
        """`claim` is told the bytes of the results and of the work on them, before it begins."""
        self._claim, self._pulse = claim, pulse
        self._horizon, self._request, self._draws = horizon, request, draws
        self._slopes: dict[str, dict[str, list[float]]] = {}
        self._unbridged: dict[str, float] = {}
        self._bent: set[str] = set()
        """The instruments for which slopes will not do. They are priced with the residual in the market."""

    def __call__(self, held: Sequence[ResolvedInstrument]) -> Iterator[tuple[str, Outcome]]:
        tables: dict[tuple[str, ...], list[ResolvedInstrument]] = {}
        in_full: list[_InFull] = []
        modelled: list[tuple[ResolvedInstrument, tuple[str, ...]]] = []
        for item in held:
            try:
                modelled.append((item, self._factors(item)))
            except MissingData as error:
                yield item.id, str(error)
        self._find_bent([item for item, _ in modelled])
        for item, names in modelled:
            if reason := self._no_table(item, names):
                in_full.append((item, reason, 0))
            else:
                tables.setdefault(names, []).append(item)
        size = sum(8 * math.prod(map(self._horizon.states_of, names)) * len(own) for names, own in tables.items())
        each = 4 * (trials := self._request.simulation.trials) * (trials <= MOST_DRAWS)
        work = min(self._bytes_a_state(held) * _STATES_AT_ONCE, budget.block())
        self._claim(size + each * len(in_full), work)
        for names, members in tables.items():
            for item, table, fault, spent in self._tabulated(names, members):
                if fault:
                    in_full.append((item, fault, spent))
                else:
                    yield item.id, self._outcome(item, table, "", spent)
        self._claim(size + each * len(in_full), work)
        for is_bent in (False, True):
            yield from self._revalued([entry for entry in in_full if (entry[0].id in self._bent) == is_bent])

    def _factors(self, item: ResolvedInstrument) -> tuple[str, ...]:
        """Curves come first, and each currency's components in order."""
        ordered = sorted(item.factors, key=lambda factor: (factor.series.kind != "curve", factor.id))
        return tuple(dict.fromkeys(name for factor in ordered for name in self._horizon.law(factor).factors))

    def _drawn(self, item: ResolvedInstrument) -> tuple[str, ...]:
        """The factors on which it is revalued in full."""
        return self._factors(item) + (self._residuals(item) if item.id in self._bent else ())

    def _residuals(self, item: ResolvedInstrument) -> tuple[str, ...]:
        keys = self._horizon.lacking(factor.id for factor in item.factors)
        return tuple(name for key in keys for name in self._horizon.residual(key)[0])

    def _find_bent(self, held: Sequence[ResolvedInstrument]) -> None:
        """Plain cash flows are near enough to linear, and need no check."""

        def checked(some: Sequence[ResolvedInstrument]) -> list[bool]:
            self._measure_slopes(chunk := Chunk(self._horizon.market.day, some))
            kept = {name: _scattered(name) for item in some for name in self._factors(item)}
            rest = {name: _scattered(name) for item in some for name in self._residuals(item)}
            straight, exact = (
                chunk.variations(self._horizon.states(chunk.factors, draws, 2 * CHECKS))
                for draws in (kept, kept | rest)
            )
            for item, row in zip(some, straight, strict=True):
                row += sum(gain * rest[name] for name, gain in self._horizon.restoring(self._slopes[item.id]).items())
            return list(np.sqrt(((exact - straight) ** 2).mean(axis=1)) > _BENT * exact.std(axis=1) + 1e-13)

        if self._request.method != "scenario":
            curved = (item for item in held if item.contract.engine is not CashflowTable and self._residuals(item))
            for batch in batches(curved, _AT_ONCE):
                found = zip(batch, each_alone_if_need_be(checked, batch, self._pulse), strict=True)
                self._bent.update(item.id for item, is_bent in found if is_bent)

    def _no_table(self, item: ResolvedInstrument, names: Sequence[str]) -> str:
        if not names:
            return ""
        if self._request.method not in TABLE_METHODS or self._request.every:
            return "the method does"
        if self._horizon.is_shaped:
            return "no table reaches the tails of these marginals"
        if item.contract.expiry < self._horizon.day and not self._horizon.as_released:
            return _DATED
        if item.id in self._bent:
            return "its price is far from linear in what the components miss"
        sources = [source for name in names if (source := self._horizon.factors.sources.get(name))]
        if len({source.block for source in sources if source.kind == "curve"}) > 1:
            return "it rests on the curves of two currencies"
        size = math.prod(map(self._horizon.states_of, names))
        return f"its table would have {size:,} states, past the limit of {MOST_STATES:,}" if size > MOST_STATES else ""

    def _tabulated(
        self, names: Sequence[str], members: list[ResolvedInstrument]
    ) -> Iterator[tuple[ResolvedInstrument, Floats | str, str, int]]:
        """With why the table will not do, if it fails a check, and the number of revaluations."""
        counts = [self._horizon.states_of(name) for name in names]
        size, checked = math.prod(counts), self._request.method == "interpolated" and bool(names)
        shocks = [states.nodes(count)[row] for count, row in zip(counts, states.every_state(counts), strict=True)]
        if checked:
            shocks = list(np.hstack([shocks, check_points(len(names))]))
        spent, chances = size + CHECKS * checked, states.joint_probabilities(counts)
        for batch in batches(members, max(_cells() // max(spent, 2048), 1)):
            for item, row in zip(
                batch, self._changes(batch, dict(zip(names, shocks, strict=True)), spent, in_trials=False), strict=True
            ):
                if isinstance(row, str):
                    yield item, row, "", spent
                    continue
                table, exact = row[:size], row[size:]
                mean = chances @ table
                deviation, fault = np.sqrt(chances @ (table - mean) ** 2), ""
                if checked:
                    allowed = TOLERANCE * (deviation + np.abs(exact - mean)) + 1e-13
                    with np.errstate(all="ignore"):
                        missed = np.abs(states.interpolated(table, counts, list(check_points(len(names)))) - exact)
                    fault = "" if (missed <= allowed).all() else "interpolation misses its prices between the states"
                if np.isfinite(deviation) and not self._unbridged.get(item.id, 0.0) <= _UNBRIDGED * deviation + 1e-13:
                    fault = _DATED
                yield item, table, fault, spent

    def _revalued(self, wanted: Sequence[_InFull]) -> Iterator[tuple[str, Outcome]]:
        trials = self._request.simulation.trials
        if trials > MOST_DRAWS:
            limit = f"and {trials:,} trials are past the limit of {MOST_DRAWS:,} for that"
            yield from ((item.id, f"it must be revalued in full, as {reason}, {limit}.") for item, reason, _ in wanted)
            return
        for batch in self._batches(wanted, max(_cells() // trials, 1)):
            held = [item for item, _, _ in batch]
            draws = dict(self._draws(list(dict.fromkeys(name for item in held for name in self._drawn(item)))))
            for name in draws if self._request.method == "scenario" else ():
                count = self._request.every or self._horizon.states_of(name)
                draws[name] = states.nodes(count)[states.rounded(draws[name], count)]
            rows = self._changes(held, draws, trials, in_trials=True)
            del draws
            self._slopes |= {item.id: {} for item in held if item.id in self._bent}
            if self._request.method == "pca" and self._horizon.restores:
                self._restore(held, rows)
            for (item, reason, spent), row in zip(batch, rows, strict=True):
                yield item.id, self._outcome(item, row, reason, spent + trials)

    def _restore(self, held: Sequence[ResolvedInstrument], rows: Sequence[NDArray[Any] | str]) -> None:
        """Adds to each trial what the components miss, which leaves no slopes for a client to act on."""
        priced = [(item.id, row) for item, row in zip(held, rows, strict=True) if not isinstance(row, str)]
        gains = [self._horizon.restoring(self._slopes[name]) for name, _ in priced]
        names = sorted({name for own in gains for name in own})
        for some in batches(names, max(_cells() // self._request.simulation.trials, 1)):
            draws = self._draws(some)
            for (_, row), own in zip(priced, gains, strict=True):
                beat()
                for name in filter(own.__contains__, some):
                    row += own[name] * draws[name]
        self._slopes |= {name: {} for name, _ in priced}

    def _batches(self, wanted: Sequence[_InFull], rows: int) -> Iterator[list[_InFull]]:
        """With at most so many instruments, and about so many factors unless one instrument has more."""
        batch: list[_InFull] = []
        names: set[str] = set()
        for entry in wanted:
            own = set(self._drawn(entry[0]))
            if batch and (len(batch) >= min(rows, _AT_ONCE) or len(names | own) > max(rows, len(names), len(own))):
                yield batch
                batch, names = [], set()
            batch.append(entry)
            names |= own
        yield from [batch] if batch else ()

    def _bytes_a_state(self, held: Sequence[ResolvedInstrument]) -> int:
        points = {factor.id: len(factor.points) for item in held for factor in item.factors}
        each, curves = 56 + 4 * MIDPOINTS_KEPT, 8 * CURVES_KEPT * max(points.values(), default=0)
        return each * sum(points.values()) + curves + pricing_bytes(held, self._horizon.market.day)

    def _changes(
        self, held: Sequence[ResolvedInstrument], draws: Draws, size: int, in_trials: bool
    ) -> list[NDArray[Any] | str]:
        def priced(some: Sequence[ResolvedInstrument]) -> list[NDArray[Any]]:
            chunk = Chunk(self._horizon.market.day, some)
            changes: NDArray[Any] = np.empty((len(some), size), np.float32 if in_trials else np.float64)
            interest = self._interest(chunk)
            for part in budget.blocks(size, min(max(budget.block() // self._bytes_a_state(some), 64), _STATES_AT_ONCE)):
                beat()
                own, first = {name: row[part] for name, row in draws.items()}, part.start if in_trials else None
                market = self._horizon.states(chunk.factors, own, part.stop - part.start, first)
                with np.errstate(over="ignore"):
                    changes[:, part] = chunk.variations(market) - no_move(chunk.style) + interest
            self._measure_slopes(chunk)
            if draws and not in_trials and not self._horizon.as_released:
                self._measure_bridge(chunk, list(draws))
            return list(changes)

        return each_alone_if_need_be(priced, held, self._pulse)

    def _interest(self, chunk: Chunk) -> Floats:
        """As a change in each instrument's variation, shape (instruments, 1)."""
        earned = np.array([self._horizon.interest(item.currency)[0] if _is_cash(item) else 0.0 for item in chunk.held])
        with np.errstate(all="ignore"):
            grown = to_variations(chunk.style, chunk.basis, chunk.reference, (chunk.reference * (1 + earned))[:, None])
        return np.where(earned[:, None] != 0, grown - no_move(chunk.style), 0.0)

    def _measure_bridge(self, chunk: Chunk, names: Sequence[str]) -> None:
        draws, horizon = dict(zip(names, check_points(len(names)), strict=True)), self._horizon
        strayed = chunk.variations(horizon.states(chunk.factors, draws, CHECKS, strays=_FARTHER))
        misses = strayed - chunk.variations(horizon.states(chunk.factors, draws, CHECKS, None))
        deviations = np.sqrt((misses**2).mean(axis=1)) / _FARTHER
        self._unbridged |= zip((item.id for item in chunk.held), deviations.tolist(), strict=True)

    def _measure_slopes(self, chunk: Chunk) -> None:
        market, places = self._horizon.bumped(chunk.factors)
        slopes = np.nan_to_num(np.subtract(*np.hsplit(chunk.variations(market), 2)))
        for item, row in zip(chunk.held, slopes, strict=True):
            self._slopes[item.id] = {
                factor.id: row[places[factor.id]].tolist() for factor in item.factors if factor.id in places
            }

    def _outcome(self, item: ResolvedInstrument, row: NDArray[Any] | str, in_full: str, revaluations: int) -> Outcome:
        if isinstance(row, str):
            return row
        if lost := int((~np.isfinite(row)).sum()):
            return (
                f"its model has no price in {lost:,} of {len(row):,} simulated states. Check its series' volatilities."
            )
        laws = [self._horizon.law(factor) for factor in item.factors]
        notes = [
            *(note for factor in item.factors for note in factor.notes),
            *(note for law in laws for note in law.notes),
            *(self._horizon.interest(item.currency)[1] if _is_cash(item) else ()),
            *(() if _is_cash(item) or item.contract.margined else self._horizon.idle(item.contract.last_day)),
        ]
        valued = Valued(
            factors={name: self._horizon.states_of(name) for name in self._factors(item)},
            in_full=in_full,
            revaluations=revaluations,
            slopes=self._slopes[item.id],
            residual=self._horizon.restoring(self._slopes[item.id]) if self._request.method == "interpolated" else {},
            unbridged=0.0 if in_full else self._unbridged.get(item.id, 0.0),
            **noted(notes),
            history=shortest(law.history for law in laws),
        )
        return valued, row
