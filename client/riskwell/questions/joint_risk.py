"""Market and credit risk over one horizon, sampled together. Jamshidian and Zhu (1997), eq. 20 to 26."""

import zlib
from collections.abc import Mapping, Sequence
from typing import Annotated, NotRequired

import numpy as np
from typing_extensions import TypedDict

from riskwell.aggregate.stakes import at_stake
from riskwell.credit.measures import maximum
from riskwell.credit.mitigation import at_risk, held
from riskwell.credit.netting import Credit, NettingSet
from riskwell.inputs.flag import Flag
from riskwell.inputs.keywords import CreditKeywords, SimulationKeywords
from riskwell.inputs.options import Horizon, RiskOptions, SimulationOptions
from riskwell.pnl.distribution import PnlDistribution
from riskwell.pnl.session import RunSession, find_run
from riskwell.questions.counterparties import AboutCredit, read_credit_terms
from riskwell.questions.declaration import Context, Question, table_of
from riskwell.questions.layout import title_of
from riskwell.questions.results import Covered, Heading
from riskwell.render.document import Document, Section
from riskwell_shared import budget
from riskwell_shared.arrays import Bools, Floats
from riskwell_shared.days import add_weekdays, to_day
from riskwell_shared.errors import InputError, did_you_mean
from riskwell_shared.fields import AnyCase, Name
from riskwell_shared.methods import SimulationMethod
from riskwell_shared.notices import Notice, noticed, notices_of
from riskwell_shared.simulation.wire import Trials
from riskwell_shared.simulation_settings import MOST_DRAWS, WEEKDAYS_A_YEAR, Simulation
from riskwell_shared.validation import validated

_MONTH = 23
_LEVELS = (0.999, 0.995, 0.99, 0.975, 0.95)


class JointRequest(AboutCredit, SimulationOptions):
    method: Annotated[SimulationMethod, AnyCase] = "interpolated"
    """A simulation method."""
    horizon: Horizon = 21
    countries: Annotated[dict[Name, Name], Flag("NAME=RATING", "country", example="BR=BB")] = {}
    """The rating of each country that can default, with all its counterparties."""


class JointKeywords(CreditKeywords, SimulationKeywords, total=False):
    method: SimulationMethod
    horizon: int | str
    countries: Mapping[str, str]


class RiskOfKind(TypedDict):
    risk: str
    mean: float
    std: float
    maximum: float
    minimum: float
    var: float
    percentiles: dict[str, float]


class CounterpartyLoss(TypedDict):
    counterparty: str
    default_probability: NotRequired[float]
    expected_loss: float | None
    maximum_average_loss: NotRequired[float]
    uncovered: list[str]


class JointRisk(Heading, Covered):
    method: str
    confidence: float
    horizon: int
    trials: int
    value: float
    defaults: str
    risks: list[RiskOfKind]
    counterparties: list[CounterpartyLoss]
    countries: dict[str, float]


def _events(name: str, chance: float, simulation: Simulation) -> Bools:
    """Each name has its own stream, so that a change to one leaves the others' events as they were."""
    return np.random.default_rng([simulation.seed, 1, zlib.crc32(name.encode())]).random(simulation.trials) < chance


def _stake(risk: PnlDistribution, sets: Sequence[NettingSet], horizon: int) -> tuple[Floats, Floats]:
    """A counterparty's value in each trial, and the loss if it defaults. Eq. 22 and 23."""
    values, losses, years = np.zeros(len(risk.pnl)), np.zeros(len(risk.pnl)), np.array(horizon / WEEKDAYS_A_YEAR)
    holdings, table = risk.holdings, risk.holdings.universe.table
    is_settled = (table.margined | np.isin(table.instrument, list(holdings.universe.ended)))[holdings.rows]
    for netting_set in sets:
        positions = [at for at in netting_set.positions if not is_settled[at]]
        today, pnl = float(holdings.value[positions].sum()), risk.pnl_of(positions)
        market = today + pnl, pnl, years, years, today, netting_set.terms
        values += 0 if netting_set.only_posted else today + pnl
        losses += netting_set.loss_share * np.maximum(
            -held(*market) if netting_set.only_posted else at_risk(*market), 0
        )
    return values, losses


def _row(kind: str, pnl: Floats, value: float, confidence: float) -> RiskOfKind:
    amounts = value + pnl
    percentiles = {f"{100 * (1 - level):.3g}%": -maximum(-pnl, level) for level in _LEVELS}
    return {
        "risk": kind,
        "mean": float(amounts.mean()),
        "std": float(pnl.std(ddof=1)),
        "maximum": float(amounts.max()),
        "minimum": float(amounts.min()),
        "var": maximum(-pnl, confidence),
        "percentiles": percentiles,
    }


def joint_risk(context: Context, options: JointRequest) -> JointRisk:
    source = context.source
    portfolio, (parties, defaults) = table_of(source, options.book, options), options.credit_terms()
    credit, run = Credit(portfolio, parties, defaults, options), find_run(source, options, portfolio)
    simulation, known = (
        options.settings(run, Simulation),
        {party.country for party in parties.by_name.values() if party.country},
    )
    if not 1000 <= simulation.trials <= MOST_DRAWS:
        raise InputError(f"trials: {simulation.trials:,} is not from 1,000 to {MOST_DRAWS:,}.")
    for country in options.countries.keys() - known:
        raise InputError(f'countries: no counterparty is in "{country}".{did_you_mean(country, known)}')
    years = np.array([(add_weekdays(to_day(run.date), options.horizon) - to_day(run.date)) / 365])
    chances = {
        country: float(defaults.cumulative(defaults.grade(rating), years)[0])
        for country, rating in options.countries.items()
    }
    trials = validated(Trials, method=options.method, horizon=options.horizon, simulation=simulation)
    chosen = validated(RiskOptions, **options.part(RiskOptions))
    risk = RunSession(source, chosen, run, trials=trials).risk(credit.portfolio)
    risk.var(options.confidence)
    uncovered, lost, rows = credit.uncovered(risk.holdings), np.zeros(len(risk.pnl)), list[CounterpartyLoss]()
    subject = f"The values of {len(chances):,} countries in {simulation.trials:,} trials"
    budget.claim(8 * len(chances) * simulation.trials, subject, "Give fewer --trials.")
    by_country = {country: np.zeros(len(risk.pnl)) for country in chances}
    for name, sets in credit.netting_sets(credit.trades(risk.holdings), run.date).items():
        chance, (values, losses) = (
            float(defaults.cumulative(credit.grades[name], years)[0]),
            _stake(risk, sets, options.horizon),
        )
        own = losses * _events(f"counterparty {name}", chance, simulation)
        lost += own
        if (country := parties.by_name[name].country or "") in by_country:
            by_country[country] += values - own
        expected, most = chance * float(losses.mean()), chance * maximum(losses, options.confidence)  # eq. 20 and 21
        rows.append(
            {
                "counterparty": name,
                "default_probability": chance,
                "expected_loss": expected,
                "maximum_average_loss": most,
                "uncovered": uncovered.get(name, []),
            }
        )
    rows += [
        {"counterparty": name, "expected_loss": None, "uncovered": names}
        for name, names in uncovered.items()
        if all(name != row["counterparty"] for row in rows)
    ]
    paid = [
        Notice("horizon", "What is paid within the horizon stays at stake here. For long horizons use exposure.")
    ] * (options.horizon > _MONTH)
    for country, values in by_country.items():
        lost += np.maximum(values, 0) * _events(f"country {country}", chances[country], simulation)  # eq. 25
    kinds = ("market", risk.pnl, risk.value), ("credit", 0.0 - lost, 0.0), ("joint", risk.pnl - lost, risk.value)
    return {
        "portfolio": portfolio.name,
        "date": str(run.date),
        "currency": portfolio.currency,
        "run": run.id,
        "confidence": options.confidence,
        "method": options.method,
        "horizon": options.horizon,
        "trials": simulation.trials,
        "value": risk.value,
        "defaults": defaults.source,
        "risks": [_row(*kind, options.confidence) for kind in kinds],
        "counterparties": rows,
        "countries": chances,
        "uncovered": risk.uncovered,
        **noticed(at_stake(risk.holdings, [*credit.notices, *paid, *risk.bare_notices])),
    }


def document(answer: JointRisk) -> Document:
    values = [
        {
            "risk": row["risk"],
            **{f"{key}_value": row[key] for key in ("mean", "std", "maximum", "minimum")},
            "var": row["var"],
        }
        for row in answer["risks"]
    ]
    losses = [
        {"risk": row["risk"], **{f"pnl_{level}": pnl for level, pnl in row["percentiles"].items()}}
        for row in answer["risks"]
    ]
    sections = [
        Section("At the horizon", values),
        Section("Percentiles", losses),
        Section("Counterparties", answer["counterparties"]),
        Section.of("Countries", "country", "default_probability", answer["countries"]),
    ]
    return Document(title_of("market and credit", answer), answer, sections, notices_of(answer))


JOINT_RISK = Question(
    JointRequest,
    JointRisk,
    joint_risk,
    document,
    "Market, credit and joint losses over one horizon.",
    route="joint-risk",
    read=read_credit_terms,
    tab=False,  # it needs a file
)
