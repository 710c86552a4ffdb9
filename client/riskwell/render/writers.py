"""Writes a document as a terminal table, JSON, CSV, a workbook, HTML or PDF. A user's text always stays text."""

import csv
import io
import json
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from riskwell.render.document import Document, Section, plain
from riskwell.render.terminal import print_tables
from riskwell_shared.errors import InputError
from riskwell_shared.notices import Notice

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")


def _table(document: Document) -> bytes:
    text = io.StringIO()
    print_tables(replace(document, is_brief=False), text)
    return "\n".join([text.getvalue(), *(f"Warning: {warning}" for warning in document.warnings), ""]).encode()


def _json(document: Document) -> bytes:
    """Its pieces are joined in batches, as all of a large book's would take several times the room of its text."""
    pieces = json.JSONEncoder(indent=1, allow_nan=False, default=str).iterencode(document.data)
    return b"".join([*iter(lambda: "".join(islice(pieces, 10_000)).encode(), b""), b"\n"])


def _csv_cell(value: Any) -> Any:
    cell = plain(value)
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _csv(document: Document) -> bytes:
    """One rectangle. Where there are several tables, `section` says which a row is from and `name` names it."""
    sections = [*document.tables, *document.warning_table]
    rows: list[dict[str, Any]] = []
    for section in sections:
        label = section.columns[0]
        for row in section.rows:
            rest = {
                f"{key} (tag)" if key in ("section", "name") else key: cell for key, cell in row.items() if key != label
            }
            rows.append(
                {"section": section.title, "name": row[label]} | rest
                if len(document.sections) > 1 or document.warnings
                else dict(row)
            )
    columns = Section("", rows).columns
    text = io.StringIO()
    lines: list[list[Any]] = [columns, *([row.get(column) for column in columns] for row in rows)]
    csv.writer(text, lineterminator="\n").writerows(map(_csv_cell, line) for line in lines)
    return text.getvalue().encode()


def _xlsx(document: Document) -> bytes:
    from riskwell.render import booklet_xlsx, xlsx
    from riskwell.render.booklet import Booklet

    return booklet_xlsx.workbook(document) if isinstance(document, Booklet) else xlsx.workbook(document)


def _html(document: Document) -> bytes:
    from riskwell.render import booklet_html, html
    from riskwell.render.booklet import Booklet

    return booklet_html.page(document) if isinstance(document, Booklet) else html.page(document)


def _pdf(document: Document) -> bytes:
    from riskwell.render.pdf.pages import pages

    return pages(document)


def format_notices(document: Document, format: str) -> list[Notice]:
    """What of the document this format cannot show as it is."""
    if format != "pdf":
        return []
    from riskwell.render.pdf.pages import notices

    return notices(document)


def format_of(file: Path) -> str:
    """By the end of its name, which must tell."""
    if (ending := file.suffix.lower().removeprefix(".")) in ("pdf", "html", "xlsx", "json", "csv"):
        return ending
    raise InputError(f"{file}: its name does not say what to write. End it in .pdf, .html, .xlsx, .json or .csv.")


WRITERS: dict[str, Callable[[Document], bytes]] = {
    "table": _table,
    "json": _json,
    "csv": _csv,
    "xlsx": _xlsx,
    "html": _html,
    "pdf": _pdf,
}
