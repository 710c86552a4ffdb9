"""Uploading a portfolio. Nothing is stored that has not been previewed with the same file and fields."""

import base64
import binascii
from dataclasses import replace
from hashlib import sha256
from pathlib import PurePath
from typing import Any

from fastapi import APIRouter, Response

from riskwell.positions.formats import read_statement
from riskwell.positions.statement import Statement
from riskwell.positions.table import PositionTable
from riskwell.render.document import Section
from riskwell.render.holdings import holdings_document
from riskwell_server.api.access import ANALYSTS_CHANGE
from riskwell_server.api.data import HoldingsQuery, PortfolioQuery, store_holdings
from riskwell_server.api.record import save_portfolio
from riskwell_server.questions import views
from riskwell_server.web.pages import path_of, redirect, render
from riskwell_server.web.visitors import MOST_FILE_BYTES, Visit, Visiting
from riskwell_shared.errors import InputError, NotFoundError
from riskwell_shared.holdings import HoldingsOptions, ImportedHoldings
from riskwell_shared.tables.file import InputFile
from riskwell_shared.validation import validated
from riskwell_shared.wire import StoredPortfolio

router = APIRouter(prefix="/upload")
_FOR_HOLDINGS = ("date", "proxy", "spread")
_FIELDS = (*(PortfolioQuery.model_fields.keys() - {"dry_run"}), *_FOR_HOLDINGS, "terms")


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
    def digest(self) -> str:
        return sha256(ascii(sorted(self.fields.items())).encode() + (self.file.data if self.file else b"")).hexdigest()

    @property
    def shown(self) -> dict[str, Any]:
        if not self.file or len(self.file.data) > MOST_FILE_BYTES:
            return {"fields": self.fields}
        kept = base64.b64encode(self.file.data).decode()
        return {"fields": self.fields, "file_name": self.file.name, "kept": kept, "digest": self.digest}

    def read(self) -> PositionTable | tuple[InputFile, HoldingsOptions]:
        """Positions in stored instruments, or else a file to import as holdings."""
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
            raise InputError("A date, a proxy and a spread are for instruments that are made from the file.")
        if terms == "file" or is_asked or (terms != "stored" and _describes(read_statement(file, options.currency))):
            return file, HoldingsOptions(**options.part(HoldingsOptions))
        return PositionTable.read(file, options.currency, name=options.name, total=options.total)


def _describes(statement: Statement) -> bool:
    """Whether the file says what its instruments are, as a fund's or a broker's does."""
    return statement.format != "table" or any(row.name or row.kind not in (None, "cash") for row in statement.holdings)


@router.get("")
def upload_page(visit: Visiting) -> Response:
    return render(visit.request, "upload", fields={})


@router.post("")
def preview(visit: Visiting) -> Response:
    upload = _Upload(visit)
    try:
        read = upload.read()
        found = _tried(visit, read) if isinstance(read, PositionTable) else _tried_holdings(visit, *read)
    except InputError as error:
        return render(visit.request, "upload", error=error, **upload.shown)
    replaces = found["name"] in visit.desk.published.portfolio_names()
    return render(visit.request, "upload", replaces=replaces, **upload.shown, **found)


def _tried_holdings(visit: Visit, file: InputFile, options: HoldingsOptions) -> dict[str, Any]:
    done = store_holdings(visit.desk, file, options.model_copy(update={"dry_run": True}))
    *summaries, rows = holdings_document(done).sections
    rows = replace(rows.on_terminal(False), shown=("row", "name", "instrument", "action", "terms", "reason"))
    return {"name": done.name, "count": done.positions, "warned": done.notices, "sections": [*summaries, rows]}


def _tried(visit: Visit, book: PositionTable) -> dict[str, Any]:
    """The rows as they were read, and what the latest run makes of them."""
    rows = [{"row": number, **row} for number, row in zip(book.row_numbers or (), book.rows, strict=True)]
    for row in rows:
        row.pop("stated", None)
    found: dict[str, Any] = {"name": book.name, "count": len(book), "currency": book.currency, "warned": book.notices}
    found["sections"] = [Section("Positions as read", rows)]
    try:
        return found | views.preview(visit.desk.published, book)
    except (InputError, NotFoundError) as error:
        return found | {"doubt": error}


@router.post("/save", dependencies=ANALYSTS_CHANGE)
def save(visit: Visiting) -> Response:
    upload = _Upload(visit)
    if visit.form.fields.get("digest") != upload.digest:
        return preview(visit)
    read = upload.read()
    if isinstance(read, PositionTable):
        stored: StoredPortfolio | ImportedHoldings = save_portfolio(visit.desk, str(read.name), read.to_book())
    else:
        stored = store_holdings(visit.desk, *read)
    file = upload.file and upload.file.name
    visit.request.state.audited[1].update(name=stored.name, positions=stored.positions, file=file)
    return redirect(path_of("portfolios", stored.name))
