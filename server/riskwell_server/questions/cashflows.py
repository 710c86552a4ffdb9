"""A portfolio's flows to come, with floating rates and inflation as the run's curves project them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import cast

import numpy as np

from riskwell.aggregate.durations import USUAL_SPREADS, Durations, of_types, on_curves
from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.notices import about_holdings
from riskwell.aggregate.stakes import at_stake
from riskwell.pnl.distribution import grouped
from riskwell.pnl.session import holdings_of
from riskwell.questions.cashflows import Cashflows, CashflowsRequest, CurrencyFlows, Flow, PeriodFlows
from riskwell.questions.declaration import table_of
from riskwell.questions.results import heading_of
from riskwell_server.jobs.work import Progress
from riskwell_server.market.states import MarketStates
from riskwell_server.questions.rates.bond_flows import at_spread, is_live_bond, outstanding
from riskwell_server.questions.rates.figures import held_by_name
from riskwell_server.questions.rates.payments import Payments, payments_of
from riskwell_server.questions.source import LocalSource
from riskwell_server.revaluation.chunk import Chunk
from riskwell_server.revaluation.resolved import ResolvedInstrument
from riskwell_shared import budget
from riskwell_shared.arrays import Bools, Floats, Ints
from riskwell_shared.collector import rare_collections
from riskwell_shared.days import NEVER, iso, to_day
from riskwell_shared.errors import InputError
from riskwell_shared.instruments.bonds import Bond, BondTerms, CallableBond, InflationBond
from riskwell_shared.notices import Code, Notice, noticed

_LONGEST_LAG, _CLEAR = 7, 1.1
"""In business days to settlement; and a ratio of prices that the interest of so many days does not reach."""
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_A_FLOW, _A_ROW = 120, 1500
"""The bytes of one in arrays, and as an object and as text."""
_OF_PAST_MOVES = ("calendar", "filled-days", "no-credit-risk", "short-history")
"""These notices bear on VaR, and on no flow."""
_ROUNDING = 1e-13
"""Per unit: what is left where two flows cancel."""


class _Ledger:
    """Every flow, in order of date and then of position."""

    def __init__(self, owned: Sequence[tuple[str, Payments, float, float]], last_day: int) -> None:
        """Each instrument's payments come with the units held, and the value of its currency in the portfolio's."""
        counts = [len(own.days) for _, own, _, _ in owned]
        budget.claim(_A_FLOW * sum(counts), f"{sum(counts):,} flows", "Split the portfolio.")
        parts = [own for _, own, _, _ in owned]
        days, amounts, is_projected = (
            np.concatenate([np.empty(0, kind), *(getattr(own, name) for own in parts)])
            for name, kind in (("days", int), ("amounts", float), ("is_projected", bool))
        )
        kept = np.flatnonzero((np.abs(amounts) > _ROUNDING) & (days <= last_day))
        kept = kept[days[kept].argsort(kind="stable")]
        self._owned, self._parts = owned, np.repeat(np.arange(len(owned)), counts)[kept]
        self.days, self._is_projected = days[kept], is_projected[kept]
        self._amounts = amounts[kept] * np.array([units for _, _, units, _ in owned])[self._parts]
        self.converted: Floats = self._amounts * np.array([own.rate * rate for _, own, _, rate in owned])[self._parts]
        self._is_principal = np.array([own.kind == "principal" for own in parts], np.bool_)[self._parts]

    def flows(self, count: int) -> list[Flow]:
        budget.claim(_A_ROW * min(count, len(self.days)), f"{count:,} flows", "Give fewer --rows, or an earlier --to.")
        columns = (
            column[:count].tolist() for column in (self._parts, self._amounts, self.converted, self._is_projected)
        )
        return [
            {
                "date": date,
                "instrument": self._owned[part][0],
                "kind": self._owned[part][1].kind,
                "currency": self._owned[part][1].currency,
                "amount": amount,
                "portfolio_amount": converted,
                "projected": is_projected,
            }
            for date, part, amount, converted, is_projected in zip(iso(self.days[:count]), *columns, strict=True)
        ]

    def periods(self, months: int) -> list[PeriodFlows]:
        """Those in which anything is paid."""
        numbers: Ints = self.days.astype("datetime64[D]").astype("datetime64[M]").astype(int) // months
        numbers, at = np.unique(numbers, return_inverse=True)
        interest, principal, projected = (
            np.bincount(at, self.converted * among, len(numbers))
            for among in (~self._is_principal, self._is_principal, self._is_projected)
        )
        names = [_name_of(number * months, months) for number in numbers.tolist()]
        columns = [interest, principal, interest + principal, projected, (interest + principal).cumsum()]
        keys = ("period", "interest", "principal", "net_amount", "projected_amount", "cumulative_amount")
        rows = zip(names, *(column.tolist() for column in columns), strict=True)
        return [cast(PeriodFlows, dict(zip(keys, row, strict=True))) for row in rows]

    def currencies(self) -> list[CurrencyFlows]:
        codes, used = [own.currency for _, own, _, _ in self._owned], np.unique(self._parts).tolist()
        amounts, converted = (
            grouped(codes, np.bincount(self._parts, column, len(codes)).astype(np.float64))
            for column in (self._amounts, self.converted)
        )
        paying = sorted({codes[part] for part in used})
        return [{"currency": code, "amount": amounts[code], "portfolio_amount": converted[code]} for code in paying]


def _name_of(month: int, length: int) -> str:
    """Of the period that begins so many months after 1969."""
    year, within = 1970 + month // 12, month % 12
    return {1: f"{year}-{within + 1:02}", 3: f"{year}-Q{within // 3 + 1}", 12: str(year)}[length]


def _may_be_distressed(holdings: Holdings, held: Mapping[str, ResolvedInstrument]) -> Bools:
    """A plain bond is not, if its price is well above what it would be at the widest usual spread."""
    plain = [
        item._replace(contract=at_spread(item.contract, USUAL_SPREADS[1]))
        for item in held.values()
        if type(item.terms) is Bond and is_live_bond(item) and (item.terms.settlement_days or 0) <= _LONGEST_LAG
    ]
    prices = Chunk(to_day(holdings.universe.run.date), plain).reference.tolist() if plain else []
    bounds = dict(zip((item.id for item in plain), prices, strict=True))
    names = holdings.universe.table.instrument[holdings.rows]
    return np.asarray(~(holdings.price > _CLEAR * np.array([bounds.get(name, np.inf) for name in names])))


@rare_collections()
def cashflows(source: LocalSource, request: CashflowsRequest, progress: Progress) -> Cashflows:
    holdings = holdings_of(source, table_of(source, request.book, request), request)
    universe, day = holdings.universe, to_day(holdings.universe.run.date)
    if request.end and request.end <= universe.run.date:
        raise InputError(f"--to: {request.end} is not after the run's date, {universe.run.date}. Give a later one.")
    (asked, _), table = on_curves(holdings), universe.table
    names = table.instrument[holdings.rows[asked]].tolist()
    units = grouped(names, (holdings.quantity * table.price_factor[holdings.rows])[asked])
    held = held_by_name(source, universe.run, [name for name, size in units.items() if size], universe.own_rates)
    states = MarketStates.unmoved(day, (factor for item in held.values() for factor in item.factors))
    found = {name: payments_of(held[name], states) if name in held else None for name, size in units.items() if size}
    paying = {name: own for name, own in found.items() if own is not None and _is_finite(own)}
    ledger = _Ledger(
        [
            (name, own, units[name], holdings.rates[held[name].currency])
            for name, every in paying.items()
            for own in every
        ],
        to_day(request.end) if request.end else NEVER,
    )
    notices = [notice for notice in about_holdings(holdings) if notice.code not in _OF_PAST_MOVES]
    notices += _left_out(holdings, [name for name in found if name not in paying])
    notices += _assumptions([held[name] for name in paying], day)
    is_distressed = Durations(source, holdings, _may_be_distressed(holdings, held)).is_distressed
    if doubtful := [name for name in holdings.named(is_distressed) if name in paying]:
        notices.append(Notice.about("assumed-term", doubtful, "Its price tells of a default, yet it is taken to pay."))
    if len(ledger.days) > request.rows:
        fact = f"Only the first {request.rows:,} of {len(ledger.days):,} flows are listed. The totals are of all."
        notices.append(Notice("scope", f"{fact} Give more --rows, or an earlier --to."))
    return {
        **heading_of(holdings),
        "to": str(request.end) if request.end else None,
        "total": float(ledger.converted.sum()),
        "periods": ledger.periods(_MONTHS[request.period]),
        "currencies": ledger.currencies(),
        "flows": ledger.flows(request.rows),
        "uncovered": list(holdings.uncovered),
        **noticed(at_stake(holdings, notices)),
    }


def _is_finite(payments: Sequence[Payments]) -> bool:
    return all(np.isfinite(own.amounts).all() for own in payments)


def _left_out(holdings: Holdings, untold: Sequence[str]) -> Iterator[Notice]:
    is_margined = holdings.universe.table.margined[holdings.rows]
    quoted = holdings.named((of_types(holdings, "equity", "fund", "index") | is_margined) & ~holdings.have_ended)
    if quoted:
        yield Notice.about("scope", quoted, "It promises no flows, so none is listed: no dividend and no margin.")
    if rest := sorted(set(untold).difference(quoted)):
        fact = "Its flows cannot be projected, and are left out: it is an option, has no date, or is priced elsewhere."
        yield Notice.about("not-repriced", rest, fact)


def _assumptions(held: Sequence[ResolvedInstrument], day: int) -> Iterator[Notice]:
    named: dict[tuple[Code, str], list[str]] = {}
    for item in held:
        for fact in _assumed_of(item, day):
            named.setdefault(fact, []).append(item.id)
    return (Notice.about(code, names, message) for (code, message), names in named.items())


def _assumed_of(item: ResolvedInstrument, day: int) -> Iterator[tuple[Code, str]]:
    terms = item.terms
    if item.type == "cds":
        yield "assumed-term", "Only its premiums are listed, as if there were no credit event."
    if not isinstance(terms, BondTerms) or not is_live_bond(item):
        return
    if isinstance(terms, CallableBond) and len(item.contract.spec.days):
        yield "assumed-term", "It is taken to be neither called nor put, so its flows may end sooner than is listed."
    if isinstance(terms, InflationBond) and not terms.breakeven:
        yield "assumed-term", "It has no breakeven, so its flows are at today's index, with no further inflation."
    if terms.perpetual:
        yield "scope", f"It is perpetual, and its coupons are listed up to {terms.maturity.year}."
    if terms.ex_coupon_days and not outstanding(item, day).entitled[0]:
        yield "assumed-term", "Its next coupon has gone ex, and is left out, though whoever held it then is paid it."
