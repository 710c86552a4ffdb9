"""Small files that would expand without end are refused, and empty cells cost nothing."""

import bz2
import gzip
import io
import re
import struct
import zipfile
from pathlib import Path

import httpx
import pytest
import xlsxwriter
import xlwt

from riskwell import Client, InputError, Portfolio
from riskwell_server.host import embed
from tests.support import dialects, office
from tests.support.capped import capped
from tests.support.processes import serving

HEAD = ["instrument", "quantity"]
SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
)


def zipped(parts, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return stream.getvalue()


def ods_row(*texts, down=1, across=1):
    cell = f'<table:table-cell table:number-columns-repeated="{across}"><text:p>{{}}</text:p></table:table-cell>'
    return f'<table:table-row table:number-rows-repeated="{down}">{"".join(map(cell.format, texts))}</table:table-row>'


def ods(rows, sheets=1, before=""):
    tables = "".join(f'<table:table table:name="S{at}">{ods_row(*HEAD)}{rows}</table:table>' for at in range(sheets))
    content = f"{before}<office:document-content {SPACES}>{tables}</office:document-content>"
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})


def xlsx(rows, after="", word="ACME", dimension="A1:B2"):
    """Its third shared string is the word, and its second row holds one of that."""
    with zipfile.ZipFile(io.BytesIO(dialects.workbook("xlsx", Book=[HEAD, ["ACME", 1]]))) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    sheet = parts["xl/worksheets/sheet1.xml"].replace("</sheetData>", f"{rows}</sheetData>{after}")
    parts["xl/worksheets/sheet1.xml"] = sheet.replace('ref="A1:B2"', f'ref="{dimension}"')
    return zipped(parts | {"xl/sharedStrings.xml": parts["xl/sharedStrings.xml"].replace("ACME", word)})


def xlsx_rows(numbers, more=""):
    row = '<row r="{0}"><c r="A{0}" t="s"><v>2</v></c><c r="B{0}"><v>1</v></c>' + more + "</row>"
    return "".join(map(row.format, numbers))


def tall_xls():
    book = xlwt.Workbook()
    for at in range(300):
        book.add_sheet(f"S{at}").write(65_535, 255, "x")
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def understated():
    """A member of 4 GB in bzip2 that says it has 100 bytes."""
    data = bytearray(zipped({"book.csv": bz2.compress(bytes(10**7)) * 400}, zipfile.ZIP_STORED))
    for start in (8, data.rindex(b"PK\x01\x02") + 10):
        struct.pack_into("<H", data, start, zipfile.ZIP_BZIP2)
        struct.pack_into("<I", data, start + 14, 100)
    return bytes(data)


REFUSED = {
    "repeats.ods": (lambda: ods(ods_row("1", down=240_000, across=1024)), "filled cells"),
    "rows.ods": (lambda: ods(ods_row("ACME", "1", down=4_000_000)), "filled cells"),
    "sheets.ods": (lambda: ods(ods_row("ACME", "1", down=100_000), sheets=900), "filled cells"),
    "gaps.ods": (lambda: ods(ods_row("", down=4_000_000) + ods_row("x"), sheets=900), "cells and characters"),
    "many.ods": (lambda: ods("", sheets=5000), "1,000 sheets"),
    "spaces.ods": (lambda: ods(ods_row("A" + '<text:s text:c="999999999"/>' * 999, down=9999)), "characters"),
    "entities.ods": (lambda: ods(ods_row("&a;"), before='<!DOCTYPE a [<!ENTITY a "b">]>'), "entities"),
    "string.xlsx": (lambda: xlsx(xlsx_rows(range(3, 5000)), word="A" * 5_000_000), "cells and characters"),
    "far.xlsx": (lambda: xlsx(xlsx_rows(range(3, 9000), '<c r="XFD{0}"><v>1</v></c>')), "cells and characters"),
    "beyond.xlsx": (lambda: xlsx(xlsx_rows([2_000_000_000])), "rows in a sheet"),
    "tags.xlsx": (lambda: xlsx(f"<row>{'<c/>' * 20_000_000}</row>"), "XML tags"),
    "tall.xls": (tall_xls, "cells and characters"),
    "rows.csv.gz": (lambda: gzip.compress(b"instrument,quantity\n" + b"ACME,1\n" * 4_000_000), "rows"),
    "understated.zip": (understated, "larger than it says"),
}


def refusals(folder):
    found = {}
    with Client(transport=embed(f"sqlite:///{folder}/new.db")) as client:
        for name, (make, _) in REFUSED.items():
            (path := Path(folder, name)).write_bytes(make())
            doors = [lambda path: Portfolio.read(path, "USD")]
            doors += [client.import_market, client.import_instruments] * (name in ("repeats.ods", "understated.zip"))
            for door in doors:
                with pytest.raises(InputError) as caught:
                    door(path)
                found.setdefault(name, []).append(str(caught.value))
    return found


@pytest.mark.slow
def test_what_would_expand_out_of_proportion_is_refused(tmp_path):
    found = capped(refusals, tmp_path, megabytes=1000)
    for name, (_, reason) in REFUSED.items():
        assert all(reason in message for message in found[name]), found[name]


def previewed(url):
    with serving(url) as address, httpx.Client(base_url=address, timeout=300) as http:
        files = {"file": ("book.ods", REFUSED["repeats.ods"][0]())}
        proof = re.search(r'name="proof" value="(\w+)"', http.get("/upload").text)[1]
        return http.post("/upload", data={"proof": proof, "name": "book", "currency": "USD"}, files=files).text


@pytest.mark.slow
def test_the_preview_refuses_repeats_before_it_expands_them(sqlite_url):
    assert "expands to more than 250,000 filled cells" in capped(previewed, sqlite_url, megabytes=1000, seconds=30)


def counts(folder):
    merged = '<mergeCells><mergeCell ref="C1:XFD1048576"/></mergeCells>'
    files = {
        "formatted.xlsx": xlsx(xlsx_rows(range(3, 30_002), '<c r="XFD{0}" s="0"/>')),
        "last.xlsx": xlsx(xlsx_rows([1_048_576]), merged, dimension="A1:XFD1048576"),
        "short.xlsx": xlsx(xlsx_rows(range(3, 6)), dimension="A1"),
        "ends.ods": ods(ods_row("ACME", "1", down=3) + ods_row("", down=1_048_572, across=16_384), sheets=1),
    }
    for name, data in files.items():
        Path(folder, name).write_bytes(data)
    return [len(Portfolio.read(Path(folder, name), "USD").positions) for name in files]


@pytest.mark.slow
def test_empty_cells_cost_nothing(tmp_path):
    assert capped(counts, tmp_path, megabytes=1000, seconds=30) == [30_000, 2, 4, 3]


@pytest.mark.slow
def test_libreoffices_own_repeats_are_read(tmp_path):
    with xlsxwriter.Workbook(source := tmp_path / "book.xlsx") as book:
        (sheet := book.add_worksheet()).set_column(0, 16_383, 12, book.add_format({"bg_color": "yellow"}))
        for at, row in enumerate([HEAD, *[["ACME", 5]] * 3000]):
            sheet.write_row(at, 0, row)
    office._soffice(tmp_path, "--convert-to", "ods", "--outdir", tmp_path, source)
    assert Portfolio.read(tmp_path / "book.ods", "USD").positions == [{"instrument": "ACME", "quantity": 5}] * 3000


def test_a_tab_in_ods_does_not_join_two_words_into_another_id(write):
    with pytest.raises(InputError, match="cannot be a name"):
        Portfolio.read(write(ods(ods_row("AC<text:tab/>ME", "1")), "book.ods"), "USD")


def test_rows_out_of_order_are_not_dropped(write):
    with pytest.raises(InputError, match="out of order"):
        Portfolio.read(write(xlsx(xlsx_rows([5, 4])), "book.xlsx"), "USD")


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA, zipfile.ZIP_STORED])
def test_every_method_of_zip_is_read(write, method):
    path = write(zipped({"book.csv": "instrument,quantity\nACME,7\n"}, method), "book.zip")
    assert Portfolio.read(path, "USD").positions == [{"instrument": "ACME", "quantity": 7}]
