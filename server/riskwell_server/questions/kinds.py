"""Instruments' variations with each kind of series moved alone, and no time passing."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, get_args

import numpy as np

from riskwell_server.questions.in_views import in_views
from riskwell_server.questions.moves import moves_among
from riskwell_server.revaluation.chunk import Chunk
from riskwell_server.revaluation.plan import Plan
from riskwell_server.revaluation.resolved import Fault, ResolvedInstrument, halving
from riskwell_server.revaluation.views import SERIES_KIND
from riskwell_server.runs.execute import chunks_of
from riskwell_server.runs.published import Published, claim_variations
from riskwell_server.scenarios.historical import historical_states, viability
from riskwell_shared.arrays import Floats
from riskwell_shared.collector import rare_collections
from riskwell_shared.errors import InputError
from riskwell_shared.questions import Kinds, KindsRequest
from riskwell_shared.simulation.wire import WithArrays
from riskwell_shared.variations import no_move
from riskwell_shared.wire import RiskKind, Run

_OBJECTS = 500_000


class _Rows(NamedTuple):
    kind: RiskKind
    ids: list[str]
    variations: Floats


@rare_collections(_OBJECTS)
def kinds(published: Published, run: Run, request: KindsRequest) -> WithArrays[Kinds]:
    """What a view with `only` gives for each kind in turn, with the terms and the series read once."""
    if request.view.only:
        raise InputError("view.only: every kind is given. Leave it out.")
    plan, ids = published.planned(run.id, request.view), list(dict.fromkeys(request.instruments))
    claim_variations(len(ids), "instrument", plan)
    of_moves = request.model_copy(update={"view": request.view.as_it_was})
    held, as_they_were = in_views(published, run, ids, [request.view, of_moves.view])
    parts = [part for some in chunks_of(plan, held) for part in halving(partial(_by_kind, plan), some)]
    found = [rows for part in parts if not isinstance(part, Fault) for rows in part]
    failed = {part.id for part in parts if isinstance(part, Fault)} | set(ids).difference(item.id for item in held)
    failed |= {rows.ids[at] for rows in found for at in np.flatnonzero(np.isnan(rows.variations).any(axis=1))}
    moved, arrays = dict[RiskKind, list[str]](), dict[str, Floats]()
    for kind in get_args(RiskKind):
        if own := [rows for rows in found if rows.kind == kind]:
            names, table = [name for rows in own for name in rows.ids], np.concatenate([row.variations for row in own])
            moved[kind] = [name for name in names if name not in failed]
            arrays[kind] = table[[name not in failed for name in names]] if len(moved[kind]) < len(names) else table
    moves = moves_among(published, run, as_they_were, of_moves) if request.dates else {}
    return WithArrays(Kinds(moved=moved, failed=sorted(failed), moves=moves), arrays)


def _by_kind(plan: Plan, held: Sequence[ResolvedInstrument]) -> list[_Rows]:
    found, chunks = [], dict[tuple[int, ...], Chunk]()
    stirring = {
        factors: {factor.series.kind for factor in factors if factor.moves.any()}
        for factors in dict.fromkeys(item.factors for item in held)
    }
    for kind in get_args(RiskKind):
        series = SERIES_KIND[kind]
        if not (rows := tuple(row for row, item in enumerate(held) if series in stirring[item.factors])):
            continue
        chunk = chunks[rows] = chunks.get(rows) or Chunk(plan.day, [held[row] for row in rows])
        factors = {
            key: factor if factor.series.kind == series else replace(factor, moves=0 * factor.moves)
            for key, factor in chunk.factors.items()
        }
        variations = chunk.variations(replace(historical_states(plan.day, plan.dates, factors), day=plan.day))
        if not plan.view.horizon:
            viable = viability(plan.dates, chunk.dependencies, common=bool(plan.view.calendar))
            np.copyto(variations, no_move(chunk.style), where=viable.mask)
        found.append(_Rows(kind, [item.id for item in chunk.held], variations))
    return found
