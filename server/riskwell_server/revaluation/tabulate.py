"""Prices a chunk in a run's risk, stress and liquidity scenarios. Marchioro (2013), section 2."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from riskwell_server.market.series import Factor
from riskwell_server.revaluation.chunk import Chunk
from riskwell_server.revaluation.plan import Plan
from riskwell_server.revaluation.resolved import Fault, ResolvedInstrument, halving
from riskwell_server.scenarios.bumps import Slots
from riskwell_server.scenarios.historical import historical_states, uneven_holidays, viability
from riskwell_server.scenarios.liquidity import Displacements, haircuts
from riskwell_server.scenarios.stress import doubts, stress_states
from riskwell_shared.arrays import Floats
from riskwell_shared.currencies import major_unit
from riskwell_shared.days import iso
from riskwell_shared.errors import listing
from riskwell_shared.notices import Notice
from riskwell_shared.stored_notices import to_lines
from riskwell_shared.variations import Coverage, Style, Variations, no_move


def tabulate(plan: Plan, held: Sequence[ResolvedInstrument]) -> Coverage:
    """Each instrument ends as a row or as a reason."""
    parts = halving(partial(_covered, plan), held) if held else []
    empty = plan.layout.unpack([])
    return Coverage.join(
        [
            Coverage(empty, {}),
            *(Coverage(empty, {part.id: part.reason}) if isinstance(part, Fault) else part for part in parts),
        ]
    )


def _covered(plan: Plan, held: Sequence[ResolvedInstrument]) -> Coverage:
    table = _table(plan, Chunk(plan.day, held))
    reasons = dict(_unusable(table, plan.view.horizon))
    table.reference_price[[item.contract.unquoted for item in held]] = np.nan
    return Coverage(table.without(reasons), reasons)


def _table(plan: Plan, chunk: Chunk) -> Variations:
    held = chunk.held
    viable = viability(plan.dates, chunk.dependencies, common=bool(plan.view.calendar))
    view = plan.view
    is_timeless = view.only and not (view.horizon and view.only == "nothing")
    states = historical_states(plan.day, plan.dates, chunk.factors, 1 if is_timeless else view.horizon or 1)
    risk = chunk.variations(replace(states, day=plan.day) if is_timeless else states)
    if not view.horizon:  # over a horizon, an instrument ages on its holidays too
        np.copyto(risk, no_move(chunk.style), where=viable.mask)
    displacements = Displacements.of(chunk.factors, plan.liquidity)
    bid, ask = _haircuts(chunk, displacements)
    of_factors = cache(lambda factors: [*_notes(plan, factors, displacements)])
    notes = cache(lambda own, factors: to_lines(dict.fromkeys([*own, *of_factors(factors)])))
    return Variations(
        plan.dates,
        plan.layout.scenarios,
        plan.layout.conditions,
        instrument=np.array([item.id for item in held], object),
        type=np.array([item.type for item in held], object),
        currency=np.array([item.currency for item in held], object),
        style=chunk.style,
        reference_price=chunk.reference,
        notional=chunk.column("notional", np.float64),
        accrued=chunk.column("accrued", np.float64),
        price_factor=chunk.column("price_factor", np.float64),
        quote_unit=np.array([major_unit(item.terms.currency)[1] if item.terms else 1.0 for item in held]),
        basis=chunk.basis,
        floor=chunk.floor,
        cap=chunk.cap,
        margined=chunk.column("margined", np.bool_),
        model_risk=chunk.model_risk,
        expiry=chunk.column("expiry", np.int32),
        first_date=viable.first,
        last_date=viable.last,
        proxy=np.array([item.proxy for item in held], object),
        notes=np.array([notes(item.notes, item.factors) for item in held], object),
        risk=risk,
        mask=viable.mask,
        stress=chunk.variations(stress_states(plan.day, chunk.factors, plan.stress)),
        bid=bid,
        ask=ask,
    )


def _haircuts(chunk: Chunk, displacements: Displacements) -> tuple[Floats, Floats]:
    slots = Slots.of(chunk.dependencies)
    prices = chunk.prices(displacements.states(chunk.day, chunk.factors, slots))
    prices = prices.reshape(len(prices), len(displacements.conditions), 2, slots.count)
    with np.errstate(all="ignore"):
        sides = haircuts(chunk.style, chunk.basis, chunk.reference, prices)
    by_factors = {factors: displacements.unknown(factors) for factors in dict.fromkeys(chunk.dependencies)}
    unknown = np.array([by_factors[factors] for factors in chunk.dependencies])
    for side in sides:
        side[unknown | np.isinf(side)] = np.nan
    return sides


def _notes(plan: Plan, factors: tuple[Factor, ...], displacements: Displacements) -> Iterator[Notice]:
    for factor in factors:
        yield from factor.notes
        yield from standstill(factor) if plan.settings.get("fills_gaps") and not plan.view.only else ()
        yield from doubts(factor, [*plan.stress, *plan.liquidity])
    yield from uneven_holidays(factors) if len(factors) > 1 and plan.settings.get("fills_gaps") else ()
    yield from displacements.gaps(factors)


def standstill(factor: Factor) -> list[Notice]:
    """A rate that is pegged, or was copied from day to day, looks like one with no risk."""
    moves = factor.moves.size and (factor.moves.item(-1) or factor.moves.any())
    if moves or factor.is_constant or any(note.code == "suspect-data" for note in factor.notes):
        return []
    fact = f"{factor.series.id} has the same quotes throughout the look-back, so VaR holds no risk of it moving."
    return [Notice("data-gap", f"{fact} Stress scenarios still move it.")]


def _unusable(table: Variations, horizon: int | None) -> Iterator[tuple[str, str]]:
    price = table.reference_price
    priceless = ~np.isfinite(price) | ((price <= 0) & (table.style != Style.SWAP) & (table.floor >= 0))
    for row in np.flatnonzero(priceless | np.isnan(table.risk).any(axis=1) | (table.first_date > table.last_date)):
        if priceless[row]:
            reason = f"its model price is {price[row]:g}. Check its terms, and the units of its market series."
        elif table.first_date[row] > table.last_date[row]:
            reason = "the histories of its series do not overlap. Import more of them."
        else:
            dates = listing(iso(table.dates[np.isnan(table.risk[row])]))
            over = f", taken over {horizon} days" if horizon else ""
            reason = (
                f"its model has no price after the moves of {dates}{over}. Check its series' quotes on those dates."
            )
        yield table.instrument[row], reason
