"""A book on each past day: its scenarios as a run of that day would make them, and its next P&L.

In each currency the book is a value and a change in it, which convert like one swap-like instrument. Instruments that
are worth a quote are done for many days at once. The others are priced day by day, by the code of a run.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from riskwell.aggregate.calendar import VIOLENT, negligible_risk, own_risks
from riskwell.aggregate.universe import unitary_pnl
from riskwell_server.market.histories import Histories
from riskwell_server.market.series import Factor
from riskwell_server.market.snapshot import Market
from riskwell_server.pricing.quoted import Quotes
from riskwell_server.questions.daily_dates import DailyDates, Mover
from riskwell_server.questions.moves import moves_over
from riskwell_server.questions.realised import STALE_DAYS, Realised
from riskwell_server.questions.tracks import Track
from riskwell_server.revaluation.chunk import Chunk
from riskwell_server.revaluation.plan import Plan
from riskwell_server.revaluation.resolved import ResolvedInstrument, exchange_rates, resolve
from riskwell_server.revaluation.tabulate import standstill
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_server.revaluation.views import in_view
from riskwell_server.scenarios.filtered import LEAD_DAYS
from riskwell_server.scenarios.historical import historical_states, viability
from riskwell_shared import budget
from riskwell_shared.arrays import Bools, Days, Floats, Ints
from riskwell_shared.currencies import major_unit
from riskwell_shared.days import is_weekend, to_date
from riskwell_shared.errors import UncoveredError
from riskwell_shared.instruments.futures import Future
from riskwell_shared.instruments.quoted import Cash, Equity
from riskwell_shared.notices import Notice
from riskwell_shared.questions import Move
from riskwell_shared.variations import Style, yardstick
from riskwell_shared.wire import View

_BLOCK = 128
_A_DATE = 100
"""The bytes for one series on one date."""
_UNMOVED = Notice("filled-days", "On some days it has no recent move. It is negligible then, and counts as unmoved.")


class Quantities(NamedTuple):
    starts: Days
    """From which each row applies, in order. The first also serves before its date."""
    names: list[str]
    table: Floats
    """Shape (starts, names)."""

    def rows_on(self, days: Days) -> Ints:
        return np.maximum(self.starts.searchsorted(days, "right") - 1, 0)


class Walked(NamedTuple):
    scenarios: Floats
    pnl: float
    """Realised up to the later day."""
    by_instrument: Floats
    """The same for each of the names of the quantities."""
    is_own: bool
    """The day is one of the book's dates, and not only of a negligible part of it."""
    probabilities: Floats | None = None
    """Of the scenarios, where they are states that are not equally likely."""


class _Stale(NamedTuple):
    """A position, or with no name all those of a currency, on the days when its series has no recent move."""

    name: str | None
    series: str
    currency: str
    sizes: Floats


@dataclass
class _Block:
    """Some days, each with the scenarios of a window of the axis. The last column of a change is the realised one."""

    days: Ints
    next_days: Ints
    starts: Ints
    """Where each day's look-back begins on the axis."""
    window: slice
    dates: DailyDates
    quantities: Floats
    """Shape (instruments, days), as are `worth` and `gains`. Those are in each instrument's own currency."""
    worth: Floats
    gains: Floats
    values: dict[str, Floats] = field(default_factory=dict)
    changes: dict[str, Floats] = field(default_factory=dict)
    stale: list["_Stale"] = field(default_factory=list)
    rates: dict[str, Floats] = field(default_factory=dict)

    def sums(self, currency: str) -> tuple[Floats, Floats]:
        if currency not in self.values:
            self.values[currency] = np.zeros(len(self.days))
            self.changes[currency] = np.zeros((len(self.days), self.window.stop - self.window.start + 1))
        return self.values[currency], self.changes[currency]


def _series_of(described: list[StoredTerms]) -> set[str]:
    return {name for item in described for name in (*item.terms.series().values(), *item.borrowed)}


def _unusable(item: ResolvedInstrument, day: int, changes: Floats) -> str | None:
    if item.contract.unquoted:
        return "it has no quote."
    if stale := [factor.series.id for factor in item.factors if factor.days[-1] < day - STALE_DAYS]:
        return f"{stale[0]} has no recent move."
    return None if np.isfinite(changes).all() else "its model has no price."


class DailyBook:
    def __init__(
        self, histories: Histories, described: list[StoredTerms], quantities: Quantities, currency: str,
        dates: tuple[int, int], lookback: int, view: View,
    ) -> None:  # fmt: skip
        self._histories, self._quantities, self._lookback, self._view = histories, quantities, lookback, view
        self._columns = {name: column for column, name in enumerate(quantities.names)}
        self._is_held, self._described = quantities.table != 0, described
        self._in_currency: dict[str, list[int]] = {}
        for stored in described:
            self._in_currency.setdefault(major_unit(stored.terms.currency)[0], []).append(self._columns[stored.id])
        self.left_out: Counter[str] = Counter()
        """On how many days each instrument could not be priced."""
        self.reasons: dict[str, tuple[int, str]] = {}
        self._notes: dict[object, tuple[Notice, dict[str, None]]] = {}
        self._noted: set[str] = set()
        since = dates[0] - 14 - lookback - LEAD_DAYS
        market = Market(histories, dates[1], since)
        simple = [item for item in described if isinstance(item.terms, Equity | Cash | Future) and not item.terms.proxy]
        quoted = [item for item in resolve(market, simple)[0] if item.contract.engine is Quotes and not item.proxy]
        expiring = {item.id for item in simple if isinstance(item.terms, Future) and item.terms.expiry}
        self._quoted = [item for item in quoted if item.id not in expiring]
        done = {item.id for item in self._quoted}
        self._others = [item for item in described if item.id not in done]
        self._realised, self._priced = Realised(histories, self._others), lru_cache(2)(self._price)
        ended = {item.id: item for item in resolve(Market(histories, dates[0] - 1), self._others)[0] if item.has_ended}
        described = [item for item in described if item.id not in ended or ended[item.id].contract.spec.paid]
        rates, missing = exchange_rates(
            market, sorted({major_unit(item.terms.currency)[0] for item in described}), currency
        )
        if missing:
            raise UncoveredError(*(reason[0].upper() + reason[1:] for reason in missing.values()))
        factors = {factor for item in (*self._quoted, *rates) for factor in item.factors}
        living = [item for item in self._others if item.id not in ended]
        named = _series_of(living)
        named |= {pair.id for factor in factors for pair, _ in factor.legs} | {factor.id for factor in factors}
        if any(hasattr(item.terms, "pair") for item in living):
            named |= {
                name
                for name in histories.pairs
                if {name[:3], name[3:]} & {major_unit(item.terms.currency)[0] for item in described}
            }
        market.prefetch(named)
        self._moving = moving = [
            name
            for name in named
            if histories.is_fixed(name, dates[1])
            or (name in histories.declarations and histories.declarations[name].kind not in ("fixing", "cpi"))
        ]
        self.axis = np.unique(
            np.concatenate([np.empty(0, np.int32), *(market.daily(name, since).days for name in moving)])
        )
        if not len(self.axis):  # nothing can move
            self.axis = (every := np.arange(since, dates[1] + 1, dtype=np.int32))[~is_weekend(every)]
        subject = f"The histories of {len(moving):,} series on {len(self.axis):,} dates"
        budget.claim(_A_DATE * len(moving) * len(self.axis), subject, "Test fewer dates, or give a shorter --lookback.")
        self._rows = quantities.rows_on(self.axis)
        self._tracks = {factor: Track(factor, market, self.axis, view.method == "filtered") for factor in factors}
        self._rates = {item.id: self._tracks[item.factors[0]] for item in rates if item.factors}
        for item in (*self._quoted, *rates):
            self._note(item)
            for note in (
                note for factor in item.factors for note in self._tracks[factor].outliers(dates[0] - lookback)
            ):
                self._notes.setdefault(note, (note, {}))[1][item.id] = None
        self._note_holidays(market, dates[0] - lookback)

    def _note_holidays(self, market: Market, since: int) -> None:
        spans = {name: days for name in sorted(self._moving) if len(days := market.daily(name, since).days)}
        names = [name for name, days in spans.items() if np.diff(self.axis.searchsorted(days[[0, -1]]))[0] >= len(days)]
        if names:
            fact = "It has no quote on some dates on which other series have, and counts as unmoved on those."
            self._notes["holidays"] = Notice("filled-days", fact), dict.fromkeys(names)

    def _note(self, item: ResolvedInstrument) -> None:
        """Of the notes on a series' gaps, which count its dates, the latest stands for those that begin alike."""
        of_series = ((factor.series.id, (*factor.notes, *standstill(factor))) for factor in item.factors)
        for series, notes in (("", item.notes), *of_series):
            for note in notes:
                key = (series, re.split(r"[\d:]", note.message)[0]) if series and note.code == "data-gap" else note
                self._notes[key] = note, (names := self._notes[key][1] if key in self._notes else {})
                names[item.id] = None

    @property
    def notices(self) -> list[Notice]:
        notes = {note: dict(names) for note, names in self._notes.values()}
        for name, own in self._realised.notes.items():
            for note in own:
                notes.setdefault(note, {})[name] = None
        return [Notice.about(note.code, names, note.message) for note, names in notes.items()]

    def _leave_out(self, name: str, day: int, reason: str, count: int = 1) -> None:
        self.left_out[name] += count
        self.reasons.setdefault(name, (day, reason))

    def shortest(self, day: int) -> str:
        """Names the series whose history began last, by an index of the axis."""
        held = self._among(self._described, self._is_held[self._rows[day]])
        idle = _series_of(self._described) - _series_of(held)
        moving = [name for name in self._moving if name not in idle] or self._moving
        firsts = {name: self._histories.get(name, int(self.axis[0])).days[:1] for name in moving}
        begun = [(int(days[0]), name) for name, days in firsts.items() if len(days) and days[0] <= self.axis[day]]
        cause = f"The history of {max(begun)[1]} begins on {to_date(max(begun)[0])}. " if begun else ""
        return f"{cause}Start later, or give --allow-short-history."

    def _among(self, described: list[StoredTerms], is_wanted: Bools) -> list[StoredTerms]:
        return [item for item in described if is_wanted[self._columns[item.id]]]

    def moves(self, names: Collection[str], day: int, until: int) -> list[Move]:
        """The most unusual between two days, among the series of these instruments and of their currencies."""
        held = [item for item in self._quoted if item.id in names]
        if others := [item for item in self._others if item.id in names]:
            held += resolve(Market(self._histories, day, day - self._lookback), others)[0]
        factors = [factor for item in held for factor in item.factors]
        factors += [self._rates[item.currency].factor for item in held if item.currency in self._rates]
        return moves_over(factors, self._histories, day, until)

    def walk(self, days: Ints, until: Days) -> Iterator[Walked]:
        """For each index of the axis, up to a later date."""
        varies, next_days = not self._is_held.all(), self.axis.searchsorted(until)
        for first in range(0, len(days), _BLOCK):
            today = days[first : first + _BLOCK]
            starts = self.axis.searchsorted(self.axis[today] - self._lookback)
            window = slice(int(starts[0]), int(today[-1]) + 1)
            dates = DailyDates(self.axis[window], self.axis[today], starts - window.start)
            held = self._quantities.table[self._rows[today]].T.copy()
            amounts = held, np.zeros_like(held), np.zeros_like(held)
            block = _Block(today, next_days[first : first + _BLOCK], starts, window, dates, *amounts)
            self._add_quoted(block)
            for row in range(len(today) if self._others else 0):
                self._add_priced(block, row)
            pnl = sum(
                (self._converted(block, currency) for currency in block.values),
                np.zeros((len(today), window.stop - window.start + 1)),
            )
            self._judge_stale(block, pnl[:, :-1])
            # A day with trades is one of the book's, as the VaR of the day before is of other positions.
            has_traded = (self._quantities.table[self._rows[today - 1]] != held.T).any(axis=1)
            rows = dates.scenarios(pnl[:, :-1], varies), pnl[:, -1].tolist(), block.gains.T, has_traded.tolist()
            for (scenarios, counts), realised, gains, traded in zip(*rows, strict=True):
                yield Walked(scenarios, realised, gains, counts or traded)

    def _judge_stale(self, block: _Block, pnl: Floats) -> None:
        """They count as unmoved if that is negligible, as in a report. Otherwise they are left out."""
        if not block.stale:
            return
        sizes = np.sum([item.sizes * block.rates.get(item.currency, 1.0) for item in block.stale], axis=0)
        matters = VIOLENT * sizes > [negligible_risk(row, float(row.std())) for row in pnl]
        for name, series, _, own in block.stale:
            fact, days = f"{series} has no recent move, or too little history", block.days[matters & (own > 0)]
            if not len(days):
                self._notes.setdefault(_UNMOVED, (_UNMOVED, {}))[1][name or series] = None
            elif name:
                self._leave_out(name, int(self.axis[days[0]]), f"{fact}.", len(days))
            else:
                raise UncoveredError(f"On {to_date(self.axis[days[0]])}, {fact}. Test other dates.")

    def _mover(self, block: _Block, track: Track) -> Mover:
        """One unit of a series. It is held on the days on which it has recent moves."""
        days, last = block.days, track.last[block.days]
        has = last >= np.maximum(self.axis[block.starts], self.axis[days] - STALE_DAYS)
        moves, first = track.last[block.window] == self.axis[block.window], track.following[block.starts]
        return Mover(moves, has, first, last, track.risk(block.starts, days), track.level[days])

    def _add_quoted(self, block: _Block) -> None:
        days, window = block.days, block.window
        products: dict[str, list[tuple[Floats, Floats]]] = {}
        for item in self._quoted:
            units = block.quantities[column := self._columns[item.id]] * item.contract.price_factor
            if not (is_held := units != 0).any():
                continue
            values, changes = block.sums(item.currency)
            if not item.factors:
                values += units
                block.worth[column] = units
                (cash := block.dates.mover(item.currency, None)).value += np.abs(units)
                cash.is_held |= is_held
                continue
            unit = self._mover(block, track := self._tracks[item.factors[0]])
            if (is_stale := is_held & ~(has := unit.is_held)).any():
                sizes = np.where(is_stale, np.abs(units * unit.value).clip(1e-300), 0)
                block.stale.append(_Stale(item.id, track.factor.series.id, item.currency, sizes))
            held, level = units * has, unit.value
            values += (worth := held * level * (not item.contract.margined))
            changes[:, -1] += (gains := held * item.contract.basis * track.gain(days, block.next_days))
            block.worth[column], block.gains[column] = worth, gains
            weights = held * item.contract.basis * (1 if item.contract.style == Style.SWAP else level)
            alike = block.dates.mover(item.currency, (unit.moves.tobytes(), has.tobytes(), unit.first.tobytes()))
            alike.moves, alike.first, alike.last = unit.moves, unit.first, unit.last
            alike.is_held |= has & is_held
            alike.risk += np.abs(weights) * unit.risk
            alike.value += np.abs(worth)
            products.setdefault(item.currency, []).append((weights * track.scale[days], track.shape[window]))
            if track.is_bounded(days, window):
                changes[:, :-1] += weights[:, None] * (
                    track.moves(days, window) - np.outer(track.scale[days], track.shape[window])
                )
        for currency, pairs in products.items():
            weights, shapes = map(np.array, zip(*pairs, strict=True))
            block.changes[currency][:, :-1] += weights.T @ shapes

    def _price(self, day: int) -> tuple[Chunk, dict[str, str]]:
        """What is held on the day, or was on the day before."""
        plan, at = Plan(day, self._lookback, 0, {}, self._view), int(self.axis.searchsorted(day))
        is_wanted = self._is_held[self._rows[max(at - 1, 0) : at + 1]].any(axis=0)
        market = plan.market_on(self._histories)
        held, unpriced = resolve(market, self._among(self._others, is_wanted))
        held, unseen = in_view(plan, market, held)
        return Chunk(day, held), unpriced | unseen

    def _add_priced(self, block: _Block, row: int) -> None:
        day, following = int(self.axis[block.days[row]]), int(self.axis[block.next_days[row]])
        (chunk, unpriced), (later, unpriced_later) = self._priced(day), self._priced(following)
        quantities = block.quantities[:, row].tolist()
        for name, reason in (unpriced_later | unpriced).items():
            if quantities[self._columns[name]]:
                self._leave_out(name, day if name in unpriced else following, reason)
        if not (held := chunk.held):
            return
        dates = self.axis[block.window]
        changes = chunk.prices(historical_states(day, dates, chunk.factors)) - chunk.reference[:, None]
        changes = np.column_stack([changes * chunk.basis[:, None], self._realised(chunk, later)])
        viable = viability(dates, chunk.dependencies)
        changes[:, :-1][viable.mask] = 0
        sizes = np.abs(yardstick(chunk.style, chunk.reference))
        risks = sizes * own_risks((changes[:, :-1] ** 2).sum(axis=1) / sizes**2, (~viable.mask).sum(axis=1))
        alike: dict[tuple[str, tuple[Factor, ...]], Mover] = {}
        for at, item in enumerate(held):
            if item.id in unpriced_later or not quantities[column := self._columns[item.id]]:
                continue
            if fault := _unusable(item, day, changes[at]):
                self._leave_out(item.id, day, fault)
                continue
            is_nothing = item.has_ended and not chunk.reference[at]  # so its currency adds no dates
            values, sums = block.sums(currency := "" if is_nothing else item.currency)
            units = quantities[column] * item.contract.price_factor
            values[row] += (worth := 0 if item.contract.margined else units * chunk.reference[at])
            sums[row] += units * changes[at]
            block.worth[column, row], block.gains[column, row] = worth, units * changes[at, -1]
            if (mover := alike.get((currency, item.factors))) is None:
                series = tuple((factor.series.id, factor.proxy and factor.proxy[0].id) for factor in item.factors)
                mover = alike[currency, item.factors] = block.dates.mover(currency, series)
                mover.moves |= ~viable.mask[at]
                mover.first[row], mover.last[row] = (
                    max(mover.first[row], viable.first[at]),
                    min(mover.last[row], viable.last[at]),
                )
                mover.is_held[row] = True
            mover.risk[row] += abs(units) * risks[at]
            mover.value[row] += abs(worth)
            # Notes that quote a date or a count differ from day to day, so only the first and last day's are kept.
            if block.next_days[row] == len(self.axis) - 1 or item.id not in self._noted:
                self._noted.add(item.id)
                self._note(item)

    def _converted(self, block: _Block, currency: str) -> Floats:
        values, changes = block.sums(currency)
        if (track := self._rates.get(currency)) is None:
            return changes
        block.dates.convert(currency, unit := self._mover(block, track))
        own = self._in_currency[currency]
        if (is_stale := block.quantities[own].any(axis=0) & ~unit.is_held).any():
            sizes = np.where(is_stale, (np.abs(values) + np.abs(changes).max(axis=1) / VIOLENT).clip(1e-300), 0)
            block.stale.append(_Stale(None, track.factor.series.id, currency, sizes))
        rate = block.rates[currency] = unit.value
        realised = track.gain(block.days, block.next_days) / rate
        ratios = 1 + np.hstack([track.moves(block.days, block.window), realised[:, None]])
        gains = block.gains[own].T
        block.gains[own] = (rate[:, None] * (gains + (block.worth[own].T + gains) * realised[:, None])).T
        return rate[:, None] * unitary_pnl(np.full(len(values), Style.SWAP), changes, ratios, values)
