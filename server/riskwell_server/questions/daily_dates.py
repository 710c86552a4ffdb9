"""The scenario dates of each day of a backtest, by the rules of a report's calendar."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np

from riskwell.aggregate.calendar import NEGLIGIBLE, Activity, choose, negligible_risk
from riskwell_shared.arrays import Bools, Days, Floats, Ints
from riskwell_shared.days import ALWAYS, NEVER, is_weekend

_HIDDEN = 3.0
"""The most that netting hides, as a multiple of the risk that is left. Only bonds of one side and one curve are netted,
and their risks would add up to four times that of their sum if the curve had sixteen parts that moved apart."""


@dataclass
class Mover:
    """Positions of one currency that move on the same dates. All but `moves` have a value for each day."""

    moves: Bools
    """By date of the window."""
    is_held: Bools
    first: Days
    last: Days
    risk: Floats
    value: Floats
    """The gross value on which the exchange rate acts."""
    netted_risk: Floats
    """So much of `risk` is that of sums of positions, which is less than the sum of theirs."""


class DailyDates:
    """Some days, each with the look-back that begins at its index of `starts` among the window's `dates`."""

    def __init__(self, dates: Days, days: Days, starts: Ints) -> None:
        self._dates, self._days, self._starts = dates, days, starts
        self._movers: dict[tuple[str, Hashable], Mover] = {}
        self._rates: dict[str, Mover] = {}

    def mover(self, currency: str, key: Hashable) -> Mover:
        if (currency, key) not in self._movers:
            count = len(self._days)
            ends = np.full(count, ALWAYS), np.full(count, NEVER)
            still, unheld = np.zeros(len(self._dates), np.bool_), np.zeros(count, np.bool_)
            self._movers[currency, key] = Mover(still, unheld, *ends, *np.zeros((3, count)))
        return self._movers[currency, key]

    def convert(self, currency: str, rate: Mover) -> None:
        """Its `value` is the level of the exchange rate, and its `risk` that of a unit of value."""
        self._rates[currency] = rate

    def unsure(self, pnl: Floats, varies: bool) -> list[int]:
        """The days whose scenarios may depend on how much risk netting has hidden."""
        if not any(mover.netted_risk.any() for mover in self._movers.values()):
            return []
        both = zip(self.scenarios(pnl, varies), self.scenarios(pnl, varies, _HIDDEN), strict=True)
        return [row for row, (low, high) in enumerate(both) if low[1] != high[1] or not np.array_equal(low[0], high[0])]

    def scenarios(self, pnl: Floats, varies: bool, hidden: float = 0.0) -> Iterator[tuple[Floats, bool]]:
        """Each day's row of P&L in its scenarios, and whether the day itself is one of the book's dates.

        The P&L of a date that is no scenario is added to the next one's, where a report compounds each position's.
        Where what is held `varies`, some of the dates are only those of what is held on other days.
        """
        dates, days = self._dates, self._days
        own, moving, is_held, first, last, risk = self._converted(hidden)
        looked_at = (np.arange(len(dates)) >= self._starts[:, None]) & (dates <= days[:, None])
        is_endless = np.asarray((last == NEVER).all(axis=0))
        viable = (is_held.T.astype(np.float32) @ moving > 0) | is_endless[:, None]
        is_own = viable[np.arange(len(days)), dates.searchsorted(days)] | (not varies)
        viable &= looked_at & (dates >= first.max(axis=0)[:, None]) & (dates <= last.min(axis=0)[:, None])
        is_plain = np.asarray(((risk > NEGLIGIBLE * risk.sum(axis=0)) | (last == NEVER)).all(axis=0))
        is_plain &= not is_weekend(dates).any()
        for row, seen in enumerate(looked_at):
            if is_plain[row] or not risk[:, row].any():
                yield pnl[row][viable[row]], bool(is_own[row])
                continue
            daily, held = pnl[row][seen], is_held[:, row]
            groups = risk[held, row], first[held, row], last[held, row], moving[held][:, seen], own[held][:, seen]
            activity, negligible = Activity.of(*groups), negligible_risk(daily, float(risk[:, row].sum()))
            calendar = choose(dates[seen], activity, negligible, int(days[row]))
            yield calendar.summed(daily), bool(calendar.is_business[-1] and activity.moving[-1] > negligible)

    def _converted(self, hidden: float) -> tuple[Bools, Bools, Bools, Days, Days, Floats]:
        """A row for each mover: its own dates, and with its exchange rate's its dates, days, range and risk."""
        rows = []
        self.mover("", None)  # so that there is a row
        for (currency, _), mover in self._movers.items():
            own = moves = mover.moves
            first, last, risk = mover.first, mover.last, mover.risk + hidden * mover.netted_risk
            if rate := self._rates.get(currency):
                own, moves = own if own.any() else rate.moves, moves | rate.moves
                first, last = np.maximum(first, rate.first), np.minimum(last, rate.last)
                risk = rate.value * np.hypot(risk, mover.value * rate.risk)
            first, last = np.where(mover.is_held, first, ALWAYS), np.where(mover.is_held, last, NEVER)
            rows.append((own, moves, mover.is_held, first, last, risk))
        own, moves, is_held, first, last, risk = map(np.array, zip(*rows, strict=True))
        return own, moves, is_held, first, last, risk
