"""Uploading a portfolio. Nothing is stored that was not previewed with the same file, fields and earlier positions."""

import base64
import binascii
from dataclasses import replace
from hashlib import sha256
from pathlib import PurePath
from typing import Any, NamedTuple

from fastapi import APIRouter, Response

from riskwell.positions.formats import read_history
from riskwell.positions.statement import Statement
from riskwell.positions.table import PositionTable
from riskwell.render.changes import changes_sections
from riskwell.render.document import Section
from riskwell.render.holdings import holdings_document
from riskwell_server.api.access import ANALYSTS_CHANGE
from riskwell_server.api.data import HoldingsQuery, PortfolioQuery, store_holdings, store_positions
from riskwell_server.api.service import Desk
from riskwell_server.questions import views
from riskwell_server.store import instruments, market
from riskwell_server.web.pages import path_of, redirect, render
from riskwell_server.web.upload_plan import Plan, plan_of
from riskwell_server.web.visitors import MOST_FILE_BYTES, Visit, Visiting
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


class _Upload:
    """The form carries the file from one step to the next, so that no process has to keep it."""

    def __init__(self, visit: Visit) -> None:
        sent, self.file = visit.form.fields, visit.form.files.get("file")
        if not self.file and "kept" in sent:
            try:
                self.file = InputFile(sent.get("file_name", "upload"), base64.b64decode(sent["kept"]))
            except (binascii.Error, ValueError):
                raise InputError("The form is damaged. Choose the file again.") from None
        self.fields = {name: sent[name] for name in _FIELDS if name in sent}
        if self.file:
            self.fields.setdefault("name", PurePath(self.file.name).stem)

    @property
    def shown(self) -> dict[str, Any]:
        if not self.file or len(self.file.data) > MOST_FILE_BYTES:
            return {"fields": self.fields}
        return {"fields": self.fields, "file_name": self.file.name, "kept": base64.b64encode(self.file.data).decode()}

    def read(self, desk: Desk) -> "_Read":
        if not self.file:
            raise InputError("Choose a file.")
        if len(self.file.data) > MOST_FILE_BYTES:
            raise InputError(f"This page takes {MOST_FILE_BYTES / 1e6:g} MB. For more, use: riskwell import")
        columns = [line for line in self.fields.get("column", "").splitlines() if line.strip()]
        given = {name: value for name, value in self.fields.items() if name != "terms"}
        options = validated(HoldingsQuery, **given | {"column": columns})
        file, terms = InputFile(self.file.name, self.file.data, options), self.fields.get("terms")
        is_asked = not self.fields.keys().isdisjoint(_FOR_HOLDINGS)
        if terms == "stored" and is_asked:
            raise InputError("A proxy and a spread are for instruments that are made from the file.")
        statements = read_history(file, options.currency, options.date)
        is_holdings = terms == "file" or is_asked or (terms != "stored" and _describes(desk, statements))
        plan = plan_of(desk, options.name, statements, options.date)
        digest = sha256(ascii([sorted(self.fields.items()), plan]).encode() + file.data).hexdigest()
        return _Read(file, options, statements[-1], is_holdings, plan, digest)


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


@router.post("/save", dependencies=ANALYSTS_CHANGE)
def save(visit: Visiting) -> Response:
    try:
        read = _Upload(visit).read(visit.desk)
    except InputError:
        return _preview(visit, is_again=True)
    if visit.form.fields.get("digest") != read.digest:
        return _preview(visit, is_again=True)
    stored = read.store(visit.desk, dry_run=False)
    visit.request.state.audited[1].update(name=stored.name, positions=stored.positions, file=read.file.name)
    if told := [notice for notice in stored.notices if notice.code in _AFTERWARDS]:
        return render(visit.request, "uploaded", name=stored.name, warned=told)
    return redirect(path_of("portfolios", stored.name))
