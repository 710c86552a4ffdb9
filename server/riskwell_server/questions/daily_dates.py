"""The scenario dates of each day of a backtest, by the rules of a report's calendar."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from riskwell.aggregate.calendar import NEGLIGIBLE, Activity, choose, negligible_risk
from riskwell_shared.arrays import Bools, Days, Floats, Ints
from riskwell_shared.days import ALWAYS, NEVER, SUNDAY, is_weekend, weekday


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
    hidden_risk: Floats
    """The most that `risk` can lack, as it has the risk of sums of netted positions and not the sum of theirs."""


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
        """The days whose scenarios may depend on how much risk netting has hidden.

        Every rule weighs some risk against other risk. So all that lies between the two extremes agrees if they do.
        """
        if not any(mover.hidden_risk.any() for mover in self._movers.values()):
            return []
        both = zip(self._chosen(pnl, varies, False, True), self._chosen(pnl, varies, True, False), strict=True)
        return [at for at, (low, high) in enumerate(both) if low[1:] != high[1:] or not np.array_equal(low[0], high[0])]

    def scenarios(self, pnl: Floats, varies: bool) -> Iterator[tuple[Floats, bool]]:
        """Each day's row of P&L in its scenarios, and whether the day itself is one of the book's dates.

        The P&L of a date that is no scenario is added to the next one's, where a report compounds each position's.
        Where what is held `varies`, some of the dates are only those of what is held on other days.
        """
        return (chosen[:2] for chosen in self._chosen(pnl, varies, False, False))

    def _chosen(
        self, pnl: Floats, varies: bool, hidden: bool, hidden_against: bool
    ) -> Iterator[tuple[Floats, bool, tuple[int, int]]]:
        """With the range of dates. Hidden risk may count in what is weighed, and in what that is weighed against."""
        dates, days = self._dates, self._days
        own, moving, is_held, first, last, risk = self._converted(hidden)
        against = risk if hidden == hidden_against else self._converted(hidden_against)[-1]
        looked_at = (np.arange(len(dates)) >= self._starts[:, None]) & (dates <= days[:, None])
        is_endless = np.asarray((last == NEVER).all(axis=0))
        viable = (is_held.T.astype(np.float32) @ moving > 0) | is_endless[:, None]
        is_own = viable[np.arange(len(days)), dates.searchsorted(days)] | (not varies)
        viable &= looked_at & (dates >= first.max(axis=0)[:, None]) & (dates <= last.min(axis=0)[:, None])
        is_plain = np.asarray(((risk > NEGLIGIBLE * against.sum(axis=0)) | (last == NEVER)).all(axis=0))
        is_plain &= not is_weekend(dates).any()
        for row, seen in enumerate(looked_at):
            if is_plain[row] or not risk[:, row].any():
                yield pnl[row][viable[row]], bool(is_own[row]), (first[:, row].max(), last[:, row].min())
                continue
            daily, held = pnl[row][seen], is_held[:, row]
            groups = risk[held, row], first[held, row], last[held, row], moving[held][:, seen], own[held][:, seen]
            activity, negligible = Activity.of(*groups), negligible_risk(daily, float(against[:, row].sum()))
            if against is not risk:  # Sundays are weighed against Fridays
                others = against[held, row] @ groups[-1]
                activity = replace(activity, trading=np.where(weekday(dates[seen]) == SUNDAY, activity.trading, others))
            calendar = choose(dates[seen], activity, negligible, int(days[row]))
            counts = bool(calendar.is_business[-1] and activity.moving[-1] > negligible)
            yield calendar.summed(daily), counts, (calendar.first, calendar.last)

    def _converted(self, hidden: bool) -> tuple[Bools, Bools, Bools, Days, Days, Floats]:
        """A row for each mover: its own dates, and with its exchange rate's its dates, days, range and risk."""
        rows = []
        self.mover("", None)  # so that there is a row
        for (currency, _), mover in self._movers.items():
            own = moves = mover.moves
            first, last, risk = mover.first, mover.last, mover.risk + hidden * mover.hidden_risk
            if rate := self._rates.get(currency):
                own, moves = own if own.any() else rate.moves, moves | rate.moves
                first, last = np.maximum(first, rate.first), np.minimum(last, rate.last)
                risk = rate.value * np.hypot(risk, mover.value * rate.risk)
            first, last = np.where(mover.is_held, first, ALWAYS), np.where(mover.is_held, last, NEVER)
            rows.append((own, moves, mover.is_held, first, last, risk))
        own, moves, is_held, first, last, risk = map(np.array, zip(*rows, strict=True))
        return own, moves, is_held, first, last, risk
