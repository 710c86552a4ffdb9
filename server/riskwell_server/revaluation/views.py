"""Gives instruments the moves of a view: filtered, over a horizon, or with one kind of risk alone."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from riskwell_server.market.series import Factor
from riskwell_server.market.snapshot import Market, MissingData
from riskwell_server.revaluation.plan import Plan
from riskwell_server.revaluation.resolved import ResolvedInstrument
from riskwell_server.scenarios.filtered import filtered
from riskwell_server.scenarios.stretched import overlapping, scaled

SERIES_KIND = {"equity": "price", "rates": "curve", "spread": "spread", "fx": "fx", "volatility": "vol"}


def in_view(
    plan: Plan, market: Market, held: Sequence[ResolvedInstrument]
) -> tuple[list[ResolvedInstrument], dict[str, str]]:
    view = plan.view
    if view.only == "nothing" or (view.method == "historical" and not view.only and not view.horizon):
        return list(held), {}

    @cache
    def shaped(factor: Factor) -> Factor:
        factor = filtered(factor, market, plan.first_day) if view.method == "filtered" else factor
        if view.horizon:
            factor = overlapping(factor, view.horizon, plan.dates) if view.overlapping else scaled(factor, view.horizon)
        still = view.only and factor.series.kind != SERIES_KIND[view.only]
        return replace(factor, moves=0 * factor.moves) if still else factor

    seen, reasons = [], {}
    for item in held:
        try:
            seen.append(item._replace(factors=tuple(map(shaped, item.factors))))
        except MissingData as error:
            reasons[item.id] = str(error)
    return seen, reasons
