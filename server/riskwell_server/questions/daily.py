"""A book on each past day: its scenarios as a run of that day would make them, and its next P&L.

In each currency the book is a value and a change in it, which convert like one swap-like instrument. Instruments that
are worth a quote are done for many days at once. The others are priced day by day.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from riskwell.aggregate.calendar import VIOLENT, negligible_risk
from riskwell.aggregate.universe import unitary_pnl
from riskwell_server.batches import batches
from riskwell_server.market.histories import Histories
from riskwell_server.market.snapshot import Market
from riskwell_server.pricing.quoted import Quotes
from riskwell_server.questions.daily_dates import DailyDates, Mover
from riskwell_server.questions.moves import moves_over
from riskwell_server.questions.past_notes import Notes, Told, notes_of
from riskwell_server.questions.priced_days import Holding, PricedDay, PricedDays
from riskwell_server.questions.realised import STALE_DAYS
from riskwell_server.questions.tracks import Track
from riskwell_server.revaluation.resolved import exchange_rates, resolve
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_server.scenarios.filtered import LEAD_DAYS
from riskwell_shared import budget
from riskwell_shared.arrays import Bools, Days, Floats, Ints
from riskwell_shared.currencies import major_unit
from riskwell_shared.days import is_weekend, to_date
from riskwell_shared.errors import UncoveredError
from riskwell_shared.instruments.futures import Future
from riskwell_shared.instruments.quoted import Cash, Equity
from riskwell_shared.notices import Notice
from riskwell_shared.questions import Move
from riskwell_shared.variations import Style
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


class Step(NamedTuple):
    at: int
    """The index on the axis of the day of a VaR."""
    until: int
    """The day up to which its P&L runs."""
    is_edge: bool
    """It is the test's first or last."""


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
        self._of_pnl: dict[str, dict[Notice, None]] = {}
        self._of_method: dict[str, Notice] = {}
        since = dates[0] - 14 - lookback - LEAD_DAYS
        market = Market(histories, dates[1], since)
        simple = [item for item in described if isinstance(item.terms, Equity | Cash | Future) and not item.terms.proxy]
        quoted = [item for item in resolve(market, simple)[0] if item.contract.engine is Quotes and not item.proxy]
        expiring = {item.id for item in simple if isinstance(item.terms, Future) and item.terms.expiry}
        self._quoted = [item for item in quoted if item.id not in expiring]
        done = {item.id for item in self._quoted}
        self._others = [item for item in described if item.id not in done]
        self._other_columns = np.array([self._columns[item.id] for item in self._others], np.intp)
        self._priced, self._varies = PricedDays(histories, self._others, lookback, view), not self._is_held.all()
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
            self._note(item.id, notes_of(item))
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

    def _note(self, name: str, own: Notes) -> None:
        """Of the notes on a series' gaps, which count its dates, the latest stands for those that begin alike."""
        for series, notes in own:
            for note in notes:
                key = (series, re.split(r"[\d:]", note.message)[0]) if series and note.code == "data-gap" else note
                self._notes[key] = note, (names := self._notes[key][1] if key in self._notes else {})
                names[name] = None

    @property
    def notices(self) -> list[Notice]:
        notes = {note: dict(names) for note, names in self._notes.values()}
        for name, own in self._of_pnl.items():
            for note in own:
                notes.setdefault(note, {})[name] = None
        about = [Notice.about(note.code, names, note.message) for note, names in notes.items()]
        return [*about, *self._of_method.values()]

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

    @property
    def is_priced_daily(self) -> bool:
        """Whether `work` has anything to do."""
        return bool(self._others)

    def work(self, step: Step) -> Any:
        """What takes the time of a day. It can be done by another book like this, which need have done no other."""
        return self._priced(self._holding(step))

    def walk(self, steps: Sequence[Step], worked: Iterator[Any]) -> Iterator[Walked]:
        """`worked` has the work of each step, if the book is priced daily."""
        for some in batches(steps, _BLOCK):
            priced: list[PricedDay] = list(islice(worked, len(some)))
            block, pnl = self._block(some, priced)
            if unsure := block.dates.unsure(pnl[:, :-1], self._varies):
                for row in unsure:
                    priced[row] = replace(self._priced(self._holding(some[row]), nets=False), told=priced[row].told)
                block, pnl = self._block(some, priced)
            for row, day in enumerate(priced):
                is_last = block.next_days[row] == len(self.axis) - 1
                self._take(day.told, [name for name in day.told.notes if is_last or name not in self._noted])
            self._judge_stale(block, pnl[:, :-1])
            # A day with trades is one of the book's, as the VaR of the day before is of other positions.
            has_traded = (self._quantities.table[self._rows[block.days - 1]] != block.quantities.T).any(axis=1)
            scenarios = block.dates.scenarios(pnl[:, :-1], self._varies)
            rows = scenarios, pnl[:, -1].tolist(), block.gains.T, has_traded.tolist()
            for (own, counts), realised, gains, traded in zip(*rows, strict=True):
                yield Walked(own, realised, gains, counts or traded)

    def _block(self, steps: Sequence[Step], priced: Sequence[PricedDay]) -> tuple[_Block, Floats]:
        """With each day's P&L in the book's currency."""
        today, until = np.array([step.at for step in steps]), [step.until for step in steps]
        starts = self.axis.searchsorted(self.axis[today] - self._lookback)
        window = slice(int(starts[0]), int(today[-1]) + 1)
        dates = DailyDates(self.axis[window], self.axis[today], starts - window.start)
        held = self._quantities.table[self._rows[today]].T.copy()
        amounts = held, np.zeros_like(held), np.zeros_like(held)
        block = _Block(today, self.axis.searchsorted(until), starts, window, dates, *amounts)
        self._add_quoted(block)
        for row, day in enumerate(priced):
            self._add_priced(block, row, day)
        nothing = np.zeros((len(today), window.stop - window.start + 1))
        return block, sum((self._converted(block, currency) for currency in block.values), nothing)

    def _take(self, told: Told, noted: Collection[str]) -> None:
        """Of the instruments' notes, only those of the `noted`."""
        for name, day, reason in told.left_out:
            self._leave_out(name, day, reason)
        self._noted.update(noted)
        for name in noted:
            self._note(name, told.notes[name])
        for name, notes in told.of_pnl.items():
            self._of_pnl.setdefault(name, {}).update(notes)
        self._of_method |= told.of_method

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
        return Mover(moves, has, first, last, track.risk(block.starts, days), track.level[days], np.zeros(len(days)))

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

    def _holding(self, step: Step) -> Holding:
        day, columns = int(self.axis[step.at]), self._other_columns
        later, first = int(self.axis.searchsorted(step.until)), self.axis.searchsorted(day - self._lookback)
        now, then = (self._is_held[self._rows[max(at - 1, 0) : at + 1]].any(axis=0)[columns] for at in (step.at, later))
        quantities = self._quantities.table[self._rows[step.at], columns]
        dates = self.axis[first : step.at + 1]
        return Holding(day, int(self.axis[later]), dates, quantities, now, then, later == len(self.axis) - 1)

    def _add_priced(self, block: _Block, row: int, priced: PricedDay) -> None:
        dates = slice(block.starts[row] - block.window.start, block.days[row] + 1 - block.window.start)
        block.worth[self._other_columns, row], block.gains[self._other_columns, row] = priced.worth, priced.gains
        for (currency, series), part in priced.parts.items():
            values, changes = block.sums(currency)
            values[row] += part.value
            changes[row, dates] += part.changes
            changes[row, -1] += part.gain
            mover = block.dates.mover(currency, series)
            mover.moves[dates] |= part.moves
            mover.first[row], mover.last[row], mover.is_held[row] = part.first, part.last, True
            mover.risk[row], mover.value[row], mover.hidden_risk[row] = part.risk, part.gross, part.hidden_risk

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
