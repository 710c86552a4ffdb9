"""Finds the portfolios that have the same scenario dates, so that those are chosen once for them all."""

import numpy as np

from riskwell.aggregate.calendar import business_days, negligible_risks
from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.scenarios import HistoricalScenarios
from riskwell.measures.sums import Ragged, row_sums
from riskwell_shared.arrays import Bools, Floats, Ints
from riskwell_shared.days import SUNDAY, weekday

_RISKLESS, _LEAST_RISK = 1e-200, 1e-100
"""What a position with no risk counts for, so that its dates show; and a sum that only such positions stay under."""
_FEW_KINDS = 256


class CalendarKeys:
    """All that `choose` asks of a portfolio is whether the risk of certain sets of its positions is negligible.

    They are those that move on each date, those that begin or end by each date, and for the common calendar those that
    are absent on each. Portfolios with the same answers have the same calendar.
    """

    def __init__(self, units: Holdings, scenarios: HistoricalScenarios) -> None:
        """`units` has one of each instrument that the portfolios hold."""
        activities, rows, dates = scenarios.activities, units.rows, scenarios.dates
        kinds = activities.kinds[1][rows]
        if is_common := scenarios.options.calendar == "common":
            own, rates = scenarios.gaps
            kinds = kinds * len(own.dates) + own.row[rows]
        _, examples, self._kind = np.unique(kinds, return_index=True, return_inverse=True)
        self._risk, rows = activities.risks(units), rows[examples]
        first, last = activities.first[rows, None], activities.last[rows, None]
        sets = [first >= np.unique(first), last <= np.unique(last)]
        if is_common:
            sets.append(own.dates[own.row[rows]] | rates.dates[rates.row[units.universe.fx_row[rows]]])
        moving, usual = _distinct(activities.moving(rows)), business_days(dates, np.zeros(len(dates)))
        trading, has_own_week = activities.trading(rows), np.zeros((len(rows), 1), np.bool_)
        for at in np.flatnonzero(trading[:, weekday(dates) == SUNDAY].any(axis=1)).tolist():
            has_own_week[at] = (business_days(dates, trading[at].astype(np.float64)) != usual).any()
        self._moving = slice(2, 2 + moving.shape[1])
        self._sets = np.hstack(
            [np.ones_like(has_own_week), has_own_week, moving, _distinct(np.hstack(sets))], dtype=float
        )

    def of(self, quantities: Ragged, daily: Floats, work: int) -> list[bytes | None]:
        """Equal for portfolios with the same calendar; None for one that needs its own.

        The quantities are by position in `units`, and `daily` is the P&L on every date. `work` is that of `row_sums`.
        """
        risks = np.maximum(np.abs(quantities.numbers) * self._risk.take(quantities.places), _RISKLESS)
        by_kind = Ragged(quantities.bounds, self._kind.take(quantities.places), risks)
        if len(self._sets) <= _FEW_KINDS:
            sums = by_kind.dense(len(self._sets)) @ self._sets
        else:
            sums = row_sums(by_kind, self._sets, work)
        gross, moving = sums[:, 0], sums[:, self._moving]
        negligible, stirs = negligible_risks(daily, gross), moving > 0
        is_shared = (negligible > _LEAST_RISK) & (sums[:, 1] == 0) & (stirs == (moving > _LEAST_RISK)).all(axis=1)
        keys = np.packbits(np.hstack([sums > negligible[:, None], stirs]), axis=1)
        return [key.tobytes() if shares else None for key, shares in zip(keys, is_shared.tolist(), strict=True)]


def _distinct(sets: Bools) -> Bools:
    """Each column once."""
    columns: dict[bytes, int] = {key.tobytes(): at for at, key in enumerate(np.packbits(sets, axis=0).T)}
    kept: Ints = np.fromiter(columns.values(), np.intp, len(columns))
    return sets[:, kept]
