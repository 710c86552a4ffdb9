"""Uploading a portfolio. Nothing is stored that was not previewed with the same file, fields and earlier positions."""

from dataclasses import replace
from pathlib import PurePath
from typing import Any, NamedTuple

from fastapi import APIRouter, Response

from riskwell.positions.formats import read_history
from riskwell.positions.statement import Statement
from riskwell.positions.table import PositionTable
from riskwell.render.changes import changes_sections
from riskwell.render.document import Section
from riskwell.render.holdings import holdings_document
from riskwell_server.api.data import HoldingsQuery, PortfolioQuery, store_holdings, store_positions
from riskwell_server.api.needs import ANALYSTS_CHANGE
from riskwell_server.api.served import checks
from riskwell_server.api.service import Desk
from riskwell_server.questions import views
from riskwell_server.store import instruments, market
from riskwell_server.web.kept_file import KeptFile
from riskwell_server.web.pages import path_of, redirect, render
from riskwell_server.web.upload_plan import Plan, plan_of
from riskwell_server.web.visitors import Visit, Visiting
from riskwell_shared.errors import InputError, NotFoundError
from riskwell_shared.holdings import HoldingsOptions, ImportedHoldings
from riskwell_shared.notices import ordered
from riskwell_shared.record import PortfolioOptions, SavedPortfolio
from riskwell_shared.tables.file import InputFile
from riskwell_shared.validation import validated

router = APIRouter(prefix="/upload")
_FOR_HOLDINGS = ("proxy", "spread")
_FIELDS = (*(PortfolioQuery.model_fields.keys() - {"dry_run"}), *_FOR_HOLDINGS, "terms")
_AFTERWARDS = ("restated", "no-figures")
"""The notices that no preview can give."""


class _Upload(KeptFile):
    def __init__(self, visit: Visit) -> None:
        super().__init__(visit, _FIELDS)
        if self.file:
            self.fields.setdefault("name", PurePath(self.file.name).stem)

    def read(self, desk: Desk) -> "_Read":
        sent, given = self.checked(), self.values
        terms = given.pop("terms", None)
        file = replace(sent, options=(options := validated(HoldingsQuery, **given)))
        is_asked = not self.fields.keys().isdisjoint(_FOR_HOLDINGS)
        if terms == "stored" and is_asked:
            raise InputError("A proxy and a spread are for instruments that are made from the file.")
        statements = read_history(file, options.currency, options.date)
        is_holdings = terms == "file" or is_asked or (terms != "stored" and _describes(desk, statements))
        plan = plan_of(desk, options.name, statements, options.date)
        return _Read(file, options, statements[-1], is_holdings, plan, self.digest(plan))


class _Read(NamedTuple):
    file: InputFile
    options: HoldingsQuery
    last: Statement
    is_holdings: bool
    """New instruments are made from it."""
    plan: Plan
    digest: str
    """Of the file, the fields and what they would replace."""

    def store(self, desk: Desk, *, dry_run: bool) -> SavedPortfolio | ImportedHoldings:
        options = self.options.model_copy(update={"dry_run": dry_run})
        if self.is_holdings:
            return store_holdings(desk, self.file, HoldingsOptions(**options.part(HoldingsOptions)))
        return store_positions(desk, self.file, PortfolioOptions(**options.part(PortfolioOptions)))


def _describes(desk: Desk, statements: list[Statement]) -> bool:
    """Whether the file says what its instruments are, as a fund's or a broker's does.

    An asset class beside the id of a stored instrument or series is only a tag.
    """
    rows = [row for statement in statements for row in statement.holdings]
    if statements[0].format != "table" or any(row.name for row in rows):
        return True
    classed = {row.id for row in rows if row.kind not in (None, "cash")}
    with desk.database.read() as connection:
        stored = {item.id for item in instruments.load(connection, classed)}
        return bool(classed and classed - stored - market.declarations(connection).keys())


@router.get("")
def upload_page(visit: Visiting) -> Response:
    return render(visit.request, "upload", fields={})


@router.post("")
def preview(visit: Visiting) -> Response:
    return _preview(visit, is_again=False)


def _preview(visit: Visit, *, is_again: bool) -> Response:
    upload = _Upload(visit)
    try:
        done = (read := upload.read(visit.desk)).store(visit.desk, dry_run=True)
        found = _tried_holdings(done) if isinstance(done, ImportedHoldings) else _tried(visit, read)
    except InputError as error:
        return render(visit.request, "upload", error=error, **upload.shown)
    notices = ordered([*done.notices, *found.pop("warned", ())])
    found |= {"name": done.name, "count": done.positions, "plan": read.plan, "digest": read.digest}
    found |= {"changes": done.changes, "changed": changes_sections(done.changes)}
    found["dates"] = Section("Dates in the file", read.plan.dates[::-1])
    found["jumps"] = [notice for notice in notices if notice.code == "position-jump"]
    found["warned"] = [notice for notice in notices if notice.code != "position-jump"]
    return render(visit.request, "upload", is_again=is_again, **upload.shown, **found)


def _tried_holdings(done: ImportedHoldings) -> dict[str, Any]:
    *summaries, rows = holdings_document(done.model_copy(update={"changes": None})).sections
    rows = replace(rows.on_terminal(False), shown=("row", "name", "instrument", "action", "terms", "reason"))
    return {"sections": [*summaries, rows]}


def _tried(visit: Visit, read: _Read) -> dict[str, Any]:
    """The rows of the last date as they were read, and what the latest run makes of them."""
    book = PositionTable.from_statement(read.last, read.options.currency, total=read.options.total)
    rows = [{"row": number, **row} for number, row in zip(book.row_numbers or (), book.rows, strict=True)]
    for row in rows:
        row.pop("stated", None)
    found: dict[str, Any] = {"currency": book.currency, "sections": [Section("Positions as read", rows)]}
    try:
        return found | views.preview(visit.desk.published, book)
    except (InputError, NotFoundError) as error:
        return found | {"doubt": error}


@router.post("/save", dependencies=checks(ANALYSTS_CHANGE))
def save(visit: Visiting) -> Response:
    try:
        read = _Upload(visit).read(visit.desk)
    except InputError:
        return _preview(visit, is_again=True)
    if visit.form.fields.get("digest") != read.digest:
        return _preview(visit, is_again=True)
    stored = read.store(visit.desk, dry_run=False)
    visit.request.state.trail.detail.update(name=stored.name, positions=stored.positions, file=read.file.name)
    if told := [notice for notice in stored.notices if notice.code in _AFTERWARDS]:
        return render(visit.request, "uploaded", name=stored.name, warned=told)
    return redirect(path_of("portfolios", stored.name))
