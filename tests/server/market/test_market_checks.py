"""Faults in market history are found and reported, and adjusted closes drive the moves."""

import numpy as np
import pandas as pd
import pytest

from riskwell import File, InputError, Portfolio
from tests.support import world

DAYS = pd.bdate_range(end="2024-06-28", periods=200)
WALK = np.exp(np.random.default_rng(7).normal(0, 0.008, len(DAYS)).cumsum())
LATER = np.arange(len(DAYS)) >= 150
PRICE, FX = {"currency": "USD"}, {"kind": "fx"}
RATE = {"kind": "spread", "unit": "fraction"}


def load(client, name, values, options=PRICE):
    return client.import_market(pd.DataFrame({name: values}, DAYS), **options)


def at(first, last=None):
    return (np.arange(len(DAYS)) >= first) & (np.arange(len(DAYS)) <= (last or first))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "values", "options", "kind", "day"),
    [
        ("A", np.where(LATER, 5.854 * WALK / WALK[150], 609.6 * WALK / WALK[149]), PRICE, "hundredfold", 150),
        ("A", WALK * np.where(at(150), 100, 1), PRICE, "hundredfold", 150),
        ("A", WALK * np.where(LATER, 0.5, 1), PRICE, "split", 150),
        ("A", WALK * np.where(LATER, 10, 1), PRICE, "split", 150),
        ("A", WALK * np.where(at(150), 0.5, 1), PRICE, "spike", 150),
        ("A", WALK * np.where(at(150, 151), 1.2, 1), PRICE, "spike", 150),
        ("A", WALK * np.where(at(199), 1.3, 1), PRICE, "jump", 199),
        ("A", WALK * np.where(LATER, 1000, 1), PRICE, "unit", 150),
        ("A", np.where(at(130, 150), WALK[130], WALK), PRICE, "stale", 150),
        ("A", np.where(LATER, np.nan, WALK), PRICE, "stale", 149),
        ("A", np.where(at(130, 149), np.nan, WALK), PRICE, "gap", 150),
        ("EURUSD", (1.2 * WALK / WALK[150]) ** np.where(LATER, -1, 1), FX, "inverted", 150),
        ("EURJPY", WALK / 160, FX, "inverted", 199),
        ("S", 0.004 * WALK * np.where(LATER, 100, 1), RATE, "hundredfold", 150),
        ("S", 1.8 * WALK, RATE, "unit", 199),
        ("S", 0.0002 * WALK, RATE, "unit", 199),
        ("S", 0.02 * WALK + np.where(at(150), 0.01, 0), RATE, "spike", 150),
    ],
)
def test_each_fault_is_found_on_its_date(empty, name, values, options, kind, day):
    load(empty, "CLEAN", WALK)
    load(empty, name, values, options)
    assert [(item.series, item.kind, item.date) for item in empty.check().findings] == [(name, kind, DAYS[day].date())]
    assert not empty.check("CL*").findings


def test_a_rate_near_one_is_told_inverted_by_its_crosses(empty):
    for name, values in (("EURUSD", 1 / (1.1 * WALK / WALK[-1])), ("USDJPY", 150 * WALK), ("EURJPY", 165 * WALK)):
        load(empty, name, values, FX)
    assert "EURJPY, EURUSD, USDJPY disagree by 21%" in empty.check("EURUSD").findings[0].message


def test_findings_reach_the_books_that_they_touch_and_alter_nothing(empty):
    load(empty, "HALVED", WALK * np.where(LATER, 0.5, 1))
    load(empty, "CLEAN", WALK)
    load(empty, "USDJPY", WALK / 150, FX)
    empty.run()

    def told(name, currency):
        return " ".join(empty.report(Portfolio({name: 1}, currency))["warnings"])

    assert "a possible split" in told("HALVED", "USD")
    assert "looks inverted" in told("CLEAN", "JPY")
    assert "split" not in told("CLEAN", "USD")
    assert "inverted" not in told("CLEAN", "USD")
    risk = empty.risk(Portfolio({"HALVED": 1}, "USD"))
    assert risk.pnl.min() / risk.value == pytest.approx(0.5 * WALK[150] / WALK[149] - 1)


@pytest.mark.slow
def test_adjusted_closes_drive_returns_and_the_close_values(client):
    close = 100 * WALK * np.where(LATER, 0.5, 1) * np.where(at(190, 199), 0.97, 1)  # a split, and then a dividend
    bars = pd.DataFrame({"Close": close, "Adj Close": 48.5 * WALK}, DAYS)
    client.import_market(bars[:180] * [1, 50 / 48.5], id="A", **PRICE)  # as it was downloaded before the dividend
    client.import_market(bars[170:], id="A", **PRICE)
    book = Portfolio({"A": 1}, "USD")
    for day in (140, 199):
        client.run(DAYS[day].date())
        risk = client.risk(book, date=DAYS[day].date())
        assert risk.value == pytest.approx(close[day])
        assert risk.pnl == pytest.approx(close[day] * (WALK[1:] / WALK[:-1] - 1)[:day], abs=1e-9)
    assert not client.check().findings
    assert client.replay(book, start=DAYS[140].date(), end=DAYS[199].date())["replays"][0]["pnl"] == pytest.approx(
        close[199] * (WALK[199] / WALK[140] - 1)
    )
    assert not {str(DAYS[150].date()), str(DAYS[190].date())} & set(
        client.backtest(book, DAYS[145].date(), DAYS[199].date())["exception_dates"]
    )


@pytest.mark.slow
def test_a_correction_is_a_revision_that_published_runs_do_not_see(client):
    load(client, "A", WALK * np.where(at(150), 0.5, 1))
    book, first = Portfolio({"A": 1}, "USD"), client.run()
    before = [client.report(book, run=first.id, method=method) for method in ("historical", "filtered")]
    assert load(client, "A", WALK).changed == 1
    assert client.report(book, run=client.run().id)["es"] < before[0]["es"] / 5
    assert [client.report(book, run=first.id, method=method) for method in ("historical", "filtered")] == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("Price,Close,Close,Open\nTicker,A,B,A\nDate,,,\n2024-01-02,1,2,3\n", PRICE, {"A": "USD", "B": "USD"}),
        ("Date,Ticker,Price,Ccy\n2024-01-02,A,1,GBp\n2024-01-02,B,2,USD\n", {}, {"A": "GBX", "B": "USD"}),
        ("date,tenor,rate\n2024-01-02,3M,4%\n2024-01-02,1Y,4%\n", {"kind": "curve", "id": "USD.C"}, {"USD.C": "USD"}),
        ("observation_date,DGS10,SOFR\n2024-01-02,4,5\n", {}, {"USD.CMT": "USD", "SOFR": None}),
        ("Date,LOW,OPEN,KEY\n2024-01-02,1,2,3\n", PRICE, dict.fromkeys(["LOW", "OPEN", "KEY"], "USD")),
    ],
)
def test_layouts(empty, write, text, options, expected):
    empty.import_market(write(text), **options)
    assert {item.id: item.currency for item in empty.series()} == expected


def test_what_a_market_file_leaves_open_is_asked(empty, write):
    path = write("date,A\n01/02/2024,£2.5\n")
    with pytest.raises(InputError, match='dates="day-first"'):
        empty.import_market(path)
    with pytest.raises(InputError, match="in GBP, and its series in GBX"):
        empty.import_market(File(path, dates="day-first"), currency="GBp")
    empty.import_market(File(path, dates="day-first"))
    assert [(item.currency, str(item.last_date)) for item in empty.series()] == [("GBP", "2024-02-01")]


def test_adjusted_moves_outlast_a_restated_download_and_plain_corrections(empty):
    bars = pd.DataFrame({"Close": 100 * WALK * np.where(at(100), 1.3, 1), "Adj Close": 90 * WALK}, DAYS)
    empty.import_market(bars[:180].drop(DAYS[50]), id="A", **PRICE)
    empty.import_market(bars[170:] / 2, id="A", **PRICE)  # after a split, which halves both
    done = empty.import_market(pd.DataFrame({"A": 100 * WALK}, DAYS).iloc[[50, 100]])
    assert "keeps its move" in done.warnings[-1]
    empty.run()
    assert empty.risk(Portfolio({"A": 1}, "USD")).unitary_pnl == pytest.approx(WALK[1:] / WALK[:-1] - 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,A\n22/11/14,1\n22/11/15,1\n", 'dates="year-first"'),
        ("Date,A,Date.1,B\n44918,1,44922,2\n", "its own dates"),
        ("Date,PX_LAST,PX_VOLUME\n2024-01-02,1,2\n", "does not name its series"),
        ("date,ticker,field,value\n2024-01-02,A,PX_LAST,1\n2024-01-03,A,PX_VOLUME,9\n", "different things"),
    ],
)
def test_layouts_that_would_be_misread_are_refused(empty, write, text, message):
    with pytest.raises(InputError, match=message):
        empty.import_market(write(text), **PRICE)


@pytest.mark.slow
def test_what_pandas_and_terminals_save(empty, write, tmp_path):
    columns = pd.MultiIndex.from_product([["Close", "Open"], ["A", "B"]], names=["Price", "Ticker"])
    bars = pd.DataFrame(np.outer(WALK, [1, 2, 3, 4]).round(4), DAYS.rename("Date"), columns)
    bars.to_excel(tmp_path / "bars.xlsx")
    assert empty.import_market(tmp_path / "bars.xlsx", **PRICE).added == 400
    texts = [
        bars["Close"].to_json(date_format="iso"),
        ",A,B\nDates,PX_LAST,PX_LAST\n" + bars["Close"].to_csv(header=False),
        bars["Close"].reset_index().to_csv().replace(",Date", "Unnamed: 0,Date"),
    ]
    assert [empty.import_market(write(text)).unchanged for text in texts] == [400] * 3
    short = File(write(bars["Close"].to_csv(date_format="%y/%m/%d")), dates="year-first")
    assert empty.import_market(short).unchanged == 400


def test_quotes_of_a_few_days_before_the_run_are_named(empty):
    empty.import_market(world.US[["ACME"]], currency="USD")
    for name, behind in (("HOLIDAY", 1), ("LATE", 3)):
        empty.import_market(world.US[["ACME"]].rename(columns={"ACME": name})[:-behind], currency="USD")
    empty.run()
    warnings = empty.risk(Portfolio({"ACME": 1, "HOLIDAY": 1, "LATE": 1}, "USD")).warnings
    assert [text[:44] for text in warnings if "valued on" in text] == [
        f"LATE: It is valued on quotes of {str(world.US.index[-4])[:10]}, "
    ]


def test_a_bond_on_a_stale_price_is_suspect(empty, tmp_path):
    world.load(empty, tmp_path)
    empty.import_market(world.US[["ACME"]].rename(columns={"ACME": "BOND"})[-41:-40] * 0 + 99, currency="USD")
    empty.run()
    assert any("Suspect data: BOND is stale" in text for text in empty.risk(Portfolio({"BOND": 1}, "USD")).warnings)
