"""Workbooks: xlsx, xls and ods. A number's format is read too, as it tells a percentage, a date or leading zeros."""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import lru_cache
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from riskwell_shared.errors import InputError
from riskwell_shared.tables import bounds
from riskwell_shared.tables.file import InputFile
from riskwell_shared.tables.grid import TYPED, Grid, text_cell
from riskwell_shared.tables.money import split_money
from riskwell_shared.tables.unpack import ZIP

_XLS = b"\xd0\xcf\x11\xe0"
_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
_UNCALCULATED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)(?:<v\s*/>|<v></v>)?</c>'
)
Sheets = Iterator[tuple[str, Iterable[list[str]]]]


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, _XLS))


def sheet_grids(file: InputFile) -> dict[str, Grid]:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return {text_cell(name): Grid.of_rows(file.name, _bounded(file, rows)) for name, rows in _sheets(file)}
    except InputError:
        raise
    except Exception as error:  # the libraries raise all kinds on a damaged file
        cause = text_cell(str(error))[:100] or type(error).__name__
        file.refuse(f"the workbook cannot be opened ({cause}). Remove any password, and save it as xlsx, xls or ods.")


def _bounded(file: InputFile, rows: Iterable[list[str]]) -> Iterator[list[str]]:
    widest = 0
    for count, row in enumerate(rows, 1):
        while row and not row[-1]:
            row.pop()
        bounds.within(file.name, count, bounds.RECORDS, "rows in a sheet")
        bounds.within(file.name, count * (widest := max(widest, len(row))), bounds.CELLS, "cells")
        yield row


def _sheets(file: InputFile) -> Sheets:
    if file.data.startswith(_XLS):
        return _xls(file)
    archive = zipfile.ZipFile(io.BytesIO(file.data))
    return _ods(file, archive) if "mimetype" in archive.namelist() else _xlsx(file, archive)


@lru_cache(maxsize=256)
def _shown_as(number_format: str) -> tuple[bool, int, str]:
    """Whether it is a percentage; the digits to which it is padded with zeros; and any unit or currency."""
    first = number_format.partition(";")[0]
    typed = re.search(r'(?:\\|" ?)(%|bp)', first)
    is_percentage = "%" in re.sub(r'"[^"]*"|\\.|_.|\[[^\]]*\]', "", first)
    sign = split_money(re.sub(r'\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|_.|["\\]', r"\1", first))[1]
    return is_percentage, len(first) * (set(first) == {"0"}), typed[1] if typed else sign


def _cell(value: Any, number_format: str = "") -> str:
    if value is None or isinstance(value, bool):
        return "" if value is None else str(value).lower()
    if isinstance(value, int | float):
        is_percentage, digits, unit = _shown_as(number_format)
        if is_percentage:
            return f"{TYPED}{Decimal(repr(value)).scaleb(2):f}%"
        whole = abs(value) < 1e17 and value == int(value)
        return f"{TYPED}{int(value):0{digits}d}{unit}" if whole else f"{TYPED}{value!r}{unit}"
    if isinstance(value, dt.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return text_cell(str(value))


def _xlsx(file: InputFile, archive: zipfile.ZipFile) -> Sheets:
    from openpyxl import load_workbook

    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and (found := _UNCALCULATED.search(archive.read(name))):
            file.refuse(f"the formula in {found[1].decode()} has no result. Open it in a spreadsheet, and save it.")
    for sheet in load_workbook(io.BytesIO(file.data), read_only=True, data_only=True, keep_links=False).worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly, which would cut the table short
        yield sheet.title, ([_cell(cell.value, cell.number_format or "") for cell in row] for row in sheet.iter_rows())


def _xls(file: InputFile) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=file.data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())

    def read(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return _cell(cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str or "")
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _cell(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        return _cell(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    for sheet in book.sheets():
        yield sheet.name, (list(map(read, row)) for row in sheet.get_rows())


def _ods(file: InputFile, archive: zipfile.ZipFile) -> Sheets:
    events = iterparse(archive.open("content.xml"), ("start", "end"))

    def rows() -> Iterator[list[str]]:
        blank = 0  # a sheet ends in a million repeats of an empty row
        for event, element in events:
            if event == "end" and element.tag == _TABLE + "table":
                return
            if event == "end" and element.tag == _TABLE + "table-row":
                row, repeats = _ods_row(file, element), int(element.get(_TABLE + "number-rows-repeated", 1))
                element.clear()
                if row:
                    bounds.within(file.name, blank + repeats, bounds.RECORDS, "rows in a sheet")
                    yield from [[]] * blank + [row] * repeats
                blank = 0 if row else blank + repeats

    for event, element in events:
        if event == "start" and element.tag == _TABLE + "table":
            yield element.get(_TABLE + "name", ""), rows()


def _ods_row(file: InputFile, row: Element) -> list[str]:
    cells: list[str] = []
    column = 0
    for element in row:
        repeats = int(element.get(_TABLE + "number-columns-repeated", 1))
        if cell := _ods_cell(element):
            bounds.within(file.name, column + repeats, bounds.COLUMNS, "columns")
            cells += [""] * (column - len(cells)) + [cell] * repeats
        column += repeats
    return cells


def _ods_cell(element: Element) -> str:
    for space in element.iter(_TEXT + "s"):
        space.text = " " * min(int(space.get(_TEXT + "c", 1)), 100)
    shown = "\n".join("".join(line.itertext()) for line in element.findall(_TEXT + "p"))
    kind = element.get(_OFFICE + "value-type")
    if kind in ("float", "currency", "percentage") and not shown.startswith(("#", "Err:")):
        padding = "0" * len(shown) * (shown.isdigit() and shown.startswith("0"))
        return _cell(
            float(element.attrib[_OFFICE + "value"]),
            "0%" if kind == "percentage" else element.get(_OFFICE + "currency", padding),
        )
    return text_cell(element.get(f"{_OFFICE}{kind}-value") or shown)
