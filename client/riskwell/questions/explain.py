"""Where a portfolio's risk is."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from heapq import nsmallest
from itertools import islice
from operator import itemgetter
from typing import Annotated, Any, NotRequired, cast, get_args

import numpy as np
from pydantic import Field
from typing_extensions import TypedDict

from riskwell.aggregate.stakes import at_stake
from riskwell.inputs.keywords import MeasureKeywords
from riskwell.inputs.options import MeasureOptions, Tags
from riskwell.measures.tail import Tail
from riskwell.pnl.distribution import Measure, PnlDistribution, grouped
from riskwell.pnl.historical import HistoricalDistribution
from riskwell.pnl.kinds import split_by_kind
from riskwell.pnl.session import RunSession, session_for
from riskwell.positions.table import PositionTable
from riskwell.questions.declaration import AboutBook, Context, Question, table_of
from riskwell.questions.layout import summary_of, title_of
from riskwell.questions.moves import Moved, moved, moves_in_words
from riskwell.questions.results import Basis, Covered, basis
from riskwell.questions.tracking import AgainstBenchmark, paired
from riskwell.render.document import Document, Section, heading
from riskwell_shared.arrays import Floats
from riskwell_shared.errors import InputError, NotFoundError
from riskwell_shared.notices import Notice, noticed, notices_of
from riskwell_shared.questions import Move, MovesRequest

_NAMED = 3
_CELLS = 2**17
"""The P&L that are ranked at once, which stay in the processor's cache."""
_Groups = tuple[list[str], Floats]
"""Some labels, with a row of P&L for each."""


class ExplainRequest(AboutBook, MeasureOptions):
    by: Tags = []
    benchmark: AgainstBenchmark = None
    """A portfolio to compare with."""
    worst: Annotated[int, Field(ge=0, le=1000)] = 5
    """How many of the worst dates to show."""


class ExplainKeywords(MeasureKeywords, total=False):
    by: str | Sequence[str]
    worst: int


class RiskShares(TypedDict):
    var_contribution: float
    es_contribution: float
    standalone_var: float
    incremental_var: float


class KindShares(RiskShares):
    kind: str


class PositionShares(RiskShares):
    instrument: str


class WorstDate(Moved):
    date: str
    pnl: float
    positions: dict[str, float]


class Comparison(TypedDict):
    """`var` and `es` are the benchmark's, scaled to the portfolio's value."""

    name: str | None
    portfolio_var: float
    portfolio_es: float
    var: float
    es: float
    active_var: float
    active_es: float
    ratio: float | None
    active_volatility: float
    scenarios: int


class Explanation(Basis, Covered):
    """For each tag in `by` it also has the key `by_<tag>`, with the shares of each `group`."""

    value: float
    var: float
    es: float
    var_low: float | None
    var_high: float | None
    diversification: float
    kinds: list[KindShares]
    positions: list[PositionShares]
    worst_dates: list[WorstDate]
    benchmark: NotRequired[Comparison]


def explain(context: Context, options: ExplainRequest) -> Explanation:
    source, confidence = context.source, options.confidence
    portfolio = table_of(source, options.book, options)
    risk = (session := session_for(source, portfolio, options)).risk(portfolio)
    benchmark = None if options.benchmark is None else table_of(source, options.benchmark, options)
    kept = portfolio.stored.settings.benchmark if portfolio.stored and not benchmark else None
    session = RunSession(session.source, risk.options, session.run)  # the worst twelve months are now a date
    low, high = risk.var_interval(confidence)
    notices: list[Notice] = []
    kinds: dict[str, Floats] = {}
    worst: list[WorstDate] = []
    if isinstance(risk, HistoricalDistribution):
        dates = [] if risk.options.weekly else [risk.dates[index] for index in _worst(risk, options.worst)]
        kinds, notices, moves = split_by_kind(session, risk, dates)
        worst = list(worst_dates(session, risk, options.worst, moves))
    else:
        notices.append(
            Notice("scope", "The split by kind of risk and the worst dates need a method with historical scenarios.")
        )
    groups = {
        "positions" if tag == "instrument" else f"by_{tag}": _shares(
            risk, "instrument" if tag == "instrument" else "group", _groups(risk, tag), confidence
        )
        for tag in dict.fromkeys(("instrument", *options.by))
    }
    result = {
        **basis(risk, confidence),
        "value": risk.value,
        "var": risk.var(confidence),
        "es": risk.es(confidence),
        "var_low": low,
        "var_high": high,
        "diversification": sum(row["standalone_var"] for row in groups["positions"]) - risk.var(confidence),
        "kinds": _shares(risk, "kind", [(list(kinds), np.array(list(kinds.values())))] if kinds else [], confidence),
        **groups,
        "worst_dates": worst,
    }
    if benchmark:
        result["benchmark"] = against(session, risk, benchmark, confidence, notices)
    elif kept:
        try:
            result["benchmark"] = against(session, risk, session.held_by(portfolio, kept), confidence, notices)
        except (InputError, NotFoundError) as error:
            notices.append(Notice("no-figures", f"It cannot be held against its benchmark {kept}: {error}"))
    if high is None:
        notices.append(Notice("short-history", "There are too few scenarios in the tail to bound the VaR from above."))
    notices = at_stake(risk.holdings, [*risk.bare_notices, *notices])
    return cast(Explanation, {**result, "uncovered": risk.uncovered, **noticed(notices)})


def _shares(risk: PnlDistribution, column: str, groups: Iterable[_Groups], confidence: float) -> list[dict[str, Any]]:
    weights, rows = [risk.weights(measure, confidence) for measure in get_args(Measure)], []
    for labels, pnl in groups:
        figures = [0.0 - pnl @ own for own in weights]
        figures += [_vars(risk, pnl, confidence), risk.var(confidence) - _vars(risk, risk.pnl - pnl, confidence)]
        keys = (column, *RiskShares.__annotations__)
        rows += [dict(zip(keys, row, strict=True)) for row in zip(labels, *np.array(figures).tolist(), strict=True)]
    return rows


def _vars(risk: PnlDistribution, pnl: Floats, confidence: float) -> Floats:
    """Of each row. With equally likely scenarios, each is the loss of the same rank as the portfolio's."""
    found = risk.estimate(confidence)
    if isinstance(found, Tail) and risk.probabilities is None and risk.options.method_row.estimator == "ranked":
        return 0.0 - np.partition(pnl, found.rank, axis=1)[:, found.rank]
    return np.array([risk.measure_of(row, "var", confidence) for row in pnl])


def _groups(risk: PnlDistribution, tag: str) -> Iterator[_Groups]:
    labels, size = risk.holdings.labels(tag), max(_CELLS // len(risk.pnl), 1)
    if isinstance(risk, HistoricalDistribution) and len(set(labels)) == len(labels):
        yield from ((labels[at : at + size], risk.position_pnl[at : at + size]) for at in range(0, len(labels), size))
        return
    groups = risk.group_pnl(tag)
    while some := dict(islice(groups, size)):
        yield list(some), np.array(list(some.values()))


def _worst(risk: HistoricalDistribution, count: int) -> list[int]:
    return list(risk.pnl.argsort(kind="stable")[:count].tolist())


def worst_dates(
    session: RunSession, risk: HistoricalDistribution, count: int, moves: Mapping[str, list[Move]] | None = None
) -> Iterator[WorstDate]:
    """`moves` are the most unusual of those dates, if they are at hand."""
    worst, names = _worst(risk, count), risk.holdings.labels()
    dates = [risk.dates[index] for index in worst]
    if moves is None:
        held, view = list(dict.fromkeys(names)), session.view.as_it_was
        asked = MovesRequest(instruments=held, currency=risk.currency, dates=dates, view=view)
        moves = session.source.moves(session.run, asked) if dates and not risk.options.weekly else {}
    for index, date in zip(worst, map(str, dates), strict=True):
        losers = nsmallest(_NAMED, grouped(names, risk.position_pnl[:, index]).items(), key=itemgetter(1))
        yield {
            "date": date,
            "pnl": float(risk.pnl[index]),
            "positions": {name: pnl for name, pnl in losers if pnl < 0},
            **moved(moves.get(date, ())),
        }


def against(
    session: RunSession, risk: PnlDistribution, benchmark: PositionTable, confidence: float, notices: list[Notice]
) -> dict[str, Any]:
    """The benchmark is scaled to the portfolio's value, and both are measured on the dates that they share."""
    _, active, own, told, _ = paired(session, risk, benchmark, risk.value)
    figures = {
        f"{owner}{measure}": active.measure_of(pnl, measure, confidence)
        for owner, pnl in (("portfolio_", own), ("", own - active.pnl), ("active_", active.pnl))
        for measure in get_args(Measure)
    }
    notices += told
    ratio = figures["portfolio_var"] / figures["var"] if figures["var"] > 0 else None
    return {
        "name": benchmark.name,
        **figures,
        "ratio": ratio,
        "active_volatility": active.volatility(),
        "scenarios": len(own),
    }


def worst_dates_section(rows: Iterable[Mapping[str, Any]]) -> Section:
    laid_out = [
        {"date": row["date"], "pnl": row["pnl"], "positions": ", ".join(row["positions"]), "moves": moves_in_words(row)}
        for row in rows
    ]
    return Section("Worst dates", laid_out)


def document(answer: Explanation) -> Document:
    tables: Mapping[str, Any] = answer
    sections = [
        summary_of(answer, ("value", "var", "var_low", "var_high", "es", "diversification")),
        Section("Against the benchmark", [answer["benchmark"]] if "benchmark" in answer else []),
        Section("By kind of risk", answer["kinds"], bar="var_contribution"),
        *(
            Section(heading(key), rows, bar="var_contribution")
            for key, rows in tables.items()
            if key == "positions" or key.startswith("by_")
        ),
        worst_dates_section(answer["worst_dates"]),
    ]
    return Document(title_of("where the risk is", answer), answer, sections, notices_of(answer))


EXPLAIN = Question(
    ExplainRequest,
    Explanation,
    explain,
    document,
    "Where the risk is: by position, tag and kind, on the worst dates, and against a benchmark. The benchmark is "
    "scaled to the portfolio's value. VaR low and high bound the VaR's sampling error, at 95%.",
    route="explain",
)
