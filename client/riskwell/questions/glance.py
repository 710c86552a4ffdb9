"""What a risk, its parts and many risks show of themselves. Looking at one neither changes it nor fails."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from riskwell.pnl.distribution import PnlDistribution
from riskwell.pnl.many import ManyDistributions
from riskwell.questions.layout import basis_of, title_of
from riskwell.questions.results import heading_of
from riskwell.render import charts
from riskwell.render.document import Document, Section, heading
from riskwell_shared.errors import RiskwellError, counted
from riskwell_shared.notices import Notice

_CONFIDENCE = 0.99
_FAULTS = (RiskwellError, RuntimeError)
"""httpx raises the second once the client is closed."""


@contextmanager
def _noting(notices: list[Notice], what: str) -> Iterator[None]:
    try:
        yield
    except _FAULTS as error:
        notices.append(Notice("no-figures", f"{what} cannot be shown: {error}"))


def _basis(risk: PnlDistribution, confidence: float = _CONFIDENCE) -> dict[str, Any]:
    options = risk.options
    chosen = {key: getattr(options, key) for key in ("method", "horizon", "weekly", "stressed", "calendar")}
    return chosen | {"confidence": confidence, "scaling": options.scaling_in_effect}


def _figures(risk: PnlDistribution, notices: list[Notice]) -> dict[str, Any]:
    figures: dict[str, Any] = {"value": risk.value, "exposure": risk.exposure, "var": None, "es": None}
    with _noting(notices, "VaR and ES"):
        figures |= {"var": risk.var(_CONFIDENCE), "es": risk.es(_CONFIDENCE)}
    return figures


def _notices(risk: PnlDistribution) -> list[Notice]:
    notices: list[Notice] = []
    with _noting(notices, "Its warnings"):
        notices += risk.notices
    return notices


def in_a_line(risk: PnlDistribution) -> str:
    risk, faults = risk.apart(), list[Notice]()
    with suppress(*_FAULTS):
        value, _, var, es = (amount is not None and charts.money(amount) for amount in _figures(risk, faults).values())
        line = f"value {value}, " + (f"VaR {var}, ES {es} ({basis_of(_basis(risk))})" if var else "no 99% VaR")
        line += f", {counted(len(risk.uncovered), 'instrument')} left out" * bool(risk.uncovered)
        return line + ", see its warnings" * risk.has_notices
    return "its figures need the server"


def many_in_a_line(many: ManyDistributions) -> str:
    line, left = counted(len(many.matrix), "portfolio"), len(many.uncovered())
    line += f", {left:,} with instruments left out" * bool(left)
    has_notices = any(many.distribution(index, keep=False).has_notices for index in range(len(many.matrix)))
    return line + ", see their warnings" * has_notices


def risk_document(risk: PnlDistribution) -> Document:
    risk, notices, sections = risk.apart(), list[Notice](), list[Section]()
    about = {"portfolio": risk.portfolio.name, "date": risk.run.date, "currency": risk.currency} | _basis(risk)
    with _noting(notices, "Its positions"):
        figures, holdings = _figures(risk, notices), risk.holdings
        figures["volatility"] = risk.volatility() if len(risk.pnl) > 1 else None
        # One unit of exposure, as an asset's risk has, makes each amount a share of it.
        shares = ["var", "es", "volatility", "var_contribution", "es_contribution"] * (
            abs(abs(risk.exposure) - 1) < 1e-9
        )
        summary = {"portfolio": risk.portfolio.name or "total"} | figures
        sections.append(Section("Summary", [summary], list(figures), shares, is_summary=True))
        columns = {"quantity": holdings.quantity, "value": holdings.value, "exposure": holdings.exposure}
        if figures["var"] is not None:
            chart = charts.distribution(risk, figures["var"], figures["es"], as_shares=bool(shares))
            sections.append(Section("Distribution", [], charts=[chart]))
            columns["var_contribution"] = risk.position_contributions("var", _CONFIDENCE)
            columns["es_contribution"] = risk.position_contributions("es", _CONFIDENCE)
        cells = zip(holdings.labels(), *(column.tolist() for column in columns.values()), strict=True)
        rows = [dict(zip(("instrument", *columns), row, strict=True)) for row in cells]
        bar = "var_contribution" if "var_contribution" in columns else "exposure"
        order = sorted(range(len(rows)), key=lambda at: -abs(rows[at][bar]))
        sections.append(Section("Positions", rows, fractions=shares, bar=bar, order=order))
    title = f"{title_of('risk', about)}\nRun {risk.run.id}, {counted(len(risk.pnl), 'scenario')}"
    return Document(title, None, sections, [*notices, *_notices(risk)])


def parts_document(
    risk: PnlDistribution, by: str, column: str, confidence: float, parts: Mapping[str, float]
) -> Document:
    title = title_of(f"{heading(column)} by {by}", {**heading_of(risk.holdings), **_basis(risk, confidence)})
    label = f"{by} (tag)" if by == column else by
    return Document(title, None, [Section.of(f"By {by}", label, column, parts)], _notices(risk))


def risks_document(risks: Mapping[Any, PnlDistribution]) -> Document:
    """Each row says its own basis where they differ, and each currency has its own bars."""
    rows, notices = [], []
    for name, given in risks.items():
        risk, own = given.apart(), list[Notice]()
        row = {"portfolio": name, "currency": risk.currency} | _figures(risk, own) | {"scenarios": len(risk.pnl)}
        own += _notices(risk)
        rows.append(row | {"warnings": len(own), "basis": f"{basis_of(_basis(risk))}, on {risk.run.date}"})
        notices += [notice.prefixed(f"{name}: ") for notice in own]
    title = counted(len(rows), "portfolio")
    if len(bases := {row["basis"] for row in rows}) == 1:
        title += f": {bases.pop()}"
        rows = [{key: cell for key, cell in row.items() if key != "basis"} for row in rows]
    bars = [
        Section(f"VaR in {code}", [row for row in rows if row["currency"] == code], (), bar="var", is_detail=True)
        for code in dict.fromkeys(row["currency"] for row in rows)
    ]
    return Document(title, None, [Section("Portfolios", rows), *bars], notices)
