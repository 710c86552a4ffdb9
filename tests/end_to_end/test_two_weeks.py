"""Three funds are run each night for two weeks of real history, with trades, a subscription, a maturity and errors.

Quotes arrive a day at a time. The share fund's VaR and P&L are worked out again in pandas.
"""

import json
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import httpx
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from riskwell import Client
from riskwell_server.host import embed
from tests.support.processes import riskwell, serving
from tests.support.world import import_frame

pytestmark = [pytest.mark.real_data]
DAYS = [str(day.date()) for day in pd.bdate_range("2022-12-09", "2022-12-23")]
BOUGHT, SOLD, MATURITY, SUBSCRIPTION, WRONG_FILE = "2022-12-14", "2022-12-21", "2022-12-15", "2022-12-16", "2022-12-22"
LIMIT = 1_300_000
TERMS = f"""id,type,currency,curve,coupon,frequency,maturity
BILL,bond,USD,USD.UST,,0,{MATURITY}
NOTE,bond,USD,USD.UST,4%,2,2029-11-15
"""
BONDS = {"BILL": 10e6, "NOTE": 20e6, "CASH.USD": 1e6}


def shares(date):
    """Ten million dollars of AMD are bought on credit, and sold a week later."""
    held = {"AAPL": 30_000, "MSFT": 16_000, "JPM": 30_000, "XOM": 35_000, "KO": 60_000, "CASH.USD": 10e6}
    held |= {"AMD": 300_000, "CASH.USD": -11e6} if BOUGHT <= date < SOLD else {}
    return held | {"CASH.USD": held["CASH.USD"] + 2e6 * (date >= SUBSCRIPTION)}


def by_hand(prices, held, date):
    """The 99% VaR on the date, and the P&L of the same positions on the next."""
    quantities = pd.Series(held).drop("CASH.USD")
    moves = prices[quantities.index].pct_change().loc[pd.Timestamp(date) - pd.Timedelta(days=800) : date]
    losses = np.sort(-(moves @ (quantities * prices.loc[date, quantities.index])).to_numpy())[::-1]
    return losses[int(np.ceil(len(losses) / 100)) - 1], prices[quantities.index].diff().shift(-1).loc[date] @ quantities


@pytest.fixture(scope="module")
def firm(real_data, tmp_path_factory):
    folder: Path = tmp_path_factory.mktemp("firm")
    prices = pd.read_csv(real_data / "skfolio/sp500_dataset.csv.gz", index_col=0, parse_dates=True).loc["2020":]
    curve = pd.read_csv(real_data / "us_treasury/par-yield-curve-rates-1990-2023.csv", index_col=0)
    curve = curve.set_axis(pd.to_datetime(curve.index, format="%m/%d/%y")).sort_index().loc["2020":"2022"]
    rates = pd.read_csv(real_data / "ecb/eurofxref-hist.zip", index_col=0, parse_dates=True).sort_index()
    rates = rates.loc["2020":, ["USD"]].rename(columns={"USD": "EURUSD"})
    url, said = f"sqlite:///{folder}/firm.db", {}

    def command(*arguments, status=0):
        return json.loads(riskwell(*arguments, "--format", "json", status=status, RISKWELL_DATABASE_URL=url).stdout)

    def file(text):
        (path := folder / "file.csv").write_text(text)
        return path

    def hold(name, currency, held, date):
        rows = "".join(f"{date},{instrument},{quantity}\n" for instrument, quantity in held.items())
        return client.import_portfolio(file(f"date,instrument,quantity\n{rows}"), name, currency)

    def quote(first, last):
        import_frame(client, folder, prices.loc[first:last], kind="price", currency="USD")
        import_frame(
            client,
            folder,
            curve.loc[first:last],
            kind="curve",
            id="USD.UST",
            quote="par",
            unit="percent",
            currency="USD",
        )
        import_frame(client, folder, rates.loc[first:last], kind="fx")

    with Client(transport=embed(url)) as client:
        quote("2020", "2022-12-08")
        client.import_instruments(file(TERMS))
        for date in DAYS:
            quote(date, date)
            if date == WRONG_FILE:
                said["wrong file"] = hold("SHARES", "USD", shares(date) | {"AAPL": 300_000}, date)
            said[date] = hold("SHARES", "USD", shares(date), date)
            hold("BONDS", "USD", BONDS, date), hold("MIXED", "EUR", {"SHARES": 0.5, "BILL": 10e6}, date)
            if date == DAYS[0]:
                client.import_limits(file(f"portfolio,measure,limit\nSHARES,var,{LIMIT}\n"), date=date)
            command("daily", status=4 if BOUGHT <= date < SOLD else 0)
        yield SimpleNamespace(
            client=client, command=command, file=file, prices=prices, said=said, url=url, folder=folder
        )


@pytest.fixture
def later(firm, tmp_path, monkeypatch):
    """A copy of the firm after its two weeks, to change."""
    riskwell("backup", tmp_path / "copy.db", RISKWELL_DATABASE_URL=firm.url)
    monkeypatch.setenv("RISKWELL_DATABASE_URL", url := f"sqlite:///{tmp_path}/copy.db")
    with Client(transport=embed(url)) as client:
        yield client


def metric(url, name):
    with serving(url) as address:
        return [line for line in httpx.get(f"{address}/metrics").text.splitlines() if line.startswith(name)]


def test_each_days_figures_are_on_that_days_positions(firm):
    history = firm.command("history", "SHARES")
    assert {row["date"]: row["var"] for row in history} == approx(
        {day: by_hand(firm.prices, shares(day), day)[0] for day in DAYS}
    )
    report = firm.command("report", "SHARES", "--run", 4)
    assert report["limits"][0]["use"] == approx(by_hand(firm.prices, shares(BOUGHT), BOUGHT)[0] / LIMIT)
    assert (
        report["limits"][0]["use"]
        > 1
        > firm.command("report", "SHARES", "--run", 4, "--positions", "latest")["limits"][0]["use"]
    )
    (breach,) = firm.command("breaches")["breaches"]
    assert [breach[key] for key in ("opened", "closed", "days", "cause")] == [BOUGHT, SOLD, 5, "active"]


def test_extending_an_old_run_changes_no_recorded_figure(firm, later):
    later.import_instruments(
        [{"id": "NEW", "type": "bond", "currency": "USD", "curve": "USD.UST", "coupon": "3%", "maturity": "2030-02-15"}]
    )
    assert "1 added" in riskwell("extend", "--run", 4).stdout
    for name in ("SHARES", "BONDS", "MIXED"):
        assert later.history(name) == firm.client.history(name)
    assert later.breaches() == firm.client.breaches()


def test_a_backtest_holds_each_days_pnl_against_that_days_var(firm):
    expected = {after: by_hand(firm.prices, shares(day), day) for day, after in pairwise(DAYS)}
    actual = firm.file("date,pnl\n" + "".join(f"{day},{pnl}\n" for day, (_, pnl) in expected.items()))
    asked = ("backtest", "SHARES", "--from", DAYS[1], "--to", DAYS[-1])
    for test in (firm.command(*asked), firm.command(*asked, "--pnl", actual)):
        assert [(row["var"], row["pnl"]) for row in test["daily"]] == [approx(pair) for pair in expected.values()]
        assert test["exceptions"] == sum(-pnl > var for var, pnl in expected.values()) == 0
    assert firm.command(*asked, "--pnl", actual, "--positions", "latest")["exceptions"] > 0


def test_attribution_tells_trades_from_markets_and_a_subscription_from_pnl(firm):
    trade = firm.command("attribution", "SHARES", "--to", BOUGHT)
    held_on = by_hand(firm.prices, shares(DAYS[0]), BOUGHT)[0]
    assert trade["var_change"]["positions"] == approx(trade["var_to"] - held_on, rel=0.05)
    assert sum(trade["var_change"].values()) == approx(trade["var_to"] - trade["var_from"])
    flow = firm.command("attribution", "SHARES", "--to", SUBSCRIPTION)
    assert (flow["pnl"], flow["flows"]) == approx((by_hand(firm.prices, shares(MATURITY), MATURITY)[1], 2e6))


def test_a_night_with_no_new_quotes_alerts_and_renews_nothing(firm, later, tmp_path):
    url = f"sqlite:///{tmp_path}/copy.db"
    before = metric(url, "riskwell_run_published_seconds")
    assert "no new quotes" in (done := riskwell("daily", status=5)).stderr.lower() + done.stdout.lower()
    assert len(later.runs()) == len(DAYS)
    riskwell("run")
    assert before and metric(url, "riskwell_run_published_seconds") == before


@pytest.mark.parametrize("row", ["date,EURUSD\n2022-12-27,1.0624", "date,EURUSD\n2042-12-23,1.06"])
def test_one_later_quote_does_not_move_the_date(later, write, row):
    later.import_market(write(row), kind="fx")
    assert str(later.run().date) == later.report("MIXED")["date"] == DAYS[-1]


def test_a_quantity_ten_times_too_large_is_shown_and_ordinary_days_are_quiet(firm):
    wrong = firm.said["wrong file"]
    assert [(one.instrument, one.before, one.after) for one in wrong.changes.positions] == [("AAPL", 30_000, 300_000)]
    assert wrong.changes.net_assets_after > 2 * wrong.changes.net_assets_before
    assert [notice.code for notice in wrong.notices].count("position-jump") == 2
    assert not [
        date for date in DAYS if date != WRONG_FILE for one in firm.said[date].notices if one.code == "position-jump"
    ]


def test_a_share_that_is_quoted_too_low_on_the_last_day_is_found(firm, later, tmp_path):
    day = firm.prices.loc[["2022-12-27"]].assign(KO=lambda quotes: 0.85 * quotes.KO)
    import_frame(later, tmp_path, day, kind="price", currency="USD")
    assert [
        (one.series, one.kind) for one in later.check(date="2022-12-27").findings if str(one.date) == "2022-12-27"
    ] == [("KO", "outlier")]
    assert any("KO" in one.message for one in later.daily("2022-12-27").notices if one.code == "suspect-data")


def test_a_bond_that_matures_while_the_file_lists_it_is_cash(firm):
    for name in ("BONDS", "MIXED"):
        report = firm.client.report(name)
        assert any(notice["code"] == "ended" and "BILL" in notice["instruments"] for notice in report["notices"])
        assert all(row["var"] for row in firm.client.history(name))
    assert firm.client.report("BONDS")["positions"][0]["value"] == approx(10e6)


def test_the_rest_report_tells_of_a_breach_as_the_command_does(firm):
    with serving(firm.url) as address:
        report = httpx.get(f"{address}/v1/portfolios/SHARES/report", params={"date": BOUGHT}).json()
    assert report == firm.command("report", "SHARES", "--date", BOUGHT)
    assert (report["notices"][0]["code"], report["limits"][0]["status"]) == ("limit-breached", "breach")
