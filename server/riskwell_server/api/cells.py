"""Routes for spreadsheets: one plain number for a cell, a small CSV, or a live workbook."""

from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, TypeVar
from urllib.parse import quote

import numpy as np
from fastapi import Response
from fastapi.responses import PlainTextResponse
from pydantic import Field

from riskwell.inputs.options import FigureOptions, ReportOptions, RunOptions, WorkbookOptions
from riskwell.pnl.session import holdings_of
from riskwell.questions.report import Report, report_on
from riskwell.questions.workbook.book import live_risk
from riskwell.questions.workbook.writer import MEDIA_TYPE, live_workbook
from riskwell.render.document import Document, Section
from riskwell.render.writers import WRITERS
from riskwell_server.api.routing import Query, Router
from riskwell_server.api.service import Desk, InCurrency
from riskwell_server.questions import cells
from riskwell_server.store import figures, portfolios
from riskwell_shared.fields import Model, Name, PortfolioName

router = Router("spreadsheets")
Route = TypeVar("Route", bound=Callable[..., Any])
_SUMMARY = (
    *("portfolio", "date", "currency", "run", "method", "confidence", "horizon", "weekly", "stressed"),
    *("value", "exposure", "var", "es", "volatility", "scenarios", "first_date", "last_date"),
)
_COUNTED = ("positions", "uncovered", "warnings")


class CsvResponse(Response):
    media_type = "text/csv"


class WorkbookResponse(Response):
    media_type = MEDIA_TYPE


class ReportCell(FigureOptions, InCurrency):
    pass


class RunCell(RunOptions, InCurrency):
    pass


class Workbook(WorkbookOptions, InCurrency):
    pass


class StressCell(RunCell):
    scenario: Name


class LiquidityCell(RunCell):
    condition: Name


class Rows(Model):
    limit: Annotated[int, Field(ge=1, lt=2**31)] | None = None
    """By default every row. Excel's WEBSERVICE gives an error for a reply of over 32,767 characters."""
    offset: Annotated[int, Field(ge=0, lt=2**31)] = 0


class ReportRows(ReportCell, Rows):
    pass


class RunRows(RunCell, Rows):
    pass


def _allowed() -> Response:
    return Response(headers={"Allow": "GET, HEAD, OPTIONS"})


def _route(ending: str, kind: type[Response] = PlainTextResponse) -> Callable[[Route], Route]:
    """LibreOffice sends OPTIONS and HEAD before it sends GET."""

    def register(function: Route) -> Route:
        path = f"/portfolios/{{name}}/{ending}"
        router.get(path, response_class=kind)(function)
        router.route("HEAD", path, response_class=kind, include_in_schema=False)(function)
        router.route("OPTIONS", path, include_in_schema=False)(_allowed)
        return function

    return register


def _number(amount: float) -> str:
    return np.format_float_positional(amount, trim="-")


def _report(service: Desk, name: str, options: ReportCell, detail: bool = False, *, is_bare: bool = False) -> Report:
    return report_on(
        service.published,
        service.whole_book(name, options),
        ReportOptions(detail=detail, **options.part(FigureOptions)),
        with_limits=not is_bare,
    )


def _flat(position: Mapping[str, Any]) -> dict[str, Any]:
    row = {key: value for key, value in position.items() if key != "tags"}
    return row | {f"{tag} (tag)" if tag in row else tag: value for tag, value in position["tags"].items()}


def _csv(columns: Sequence[str], rows: Sequence[Mapping[str, Any]], page: Rows) -> CsvResponse:
    """Every page has all the headings, even one with no rows."""
    shown = [{column: row.get(column) for column in columns} for row in rows[page.offset :][: page.limit]]
    body = WRITERS["csv"](Document("", None, [Section("", shown or [dict.fromkeys(columns)])]))
    body = body if shown else b"".join(body.splitlines(keepends=True)[:-1])
    return CsvResponse(body, headers={"X-Total-Count": str(len(rows))})


@_route("var")
def stored_var(service: Desk, name: PortfolioName, options: Annotated[ReportCell, Query()]) -> str:
    """One plain number, for a spreadsheet's cell."""
    return _number(_report(service, name, options, is_bare=True)["var"])


@_route("es")
def stored_es(service: Desk, name: PortfolioName, options: Annotated[ReportCell, Query()]) -> str:
    """One plain number, for a spreadsheet's cell."""
    return _number(_report(service, name, options, is_bare=True)["es"])


@_route("value")
def stored_value(service: Desk, name: PortfolioName, options: Annotated[RunCell, Query()]) -> str:
    """One plain number, for a spreadsheet's cell."""
    return _number(holdings_of(service.published, service.whole_book(name, options), options).value.sum())


@_route("stress")
def stored_stress(service: Desk, name: PortfolioName, options: Annotated[StressCell, Query()]) -> str:
    """The P&L in one scenario. Where a position has no price in it, this needs `allow_uncovered`."""
    return _number(cells.stress(service.published, service.whole_book(name, options), options).one(options.scenario))


@_route("liquidity")
def stored_liquidity(service: Desk, name: PortfolioName, options: Annotated[LiquidityCell, Query()]) -> str:
    """The cost of closing in one condition. Where a position has no cost in it, this needs `allow_uncovered`."""
    return _number(
        cells.liquidity(service.published, service.whole_book(name, options), options).one(options.condition)
    )


@_route("warnings")
def stored_warnings(service: Desk, name: PortfolioName, options: Annotated[ReportCell, Query()]) -> str:
    """Text for the cell beside a number: the report's warnings, or why it is refused."""
    return cells.remarks(service.published, service.whole_book(name, options), options)


@_route("summary.csv", CsvResponse)
def summary_csv(service: Desk, name: PortfolioName, options: Annotated[ReportCell, Query()]) -> CsvResponse:
    """One row: the figures, what they rest on, and how many positions, uncovered instruments and warnings there are."""
    report: Mapping[str, Any] = _report(service, name, options)
    return _csv([*_SUMMARY, *_COUNTED], [{**report, **{key: len(report[key]) for key in _COUNTED}}], Rows())


@_route("positions.csv", CsvResponse)
def positions_csv(service: Desk, name: PortfolioName, options: Annotated[ReportRows, Query()]) -> CsvResponse:
    """Each covered position, with its contributions and its tags."""
    rows = [_flat(position) for position in _report(service, name, options)["positions"]]
    return _csv(list(dict.fromkeys(["instrument", *Section("", rows).columns])), rows, options)


@_route("pnl.csv", CsvResponse)
def pnl_csv(service: Desk, name: PortfolioName, options: Annotated[ReportRows, Query()]) -> CsvResponse:
    """The P&L of each date or trial, with its probability where those differ."""
    report = _report(service, name, options, detail=True)
    columns: dict[str, Any] = {
        "trial" if options.is_simulated else "date": report["pnl"],
        "pnl": report["pnl"].values(),
    }
    columns |= {"probability": report["probabilities"]} if "probabilities" in report else {}
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return _csv(list(columns), rows, options)


@_route("stress.csv", CsvResponse)
def stress_csv(service: Desk, name: PortfolioName, options: Annotated[RunRows, Query()]) -> CsvResponse:
    """The P&L in each scenario. One that lacks a position is empty without `allow_uncovered`, and has a warning."""
    return _csv(*cells.stress(service.published, service.whole_book(name, options), options).table("pnl"), options)


@_route("liquidity.csv", CsvResponse)
def liquidity_csv(service: Desk, name: PortfolioName, options: Annotated[RunRows, Query()]) -> CsvResponse:
    """The cost in each condition. One that lacks a position is empty without `allow_uncovered`, and has a warning."""
    return _csv(*cells.liquidity(service.published, service.whole_book(name, options), options).table("cost"), options)


@_route("warnings.csv", CsvResponse)
def warnings_csv(service: Desk, name: PortfolioName, options: Annotated[ReportRows, Query()]) -> CsvResponse:
    """The report's warnings."""
    return _csv(["warning"], [{"warning": text} for text in _report(service, name, options)["warnings"]], options)


@_route("history.csv", CsvResponse)
def history_csv(service: Desk, name: PortfolioName, page: Annotated[Rows, Query()]) -> CsvResponse:
    """The value, and the one-day 99% VaR and ES, after each date's last run."""
    with service.database.read() as connection:
        portfolios.require(connection, service.team, name)
        rows = figures.history(connection, service.team, name)
    return _csv(["date", "run", "currency", "value", "var", "es", "warnings"], rows, page)


@_route("workbook", WorkbookResponse)
def workbook(service: Desk, name: PortfolioName, options: Annotated[Workbook, Query()]) -> WorkbookResponse:
    """A live workbook: change a quantity, and plain formulas work out P&L, VaR and ES again."""
    risk = live_risk(service.published, service.book(name, options), options)
    disposition = f"attachment; filename*=UTF-8''{quote(f'{name} {risk.run.date}.xlsx', safe='')}"
    return WorkbookResponse(live_workbook(risk, options.confidence), headers={"Content-Disposition": disposition})
