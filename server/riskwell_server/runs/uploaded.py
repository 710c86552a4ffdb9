"""Turns uploaded scenario prices into variations."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from riskwell.aggregate.unitary import over_horizon
from riskwell_server.imports.uploads import REFERENCE
from riskwell_server.market.date_checks import uneven
from riskwell_server.market.findings import summary
from riskwell_server.market.series import Declaration
from riskwell_server.pricing.contract import Unpriceable
from riskwell_server.revaluation.plan import Plan
from riskwell_server.scenarios.liquidity import haircuts
from riskwell_server.store.uploads import Prices
from riskwell_shared.arrays import Floats
from riskwell_shared.currencies import major_unit
from riskwell_shared.days import NEVER, iso, to_date, to_day
from riskwell_shared.instruments.uploaded import Uploaded
from riskwell_shared.notices import Notice
from riskwell_shared.stored_notices import to_lines
from riskwell_shared.variations import COLUMNS, Style, Variations, no_move, to_variations


def uploaded_row(plan: Plan, terms: Uploaded, upload: tuple[int, Prices] | None) -> Variations:
    if terms.maturity and to_day(terms.maturity) <= plan.day:
        raise Unpriceable(f"it matured on {terms.maturity}.")
    if upload is None:
        raise Unpriceable(f"it has no prices for {to_date(plan.day)} or before. Use: riskwell import scenarios")
    if plan.view.only:
        raise Unpriceable("its prices are uploaded, so its risk cannot be split by kind.")
    if plan.view.overlapping:
        raise Unpriceable("its prices are uploaded for daily moves, which cannot overlap. Use --scaling reprice.")
    day, prices = upload
    is_bond = terms.type == "structured_bond"
    style = Style[(terms.style or ("bond" if is_bond else "swap")).upper()]
    scale = np.array([style]), np.array([terms.basis or 1.0]), np.array([prices[REFERENCE]])
    if style != Style.SWAP and prices[REFERENCE] <= 0:
        raise Unpriceable(f"its reference price is {prices[REFERENCE]:g}. Correct it, or set its style to swap.")

    floor = terms.floor if terms.floor is not None else -np.inf if style == Style.SWAP else 0.0
    _check(prices, floor, cap := np.inf if terms.cap is None else terms.cap)

    def given(labels: Iterable[str]) -> Floats:
        return np.array([[prices.get(label, np.nan) for label in labels]])

    layout, dates = plan.layout, iso(plan.dates)
    risk = to_variations(*scale, given(dates))[0]
    if (mask := np.isnan(risk)).all():
        raise Unpriceable(f"none of its prices of {to_date(day)} is for a date of the look-back.")
    sides = (given(f"{side}:{name}" for name in layout.conditions)[..., None, None] for side in ("bid", "ask"))
    bid, ask = (haircuts(*scale, quotes)[at][0] for at, quotes in enumerate(sides))
    notes = [Notice("uploaded-prices", f"Rests on scenario prices that were computed elsewhere, for {to_date(day)}.")]
    if day < plan.day:
        notes.append(Notice("stale-data", "Its uploaded prices are older than the run."))
    if plan.view.method == "filtered":
        notes.append(Notice("uploaded-prices", "Its uploaded prices cannot be filtered, and count as they are."))
    if plan.view.horizon:
        notes.append(Notice("horizon", "Its uploaded prices cannot be repriced, and are scaled by the root of time."))
    notes += summary(list(uneven(Declaration("Its upload", "price"), plan.dates[~mask])))
    if terms.approximation:
        notes.append(Notice("approximated", f"Its terms say: {terms.approximation}"))
    known = set(dates)
    if any(dates[0] < label < dates[-1] and label not in known for label in prices):
        notes.append(Notice("uploaded-prices", "Its prices for weekend dates are left out, as the run has none."))
    currency, unit = major_unit(terms.currency)
    values = {
        "instrument": terms.id,
        "type": terms.type,
        "currency": currency,
        "style": style,
        "reference_price": prices[REFERENCE],
        "notional": np.nan,
        "accrued": 0.0,
        "price_factor": (terms.price_factor or (0.01 if is_bond else 1.0)) * unit,
        "quote_unit": unit,
        "basis": scale[1][0],
        "floor": floor,
        "cap": cap,
        "margined": style == Style.FUTURES,
        "model_risk": False,
        "expiry": to_day(terms.maturity) if terms.maturity else NEVER,
        "first_date": plan.dates[~mask][0],
        "last_date": plan.dates[~mask][-1],
        "proxy": "",
        "notes": to_lines(notes),
        "risk": np.where(mask, no_move(scale[0])[0], risk),
        "mask": mask,
        "stress": to_variations(*scale, given(layout.scenarios))[0],
        "bid": bid,
        "ask": ask,
    }
    columns = {name: np.array([values[name]], dtype) for name, (dtype, _) in COLUMNS.items()}
    row = Variations(plan.dates, layout.scenarios, layout.conditions, **columns)
    return replace(row, risk=over_horizon(row, row.reference_price, plan.view.horizon or 1))


def _check(prices: Prices, floor: float, cap: float) -> None:
    reference = prices[REFERENCE]
    for label, price in prices.items():
        if not floor <= price <= cap:
            raise Unpriceable(
                f'its price of {price:g} for "{label}" is outside its floor and cap. Correct one of them.'
            )
        if (label.startswith("bid:") and price > reference) or (label.startswith("ask:") and price < reference):
            raise Unpriceable(f'its price for "{label}" is on the wrong side of the reference price, {reference:g}.')
