import json
from contextlib import closing

import httpx
import pandas as pd
import pytest
from pytest import approx

from riskwell import InputError, Portfolio, UncoveredError
from riskwell_server.host import embed
from riskwell_server.store.database import Database
from riskwell_server.store.schema import figures
from tests.support import asked, fortnight, world
from tests.support.fortnight import DAYS, LARGE, SMALL, hold, run, var
from tests.support.processes import riskwell

HELD = [SMALL, SMALL, LARGE, LARGE, SMALL]


def gain(positions, day, until):
    quotes = world.US.ffill()
    return sum(held * quotes[name][[day, until]].diff().iloc[-1] for name, held in positions.items() if name in quotes)


def column(test, key):
    return [row[key] for row in test["daily"]]


def says(test, text):
    return any(text in warning for warning in test["warnings"])


@pytest.fixture
def desk(empty, tmp_path):
    fortnight.load(empty, tmp_path)
    return empty


@pytest.fixture
def week(desk):
    """Each date but the fourth has a run."""
    for date, positions in zip(DAYS, HELD, strict=False):
        hold(desk, positions, date)
        if date != DAYS[3]:
            run(desk, date)
    return desk


def test_each_day_takes_the_positions_and_the_record_of_the_day_before(week):
    test = week.backtest("F", DAYS[1], DAYS[5])
    assert column(test, "pnl") == approx(list(map(gain, HELD, DAYS, DAYS[1:])))
    assert column(test, "var") == approx(list(map(var, HELD, DAYS, [400, 400, 400, 800, 400])))
    assert column(test, "var_source") == ["recorded"] * 3 + ["recomputed", "recorded"]
    assert (test["recorded_days"], test["recomputed_days"], test["hypothetical"]) == (4, 1, None)
    assert says(test, "looks back 400 days, and the recomputed 800")
    for options in ({"lookback": 800}, {"confidence": 0.95}, {"method": "parametric"}, {"positions": "latest"}):
        assert week.backtest("F", DAYS[1], DAYS[5], **options)["recorded_days"] == 0
    latest = week.backtest("F", DAYS[1], DAYS[5], positions="latest")
    assert column(latest, "var") == approx([var(SMALL, date, 800) for date in DAYS[:5]])
    assert says(latest, "held fixed")
    early = week.backtest("F", world.US.index[-10].date(), DAYS[1])
    assert says(early, "On 3 days of 4") and early["daily"][0]["pnl"] == approx(gain(SMALL, *world.US.index[-11:-9]))


@pytest.mark.slow
def test_actual_pnl_is_tested_beside_the_hypothetical_and_a_correction_is_told(week):
    loss = (var(SMALL, DAYS[2]) + var(LARGE, DAYS[2])) / 2
    actual = dict.fromkeys(DAYS[1:6], 0.0) | {DAYS[3]: -loss}
    test = week.backtest("F", DAYS[1], DAYS[5], pnl=actual)
    assert (test["exceptions"], column(test, "pnl")) == (0, list(actual.values()))
    assert column(test, "hypothetical_pnl") == approx(list(map(gain, HELD, DAYS, DAYS[1:])))
    assert week.backtest("F", DAYS[1], DAYS[5], pnl=actual, positions="latest")["exceptions"] == 1
    hold(week, SMALL, DAYS[2])
    test = week.backtest("F", DAYS[1], DAYS[5], pnl=actual)
    assert (test["exception_dates"], test["daily"][2]["var_source"]) == ([DAYS[3]], "recorded")
    assert test["daily"][2]["var"] == approx(var(SMALL, DAYS[2]))
    assert test["drivers"][0]["unexplained"] == approx(-loss - gain(SMALL, DAYS[2], DAYS[3]))
    assert says(test, f"restatement on 1, and recomputed on 0. The original VaR would remove an exception on {DAYS[3]}")
    recorded = week.backtest("F", DAYS[1], DAYS[5], pnl=actual, positions="recorded")
    assert (recorded["exceptions"], recorded["daily"][2]["var"]) == (0, approx(var(LARGE, DAYS[2])))
    assert column(recorded, "hypothetical_pnl") == approx(list(map(gain, HELD, DAYS, DAYS[1:])))
    hold(week, LARGE)  # after the last run, whose record is then of other positions
    last = week.backtest("F", DAYS[5], DAYS[5])["daily"][0]
    assert (last["var"], last["var_source"]) == (approx(var(LARGE, DAYS[4], 800)), "recomputed")


def test_a_record_with_no_positions_serves_actual_pnl_alone(week, sqlite_url):
    with closing(Database(sqlite_url)) as database, database.write() as connection:
        connection.execute(figures.update().values(revision=None, var=1.0))
    test = week.backtest("F", DAYS[1], DAYS[1], pnl={DAYS[1]: -2})
    row, expected = test["daily"][0], approx(var(SMALL, DAYS[0], 800))
    assert (row["var"], row["hypothetical_var"], test["exceptions"]) == (1, expected, 1)
    assert says(test, "release 0.1.0") and column(week.backtest("F", DAYS[1], DAYS[1]), "var") == [expected]


def test_a_longer_horizon_takes_no_recorded_var_and_holds_the_first_days_positions(week):
    test = week.backtest("F", DAYS[2], DAYS[4], horizon=2)
    assert column(test, "var_source") == ["recomputed"] * 3 and says(test, "the record is for one day")
    assert column(test, "var") == approx([2**0.5 * var(HELD[at], DAYS[at], 800) for at in range(3)])
    assert column(test, "pnl") == approx([gain(HELD[at], DAYS[at], DAYS[at + 2]) for at in range(3)])


def test_its_settings_apply(desk):
    hold(desk, SMALL, DAYS[0])
    desk.save_settings("F", method="monte-carlo", lookback=500)
    test = desk.backtest("F", DAYS[1], DAYS[1])
    assert (test["method"], test["lookback"], test["trials"]) == ("monte-carlo", 500, 4096)
    assert says(test, "4,096 trials")
    test = desk.backtest("F", DAYS[1], DAYS[1], method="historical")
    assert column(test, "var") == [approx(var(SMALL, DAYS[0], 500))]
    desk.save_settings("F", method="parametric")
    assert desk.backtest("F", DAYS[1], DAYS[1])["method"] == "parametric"
    assert desk.backtest("F", DAYS[1], DAYS[1], method="historical")["method"] == "historical"
    with pytest.raises(InputError, match="only a stored portfolio"):
        desk.backtest(Portfolio(SMALL, "USD"), DAYS[1], DAYS[1], positions="recorded")


def test_funds_and_values_are_those_of_their_own_dates(desk):
    desk.save_portfolio("INNER", Portfolio([{"instrument": "ACME", "market_value": 9000}], "USD"), date=DAYS[0])
    hold(desk, LARGE, DAYS[3], "INNER")
    hold(desk, {"INNER": 0.5}, DAYS[0])
    run(desk, DAYS[2])
    sized = [{"ACME": 4500 / world.US.ACME[date]} for date in (DAYS[0], DAYS[0], DAYS[2])]
    held = [*sized, {name: amount / 2 for name, amount in LARGE.items()}]
    test = desk.backtest("F", DAYS[1], DAYS[4], lookback=400)
    assert column(test, "pnl") == approx(list(map(gain, held, DAYS, DAYS[1:])))
    assert (column(test, "var"), test["recorded_days"]) == (approx(list(map(var, held, DAYS))), 1)


@pytest.mark.slow
def test_an_instrument_needs_a_price_only_while_it_is_held(empty, tmp_path):
    world.load(empty, tmp_path)
    world.import_frame(empty, tmp_path, world.US.ACME[:"2024-02-15"].to_frame("GONE"), kind="price", currency="USD")
    books = {
        "2024-02-01": {"GONE": 50, "PUT": 1, "KAISHA": 100},
        "2024-02-09": {"CASH.USD": 1000},
        "2024-03-04": {"ACME": 10, "BOND": 20_000},
        "2024-03-12": {"PLC": 900, "CASH.EUR": 500},
    }
    parts, ends = [], ["2024-02-09", "2024-03-04", "2024-03-12", "2024-03-20"]
    for (date, positions), end in zip(books.items(), ends, strict=True):
        hold(empty, positions, date)
        start = (pd.Timestamp(date) + pd.Timedelta(days=1)).date()
        parts += empty.backtest(Portfolio(positions, "USD"), start, end)["daily"]
    hold(empty, {"NOSUCH": 1}, "2024-03-20")
    empty.delete("instrument", "PUT")
    test = empty.backtest("F", "2024-02-02", "2024-03-20")
    assert test["daily"] == [approx(row) for row in parts]
    assert test["uncovered"] == [] and says(test, "PUT: It has been deleted")
    with pytest.raises(UncoveredError, match="NOSUCH"):
        empty.backtest("F", "2024-02-02", "2024-03-21")


def test_a_holiday_counts_as_it_does_for_what_is_then_held(empty, tmp_path):
    world.load(empty, tmp_path)
    for date, name in (("2024-04-01", "ACME"), ("2024-04-30", "KAISHA")):
        empty.save_portfolio("F", Portfolio({name: 5}, "EUR"), date=date)
    value = 5 * (world.US.ACME.reindex(world.DAYS).ffill() / world.FX.EURUSD)
    test = empty.backtest("F", "2024-04-22", "2024-05-01")
    assert pd.Timestamp("2024-04-24") not in world.US.index
    assert column(test, "pnl")[:-1] == approx(value.diff()["2024-04-22":"2024-04-30"].tolist())


def test_an_exception_names_the_positions_that_lost_and_their_moves(published):
    book, quotes = {"ACME": 70, "INDEX": -1, "CASH.USD": 900}, world.US.join(world.FX, how="outer").ffill()
    test = published.backtest(Portfolio(book, "EUR"), "2024-01-02", "2024-06-12", confidence=0.95)
    assert [row["date"] for row in test["drivers"]] == test["exception_dates"] != []
    quotes = quotes.assign(**{"CASH.USD": 1.0, "USDEUR": 1 / quotes.EURUSD})
    gains = (quotes[list(book)] * pd.Series(book)).mul(quotes.USDEUR, axis=0).diff()
    for row in test["drivers"]:
        losses = gains.loc[row["date"]].sort_values().loc[lambda own: own < 0]
        assert (list(row["positions"]), row["positions"]) == (list(losses.index), approx(losses.to_dict()))
        moves = quotes.pct_change().loc[row["date"], [*losses.index, "USDEUR"]]
        assert row["moves"] == approx(moves[moves != 0].to_dict())


@pytest.mark.slow
def test_the_command_and_rest_keep_the_dates_in_another_currency(week, tmp_path, sqlite_url):
    world.import_frame(week, tmp_path, world.FX[["EURUSD"]] * 0 + 2, kind="fx")
    expected = approx([gain(*day) / 2 for day in zip(HELD, DAYS, DAYS[1:], strict=False)])
    flags = ["--from", DAYS[1], "--to", DAYS[5], "--currency", "EUR", "--fx", "EURUSD=3", "--format", "json"]
    printed = riskwell("backtest", "F", *flags, RISKWELL_DATABASE_URL=sqlite_url).stdout
    assert column(json.loads(printed), "pnl") == expected
    with httpx.Client(transport=embed(sqlite_url), base_url="http://localhost") as http:
        body = {"book": "F", "start": DAYS[1], "end": DAYS[5], "currency": "EUR"}
        test = asked.finished(http, http.post("/v1/backtests", json=body))["result"]
    assert column(test, "pnl") == expected and says(test, "the record is in USD")
