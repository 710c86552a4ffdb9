"""Positions by alias, market value and weight, in pence, and from frames."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pytest

from riskwell import Client, File, InputError, Portfolio, UncoveredError
from riskwell_server.host import embed
from tests.support import dialects
from tests.support.processes import riskwell

DAYS = pd.bdate_range(end="2024-06-28", periods=160)


def walk(last, seed):
    logs = np.random.default_rng(seed).normal(0, 0.01, len(DAYS)).cumsum()
    return last * np.exp(logs - logs[-1])


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with Client(transport=embed(url := f"sqlite:///{tmp_path_factory.mktemp('holdings')}/db")) as client:
        client.import_market(pd.DataFrame({"VOD": walk(250, 1)}, DAYS), currency="GBp")
        client.import_market(pd.DataFrame({"BP": walk(5, 2)}, DAYS), currency="GBP")
        client.import_market(pd.DataFrame({"ACME": walk(50, 3), "OIL": walk(80, 4)}, DAYS), currency="USD")
        client.import_market(pl.DataFrame({"date": DAYS.date.tolist(), "GBPUSD": walk(1.25, 5)}), kind="fx")
        terms = {"currency": "USD", "type": "equity", "underlying": "ACME"}
        client.import_instruments([
            terms | {"id": "ACME", "isin": "US0000000017", "cusip": "000000001", "aliases": ["ACME.N", "TWIN"]},
            terms | {"id": "ACME2", "aliases": "TWIN; ACME"},
            {"id": "CLZ4", "type": "future", "currency": "USD", "underlying": "OIL", "ticker": "OIL"},
        ])  # fmt: skip
        client.run()
    return url


@pytest.fixture
def desk(url):
    with Client(transport=embed(url)) as client:
        yield client


def figures(client, book):
    report = client.report(book)
    return [report["value"], report["var"], report["es"]]


@pytest.mark.slow
@pytest.mark.parametrize(
    "row", ["VOD,100,250,", "VOD,100,250,GBX", "VOD,100,2.5,GBP", "VOD,100,£2.50,", "BP,100,250,GBp", "BP,100,250p,GBP"]
)
def test_a_hundred_shares_at_250_pence_are_250_pounds(desk, write, row):
    book = Portfolio.read(write(f"instrument,quantity,price,Currency\n{row}\n"), "GBP")
    assert desk.report(book)["value"] == pytest.approx(250)


def test_pence_that_are_not_called_so_get_a_warning(desk):
    report = desk.report(Portfolio([{"instrument": "BP", "quantity": 100, "price": 500}], "GBP"))
    assert any("far from the model's" in warning and "BP 500 against 5" in warning for warning in report["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["US0000000017", "000000001", "acme.n", "ACME"])
def test_an_alias_stands_for_its_instrument(desk, write, name):
    book, plain = Portfolio.read(write(f"isin,qty\n{name},10\n"), "USD"), Portfolio({"ACME": 10}, "USD")
    assert figures(desk, book) == figures(desk, plain)
    assert desk.report(book)["positions"][0]["instrument"] == "ACME"
    assert desk.asset_risk(name).var() == desk.asset_risk("ACME").var()
    tests = [desk.backtest(item, "2024-06-10", "2024-06-28", confidence=0.95) for item in (book, plain)]
    assert tests[0] == tests[1]


def test_an_alias_comes_before_a_price_series_and_a_shared_one_is_refused(desk):
    assert desk.report(Portfolio({"OIL": 1}, "USD"))["positions"][0]["type"] == "future"
    with pytest.raises(UncoveredError, match='"TWIN" is an alias of ACME, ACME2'):
        desk.report(Portfolio({"TWIN": 1}, "USD"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "total"),
    [
        ("Symbol,Market Value\nACME,600\nVOD,400\n", None),
        ("Symbol,Market Value\nACME,$750\nVOD,£400\n", None),
        ("Symbol,Market Value (USD)\nACME,750\nVOD,500\n", None),
        ("Symbol,Qty,Value\nACME,15,1\nVOD,,400\n", None),
        ("Symbol,Weight (%)\nACME,60\nVOD,40\n", 1000),
        ("Symbol,Weight\nACME,60\nVOD,40\n", 1000),
        ("Symbol,Weight\nACME,0.6\nVOD,40%\n", 1000),
    ],
)
def test_values_and_weights_give_the_quantities(desk, write, text, total):
    book = Portfolio.read(write(text), "GBP", total=total)
    desk.save_portfolio("sized", book)
    for each in (book, "sized", Portfolio({"portfolio:sized": 1}, "GBP")):
        assert [row["quantity"] for row in desk.report(each)["positions"]] == pytest.approx([15, 160])
    assert desk.risk(book).what_if({"BP": 20}).value == pytest.approx(1100)
    plain = Portfolio({"ACME": 15, "VOD": 160}, "GBP")
    assert desk.risk_many([book, plain])[0].var() == pytest.approx(desk.risk(plain).var())
    assert desk.backtest(book, "2024-06-10", "2024-06-28", confidence=0.95)["days"] == 15


def test_weights_with_no_total_are_of_100_and_say_so_when_stored(desk):
    desk.save_portfolio("shares", Portfolio([{"instrument": "ACME", "weight": "80%"}], "USD"))
    report = desk.report("shares")
    assert report["value"] == pytest.approx(80)
    assert "sum to 80.0%" in report["warnings"][0]
    assert "total of 100" in report["warnings"][1]


def test_a_value_does_not_size_a_future(desk):
    with pytest.raises(InputError, match="row 1, quantity: a value or weight does not tell the size of this future"):
        desk.report(Portfolio([{"instrument": "CLZ4", "market_value": 100}], "USD"))


@pytest.mark.parametrize("library", [pd, pl])
def test_frames(library):
    frame = library.DataFrame({"Ticker": ["007", "B"], "Qty": [1.125, -3], "Price": [float("nan"), 2.0]})
    assert Portfolio(frame, "USD").positions == [
        {"instrument": "007", "quantity": 1.125},
        {"instrument": "B", "quantity": -3, "price": 2},
    ]


def test_a_pandas_index_names_the_instruments():
    for frame in (pd.Series({"A": 2}), pd.DataFrame({"quantity": {"A": 2}})):
        assert Portfolio(pd.concat([frame], keys=["X"], names=["desk", "id"]), "USD").positions[0]["desk"] == "X"
        assert Portfolio(frame, "USD").positions == [{"instrument": "A", "quantity": 2}]


@pytest.mark.slow
def test_the_command_line_and_an_upload_take_the_options(desk, url, write):
    path, flags = write('Papier,Stk\nACME,"1,200"\n'), ["--column", "Papier=instrument", "--column", "Stk=quantity"]
    done = riskwell(
        "report", path, "--currency", "USD", *flags, "--decimal", "point", "--format", "json", RISKWELL_DATABASE_URL=url
    )
    assert json.loads(done.stdout)["value"] == pytest.approx(60_000)
    params = {"name": "sent", "currency": "USD", "decimal": "comma", "column": flags[1::2]}
    desk._connection.request("POST", "imports/portfolio", params, files={"file": path.read_bytes()})
    assert desk.report("sent")["value"] == pytest.approx(60)


def test_a_trades_weight_is_a_share_of_the_portfolios_value(desk, write):
    risk, trades = desk.risk(Portfolio({"ACME": 100}, "USD")), write("isin,weight\nUS0000000017,-10%\n")
    for given in (Portfolio.read(trades, "USD"), pd.read_csv(trades), [{"instrument": "ACME", "weight": -0.1}]):
        assert risk.what_if(given).value == pytest.approx(4500)


@pytest.mark.parametrize("form", ["xlsx", "xls", "ods"])
def test_a_workbooks_currency_format_counts(desk, write, form):
    book = Portfolio.read(write(dialects.workbook(form, A=[["id", "value"], ["ACME", dialects.Dollars(125)]])), "GBP")
    assert desk.report(book)["value"] == pytest.approx(100)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("id,qty,Market Value\nACME,100,-5000\n", "far from quantity times price"),
        ("id,qty,Market Value\nACME,1.200,60000.00\n", "far from quantity times price"),
        ("Date,id,qty\n2024-06-27,ACME,1\n2024-06-28,ACME,1\n", "rows of several dates"),
        ("id,Position\nACME,$100\n", "is read as units"),
        ("Account,id,qty\nA,ACME,1\nB,ACME,2\nGrand Total,ACME,3\n", "row 4: skipped as a total"),
    ],
)
def test_what_else_a_row_says_is_not_passed_over(desk, write, text, warning):
    assert warning in desk.report(Portfolio.read(write(text), "GBP"))["warnings"][0]
    clean = desk.report(Portfolio.read(write("id,qty,Market Value\nACME,100,5000\n"), "GBP"))
    assert warning not in " ".join(clean["warnings"])


def test_a_value_beside_another_currency_is_ambiguous(write):
    with pytest.raises(InputError, match="could be in GBp or in GBP"):
        Portfolio.read(path := write("id,Value,Currency\nVOD,500,GBp\n"), "GBP")
    for column, value in (("Currency=value_currency", 5), ("Value=market_value (GBP)", 500)):
        assert Portfolio.read(File(path, column=column), "GBP").positions[0]["market_value"] == value
