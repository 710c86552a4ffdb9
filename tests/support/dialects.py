"""Writes a table as people and their programs save it."""

import csv
import datetime as dt
import gzip
import io
import json
import zipfile
from decimal import Decimal

import xlsxwriter
import xlwt
from odf import opendocument, table, text

TEXT_FORMS = (",", ";", "\t", "|")
WORKBOOKS = ("xlsx", "xls", "ods")
DATES = ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%B %d, %Y", "%Y%m%d", "%Y/%m/%d 17:30", "serial")


class Percent(float):
    pass


class Dollars(float):
    pass


class Padded(int):
    """Shown with six digits."""


def number(value, decimal=".", thousands="", negative="-{}", money="{}"):
    digits = f"{abs(Decimal(repr(value))):,f}".translate({ord(","): thousands, ord("."): decimal})
    return (negative if value < 0 else "{}").format(money.format(digits))


def date(value, spelling):
    return str((value - dt.date(1899, 12, 30)).days) if spelling == "serial" else value.strftime(spelling)


def delimited(rows, separator=",", line_end="\n", encoding="utf-8", quoting=csv.QUOTE_MINIMAL):
    csv.writer(stream := io.StringIO(), delimiter=separator, lineterminator=line_end, quoting=quoting).writerows(rows)
    return stream.getvalue().encode(encoding)


def as_json(rows):
    return json.dumps([dict(zip(rows[0], row, strict=True)) for row in rows[1:]], default=str).encode()


def packed(data, how):
    if how == "zip":
        with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(zipfile.ZipInfo("table"), data, zipfile.ZIP_DEFLATED)
        return stream.getvalue()
    return gzip.compress(data, mtime=0) if how == "gzip" else data


def workbook(form, **sheets):
    stream = io.BytesIO()
    {"xlsx": _xlsx, "xls": _xls, "ods": _ods}[form](stream, sheets)
    return stream.getvalue()


def _cells(rows):
    formats = {Dollars: "[$$-409]#,##0.00", Percent: "0.00%", Padded: "000000", dt.date: "dd/mm/yy"}
    for at, row in enumerate(rows):
        yield from ((at, column, value, formats.get(type(value), "General")) for column, value in enumerate(row))


def _xlsx(stream, sheets):
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"created": dt.datetime(2024, 1, 1)})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, column, value, shown in _cells(rows):
                sheet.write(row, column, value, book.add_format({"num_format": shown}))


def _xls(stream, sheets):
    book = xlwt.Workbook(style_compression=2)
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, column, value, shown in _cells(rows):
            sheet.write(row, column, value, xlwt.easyxf(num_format_str=shown))
    book.save(stream)


def _ods(stream, sheets):
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for values in rows:
            sheet.addElement(row := table.TableRow())
            for value in values:
                if isinstance(value, dt.date):
                    cell = table.TableCell(valuetype="date", datevalue=value.isoformat())
                elif type(value) is Dollars:
                    cell = table.TableCell(valuetype="currency", currency="USD", value=value)
                elif isinstance(value, str):
                    cell = table.TableCell(valuetype="string")
                else:
                    cell = table.TableCell(valuetype="percentage" if type(value) is Percent else "float", value=value)
                cell.addElement(text.P(text=f"{value:06d}" if type(value) is Padded else str(value)))
                row.addElement(cell)
            row.addElement(table.TableCell(numbercolumnsrepeated=16_000))
        sheet.addElement(rest := table.TableRow(numberrowsrepeated=1_000_000))
        rest.addElement(table.TableCell(numbercolumnsrepeated=16_000))
    book.write(stream)
