"""Where the root of time misleads: repricing gives another figure, or the P&L trends or reverts."""

import math
from collections.abc import Iterator

from riskwell.aggregate.horizon import options_among
from riskwell.aggregate.stakes import money
from riskwell.measures.persistence import growth, variance_ratio_error
from riskwell.measures.tail import tail_size
from riskwell.pnl.distribution import PnlDistribution
from riskwell_shared.errors import RiskwellError
from riskwell_shared.notices import Notice

_MATERIAL = 0.1
_ALWAYS_COMPARED = 21
"""From this horizon on, compounding and carry matter without options too."""
_REVERTS, _TRENDS, _ERRORS = 0.75, 1.25, 2
"""Ratios of deviations; and the standard errors by which one must differ from 1."""
_FEWEST_PERIODS = 5


def may_differ(risk: PnlDistribution, notices: list[Notice]) -> bool:
    """Whether to pay for repricing a book on the root of time. `notices` tell of bounds and expiries."""
    is_doubted = risk.options.horizon >= _ALWAYS_COMPARED or any(notice.code == "horizon" for notice in notices)
    return is_doubted or bool(options_among(risk.holdings))


def against_repricing(
    risk: PnlDistribution, repriced: PnlDistribution | RiskwellError, confidence: float
) -> Iterator[Notice]:
    over = f"over {risk.options.horizon} days"
    if isinstance(repriced, RiskwellError) or repriced.uncovered != risk.uncovered:
        fact = f"The root of time could not be checked against repricing {over}."
        yield Notice("horizon", f"{fact} With --scaling reprice, a report says why.")
    elif min(tail_size(len(item.pnl), confidence) for item in (risk, repriced)) >= 1:
        ours, theirs = (risk.measure_of(item.pnl, "var", confidence) for item in (risk, repriced))
        if abs(theirs - ours) > _MATERIAL * min(abs(ours), abs(theirs)) + 0.005:
            stated, scaled = (money(round(var, 2) + 0.0, risk.currency) for var in (theirs, ours))
            verdict = f"The root of time {'understates' if theirs > ours else 'overstates'} the risk {over}."
            fact = f"With --scaling reprice the {confidence * 100:g}% VaR is {stated}, against {scaled}."
            yield Notice("horizon", f"{verdict} {fact}")


def persistence(risk: PnlDistribution) -> Iterator[Notice]:
    """Both the root of time and repricing take the days to be independent."""
    count, horizon = len(risk.pnl), risk.options.horizon
    days = min(horizon, count // _FEWEST_PERIODS)
    if days < 2 or risk.pnl.std() <= 1e-9 * abs(risk.holdings.exposure).sum():
        return
    ratio = growth(risk.pnl, days) / math.sqrt(days)
    if not _REVERTS < ratio < _TRENDS and abs(2 * math.log(ratio or 1e-9)) > _ERRORS * variance_ratio_error(
        count, days
    ):
        kind, effect = ("trends", "low") if ratio > 1 else ("reverts", "high")
        fact = f"its deviation over {days} days was {ratio:.2f} times that which the root of time gives"
        remedy = "Compare with --scaling overlapping."
        yield Notice("horizon", f"The P&L {kind}: in the look-back, {fact}, so the VaR may be too {effect}. {remedy}")
