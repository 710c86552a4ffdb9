"""The credit report: each counterparty's exposure, loss and regulatory amounts."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, cast

from typing_extensions import TypedDict

from riskwell.aggregate.notices import about_holdings
from riskwell.aggregate.stakes import at_stake
from riskwell.credit.figures import CounterpartyFigures
from riskwell.credit.netting import Credit
from riskwell.credit.values import PathValues
from riskwell.inputs.flag import Flag
from riskwell.inputs.keywords import CreditKeywords, DynamicsKeywords
from riskwell.inputs.options import DynamicsOptions, RiskOptions, RunOptions
from riskwell.measures.tail import scenarios_needed
from riskwell.pnl.history_checks import check_history
from riskwell.pnl.session import RunSession
from riskwell.questions.counterparties import AboutCredit, read_credit_terms
from riskwell.questions.declaration import Context, Question, table_of
from riskwell.questions.layout import title_of
from riskwell.questions.results import Covered, Heading
from riskwell.render import charts
from riskwell.render.document import Document, Section
from riskwell.sources.protocol import OnServer
from riskwell_shared.errors import InputError
from riskwell_shared.notices import Notice, noticed, notices_of
from riskwell_shared.pulse import Pulse, unwatched
from riskwell_shared.simulation_settings import Paths

_TABLES = {
    "Exposure": (
        "rating",
        "value",
        "actual_exposure",
        "expected_total_exposure",
        "maximum_total_exposure",
        "effective_epe",
    ),
    "Loss, at real-world default rates": (
        "expected_loss",
        "discounted_expected_loss",
        "maximum_scenario_loss",
        "maximum_loss",
        "maximum_loss_999",
    ),
    "Regulation": ("net_to_gross", "bis_credit_equivalent", "bis_capital", "sa_ccr_exposure"),
}


class ExposureRequest(AboutCredit, DynamicsOptions):
    paths: int | None = None
    """The number of simulated paths; by default 1,000."""
    seed: int | None = None
    """The seed of the random draws; by default 0."""
    years: float | None = None
    """How far the paths go; by default until the last trade ends."""
    step: Annotated[int | None, Flag("DAYS")] = None
    """Days between the dates, in place of steps that widen from a week to a year."""
    volatility_cap: Annotated[float | str | None, Flag("SHARE")] = None
    """The highest volatility of exchange rates and lognormal rates, as 8%."""
    discount: bool = False
    """Total exposure takes present values."""
    detail: bool = False
    """Add each counterparty's whole loss distribution."""


class ExposureKeywords(CreditKeywords, DynamicsKeywords, total=False):
    paths: int | None
    seed: int | None
    years: float | None
    step: int | None
    volatility_cap: float | str | None
    discount: bool
    detail: bool


class ExposureTotals(TypedDict):
    """Each is None where a counterparty has no trade that is covered."""

    value: float | None
    actual_exposure: float | None
    expected_total_exposure: float | None
    maximum_total_exposure: float | None
    expected_loss: float | None
    discounted_expected_loss: float | None
    bis_credit_equivalent: float | None
    bis_capital: float | None
    sa_ccr_exposure: float | None


class ProfileDate(TypedDict):
    date: str
    years: float
    mean: float
    p95: float
    p99: float


class NettingSetFigures(TypedDict):
    netting_set: str
    trades: int
    value: float
    actual_exposure: float
    maximum_total_exposure: float
    net_to_gross: float
    bis_credit_equivalent: float
    sa_ccr_exposure: float


class Peak(TypedDict):
    date: str
    exposure: float
    tail_exposure: float
    trades: dict[str, float]
    rest: float


class LossDistribution(TypedDict):
    losses: list[float]
    probabilities: list[float]


class Measured(TypedDict, total=False):
    trades: int
    expected_potential_exposure: float
    effective_epe: float
    maximum_scenario_loss: float
    maximum_loss: float
    maximum_loss_999: float
    loss_probability: float
    loss_percentiles: dict[str, float]
    loss_distribution: LossDistribution
    net_to_gross: float
    ratios: dict[str, float | None]
    netting_sets: list[NettingSetFigures]
    peak: Peak


class CounterpartyExposure(ExposureTotals, Measured):
    counterparty: str
    rating: str
    kind: str
    country: str | None
    profile: list[ProfileDate]
    uncovered: list[str]


class CreditReport(Heading, Covered):
    confidence: float
    paths: int
    discounted: bool
    defaults: str
    valuations: int
    settings: dict[str, Any]
    counterparties: list[CounterpartyExposure]
    total: ExposureTotals


def exposure(context: Context, options: ExposureRequest) -> CreditReport:
    source, progress = context
    portfolio, (parties, defaults) = table_of(source, options.book, options), options.credit_terms()
    credit = Credit(portfolio, parties, defaults, options)
    session = RunSession(source, RiskOptions(**options.part(RunOptions)), portfolio.run)
    settings, notices = options.settings(session.run, Paths), list[Notice]()
    if settings.paths < (needed := scenarios_needed(max(options.confidence, 0.99))):
        raise InputError(f"paths: the percentiles need at least {needed:,}, and there are {settings.paths:,}.")
    values = PathValues(session, credit.portfolio, settings, progress)
    notices += check_history(values.bases, options.allow_short_history)
    if settings.volatility_cap and settings.rates == "normal":
        notices.append(Notice("unused-input", "The volatility cap does not reach normal rates."))
    if values.discounts is None:
        if options.discount:
            raise InputError(f"discount: there is no {portfolio.currency} curve. Import one, and run again.")
        notices.append(
            Notice("approximated", f"There is no {portfolio.currency} curve, so the expected loss is not discounted.")
        )
    trades, uncovered = credit.trades(values.holdings), credit.uncovered(values.holdings)
    sets, rows = credit.netting_sets(trades, session.run.date), list[dict[str, Any]]()
    summed = list(ExposureTotals.__annotations__)
    values.claim(trades, options.detail)
    pulse = Pulse(progress or unwatched, len(parties.by_name))
    report = CounterpartyFigures(values, trades, defaults, options, notices, pulse)
    for name, party in parties.by_name.items():
        if name in sets or name in uncovered:
            heading = {"counterparty": name} | party.model_dump(include={"rating", "kind", "country"})
            figures = (
                report.of(sets[name], credit.grades[name], str(party.kind))
                if name in sets
                else dict.fromkeys(summed) | {"profile": []}
            )
            rows.append(heading | figures | {"uncovered": uncovered.get(name, [])})
        pulse.done += 1
    notices = [*credit.notices, *about_holdings(values.holdings), *values.notices(), *notices]
    total = {key: None if any(row[key] is None for row in rows) else sum(row[key] for row in rows) for key in summed}
    return {
        "portfolio": portfolio.name,
        "date": str(session.run.date),
        "currency": portfolio.currency,
        "run": session.run.id,
        "confidence": options.confidence,
        "paths": settings.paths,
        "discounted": options.discount,
        "defaults": defaults.source,
        "valuations": values.plan.valuations,
        "settings": settings.model_dump(mode="json"),
        "counterparties": cast(list[CounterpartyExposure], rows),
        "total": cast(ExposureTotals, total),
        "uncovered": list(values.holdings.uncovered),
        **noticed(at_stake(values.holdings, notices)),
    }


def _each(rows: Sequence[Mapping[str, Any]], key: str) -> list[dict[str, Any]]:
    return [{"counterparty": row["counterparty"], **item} for row in rows for item in row.get(key, ())]


def document(answer: CreditReport) -> Document:
    parties: Sequence[Mapping[str, Any]] = answer["counterparties"]
    measured = [row for row in parties if row["profile"]]
    rows: list[Mapping[str, Any]] = [*parties, {"counterparty": "total", **answer["total"]}]
    peaks = [
        {"counterparty": row["counterparty"], "date": row["peak"]["date"], "instrument": name, "contribution": amount}
        for row in measured
        for name, amount in row["peak"]["trades"].items()
    ]
    outcomes = [
        {"counterparty": row["counterparty"], "loss": loss, "probability": chance}
        for row in measured
        for loss, chance in zip(*row.get("loss_distribution", {}).values(), strict=True)
    ]
    sections = [
        Section(
            "Profiles beside the regulatory amounts",
            [],
            charts=[charts.profile(row, answer["currency"]) for row in measured],
        ),
        *(
            Section(title, [{key: row.get(key) for key in ("counterparty", *keys)} for row in rows], has_total=True)
            for title, keys in _TABLES.items()
        ),
        Section("Ratios", [{"counterparty": row["counterparty"], **row["ratios"]} for row in measured]),
        Section("Netting sets", _each(parties, "netting_sets")),
        Section("Trades behind each peak", peaks),
        Section(
            "Not covered",
            [{"counterparty": row["counterparty"], "instrument": name} for row in parties for name in row["uncovered"]],
        ),
        Section("Profiles", _each(parties, "profile"), ()),
        Section("Loss distributions", outcomes, ()),
    ]
    subject = f"credit at {answer['confidence'] * 100:g}% on {answer['paths']:,} paths"
    return Document(title_of(subject, answer), answer, sections, notices_of(answer))


EXPOSURE = Question(
    ExposureRequest,
    CreditReport,
    exposure,
    document,
    "Each counterparty's exposure and loss over the life of its trades, beside the regulatory amounts.",
    route="exposures",
    job="exposure",
    read=read_credit_terms,
    tab="Counterparties",
    check=OnServer("exposure:check"),
)
