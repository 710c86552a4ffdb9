"""A run's instruments with the moves of several views, from one reading of their terms and series."""

from collections.abc import Sequence
from dataclasses import replace

from riskwell_server.market.unchecked import UncheckedMarket
from riskwell_server.revaluation.resolved import ResolvedInstrument
from riskwell_server.revaluation.views import in_view
from riskwell_server.runs.published import Published, claim_variations
from riskwell_shared.wire import Run, View


def in_views(
    published: Published, run: Run, ids: Sequence[str], views: Sequence[View]
) -> list[list[ResolvedInstrument]]:
    """Those that can be priced, with only some of their notices. The views must need the same history."""
    plans = {view: published.planned(run.id, view) for view in views}
    first, found = plans[views[0]], {view: list[ResolvedInstrument]() for view in views}
    if first.view.start:
        claim_variations(len(set(ids)), "instrument", first)
    for inputs, names in published.by_inputs(run.id, ids):
        market = UncheckedMarket.like(first.market(inputs.source))
        held, _ = inputs.resolved(replace(first, view=View()), market, inputs.describe(names)[0])
        for view, plan in plans.items():
            found[view] += in_view(plan, market, held)[0]
    return [found[view] for view in views]
