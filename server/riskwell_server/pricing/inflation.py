"""Inflation-linked bonds. The price index itself does not move in a scenario; expected inflation does."""

import re
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from riskwell_server.market.snapshot import MissingData
from riskwell_server.pricing.bond_schedules import Outstanding, coupon_rates
from riskwell_server.pricing.bonds import LinearBond, bond_discounting, fitted, fixed_flows, living
from riskwell_server.pricing.cohorts import Cohort
from riskwell_server.pricing.contract import Contract
from riskwell_server.pricing.fixed_coupons import AllPayments
from riskwell_server.pricing.flows import Flows
from riskwell_server.pricing.needs import Needs
from riskwell_server.pricing.schedules import Schedules
from riskwell_shared.arrays import Days, Floats, Ints
from riskwell_shared.days import to_day
from riskwell_shared.errors import listing
from riskwell_shared.instruments.bonds import InflationBond
from riskwell_shared.notices import Notice

_PUBLICATION_MONTHS = 2
"""A month's index is out during the next. Only older ones are used, so that a past run sees nothing unpublished."""
_SEASONALLY_ADJUSTED = dict.fromkeys(("CPIAUCSL", "CPILFESL", "PCEPI", "PCEPILFE"), "CPIAUCNS") | {
    "CUSR0000SA0": "CUUR0000SA0"
}
"""The ids of FRED and the BLS, each with that of the index of TIPS."""


def _months(days: Days | int) -> Ints:
    return np.atleast_1d(days).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _first_days(months: Ints) -> Days:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def _index(needs: Needs, cpi: str, months: Ints) -> Floats:
    """The index of these months. A quote belongs to the month of its date."""
    try:
        needs.notes += needs.market.declared(cpi, "cpi").notes
    except MissingData as error:
        needs.lacks(str(error))
        return np.full(len(months), np.nan)
    quotes = needs.market.quotes(cpi, since := int(_first_days(months).min()))
    needs.notes += needs.market.doubts(cpi, since)
    by_month = dict(zip(_months(quotes.days).tolist(), quotes.values[0].tolist(), strict=True))
    levels = np.array([by_month.get(month, np.nan) for month in months.tolist()])
    if np.isnan(levels).any():
        lacking = np.unique(months[np.isnan(levels)]).astype("datetime64[M]")
        remedy = "Import it, or the issuer's substitute for a month with none. For the base, base_cpi will do."
        needs.lacks(f"it needs the {cpi} index of {listing(lacking)}. {remedy}")
    return levels


def _lag(terms: InflationBond) -> int:
    return terms.lag or (3 if terms.indexation == "new" else 8)


def reference_index(terms: InflationBond, needs: Needs, day: int) -> float:
    return needs.shared(_lagged_index, terms.cpi, _lag(terms), terms.indexation == "new", day)


def _lagged_index(needs: Needs, cpi: str, lag: int, is_new: bool, day: int) -> float:
    """New indexation moves towards the next month's through the month."""
    month = _months(day)
    first, following = _first_days(month + np.arange(2))
    share = (day - first) / (following - first) if is_new else 0.0
    levels = _index(needs, cpi, month - lag + np.arange(2 if share else 1))
    return float(levels[0] + share * (levels[-1] - levels[0]))


def _growing(terms: InflationBond, needs: Needs, flows: Flows, until: Days) -> Flows:
    """Real amounts, grown at the breakeven rate for as long as from today until these dates."""
    if not terms.breakeven:
        return flows
    discounting = flows.discounting._replace(forward=needs.series(terms.breakeven, "spread", "curve"), accrues=True)
    return Flows(discounting, flows.days, flows.amounts, np.full(len(until), needs.today), until)


def inflation_bond(cohort: Cohort[InflationBond], needs: Needs, schedules: Callable[[], Schedules]) -> list[Contract]:
    paid = AllPayments(cohort, living(needs, schedules), needs.today)
    begun = cohort.each(partial(_linker, paid), range(len(cohort)), cohort.members, needs.apart(cohort))
    contracts = fitted(cohort, [bond for bond, _ in begun])
    for terms, (bond, coefficient), contract in zip(cohort.members, begun, contracts, strict=True):
        contract.uplift = coefficient
        if not 0.8 < coefficient < 5:
            doubt = f"The indexation coefficient is {coefficient:.4g}. Is base_cpi on the same base as {terms.cpi}?"
            bond.needs.notes.append(Notice("suspect-input", doubt))
    return contracts


@lru_cache(maxsize=256)
def _unadjusted(cpi: str) -> str | None:
    """The index that bonds are linked to, where this is its seasonally adjusted form."""
    return next(filter(None, map(_SEASONALLY_ADJUSTED.get, re.split(r"[.:/ ]", cpi.upper()))), None)


def _linker(paid: AllPayments, row: int, terms: InflationBond, needs: Needs) -> tuple[LinearBond, float]:
    """With the indexation coefficient that its price leaves out."""
    schedule = paid.schedules[row]
    if unadjusted := _unadjusted(terms.cpi):
        fact = f"{terms.cpi} is seasonally adjusted and is revised, whereas bonds are linked to an unadjusted index"
        needs.notes.append(Notice("suspect-input", f"{fact}, so its indexation is off. Give {unadjusted} as its cpi."))
    issue = to_day(terms.issue_date) if terms.issue_date else needs.today
    base = terms.base_cpi or reference_index(terms, needs, issue)

    def real(then: Needs) -> tuple[list[Flows], float]:
        (flows,), accrued = fixed_flows(terms, then, paid.of(row, then.today))
        return [_growing(terms, then, flows, flows.days)], accrued

    def nominal(then: Needs) -> tuple[list[Flows], float]:
        left, latest = Outstanding.on(then.today, terms, schedule), _months(then.today) - _PUBLICATION_MONTHS
        months = _months(left.periods["end"]) - _lag(terms)
        ratios = _index(then, terms.cpi, np.minimum(months, latest)) / base
        rates = coupon_rates(terms, left.periods["start"]) * ratios
        flows = Flows(
            bond_discounting(terms, then), left.periods["pay"], left.coupons(rates) + left.repayments() * ratios
        )
        unknown_for = np.maximum(_first_days(months) - _first_days(latest), 0)
        return [_growing(terms, then, flows, then.today + unknown_for)], left.accrued(rates)

    if terms.indexation == "old":
        return LinearBond(terms, needs, schedule, nominal), 1.0
    if not terms.breakeven:
        needs.notes.append(
            Notice("assumed-term", f"{terms.curve} is taken for a curve of real rates, as no breakeven is given.")
        )
    coefficient = reference_index(terms, needs, needs.today) / base
    return LinearBond(terms, needs, schedule, real), coefficient
