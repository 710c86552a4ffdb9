"""Routes for reports. They use the client's aggregation, on the server's own store."""

from typing import Annotated, Any, Self, get_args

from pydantic import Field, GetCoreSchemaHandler, GetJsonSchemaHandler, model_validator
from pydantic_core import CoreSchema, core_schema

from riskwell.inputs.options import ReportOptions
from riskwell.positions.table import PositionTable
from riskwell.questions.declaration import table_of
from riskwell.questions.report import Report, report_on
from riskwell.sources.protocol import Source
from riskwell_server.api.routing import Query, Router
from riskwell_server.api.schemas import reply
from riskwell_server.api.service import Desk, InCurrency
from riskwell_shared.fields import Currency, PortfolioName
from riskwell_shared.record import WhichPositions
from riskwell_shared.validation import TermError
from riskwell_shared.wire import Book, Position

router = Router("portfolios")
_OF_A_BOOK = ("positions", "notes", "notices", "statement")


class _OrWhich:
    """Lets a word through in place of rows. Errors in rows keep their place, which they would lose in a union."""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_wrap_validator_function(
            lambda given, check: given if given in get_args(WhichPositions) else check(given), handler(source)
        )

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        return {"anyOf": [handler(schema), {"type": "string", "enum": list(get_args(WhichPositions))}]}


class ReportRequest(ReportOptions, Book):
    """The options of a report, and either a `book` or the keys of one."""

    book: PortfolioName | Book | None = None
    """A stored portfolio's name, or a portfolio. `currency`, `fx` and `total` then replace its own."""
    currency: Currency | None = None  # type: ignore[assignment]
    positions: Annotated[list[Position], Field(min_length=1), _OrWhich()] | None = None  # type: ignore[assignment]
    """The rows; or beside a stored portfolio's name, `dated`, `latest` or `recorded`."""

    @model_validator(mode="after")
    def _check_book(self) -> Self:
        if self.book and (
            own := [key for key in _OF_A_BOOK if getattr(self, key) and not isinstance(getattr(self, key), str)]
        ):
            raise TermError(own[0], "it does not go beside a book. Give it in the book, or leave the book out.")
        if not self.book and not (isinstance(self.positions, list) and self.currency):
            raise TermError(
                "currency" if isinstance(self.positions, list) else "positions",
                "a value is needed here, or else a book.",
            )
        return self

    def table(self, source: Source) -> PositionTable:
        if self.book:
            return table_of(source, self.book, self).in_currency(self.currency, self.fx, self.total)
        return PositionTable.from_book(self)


class StoredReport(ReportOptions, InCurrency):
    pass


@router.post("/reports", openapi_extra=reply(Report))
def report(service: Desk, request: ReportRequest) -> dict[str, Any]:
    options = request.model_dump(include=ReportOptions.model_fields.keys() - {"positions"})
    which = request.positions if isinstance(request.positions, str) else None
    return dict(
        report_on(service.published, request.table(service.published), ReportOptions(**options, positions=which))
    )


@router.get("/portfolios/{name}/report", openapi_extra=reply(Report))
def stored_report(service: Desk, name: PortfolioName, options: Annotated[StoredReport, Query()]) -> dict[str, Any]:
    return dict(report_on(service.published, service.book(name, options), options))
