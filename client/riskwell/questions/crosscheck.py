"""Abken's (2000) checks of scenario simulation: the four methods side by side, and the error against the states."""

from collections.abc import Callable, Iterable, Iterator
from time import perf_counter
from typing import Annotated, Any, cast

from pydantic import BeforeValidator, Field
from typing_extensions import TypedDict

from riskwell.inputs.flag import Flag
from riskwell.inputs.keywords import RunKeywords, SimulationKeywords
from riskwell.inputs.options import Confidence, Horizon, RiskOptions, RunOptions, SimulationOptions
from riskwell.pnl.distribution import PnlDistribution
from riskwell.pnl.session import RunSession, find_run
from riskwell.pnl.simulated import SamplingErrors, SimulatedDistribution
from riskwell.questions.declaration import AboutBook, Context, Question, table_of
from riskwell.questions.layout import summary_of, title_of
from riskwell.questions.results import Covered, Sample, basis
from riskwell.render.document import Document, Section
from riskwell.sources.protocol import Source
from riskwell_shared.errors import InputError
from riskwell_shared.notices import Notice, noticed, notices_of
from riskwell_shared.simulation.wire import Trials
from riskwell_shared.simulation_settings import MOST_VALUATIONS, SIMULATION_METHODS, Count, Simulation, check_size
from riskwell_shared.validation import validated

_AGAINST = {
    "pca": (
        "monte-carlo",
        0.02,
        "The components leave out risk that this book has: use monte-carlo, or keep more, as with --states 7x5x3x3.",
    ),
    "scenario": ("pca", 0.02, "That is the error of rounding the draws to states: use interpolated."),
    "interpolated": ("pca", 0.005, "Interpolation is too rough for this book: use pca, or more states."),
}
"""Each method's benchmark, how far from it is worth a warning, and what to do then."""
_SAME = 0.001

_DIFFERENCES = ("var_difference", "es_difference")


class CrosscheckRequest(AboutBook, RunOptions, SimulationOptions):
    horizon: Horizon = 10
    confidence: Confidence = 0.99
    allow_short_history: bool = False
    """Go on where there is too little history."""


def _listed(counts: object) -> object:
    return counts.split(",") if isinstance(counts, str) else counts


class ConvergenceRequest(CrosscheckRequest):
    counts: Annotated[list[Count], Field(min_length=1, max_length=64), BeforeValidator(_listed), Flag("5,7,9")] = list(
        range(5, 64, 2)
    )
    """The numbers of states to try; by default 5, 7, ... 63."""


class CrosscheckKeywords(RunKeywords, SimulationKeywords, total=False):
    horizon: int | str
    confidence: float | str
    allow_short_history: bool


class ConvergenceKeywords(CrosscheckKeywords, total=False):
    counts: Iterable[int]


class Differing(TypedDict):
    var: float
    es: float
    var_difference: float | None
    es_difference: float | None


class MethodFigures(Differing, SamplingErrors):
    seconds: float
    against: str | None


class RoundedFigures(Differing):
    states: int


class Checking(Sample, Covered):
    value: float
    settings: dict[str, Any]


class Crosscheck(Checking):
    methods: dict[str, MethodFigures]


class Convergence(Checking):
    var: float
    es: float
    states: list[RoundedFigures]


def _opener(source: Source, options: CrosscheckRequest) -> Callable[[str, int | None], PnlDistribution]:
    portfolio = table_of(source, options.book, options)
    run, given = find_run(source, options, portfolio), options.part(RiskOptions) | {"residual": None}
    if (simulation := options.settings(run, Simulation)).marginals != "normal":
        raise InputError(
            f"marginals: with {simulation.marginals} ones every instrument is revalued in full, so there is no table "
            "to check. Give --marginals normal, or ask for a report."
        )

    def risk(method: str, every: int | None) -> PnlDistribution:
        trials = validated(Trials, method=method, horizon=options.horizon, simulation=simulation, every=every)
        return RunSession(source, validated(RiskOptions, **given, method=method), run, trials=trials).risk(portfolio)

    return risk


def _relative(figure: float, benchmark: float) -> float | None:
    return (figure - benchmark) / abs(benchmark) if benchmark else None if figure else 0.0


def _heading(risk: PnlDistribution, confidence: float) -> dict[str, Any]:
    facts = basis(risk, confidence)
    unsaid = ("method", "stressed", "weekly", "calendar", "scaling", "simulation")
    kept = {key: value for key, value in facts.items() if key not in unsaid}
    return kept | {"value": risk.value, "settings": facts["simulation"]["settings"], "uncovered": risk.uncovered}


def crosscheck(context: Context, options: CrosscheckRequest) -> Crosscheck:
    open_risk, confidence = _opener(context.source, options), options.confidence
    methods: dict[str, dict[str, Any]] = {}
    notices: list[Notice] = []
    lacking: set[str] = set()
    for method in SIMULATION_METHODS:
        start, risk = perf_counter(), open_risk(method, None)
        figures = {"var": risk.var(confidence), "es": risk.es(confidence), "seconds": perf_counter() - start}
        facts = basis(risk, confidence)["simulation"]
        methods[method] = figures | {key: value for key, value in facts.items() if key not in ("draws", "settings")}
        notices += [notice for notice in risk.notices if notice.code != "rounded-draws"]
        heading = _heading(risk, confidence)
        lacking |= {method} if isinstance(risk, SimulatedDistribution) and risk.lacks_residual else set()
        del risk  # the next needs its memory
    benchmarks = {method: methods[benchmark] for method, (benchmark, _, _) in _AGAINST.items()}
    if "scenario" in lacking and "pca" not in lacking:  # so that its difference is that of rounding alone
        risk = _opener(context.source, options.model_copy(update={"residual": "drop"}))("pca", None)
        benchmarks["scenario"] = limit = {"var": risk.var(confidence), "es": risk.es(confidence)}
        if any(abs(limit[name] - methods["pca"][name]) > _SAME * abs(limit[name]) for name in limit):
            figures_then = f"a VaR of {limit['var']:,.2f} and an ES of {limit['es']:,.2f}"
            notices.append(Notice("scope", f"scenario is compared with pca without its residual: {figures_then}."))
    partings = list(_compared(methods, benchmarks))
    return cast(Crosscheck, {**heading, "methods": methods, **noticed([*partings, *notices])})


def _compared(methods: dict[str, dict[str, Any]], benchmarks: dict[str, dict[str, Any]]) -> Iterator[Notice]:
    """Adds each method's differences, and yields a warning where they are large."""
    methods["monte-carlo"] |= dict.fromkeys(("against", "var_difference", "es_difference"))
    for method, (benchmark, allowed, remedy) in _AGAINST.items():
        gaps = {measure: _relative(methods[method][measure], benchmarks[method][measure]) for measure in ("var", "es")}
        methods[method] |= {"against": benchmark} | {f"{measure}_difference": gap for measure, gap in gaps.items()}
        if any(gap is None or abs(gap) > allowed for gap in gaps.values()):
            var, es = ("an amount" if gap is None else f"{gap:+.1%}" for gap in gaps.values())
            yield Notice("method-gap", f"{method} differs from {benchmark} by {var} in VaR and {es} in ES. {remedy}")


def convergence(context: Context, options: ConvergenceRequest) -> Convergence:
    """Every factor takes each number of states in turn, on the draws of `pca`, which with no residual is the limit."""
    if str(options.residual).lower() == "restore":
        raise InputError("residual: the method scenario converges to pca without it. Use crosscheck.")
    open_risk, confidence = _opener(context.source, options.model_copy(update={"residual": "drop"})), options.confidence
    limit = open_risk("pca", None)
    var, es, rows = limit.var(confidence), limit.es(confidence), []
    found = {**_heading(limit, confidence), "var": var, "es": es}
    notices, rounds = limit.notices, len(options.counts) * len(set(limit.holdings.priced_as))
    check_size("simulations of instruments", rounds, len(limit.pnl), MOST_VALUATIONS // 2)
    del limit  # each needs the memory of the one before
    for count in options.counts:
        risk = open_risk("scenario", count)
        figures = {"states": count, "var": risk.var(confidence), "es": risk.es(confidence)}
        rows.append(
            figures | {"var_difference": _relative(figures["var"], var), "es_difference": _relative(figures["es"], es)}
        )
        del risk
    return cast(Convergence, {**found, "states": rows, **noticed(notices)})


def crosscheck_document(answer: Crosscheck) -> Document:
    rows = [{"method": method, **figures} for method, figures in answer["methods"].items()]
    shown = ("method", "var", "es", "var_error", "against", *_DIFFERENCES, "revaluations", "seconds")
    title = title_of("crosscheck", {**answer, "method": f"on {answer['scenarios']:,} shared draws"})
    return Document(title, answer, [Section("Methods", rows, shown, _DIFFERENCES, "var")], notices_of(answer))


def convergence_document(answer: Convergence) -> Document:
    sections = [
        summary_of(answer, ("value", "var", "es")),
        Section("Rounded to states", answer["states"], None, _DIFFERENCES),
    ]
    return Document(title_of("convergence", {**answer, "method": "pca"}), answer, sections, notices_of(answer))


CROSSCHECK = Question(
    CrosscheckRequest,
    Crosscheck,
    crosscheck,
    crosscheck_document,
    "VaR and ES by four simulation methods on the same draws, with a warning where they differ. The method monte-carlo "
    "reprices in every trial, pca keeps the principal components, scenario rounds them to a few states, and "
    "interpolated interpolates between those.",
    route="crosscheck",
    tab="Cross-check",
)
CONVERGENCE = Question(
    ConvergenceRequest,
    Convergence,
    convergence,
    convergence_document,
    "The error of the method scenario against the number of states.",
    route="convergence",
    tab=False,  # it takes thirty simulations
)
