"""A portfolio's figures before and after some trades."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NamedTuple, cast

from typing_extensions import TypedDict

from riskwell.aggregate.shocks import stress_pnl
from riskwell.aggregate.stakes import at_stake
from riskwell.inputs.files import is_file, is_frame
from riskwell.inputs.flag import Flag, Pairs, file_flag
from riskwell.inputs.keywords import MeasureKeywords
from riskwell.inputs.options import MeasureOptions
from riskwell.pnl.distribution import PnlDistribution
from riskwell.pnl.session import session_for
from riskwell.positions.table import Positions, PositionTable
from riskwell.questions.declaration import AboutBook, Context, Question, Ready, Values, table_of
from riskwell.questions.layout import title_of
from riskwell.questions.results import Basis, Covered, basis
from riskwell.questions.what_if_limits import LimitChange, limit_changes, limits_section
from riskwell.render.document import Document, Section
from riskwell_shared.errors import InputError
from riskwell_shared.fields import Name
from riskwell_shared.notices import Notice, noticed, notices_of
from riskwell_shared.wire import Position

Objective = Literal["volatility", "var", "es"]


class Trades(NamedTuple):
    """As a caller in this process gave them. Weights among them are shares of a value that is not yet known."""

    positions: Positions


class WhatIfRequest(AboutBook, MeasureOptions):
    trades: Annotated[
        Trades | list[Position], Ready(Trades, list[Position]), file_flag("A positions file to add.")
    ] = []
    """Positions to add. No cash is paid for them."""
    hedge: Annotated[Name | None, Flag("ID")] = None
    """An instrument in which to add the best hedge."""
    minimise: Objective = "volatility"
    """What the hedge makes least."""


class WhatIfKeywords(MeasureKeywords, total=False):
    hedge: str | None
    minimise: Objective


class Hedge(TypedDict):
    instrument: str
    quantity: float
    minimises: Objective


class RiskFigures(TypedDict):
    value: float
    exposure: float
    var: float
    es: float
    volatility: float
    scenarios: int


class StressChange(TypedDict):
    scenario: str
    pnl_before: float
    pnl_after: float


class Hedged(TypedDict, total=False):
    hedge: Hedge


class WhatIf(Basis, Hedged, Covered):
    before: RiskFigures
    after: RiskFigures
    change: RiskFigures
    stress: list[StressChange]
    limits: list[LimitChange]
    """Those of a stored portfolio."""


def _read(values: Values) -> tuple[Values, list[Notice]]:
    trades, book = values.get("trades"), values["book"]
    typed = values.pop("trade") if isinstance(values.get("trade"), Pairs) else []
    notices: list[Notice] = []
    if is_file(trades) and not is_frame(trades) and isinstance(book, PositionTable):
        trades = PositionTable.read(trades, book.currency)
        notices = [notice for notice in trades.lasting_notices if notice.code != "weights-sum"]
    if typed:
        trades = [*(trades.rows if trades else ()), *({"instrument": name, "quantity": held} for name, held in typed)]
    return values | {"trades": Trades(trades)}, notices


def what_if(context: Context, request: WhatIfRequest) -> WhatIf:
    portfolio = table_of(context.source, request.book, request)
    before = session_for(context.source, portfolio, request).risk(portfolio)
    given = request.trades
    trades = given.positions if isinstance(given, Trades) else [trade.model_dump() for trade in given]
    trades = PositionTable.read(trades, before.currency) if is_frame(trades) else trades
    if not trades and not request.hedge:
        raise InputError("Give some trades, or an instrument to hedge with.")
    after, about = before.what_if(trades) if trades else before, basis(before, request.confidence)
    hedged: Hedged = {}
    if request.hedge:
        quantity = after.best_hedge(request.hedge, measure=request.minimise, confidence=request.confidence)
        after = after.what_if({request.hedge: quantity})
        hedged["hedge"] = {"instrument": request.hedge, "quantity": quantity, "minimises": request.minimise}
    old, new = (_figures(risk, request.confidence) for risk in (before, after))
    (old_stress, _), (new_stress, gaps) = (stress_pnl(risk.holdings) for risk in (before, after))
    totals = (pnl.sum(axis=0).tolist() for pnl in (old_stress, new_stress))
    notices = [*before.bare_notices, *after.bare_notices, *gaps]
    if old["scenarios"] != new["scenarios"]:
        kind = "dates" if before.dates else "states"
        fact = f"The trades change the scenario {kind} from {old['scenarios']} to {new['scenarios']}."
        notices.append(Notice("not-comparable", fact))
    limits, told = limit_changes(context.source, before, after)
    return {
        **about,
        **hedged,
        "before": old,
        "after": new,
        "change": _change(old, new),
        "stress": [
            {"scenario": name, "pnl_before": one, "pnl_after": two}
            for name, one, two in zip(after.holdings.universe.table.scenarios, *totals, strict=True)
        ],
        "limits": limits,
        "uncovered": after.uncovered,
        **noticed([*at_stake(after.holdings, notices), *told]),
    }


def _figures(risk: PnlDistribution, confidence: float) -> RiskFigures:
    return {
        "value": risk.value,
        "exposure": risk.exposure,
        "var": risk.var(confidence),
        "es": risk.es(confidence),
        "volatility": risk.volatility(),
        "scenarios": len(risk.pnl),
    }


def _change(old: Mapping[str, Any], new: Mapping[str, Any]) -> RiskFigures:
    return cast(RiskFigures, {name: new[name] - old[name] for name in old})


def document(answer: WhatIf) -> Document:
    sections = [
        Section("Best hedge", [answer["hedge"]] if "hedge" in answer else []),
        Section("Figures", [{"when": key, **answer[key]} for key in ("before", "after", "change")]),
        limits_section(answer["limits"]),
        Section("Stress", answer["stress"]),
    ]
    return Document(title_of("what if", answer), answer, sections, notices_of(answer))


WHAT_IF = Question(
    WhatIfRequest,
    WhatIf,
    what_if,
    document,
    "The figures before and after some trades, or the best hedge.",
    route="what-if",
    read=_read,
    read_flags={"trade": Flag("ID=QUANTITY", help="A position to add.", example="AAPL=-100")},
)
