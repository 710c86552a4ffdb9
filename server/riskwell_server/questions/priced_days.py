"""The part of a backtest's book that is priced day by day, by the code of a run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from riskwell.aggregate.calendar import own_risks
from riskwell_server.market.histories import Histories
from riskwell_server.market.series import Factor
from riskwell_server.questions.past_market import PastMarket
from riskwell_server.questions.past_notes import Told
from riskwell_server.questions.realised import STALE_DAYS, Realised
from riskwell_server.revaluation.chunk import Chunk
from riskwell_server.revaluation.plan import Plan
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_server.scenarios.historical import Viability, historical_states, viability
from riskwell_shared.arrays import Bools, Days, Floats
from riskwell_shared.variations import yardstick
from riskwell_shared.wire import View

if TYPE_CHECKING:
    from riskwell_server.questions.standing_bonds import Netted, StandingBonds


class Holding(NamedTuple):
    """What is held on a day, by the rows of the instruments that are described."""

    day: int
    following: int
    dates: Days
    """Of the day's look-back."""
    quantities: Floats
    wanted: Bools
    """Held on the day, or on the day before; and likewise on the following day."""
    wanted_later: Bools
    is_last: bool


@dataclass
class Part:
    """Positions of one currency that use the same series. Money is in that currency."""

    changes: Floats
    """On each date of the look-back."""
    moves: Bools
    first: int
    last: int
    gain: float = 0.0
    value: float = 0.0
    gross: float = 0.0
    risk: float = 0.0
    hidden_risk: float = 0.0
    """The most that `risk` can lack, as it has the risk of sums of netted positions and not the sum of theirs."""


@dataclass
class PricedDay:
    worth: Floats
    gains: Floats
    """By instrument, as is `worth`."""
    parts: dict[tuple[str, tuple[tuple[str, str | None], ...]], Part] = field(default_factory=dict)
    """By currency and series."""
    told: Told = field(default_factory=Told)

    def part(self, currency: str, factors: tuple[Factor, ...], viable: Viability, row: int) -> Part:
        """That of some factors, which takes in the dates of their row."""
        series = tuple((factor.series.id, factor.proxy and factor.proxy[0].id) for factor in factors)
        moves, first, last = ~viable.mask[row], int(viable.first[row]), int(viable.last[row])
        if (part := self.parts.get((currency, series))) is None:
            part = self.parts[currency, series] = Part(np.zeros(len(moves)), moves, first, last)
        else:
            part.moves, part.first, part.last = part.moves | moves, max(part.first, first), min(part.last, last)
        return part


def _stale(factors: tuple[Factor, ...], day: int) -> str | None:
    late = (factor.series.id for factor in factors if factor.days[-1] < day - STALE_DAYS)
    return next((f"{name} has no recent move." for name in late), None)


def _risks(changes: Floats, sizes: Floats, viable: Viability) -> Floats:
    return sizes * own_risks(np.einsum("ij,ij->i", changes, changes) / sizes**2, (~viable.mask).sum(axis=1))


class PricedDays:
    def __init__(self, histories: Histories, described: Sequence[StoredTerms], lookback: int, view: View) -> None:
        self._histories, self._described = histories, described
        self._rows = {item.id: row for row, item in enumerate(described)}
        self._realised, self._noted = Realised(histories, described), set[str]()
        self._market = lru_cache(2)(lambda day: PastMarket(histories, Plan(day, lookback, 0, {}, view), described))

    @cached_property
    def _standing(self) -> "StandingBonds":
        from riskwell_server.questions.standing_bonds import StandingBonds  # it loads the pricers

        return StandingBonds(self._described, self._histories.declarations)

    def __call__(self, held: Holding, nets: bool = True) -> PricedDay:
        today, later = self._market(held.day), self._market(held.following)
        found, is_alone = PricedDay(*np.zeros((2, len(self._described)))), np.ones(len(self._described), np.bool_)
        # The last day's notices are wanted, which each instrument gives only when it is resolved.
        for netted in self._standing.netted(today, later, held.dates, held.quantities * (nets and not held.is_last)):
            is_alone[netted.rows] = not self._add_netted(found, held, netted)
        rows, later_rows = (np.flatnonzero(own & is_alone).tolist() for own in (held.wanted, held.wanted_later))
        (chunk, unpriced), (after, unpriced_later) = today.chunk(rows), later.chunk(later_rows)
        for name, reason in (unpriced_later | unpriced).items():
            if held.quantities[self._rows[name]]:
                found.told.left_out.append((name, held.day if name in unpriced else held.following, reason))
        if chunk.held:
            self._add_each(found, held, chunk, self._realised(chunk, after), unpriced_later)
            found.told.of_pnl, self._realised.notes = self._realised.notes, {}
        noted = [row for row in later_rows if self._described[row].id in self._noted]
        self._standing.keep(later.day, later.held(noted))
        return found

    def _add_netted(self, found: PricedDay, held: Holding, netted: "Netted") -> bool:
        """Nothing is added if any of them may be at fault, which is told of each alone."""
        changes, factors = netted.changes, [item.factors for item in netted.parts]
        is_finite = all(np.isfinite(own).all() for own in (changes, netted.gains, netted.bounds))
        if not is_finite or any(_stale(own, held.day) for own in factors):
            return False
        changes[(viable := viability(held.dates, factors)).mask] = 0
        most = sum(_risks(np.where(viable.mask, 0, bound), netted.sizes, viable) for bound in netted.bounds)
        hidden = np.maximum(most - (risks := _risks(changes, netted.sizes, viable)), 0)
        for row, risk in enumerate(risks.tolist()):
            part = found.part(netted.parts[row].currency, factors[row], viable, row)
            part.changes += changes[row]
            part.risk, part.hidden_risk = part.risk + risk, part.hidden_risk + hidden[row]
        part.gain += netted.gains.sum()
        part.value += netted.worth.sum()
        part.gross += np.abs(netted.worth).sum()
        found.worth[netted.rows], found.gains[netted.rows] = netted.worth, netted.gains
        return True

    def _add_each(
        self, found: PricedDay, held: Holding, chunk: Chunk, gains: Floats, unpriced: Mapping[str, str]
    ) -> None:
        changes = chunk.prices(historical_states(held.day, held.dates, chunk.factors))
        changes = (changes - chunk.reference[:, None]) * chunk.basis[:, None]
        changes[(viable := viability(held.dates, chunk.dependencies)).mask] = 0
        is_finite = (np.isfinite(changes).all(axis=1) & np.isfinite(gains)).tolist()
        rows = np.array([self._rows[item.id] for item in chunk.held])
        stale = {factors: _stale(factors, held.day) for factors in dict.fromkeys(chunk.dependencies)}
        alike: dict[tuple[str, tuple[Factor, ...]], list[int]] = {}
        for at in np.flatnonzero(held.quantities[rows]).tolist():
            if (item := chunk.held[at]).id in unpriced:
                continue
            fault = "it has no quote." if item.contract.unquoted else stale[item.factors]
            if fault or not is_finite[at]:
                found.told.left_out.append((item.id, held.day, fault or "its model has no price."))
                continue
            is_nothing = item.has_ended and not chunk.reference[at]  # so its currency adds no dates
            alike.setdefault(("" if is_nothing else item.currency, item.factors), []).append(at)
            # Notes that quote a date or a count differ from day to day, so only the first and last day's are kept.
            if held.is_last or item.id not in self._noted:
                self._noted.add(item.id)
                found.told.note(item)
        units = held.quantities[rows] * chunk.column("price_factor", np.float64)
        with np.errstate(all="ignore"):
            worth, gains = np.where(chunk.column("margined", np.bool_), 0, units * chunk.reference), units * gains
            risks = np.abs(units) * _risks(changes, np.abs(yardstick(chunk.style, chunk.reference)), viable)
        for (currency, factors), own in alike.items():
            part = found.part(currency, factors, viable, own[0])
            part.changes += units[own] @ changes[own]
            part.gain, part.value = part.gain + gains[own].sum(), part.value + worth[own].sum()
            part.risk, part.gross = part.risk + risks[own].sum(), part.gross + np.abs(worth[own]).sum()
            found.worth[rows[own]], found.gains[rows[own]] = worth[own], gains[own]
