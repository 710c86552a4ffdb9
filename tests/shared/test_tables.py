"""Files as people save them, through the positions reader."""

import datetime as dt
import gzip
import io
import json
import re
import zipfile

import pytest

from riskwell import File, InputError, Portfolio
from riskwell_shared.tables import bounds
from riskwell_shared.tables.dates import DateFormat
from tests.support import dialects
from tests.support.dialects import Padded, Percent

CLEAN = "instrument,quantity,price,desk\n007,1200.5,,Zürich\nACME,-3,99.25,\n"
ROWS = [
    {"instrument": "007", "quantity": 1200.5, "desk": "Zürich"},
    {"instrument": "ACME", "quantity": -3, "price": 99.25},
]


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace("\n", "\r\n").replace(",", "\t"),
        "Holdings\n\nInstrument;Quantity;Price;desk\n007;1.200,5;;Zürich\n\nACME;(3);99,25;\n",
        CLEAN.replace("1200.5", '"1,200.5"'),
        json.dumps(ROWS),
    ],
    ids=range(9),
)
def test_each_form_gives_the_same_positions(write, data):
    assert Portfolio.read(write(data), "EUR").positions == ROWS


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "the file is empty"),
        ("instrument,quantity\n", "no rows"),
        ("instrument,amount\nA,1\n", 'row 1: a column named "quantity" is needed'),
        ("instrument,quantity,Quantity\nA,1,2\n", "appears twice"),
        ("instrument,quantity\nA,1,200\n", "row 2: it has more cells than the header"),
        ('instrument,quantity\nA,"1,200"\n', 'row 2, quantity: "1,200" is ambiguous'),
        ("instrument,quantity\nA,\n", "row 2, quantity: a value is needed"),
        ("instrument\tquantity\nA\t1.500\n", "is ambiguous"),
        ("instrument,quantity,Side\nA,5,Short\n", "row 2, quantity: .* negative quantity"),
        ("instrument,quantity\nA,nan\n", "is not a number"),
        ("instrument,quantity\nA,5%\n", "is not a number"),
        ("instrument,quantity\nA,900000O\n", 'row 2, quantity: "900000O" is not a number'),
        ("instrument,quantity\nA,5 MIO\n", "is not a number"),
        ("instrument,quantity\nA,1\n\nB,\n", "row 4, quantity: a value is needed"),
        ("instrument,quantity\nA,1\nTotal Return Fund,\nB,2\n", "row 3, quantity: a value is needed"),
        ('instrument,quantity\n"A,1\nB,2\nC,3\n', "row 2: a quote opened"),
        ("ticker,qty\nA,1\n\nticker,qty\nA,1\n", "2 tables, with headers in rows 1, 4. .* table=1"),
        ('[{"instrument": "A", "quantity": 1, "quantity": 2}]', "appears twice"),
        ("<html><table>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(write, data, message):
    with pytest.raises(InputError, match=message):
        Portfolio.read(write(data), "EUR")


def test_a_misspelt_price_column_is_not_passed_over_in_silence(published, write):
    book = Portfolio.read(write("instrument,quantity,prise\nBOND,1,99\n"), "USD")
    assert 'is read as a tag. Did you mean "price"?' in published.risk(book).warnings[0]


def test_a_percentage_typed_as_text_does_not_settle_the_decimal_mark(empty, write):
    terms = "id;type;currency;curve;coupon;maturity;price;price_date\nB;bond;EUR;C;1.7%;2032-08-15;97,125;2024-01-02\n"
    with pytest.raises(InputError, match='price: "97,125" is ambiguous'):
        empty.import_instruments(write(terms))


def held(source, key="quantity"):
    return [(row["instrument"], row[key]) for row in Portfolio.read(source, "EUR").positions]


@pytest.mark.parametrize(
    ("data", "options", "expected"),
    [
        ('instrument,quantity\nA,"1,200"\n', {"decimal": "point"}, [("A", 1200)]),
        ('instrument,quantity\nA,"1,200"\n', {"decimal": "comma"}, [("A", 1.2)]),
        ("ticker,qty\nA,1\n\nticker,qty\nB,2\n", {"table": 2}, [("B", 2)]),
        ("ticker,qty\nA,1\nticker,qty\nB,2\n", {"table": "all"}, [("A", 1), ("B", 2)]),
        ("Papier,Bestand\nA,1\n", {"column": {"papier": "instrument", "Bestand": "quantity"}}, [("A", 1)]),
        ("instrument,ISIN,quantity\nA,X1,1\n", {"column": "ISIN=instrument"}, [("X1", 1)]),
        ("instrument,quantity\nСбер,1\n".encode("cp1251"), {"encoding": "cp1251"}, [("Сбер", 1)]),  # noqa: RUF001
        ('sep=;\ninstrument;quantity\n="007";1\n', {}, [("007", 1)]),
        ("instrument   quantity\nA            1\n", {}, [("A", 1)]),
        (",instrument,quantity\n0,A,1\n", {}, [("A", 1)]),
        ('{"instrument": ["A"], "quantity": [1.125]}', {}, [("A", 1.125)]),
        ("instrument,quantity,price\nA,100,5\nTOTAL,100,60\n", {}, [("A", 100), ("TOTAL", 100)]),
        ("instrument,quantity\nA,1\nB,2\nTotal,4\n", {}, [("A", 1), ("B", 2), ("Total", 4)]),
        (
            dialects.workbook("xlsx", A=[["id", "qty"], ["A", 1]], B=[["id", "qty"], ["B", 2]]),
            {"sheet": "B"},
            [("B", 2)],
        ),
    ],
    ids=range(14),
)
def test_options_settle_what_a_file_leaves_open(write, data, options, expected):
    assert held(File(write(data), **options)) == expected


def test_each_skipped_row_is_reported(write):
    text = "My fund\nid,qty\nA,1\nB,2\nSubtotal,3\n# bonds below\nC,4\nD,5\nBonds total,9\nTotal,12\n\nSource: us\n"
    book = Portfolio.read(write(text), "EUR")
    assert [row["instrument"] for row in book.positions] == list("ABCD")
    assert re.findall(r"row (\d+): skipped as a (\w+)", " ".join(notice.message for notice in book._table.notices)) == [
        ("1", "title"), ("5", "total"), ("6", "comment"), ("9", "total"), ("10", "total"), ("12", "note")
    ]  # fmt: skip


@pytest.mark.parametrize("form", dialects.WORKBOOKS)
def test_a_workbooks_formats_are_read(empty, write, form):
    header = ["id", "type", "currency", "curve", "maturity", "Coupon (%)"]
    rows = [
        [Padded(42), "bond", "EUR", "C", dt.date(2032, 8, 15), Percent(0.145)],
        ["B", "bond", "EUR", "C", 48441, 4.125],
    ]
    empty.import_instruments(write(dialects.workbook(form, Terms=[header, *rows])))
    terms = [empty._connection.get(f"instruments/{name}") for name in ("000042", "B")]
    assert [(item["coupon"], item["maturity"]) for item in terms] == [("14.5%", "2032-08-15"), (0.04125, "2032-08-15")]
    with pytest.raises(InputError, match=r'"1\.200" is ambiguous'):
        held(write(dialects.workbook(form, A=[["id", "qty"], ["A", 1.5], ["B", "1.200"]])))
    with pytest.raises(InputError, match=r"several sheets .* sheet="):
        held(write(dialects.workbook(form, A=[["id", "qty"], ["A", 1]], B=[["id", "qty"], ["A", 1]])))


@pytest.mark.parametrize(("cell", "message"), [("=1+1", "C2 has no result"), ("#N/A", '"#N/A" is not a number')])
def test_a_formula_with_no_number_is_not_an_empty_cell(tmp_path, cell, message):
    import openpyxl

    book = openpyxl.Workbook()
    for row in (["id", "qty", "price"], ["A", 1, cell]):
        book.active.append(row)
    book.save(path := tmp_path / "book.xlsx")
    with pytest.raises(InputError, match=message):
        held(path)


@pytest.mark.parametrize(
    "cell",
    ["28.Dez.2022", "28 décembre 2022", "Wed, Dec 28th, 2022", "28DEC2022", "28 de diciembre de 2022", "44923.5"],
)
def test_date_spellings(cell):
    assert DateFormat(None).parse(cell) == dt.date(2022, 12, 28)


@pytest.mark.parametrize(
    ("bound", "data", "message"),
    [
        ("BYTES", CLEAN, "2 bytes"),
        ("ROWS", CLEAN, "2 rows"),
        ("RECORDS", CLEAN + "B,1,,\n", "2 rows"),
        ("COLUMNS", CLEAN, "2 columns"),
        ("CELLS", CLEAN, "2 cells"),
        ("JSON_BYTES", json.dumps(ROWS), "2 bytes of JSON"),
    ],
)
def test_a_file_past_a_limit_is_refused(write, monkeypatch, bound, data, message):
    monkeypatch.setattr(bounds, bound, 2)
    with pytest.raises(InputError, match=f"more than {message}, which is the limit"):
        held(write(data))


@pytest.mark.slow
def test_small_files_that_would_take_much_memory_are_refused(write):
    for how in ("zip", "gzip"):
        with pytest.raises(InputError, match="unpacks to more than"):
            held(write(dialects.packed(b"0" * (bounds.ANY_PACKING_BYTES + 1), how)))
    for depth in (20, 100_000):
        with pytest.raises(InputError, match="nested more than 16 deep"):
            held(write('[{"instrument": ' + "[" * depth + "]" * depth + "}]"))
    with zipfile.ZipFile(io.BytesIO(dialects.workbook("ods", A=[["id", "qty"]]))) as source:
        content = source.read("content.xml").replace(
            b'repeated="16000"', b'repeated="16000" office:string-value="x" office:value-type="string"'
        )
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "")
        archive.writestr("content.xml", content)
    with pytest.raises(InputError, match="more than 250,000 filled cells"):
        held(write(stream.getvalue()))
