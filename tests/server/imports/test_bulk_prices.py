"""Folders and zips of one file for each ticker, and the exports of a market-data terminal. All figures are made up."""

import csv
import gzip
import io
import zipfile
from datetime import date

import pytest
from openpyxl import Workbook

from riskwell import File, Portfolio
from riskwell_server.imports.market_files.columns import read_columns
from riskwell_server.imports.market_files.tickers import ticker_of
from riskwell_shared.days import to_date
from riskwell_shared.errors import InputError
from riskwell_shared.tables import bounds
from riskwell_shared.tables.file import FileOptions, InputFile
from riskwell_shared.wire import MarketOptions

USD = {"kind": "price", "currency": "USD"}
HEAD = "Date,Open,High,Low,Close,Adj Close,Volume\n"
YAHOO = HEAD + "2024-03-14,1,9,1,5,4,100\n2024-03-15,1,9,1,6,5,100\n"
MIXED = {
    "AAPL.csv": YAHOO,
    "us/nyse/BRK.B.csv.gz": gzip.compress(YAHOO.encode()),
    "us/ibm.us.txt": "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>\n"
    "IBM.US,D,20240314,000000,1,9,1,7,100,0\n",
    "ko_us_d.csv": "Date,Open,High,Low,Close,Volume\n2024-03-14,1,9,1,8,100\n",
    "ON.csv": "Date,Close/Last,Volume,Open,High,Low\n03/14/2024,$3.50,100,$1,$9,$1\n",
    "PEP Historical Data.csv": '"Date","Price","Open","High","Low","Vol.","Change %"\n'
    '"03/14/2024","1,002.50","1","9","1","1.2M","0.5%"\n',
    "GONE.csv": "",
    "LEFT.csv": HEAD,
    "VOID.csv": HEAD + "2024-03-14,null,null,null,null,null,null\n",
    "README.txt": "Prices of March.",
    ".DS_Store": b"\0\1",
    ".ipynb_checkpoints/AAPL.csv": YAHOO,
}


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return stream.getvalue()


def workbook(text):
    book = Workbook()
    for row in csv.reader(io.StringIO(text)):
        book.active.append([typed(cell) for cell in row])
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def typed(cell):
    if cell.endswith("/2024"):
        month, day, year = map(int, cell.split("/"))
        return date(year, month, day)
    return int(cell) if cell.isdigit() else cell or None


@pytest.fixture
def folder(tmp_path):
    def make(files):
        for name, data in files.items():
            (path := tmp_path / "prices" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data if isinstance(data, bytes) else data.encode())
        return tmp_path / "prices"

    return make


@pytest.fixture(params=["folder", "zip"])
def many(request, folder, write):
    return folder if request.param == "folder" else lambda files: write(zipped(files), "prices.zip")


def said(done, code):
    return " ".join(notice.message for notice in done.notices if notice.code == code)


def quotes(data, **options):
    file = InputFile("file", data if isinstance(data, bytes) else data.encode(), FileOptions(**options))
    columns = read_columns(file, MarketOptions(**USD)).columns
    return {
        item.name: {to_date(day).day: value for day, value in zip(item.days, item.values, strict=True)}
        for item in columns
    }


def test_files_of_mixed_publishers_import_together(empty, many):
    done = empty.import_market(path := many(MIXED), currency="USD")
    assert sorted(done.items) == ["AAPL", "BRK.B", "IBM.US", "KO.US", "ON", "PEP"]
    assert done.added == 8
    assert [notice.instruments for notice in done.notices if notice.severity != "info"] == [("GONE", "LEFT", "VOID")]
    assert all(name in said(done, "file-read") for name in ("README.txt", ".DS_Store", ".ipynb_checkpoints"))
    assert empty.import_market(path).unchanged == 8


@pytest.mark.parametrize(
    ("path", "ticker"),
    [
        ("a/BRK.B", "BRK.B"),
        ("C:\\a\\7203.T.CSV", "7203.T"),
        ("^spx_d.csv", "^SPX"),
        ("brk-b.us.txt", "BRK-B.US"),
        ("AAPL (1).csv", "AAPL"),
        ("BF_D.csv", "BF_D"),
        ("HistoricalData_1726500000.csv", None),
    ],
)
def test_a_files_name_gives_its_ticker(path, ticker):
    assert ticker_of(path) == ticker


def test_a_fault_names_its_file_and_row_and_nothing_is_stored(empty, many):
    with pytest.raises(InputError, match=r"us/BAD.csv row 3, Close: \"6x\" is not a number"):
        empty.import_market(many({"A.csv": YAHOO, "us/BAD.csv": YAHOO.replace(",6,", ",6x,")}), **USD)
    assert not empty.series()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ({"us/A.csv": YAHOO, "uk/A.csv": YAHOO}, {}, "uk/A.csv: it would be the series A, as would .*us/A.csv"),
        ({"a.csv": "date,X\n2024-03-14,1", "b.csv": "date,X\n2024-03-14,2"}, {}, "another value on 2024-03-14"),
        ({"A.csv": YAHOO, "B.csv": YAHOO}, {"id": "A"}, "`id` names one series"),
        ({"A.csv": "", "README": "x"}, {}, "no file with quotes"),
        ({"A.csv": YAHOO, "HistoricalData_1.csv": YAHOO}, {}, "Rename it"),
        ({"A.csv": YAHOO, "B.csv.gz": gzip.compress(YAHOO.encode())[:-9]}, {}, "B.csv.gz: the archive cannot be"),
        ({"A.csv": YAHOO, "B.parquet": b"PAR1\0\0"}, {}, "B.parquet: "),
    ],
)
def test_what_could_lose_quotes_is_refused(empty, many, files, options, message):
    with pytest.raises(InputError, match=message):
        empty.import_market(many(files), **USD, **options)
    assert not empty.series()


def test_files_that_name_one_series_and_agree_are_joined(empty, many):
    done = empty.import_market(many({"a.csv": "date,X\n2023-03-14,1", "b.csv": "date,X\n2024-03-14,2"}), **USD)
    assert done.added == 2
    assert "X: Joined from several files" in said(done, "file-assumption")


def test_what_many_files_share_is_said_once(empty, many):
    path = many({f"t{n}.csv": f"Prices of t{n}\n" + YAHOO.replace(",6,", f",-{n},") for n in range(40)})
    with pytest.raises(InputError, match=r"need a currency.*39 more files") as refused:
        empty.import_market(path, kind="price")
    assert len(refused.value.problems) == 1
    done = empty.import_market(path, **USD)
    assert len(done.notices) == 4
    assert [len(notice.instruments) for notice in done.notices if notice.code == "suspect-input"] == [40]


def test_the_members_share_one_bound_on_size(empty, many, monkeypatch):
    monkeypatch.setattr(bounds, "ANY_PACKING_BYTES", 50_000)
    monkeypatch.setattr(bounds, "PACKING", 1)
    packed = gzip.compress((YAHOO + "\n" * 20_000).encode())
    with pytest.raises(InputError, match="unpacks to more than 50,000 bytes"):
        empty.import_market(many({f"{name}.csv.gz": packed for name in "ABC"}), **USD)


def test_one_file_and_sheet_are_read_as_ever(empty, write):
    with pytest.raises(InputError, match="Name it with `id`"):
        empty.import_market(write(zipped({"A.csv": YAHOO}), "one.zip"), **USD)
    two = write(zipped({"A.csv": YAHOO, "B.csv": YAHOO}), "two.zip")
    assert empty.import_market(File(two, sheet="B.csv"), id="X", **USD).items == ["X"]
    with pytest.raises(InputError, match=r'no file "C.csv"'):
        empty.import_market(File(two, sheet="C.csv"), **USD)
    assert empty.import_market(write(YAHOO, "a.csv"), write(YAHOO, "b.csv"), id="Y", **USD).items == ["Y"]


def test_several_files_and_a_folder_of_one_are_named_too(empty, write, folder):
    assert empty.import_market(write(YAHOO, "A.csv"), write(YAHOO, "B.csv"), **USD).items == ["A", "B"]
    (path := folder({"C.xlsx": workbook(YAHOO)})).joinpath("loop").symlink_to(path)
    assert empty.import_market(path, **USD).items == ["C"]


def test_other_imports_refuse_a_folder(empty, folder):
    path = folder({"book.csv": "instrument,quantity\nA,1\n"})
    for read in (empty.import_instruments, empty.import_stress, lambda path: Portfolio.read(path, "USD")):
        with pytest.raises(InputError, match="this is a folder"):
            read(path)


A, B = "AAA US Equity", "BBB US Equity"
EXPORTS = [
    f"Start Date,3/13/2024,\nEnd Date,,\n,,\n,{A},{B}\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST\n"
    "3/13/2024,70,#N/A N/A\n3/14/2024,71,#N/A N/A\n3/15/2024,#N/A N/A,38000\n",
    f",{A},,,{B},\n,Volume,Last Price,,Volume,Last Price\nDates,PX_VOLUME,PX_LAST,,PX_VOLUME,PX_LAST\n"
    "3/13/2024,5,70,,,\n3/14/2024,5,71,,,\n3/15/2024,,,,5,38000\n\nSource: a terminal\n",
    f",{A},{B}\n,PX_LAST,PX_LAST\n3/13/2024,70,\n3/14/2024,71,\n3/15/2024,,38000\n",
    f"Date,{A},Date,{B}\n3/13/2024,70,3/15/2024,38000\n3/14/2024,71,,\n",
    f"Date,{B},,Date.1,{A}\n45366,38000,,45364,70\n,,,45365,71\n",
    f"Date,{B},,{A}\n45366,38000,45364,70\n,,45365,71\n",
    f",{B},,{A}\n45366,38000,45364,70\n,,45365,71\n",
    f"{A},,,{B},\nDate,PX_LAST,,Date,PX_LAST\n3/13/2024,70,,3/15/2024,38000\n3/14/2024,71\n",
    f",{A},,,{B}\nDate,PX_LAST,PX_BID,Date,PX_LAST,PX_BID\n3/13/2024,70,1,3/15/2024,38000,1\n3/14/2024,71,1\n",
    f"{A},PX_LAST,,{B},PX_LAST\n3/13/2024,70,,3/15/2024,38000\n3/14/2024,71\n",
    f"{A},,{B},\n#NAME?,69,#NAME?,37000\n3/13/2024,70,3/15/2024,38000\n3/14/2024,71\n",
]


@pytest.mark.parametrize("saved", [str, workbook, lambda text: text.replace(",", ";").encode("utf-16")])
@pytest.mark.parametrize("text", EXPORTS)
def test_each_ticker_of_an_export_has_its_own_dates(text, saved):
    assert quotes(saved(text)) == {A: {13: 70, 14: 71}, B: {15: 38000}}


def test_pairs_need_no_terminal_tickers_and_share_one_date_format():
    expected = {"A": {1: 70}, "B": {15: 9}}
    assert quotes("Date,A,Date,B\n1/3/2024,70,15/3/2024,9\n") == expected
    assert quotes("A,,B,\nDate,Close,Date,Close\n1/3/2024,70,15/3/2024,9\n") == expected


def test_a_title_that_looks_like_a_ticker_names_no_series():
    assert quotes("Shares of the Index\nDate,Ticker,PX_LAST\n3/13/2024,A,1\n3/14/2024,B,2\n") == {
        "A": {13: 1},
        "B": {14: 2},
    }
    assert quotes("A Price Index\nMonth,A\n3/13/2024,1\n", column="Month=date") == {"A": {13: 1}}


def test_columns_of_an_export_can_be_chosen():
    assert quotes(EXPORTS[8], column={"PX_BID": "close", A: "AAA", B: ""}) == {"AAA": {13: 1, 14: 1}}


def test_what_an_export_lacks_is_named(empty, write):
    text = (
        f"{A},,,,BAD US Equity,,,,{B},,\nDate,PX_LAST,PX_VOLUME,,Date,PX_LAST,PX_VOLUME,,Date,PX_LAST,PX_VOLUME\n"
        "3/13/2024,70,5,,#N/A Invalid Security,,,,#NAME?,8,5\n3/14/2024,#N/A Requesting Data...,5,,,,,,3/14/2024,9,5\n"
    )
    done = empty.import_market(write(text), **USD)
    assert (done.items, done.added) == ([A, B], 2)
    assert f'"#N/A Requesting Data..." is read as no quote, in 1 cell of {A}' in said(done, "data-gap")
    assert "Invalid Security" in said(done, "data-gap")
    assert "no quotes for BAD US Equity" in said(done, "data-gap")
    assert "fields are skipped: PX_VOLUME" in said(done, "file-read")
    assert 'row 3 has "#NAME?"' in said(done, "row-skipped")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"Date,{A},Date,{B}\n3/13/2024,70,,9\n", "row 2, .*has no date"),
        (f"Date,{A},Date,{B}\n3/13/2024,7O,3/13/2024,9\n", f"row 2, {A}"),
        (f"Date,{A},Date,{B}\n3/13/24x,70,3/13/2024,9\n3/14/2024,70,,\n", "row 2, .*not a date"),
        (f"Date,{A},Date,{B}\n3/13/2024,70,3/13/2024,1,009\n", "no ticker or no field"),
        (f"Date,{A},Date,{A}\n3/13/2024,70,3/14/2024,9\n", "same series"),
        (f"{A},,\nDate,PX_LAST,Date,PX_LAST\n3/13/2024,70,3/14/2024,9\n", "no ticker or no field"),
        (f",{A},\nDates,PX_LAST,PX_LAST\n3/13/2024,70,9\n", "two last prices"),
        (f",{A},\nDates,PX_BID,PX_ASK\n3/13/2024,70,71\n", "no field is a last price"),
        (f",{A}\nDates,PX_VOLUME\n3/13/2024,70\n", "no field is a last price"),
        (f"{A},\n3/13/2024,70\n{B},\n3/14/2024,9\n", "not a date"),
        (f",{A}\nDates,PX_LAST\n3/13/2024,#N/A Requesting Data...\n", "Export it again"),
    ],
)
def test_an_export_that_could_be_misread_is_refused(empty, write, text, message):
    with pytest.raises(InputError, match=message):
        empty.import_market(write(text), **USD)


def test_an_export_of_one_security_states_its_currency(empty, write):
    path = write("Security,CCC LN Equity\nStart Date,3/1/2024\nCurrency,GBp\n\nDate,PX_LAST,PX_BID\n3/13/2024,70,69\n")
    empty.import_market(path, kind="price")
    assert [(item.id, item.currency) for item in empty.series()] == [("CCC LN Equity", "GBX")]
    assert "are in GBp" in said(empty.import_market(path, id="C", currency="GBP"), "currency-mismatch")


@pytest.mark.parametrize(
    ("markets", "currency", "doubted", "words"),
    [
        ("US LN GY", "USD", "GY LN", "different markets (GY, LN, US)"),
        ("LN", "GBP", "LN", "pence"),
        ("US ZZ", "USD", "ZZ", "not known"),
        ("LN", "GBp", "", ""),
        ("GY FP", "EUR", "", ""),
    ],
)
def test_a_market_of_another_currency_is_named(empty, write, markets, currency, doubted, words):
    names = [f"A {market} Equity" for market in markets.split()]
    done = empty.import_market(write(f"date,{','.join(names)}\n2024-03-14{',1' * len(names)}\n"), currency=currency)
    assert [name.split()[1] for notice in done.notices for name in notice.instruments] == doubted.split()
    assert words in said(done, "currency-mismatch")


def test_a_new_series_that_differs_only_in_case_is_named(client, write):
    def notices(*names):
        return said(
            client.import_market(write(f"date,{','.join(names)}\n2024-03-14{',1' * len(names)}\n"), **USD),
            "ambiguous-id",
        )

    assert not notices("ACME")
    assert not notices(" ACME ")
    assert '"acme" from the series "ACME"' in notices("acme")
    assert not notices("acme")
    assert '"Twin" from "TWIN" in this import' in notices("Twin", "TWIN")
    client.import_instruments({"id": "HELD", "type": "equity", "currency": "USD"})
    assert '"held" from the instrument "HELD"' in notices("held")
