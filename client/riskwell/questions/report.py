"""A portfolio's report, as the command line prints it in JSON and REST returns it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Any, Literal, cast

from typing_extensions import TypedDict

from riskwell.aggregate.accounts import Accounts
from riskwell.aggregate.equivalents import Equivalents
from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.liquidity.size import about_size
from riskwell.aggregate.shocks import liquidity_costs, stress_pnl
from riskwell.aggregate.stakes import at_stake
from riskwell.inputs.options import ReportOptions, RiskOptions, RunOptions
from riskwell.pnl.distribution import PnlDistribution, grouped
from riskwell.pnl.session import RunSession
from riskwell.pnl.stored import own_options
from riskwell.positions.table import PositionTable
from riskwell.questions.layout import MONEY, basis_of
from riskwell.questions.limit_checks.rows import fullest, left_out
from riskwell.questions.limits import LimitUse, stored_limits
from riskwell.questions.results import Basis, Covered, basis
from riskwell.questions.unstored import with_name_notices
from riskwell.render import charts
from riskwell.render.document import Document, Section
from riskwell.render.holdings import account_sections
from riskwell.sources.protocol import Source
from riskwell_shared import budget
from riskwell_shared.holdings import CoverageShares, Reconciliation
from riskwell_shared.limit_units import UNITS
from riskwell_shared.limits import STATUSES
from riskwell_shared.notices import Notice, noticed, notices_of
from riskwell_shared.record import DatedPortfolio

_SAMPLING = ("draws", "revaluations", "var_error", "es_error", "var_low", "var_high")
_A_DETAIL = 400
"""The bytes for one scenario's P&L, as objects and as text."""
_FEW = 5
_SHARES = ("value", "exposure", "var_contribution", "es_contribution")


class Share(TypedDict):
    value: float
    exposure: float
    var_contribution: float
    es_contribution: float


class PositionReport(Share):
    instrument: str
    type: str
    currency: str
    quantity: float
    reference_price: float | None
    price: float
    proxy: str | None
    rests_on: Literal["own", "proxied", "approximated"]
    tags: dict[str, str]


class ReportExtras(TypedDict, total=False):
    reconciliation: Reconciliation
    pnl: dict[str, float]
    probabilities: list[float]


class Report(Basis, ReportExtras, Covered):
    """Money is in the portfolio's currency. VaR, ES and liquidity costs are positive for a loss; P&L is negative."""

    value: float
    net_assets: float
    coverage: CoverageShares
    exposure: float
    var: float
    es: float
    volatility: float | None
    stress: dict[str, float]
    liquidity: dict[str, float]
    positions: list[PositionReport]
    groups: dict[str, dict[str, Share]]
    positions_date: str | None
    """The date of a stored portfolio's positions, where it is not the run's."""
    limits: list[LimitUse]
    """Those of a stored portfolio."""


def report(risk: PnlDistribution, options: ReportOptions, source: Source, *, with_limits: bool = True) -> Report:
    holdings, confidence = risk.holdings, options.confidence
    table, rows = holdings.universe.table, holdings.rows
    shares = {
        "value": holdings.value,
        "exposure": holdings.exposure,
        "var_contribution": risk.position_contributions("var", confidence, options.interpolate),
        "es_contribution": risk.position_contributions("es", confidence),
    }
    columns = {name: getattr(table, name)[rows] for name in ("instrument", "type", "currency")}
    columns |= {"quantity": holdings.quantity, "reference_price": table.reference_price[rows], "price": holdings.price}
    listed = {name: column.tolist() for name, column in (columns | shares).items()}
    listed["reference_price"] = [None if math.isnan(price) else price for price in listed["reference_price"]]
    listed["proxy"] = [proxy or None for proxy in table.proxy[rows]]
    listed["rests_on"] = (accounts := Accounts(holdings)).bases
    listed["tags"] = [holdings.portfolio.tags_of(index) for index in holdings.kept.tolist()]
    groups = {}
    for tag in options.by:
        sums = {name: grouped(holdings.labels(tag), amounts) for name, amounts in shares.items()}
        groups[tag] = {label: cast(Share, {name: sums[name][label] for name in sums}) for label in sums["value"]}
    netted = _net_currencies(source, holdings, groups["currency"]) if "currency" in groups else []
    (stress, unstressed), (costs, uncosted) = stress_pnl(holdings), liquidity_costs(holdings)
    uncosted += about_size(source, holdings)
    extras: ReportExtras = {}
    if compared := accounts.reconciliation:
        extras["reconciliation"] = compared
    if options.detail:
        subject = f"The details of {len(risk.pnl):,} scenarios"
        budget.claim(_A_DETAIL * len(risk.pnl), subject, "Give fewer --trials, or leave out --detail.")
        extras["pnl"] = dict(zip(map(str, risk.dates or range(1, len(risk.pnl) + 1)), risk.pnl.tolist(), strict=True))
        if risk.probabilities is not None:
            extras["probabilities"] = risk.probabilities.tolist()
    about, volatility = basis(risk, confidence), risk.volatility() if len(risk.pnl) > 1 else None
    notices = list(at_stake(holdings, [*risk.bare_notices, *unstressed, *uncosted, *netted, *risk.run.notices]))
    held_on = risk.portfolio.stored.date if risk.portfolio.stored else None
    limits, more = _limits(source, risk, notices) if with_limits else ([], [])
    return {
        **about,
        "value": risk.value,
        "net_assets": accounts.net_assets,
        "coverage": accounts.coverage,
        "exposure": risk.exposure,
        "var": risk.var(confidence, interpolate=options.interpolate),
        "es": risk.es(confidence),
        "volatility": volatility,
        "stress": dict(zip(table.scenarios, stress.sum(axis=0).tolist(), strict=True)),
        "liquidity": dict(zip(table.conditions, costs.sum(axis=0).tolist(), strict=True)),
        "positions": [
            cast(PositionReport, dict(zip(listed, row, strict=True))) for row in zip(*listed.values(), strict=True)
        ],
        "groups": groups,
        "uncovered": risk.uncovered,
        "positions_date": None if held_on in (None, risk.run.date) else str(held_on),
        "limits": limits,
        **noticed([*notices, *more, *_against_record(risk)]),
        **extras,
    }


def _net_currencies(source: Source, holdings: Holdings, groups: dict[str, Share]) -> list[Notice]:
    """Puts the net exposure to each currency in place of the sum of its positions' notionals."""
    equivalents = Equivalents(source, holdings)
    for share in groups.values():
        share["exposure"] = 0.0
    for code, amount in equivalents.currencies.items():
        if code in groups or amount:
            groups.setdefault(code, cast(Share, dict.fromkeys(_SHARES, 0.0)))["exposure"] = amount
    fact = "By currency, the exposure is the value that moves with each currency, with hedges netted."
    is_own = holdings.labels("currency") != holdings.universe.table.currency[holdings.rows].tolist()
    follow = "the positions' own column currency" if is_own else "the currency that each position is priced in"
    notice = Notice("scope", f"{fact} The other columns follow {follow}.")
    basis = [notice] if is_own or equivalents.is_derivative.any() else []
    return [*basis, *equivalents.currency_notices()]


def risk_to_report(source: Source, portfolio: PositionTable, options: ReportOptions) -> PnlDistribution:
    noted, run = with_name_notices(source, portfolio, options)
    return RunSession(source, own_options(noted, options), run).risk(noted)


def report_on(source: Source, portfolio: PositionTable, options: ReportOptions, *, with_limits: bool = True) -> Report:
    return report(risk_to_report(source, portfolio, options), options, source, with_limits=with_limits)


def _is_unchanged(risk: PnlDistribution) -> bool:
    assert risk.portfolio.stored
    own = PositionTable.from_book(risk.portfolio.stored.book)
    return (own.currency, own.fx) == (risk.currency, risk.portfolio.fx) and not own.is_nominal


def _against_record(risk: PnlDistribution) -> Iterator[Notice]:
    """Instruments that were added to the run alter a simulation's draws, and a later release may correct a model."""
    stored, options = risk.portfolio.stored, risk.options
    if not stored or not (recorded := stored.recorded) or not _is_unchanged(risk):
        return
    usual = RiskOptions(method=options.method).model_dump(exclude={*RunOptions.model_fields, "lookback"})
    own = options.method, options.lookback or risk.run.lookback, options.model_dump(include=set(usual))
    if own == (recorded.method, recorded.lookback, usual) and abs(risk.var() - recorded.var) > 0.005:
        fact = f"Run {risk.run.id} recorded a 99% VaR of {recorded.var:,.2f} {risk.currency} on the same positions."
        yield Notice("restated", f"{fact} Since then instruments were added to it, or a model has changed.")


def breach_notice(limit: str) -> Notice:
    return Notice("limit-breached", f'The limit "{limit}" is breached.')


def _limits(source: Source, risk: PnlDistribution, told: Sequence[Notice]) -> tuple[list[LimitUse], list[Notice]]:
    """Of a stored portfolio, with whatever their check says that the report does not."""
    if not (check := stored_limits(source, risk.run, risk.portfolio)):
        return [], []
    known = set(told)
    notices = list(map(breach_notice, check["breaches"]))
    notices += [
        item if item.code in ("limit-breached", "limit-unknown", "limit-warning") else item.prefixed("For the limits: ")
        for item in notices_of(check)
        if item not in known
    ]
    if risk.portfolio.fx or risk.currency != check["currency"]:
        fact = "The limits are checked on the portfolio as it is stored, in its own currency and rates."
        notices.append(Notice("scope", fact))
    return (kept := fullest(check["limits"])), [*notices, *left_out(check["limits"], kept)]


def _by_risk(title: str, rows: Sequence[Mapping[str, Any]], shown: Sequence[str] | None = None) -> Section:
    order = sorted(range(len(rows)), key=lambda at: -abs(rows[at]["var_contribution"]))
    return Section(title, rows, shown, bar="var_contribution", order=order)


def report_document(
    risk: PnlDistribution, options: ReportOptions, source: Source, *, with_limits: bool = True
) -> Document:
    return report_layout(risk)(report(risk, options, source, with_limits=with_limits))


def report_layout(risk: PnlDistribution) -> Callable[[Report], Document]:
    """It keeps only what a report's document needs beside the report, and not the risk's variations."""
    outcomes = SimpleNamespace(pnl=risk.pnl, probabilities=risk.probabilities, currency=risk.currency)
    return partial(_document, outcomes, risk.portfolio.stored, Accounts(risk.holdings).base_of_shares)


def _document(risk: charts.Outcomes, stored: DatedPortfolio | None, whole: float | None, result: Report) -> Document:
    limits = sorted(result["limits"], key=lambda row: STATUSES.index(row["status"]))
    facts: Mapping[str, Any] = result
    measures = ("value", "exposure", "var", "es", "volatility")
    basis = ("date", "currency", "run", "method", "confidence", "horizon", "scenarios", "first_date", "last_date")
    positions = [
        {"priced_in" if key == "currency" else key: value for key, value in position.items() if key != "tags"}
        | {f"{tag} (tag)" if tag in position else tag: value for tag, value in position["tags"].items()}
        for position in result["positions"]
    ]
    proxied = [{key: row[key] for key in ("instrument", "proxy")} for row in positions if row["proxy"]]
    uncovered = [{"instrument": name} for name in result["uncovered"]]
    simulation: Mapping[str, Any] | None = result.get("simulation")
    scenarios: list[dict[str, Any]] = [
        {"trial" if simulation else "date": name, "pnl": pnl} for name, pnl in result.get("pnl", {}).items()
    ]
    for row, probability in zip(scenarios, result.get("probabilities", ()), strict=False):
        row["probability"] = probability
    sections = [
        Section(
            "Summary",
            [{"portfolio": result["portfolio"] or "total"} | {key: facts[key] for key in measures + basis}],
            measures,
            is_summary=True,
        ),
        Section("Distribution", [], charts=[charts.distribution(risk, result["var"], result["es"])]),
        Section(
            "Limits",
            [row | {"currency": None if row["measure"] in UNITS else stored.book.currency} for row in limits]
            if stored
            else [],
            ("name", "status", "use", "figure", "limit", "currency", "confidence", "horizon", "scaling"),
            ["use"],
        ),
        Section("Sampling error", [{key: simulation[key] for key in _SAMPLING}] if simulation else []),
        _by_risk("Positions", positions, ("instrument", "quantity", *_SHARES)),
        *(
            _by_risk(f"By {tag}", [{"group": label, **share} for label, share in groups.items()])
            for tag, groups in result["groups"].items()
        ),
        Section.of("Stress", "scenario", "pnl", result["stress"]),
        Section.of("Liquidity", "condition", "cost", result["liquidity"]),
        *account_sections(result),
        Section("Resting on a proxy", proxied, is_detail=len(proxied) > _FEW),
        Section("Not covered", uncovered, is_detail=len(uncovered) > _FEW),
        Section("Scenarios", scenarios),
    ]
    title = (
        f"{result['portfolio'] or 'Portfolio'} on {result['date']} in {result['currency']}: {basis_of(result)}\n"
        f"Run {result['run']}, {result['scenarios']:,} scenarios {'modelled on history ' if simulation else ''}"
        f"from {result['first_date']} to {result['last_date']}"
    )
    return Document(title, result, [section.with_shares(whole, MONEY) for section in sections], notices_of(result))
