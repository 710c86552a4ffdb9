"""Workbooks: xlsx, xls and ods. A number's format is read too, as it tells a percentage, a date or leading zeros."""

from __future__ import annotations

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import lru_cache
from itertools import compress
from typing import TYPE_CHECKING, Any

from riskwell_shared.errors import InputError
from riskwell_shared.tables import bounds
from riskwell_shared.tables.file import InputFile
from riskwell_shared.tables.grid import TYPED, Grid, text_cell
from riskwell_shared.tables.money import split_money
from riskwell_shared.tables.sheets import Measure, Row
from riskwell_shared.tables.unpack import ZIP

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_XLS = b"\xd0\xcf\x11\xe0"
_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_XLS_ROW = 16
"""xlrd makes lists for each row up to the last, which counts as so many cells."""
Sheets = Iterator[tuple[str, Iterable[Row]]]


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP, _XLS))


def sheet_grids(file: InputFile) -> dict[str, Grid]:
    grids, measure = {}, Measure(file)
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            for count, (name, rows) in enumerate(_sheets(file, measure), 1):
                bounds.within(file.name, count, bounds.SHEETS, "sheets")
                grids[text_cell(name)] = measure.grid(rows)
        return grids
    except InputError:
        raise
    except Exception as error:  # the libraries raise all kinds on a damaged file
        cause = text_cell(str(error))[:100] or type(error).__name__
        file.refuse(f"the workbook cannot be opened ({cause}). Remove any password, and save it as xlsx, xls or ods.")


def _sheets(file: InputFile, measure: Measure) -> Sheets:
    if file.data.startswith(_XLS):
        return _xls(file, measure)
    measure.markup(archive := zipfile.ZipFile(io.BytesIO(file.data)))
    return _ods(archive) if "mimetype" in archive.namelist() else _xlsx(file)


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


def _xlsx(file: InputFile) -> Sheets:
    """By openpyxl's parts. Its worksheets pad each row up to its last formatted cell, and read all that follows."""
    from xml.etree.ElementTree import iterparse

    from openpyxl.reader.excel import ExcelReader
    from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE
    from openpyxl.styles.stylesheet import apply_stylesheet
    from openpyxl.worksheet._reader import WorkSheetParser

    reader = ExcelReader(io.BytesIO(file.data), read_only=True, data_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_strings()
    reader.read_workbook()
    apply_stylesheet(reader.archive, book := reader.wb)
    codes = BUILTIN_FORMATS | dict(enumerate(book._number_formats, BUILTIN_FORMATS_MAX_SIZE))  # noqa: SLF001
    formats = [codes.get(style.numFmtId) or "" for style in book._cell_styles]  # noqa: SLF001
    dates = book.epoch, book._date_formats, book._timedelta_formats  # noqa: SLF001

    def rows(part: str) -> Iterator[Row]:
        parser = WorkSheetParser(None, reader.shared_strings, True, *dates)
        for _, element in iterparse(reader.archive.open(part)):
            if element.tag == _MAIN + "sheetData":
                return
            if element.tag == _MAIN + "row":
                element.attrib = {key: value for key, value in element.items() if key == "r"}
                number, cells = parser.parse_row(element)
                filled = [cell for cell in cells if cell["value"] is not None]
                if len(filled) < len(cells):
                    _check_formulas(file, element)
                element.clear()
                yield Row(
                    number - 1,
                    ((cell["column"] - 1, _cell(cell["value"], formats[cell["style_id"] or 0]), 1) for cell in filled),
                )

    unread = set(reader.valid_files)
    for sheet, link in reader.parser.find_sheets():
        if link.target in reader.valid_files and "chartsheet" not in link.Type:
            if link.target not in unread:
                raise ValueError("two sheets are stored as one")
            unread.remove(link.target)
            yield sheet.name, rows(link.target)


def _check_formulas(file: InputFile, row: Element) -> None:
    for cell in row:
        is_formula = cell.find(_MAIN + "f") is not None and cell.get("t") not in ("str", "inlineStr")
        if is_formula and not cell.findtext(_MAIN + "v"):
            file.refuse(
                f"the formula in {cell.get('r', 'a cell')} has no result. Open it in a spreadsheet, and save it."
            )


def _xls(file: InputFile, measure: Measure) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=file.data, formatting_info=True, ragged_rows=True, on_demand=True, logfile=io.StringIO()
    )

    def read(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return _cell(cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str or "")
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _cell(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        return _cell(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    def rows(sheet: Any) -> Iterator[Row]:
        for number in range(sheet.nrows):
            filled = compress(range(sheet.row_len(number)), sheet.row_types(number))
            yield Row(number, ((column, read(sheet.cell(number, column)), 1) for column in filled))

    for index in range(book.nsheets):
        sheet = book.sheet_by_index(index)
        measure.take(bounds.EXTENT, _XLS_ROW * sheet.nrows)
        yield sheet.name, rows(sheet)
        book.unload_sheet(index)


def _ods(archive: zipfile.ZipFile) -> Sheets:
    from xml.etree.ElementTree import iterparse

    events = iterparse(archive.open("content.xml"), ("start", "end"))

    def rows() -> Iterator[Row]:
        number = 0
        for event, element in events:
            if event == "end" and element.tag == _TABLE + "table":
                return
            if event == "end" and element.tag == _TABLE + "table-row":
                yield Row(number, _ods_cells(element), repeats := _repeats(element, "rows"))
                element.clear()
                number += repeats

    for event, element in events:
        if event == "start" and element.tag == _TABLE + "table":
            yield element.get(_TABLE + "name", ""), rows()


def _repeats(element: Element, what: str) -> int:
    if (count := int(element.get(f"{_TABLE}number-{what}-repeated", 1))) < 1:
        raise ValueError(f"{what} are repeated {count} times")
    return count


def _ods_cells(row: Element) -> Iterator[tuple[int, str, int]]:
    column = 0
    for element in row:
        yield column, _ods_cell(element), (repeats := _repeats(element, "columns"))
        column += repeats


def _ods_cell(element: Element) -> str:
    for space in element.iter(_TEXT + "s"):
        space.text = " " * min(int(space.get(_TEXT + "c", 1)), 100)
    for name, text in (("tab", "\t"), ("line-break", "\n")):
        for mark in element.iter(_TEXT + name):
            mark.text = text
    shown = "\n".join("".join(line.itertext()) for line in element.findall(_TEXT + "p"))
    kind = element.get(_OFFICE + "value-type")
    if kind in ("float", "currency", "percentage") and not shown.startswith(("#", "Err:")):
        padding = "0" * len(shown) * (shown.isdigit() and shown.startswith("0"))
        return _cell(
            float(element.attrib[_OFFICE + "value"]),
            "0%" if kind == "percentage" else element.get(_OFFICE + "currency", padding),
        )
    return text_cell(element.get(f"{_OFFICE}{kind}-value") or shown)
