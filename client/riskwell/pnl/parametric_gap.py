"""Says where the parametric figures are far from the fully revalued losses that they are fitted to."""

from collections.abc import Callable, Iterator

import numpy as np

from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.stakes import money
from riskwell.inputs.options import MethodOptions
from riskwell.measures.parametric import Moments
from riskwell.measures.tail import Tail, tail_size
from riskwell_shared.arrays import Floats
from riskwell_shared.notices import Notice

_VAR_OF_OPTIONS, _ES_OF_OPTIONS, _VAR_OF_OTHERS = 0.15, 0.3, 0.35
"""The gaps that matter, as shares of the ranked figure. Fat tails alone put a normal VaR up to about 30% low."""
_LEAST_GAP = 0.25
"""In deviations of the P&L, since any gap is a large share of a VaR that is near zero."""
_OPTIONS_MATTER = 0.1
"""Their gross contributions, as a share of the VaR."""


def parametric_gap(
    holdings: Holdings, pnl: Floats, confidence: float, options: MethodOptions, weighted: Callable[[Floats], Floats]
) -> Iterator[Notice]:
    """`weighted` sums each position's P&L over the scenarios with given weights."""
    if len(pnl) < 2:
        return
    currency = holdings.universe.currency
    fitted, ranked = Moments(pnl, confidence, options.cornish_fisher), Tail(pnl, confidence)
    least = _LEAST_GAP * float(pnl.std()) + 1e-9 * float(np.abs(holdings.exposure).sum())

    def is_far(ours: float, theirs: float, share: float) -> bool:
        return tail_size(len(pnl), confidence) >= 1 and abs(ours - theirs) > max(share * abs(theirs), least)

    def figures(found: Moments | Tail) -> str:
        return f"VaR is {money(found.var, currency)} and ES {money(found.es, currency)}"

    causes = []
    if is_far(fitted.var, ranked.var, _VAR_OF_OPTIONS) or is_far(fitted.es, ranked.es, _ES_OF_OPTIONS):
        is_option = holdings.universe.table.model_risk[holdings.rows]
        of_options = np.abs(weighted(fitted.weights("var"))[is_option]).sum() if is_option.any() else 0.0
        if of_options > _OPTIONS_MATTER * abs(fitted.var):
            causes.append("The portfolio holds options, and its P&L is far from the fitted distribution.")
        elif is_far(fitted.var, ranked.var, _VAR_OF_OTHERS):
            causes.append("The tail of the P&L is far from that of the fitted distribution.")
    if fitted.var > ranked.var and fitted.var > (most := _most_to_lose(holdings)) + 0.005:
        causes.append(f"The parametric VaR is more than the portfolio can lose, which is {money(most, currency)}.")
    if causes:
        yield Notice(
            "method-gap",
            f"{' '.join(causes)} At {confidence * 100:g}% the parametric {figures(fitted)}. By full revaluation on the "
            f"same scenarios, {figures(ranked)}. Use --method historical or filtered.",
        )


def _most_to_lose(holdings: Holdings) -> float:
    """What its positions are worth, if all are long and none can be worth less than nothing. Its own cash is safe."""
    table, rows = holdings.universe.table, holdings.rows
    at_risk = (table.type[rows] != "cash") | (table.currency[rows] != holdings.universe.currency)
    if (at_risk & (holdings.quantity != 0) & ((holdings.quantity < 0) | (table.floor[rows] < 0))).any():
        return np.inf
    return float((holdings.risk_price * holdings.per_price * np.maximum(table.basis[rows], 1))[at_risk].sum())
