import datetime as dt

import pandas as pd
import pytest

from riskwell import Portfolio, UnavailableError
from riskwell_server.market.holidays import is_due
from riskwell_server.market.series import Declaration
from riskwell_shared.days import to_day
from tests.support import world

NEXT = "2024-06-13"


def codes(result):
    return [notice.code for notice in result.notices]


@pytest.fixture
def shares(empty, tmp_path):
    world.import_frame(empty, tmp_path, world.US, kind="price", currency="USD")
    world.import_frame(empty, tmp_path, world.FX, kind="fx")
    return empty


@pytest.mark.parametrize("held", [None, {"ACME": 1, "CASH.USD": 5}])
def test_one_new_rate_does_not_move_the_date(shares, write, held):
    if held:
        shares.save_portfolio("F", Portfolio(held, "EUR"))
    assert not codes(shares.run(lookback=200))
    shares.import_market(write(f"date,EURUSD\n{NEXT},1.08\n"))
    run = shares.run(lookback=200)
    assert (str(run.date), codes(run)) == (world.DATE, ["later-quotes", "stale-data"])
    assert f"EURUSD are passed over, up to {NEXT}" in run.warnings[0]


def test_a_quote_of_the_future_sets_no_date(client, tmp_path, write):
    world.import_frame(client, tmp_path, world.US[["ACME"]], kind="price", currency="USD")
    assert "is in the future" in client.import_market(write("date,ACME\n2042-06-13,120\n")).warnings[0]
    run, checked = client.run(lookback=200), client.check()
    assert (str(run.date), str(checked.date), codes(run)) == (world.DATE, world.DATE, ["later-quotes"])
    assert (checked.findings[0].kind, str(checked.findings[0].date)) == ("outlier", "2042-06-13")


@pytest.mark.slow
def test_the_date_follows_what_is_held_through_funds_and_aliases(shares, tmp_path, write):
    others = pd.DataFrame({f"OTHER{number}": world.LONDON["PLC"] for number in range(6)})
    world.import_frame(shares, tmp_path, others, kind="price", currency="USD")
    shares.import_instruments([{"id": "ACME", "type": "equity", "currency": "USD", "isin": "US0378331005"}])
    shares.import_market(write(f"date,ACME,INDEX\n{NEXT},120,5000\n"))
    assert str(shares.run(lookback=200).date) == world.DATE
    shares.save_portfolio("FUND", Portfolio({"US0378331005": 1, "INDEX": 1, "NEWCO": 1}, "EUR"))
    shares.save_portfolio("TOP", Portfolio({"portfolio:FUND": 0.5}, "EUR"))
    assert str(shares.run(lookback=200).date) == NEXT


def test_shares_that_ended_long_ago_hold_nothing_back(shares, tmp_path):
    gone = pd.DataFrame({f"GONE{at}": world.LONDON["PLC"].iloc[: -20 * at] for at in range(1, 6)})
    world.import_frame(shares, tmp_path, gone, kind="price", currency="USD")
    assert str(shares.run(lookback=200).date) == world.DATE


@pytest.mark.parametrize(
    ("kind", "date", "due"),
    [("price", "2022-11-24", False), ("price", "2022-11-11", True), ("curve", "2022-11-11", False)],
)
def test_no_quote_is_due_on_a_holiday_of_its_market(kind, date, due):
    assert is_due(Declaration("X", kind, "USD"), to_day(dt.date.fromisoformat(date))) == due


def test_a_pull_does_not_start_from_a_quote_of_the_future(empty, hook, write):
    quotes = write("date,1Y,10Y\n2024-06-12,5%,4%\n2042-06-12,5%,4%\n")
    empty.import_market(quotes, kind="curve", id="USD.UST", quote="par")
    with pytest.raises(UnavailableError):
        empty.pull("us-treasury", mirror=f"http://{hook.address}")
    assert f"/{dt.date.today().year - 10}/" in hook.asked[0]


@pytest.mark.parametrize(("bonds", "date"), [(3, NEXT), (9, world.DATE)])
def test_a_plain_run_alone_follows_share_prices_that_are_a_fair_part(shares, tmp_path, write, bonds, date):
    world.import_frame(shares, tmp_path, world.CURVE, kind="curve", id="USD.ZERO", quote="zero")
    terms = [world.INSTRUMENTS[0] | {"id": f"B{at}", "currency": "USD"} for at in range(bonds)]
    shares.import_instruments(terms)
    shares.save_portfolio("F", Portfolio({"ACME": 1} | {one["id"]: 100 for one in terms}, "USD"))
    shares.import_market(write(f"date,ACME\n{NEXT},120\n"))
    assert str(shares.daily(lookback=200).date) == world.DATE
    assert (str((run := shares.run(lookback=200)).date), "stale-data" in codes(run)) == (date, True)
