import json
import math

import httpx
import numpy as np
import pandas as pd
import pytest

from riskwell import Client, InputError, NotFoundError, Portfolio, UncoveredError
from riskwell_server.host import embed
from tests.support import every_type, fortnight, world
from tests.support.fortnight import DAYS, LARGE, LOOKBACK, SMALL, hold, run
from tests.support.processes import riskwell, serving

ONE, TWO, THREE = DAYS[-3:]
ACME, INDEX = world.US["ACME"], world.US["INDEX"]


def checked(answer):
    """Its parts add up."""
    close = {"abs": 1e-6, "rel": 1e-9}
    assert answer["value_from"] + answer["pnl"] + answer["flows"] == pytest.approx(answer["value_to"], **close)
    assert sum(answer["pnl_by_kind"].values()) == pytest.approx(answer["pnl"], **close)
    assert sum(answer["var_change"].values()) == pytest.approx(answer["var_to"] - answer["var_from"], **close)
    for key in ("value_from", "value_to", "pnl", "flows"):
        assert sum(row[key] for row in answer["positions"]) == pytest.approx(answer[key], **close)
    return answer


def kinds(answer):
    return {kind: amount for kind, amount in answer["pnl_by_kind"].items() if abs(amount) > 1e-6}


def told(answer, code):
    return " ".join(notice["message"] for notice in answer["notices"] if notice["code"] == code)


def gain(name, start, end):
    return world.US[name][end] - world.US[name][start]


def stored(client, name, *books, currency="USD", **options):
    """The first book from the first date on, and any other on the last."""
    for date, book in zip((ONE, THREE), books, strict=False):
        client.save_portfolio(name, book if isinstance(book, Portfolio) else Portfolio(book, currency), date=date)
    return checked(client.attribution(name, ONE, THREE, **options))


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    folder = tmp_path_factory.mktemp("attribution")
    with Client(transport=embed(url := f"sqlite:///{folder}/desk.db")) as client:
        world.load(client, folder)
        terms = {"currency": "USD", "curve": "USD.ZERO"}
        option = {"type": "option", "underlying": "ACME", "vol": "VOL", "right": "call", "price_factor": 1}
        client.import_instruments(
            [
                terms | {"id": "DUE", "type": "bond", "coupon": "6%", "frequency": 2, "maturity": TWO},
                terms | option | {"id": "CALL", "strike": 100, "expiry": TWO},
                {"id": "UNLISTED", "type": "equity", "currency": "USD", "proxy": "INDEX", "beta": 2},
            ]
        )
        for date, positions in ((ONE, SMALL), (TWO, LARGE), (THREE, LARGE)):
            hold(client, positions, date)
            run(client, date)
    return url


@pytest.fixture(scope="module")
def desk(url):
    with Client(transport=embed(url)) as client:
        yield client


@pytest.mark.slow
def test_a_trade_is_a_flow_and_the_change_in_var_has_three_steps(desk):
    answer = checked(desk.attribution("F", end=TWO))
    pnl = 100 * gain("ACME", ONE, TWO) + gain("INDEX", ONE, TWO)
    assert (answer["from"], answer["to"], answer["chained"]) == (ONE, TWO, None)
    assert kinds(answer) == pytest.approx({"equity": pnl})
    assert {row["instrument"]: (row["quantity"], row["flows"]) for row in answer["trades"]} == {
        "ACME": pytest.approx((200, 200 * ACME[TWO])),
        "CASH.USD": pytest.approx((-24_000, -24_000)),
    }
    old_dates = sum(
        fortnight.pnl({name: SMALL[name]}, ONE) * world.US[name][TWO] / world.US[name][ONE]
        for name in ("ACME", "INDEX")
    )
    levels = -np.sort(old_dates)[math.ceil(len(old_dates) / 100) - 1]
    first, held, last = fortnight.var(SMALL, ONE), fortnight.var(SMALL, TWO), fortnight.var(LARGE, TWO)
    assert (answer["var_from"], answer["var_to"]) == pytest.approx((first, last))
    steps = {"market": levels - first, "scenarios": held - levels, "positions": last - held}
    assert answer["var_change"] == pytest.approx(steps, abs=1e-3)


def test_by_default_it_is_of_the_last_two_run_dates(desk):
    answer = checked(desk.attribution("F"))
    assert (answer["from"], answer["to"], answer["trades"], answer["var_change"]["positions"]) == (TWO, THREE, [], 0)


def test_a_period_holds_its_first_positions_and_is_also_chained(desk):
    answer, index = checked(desk.attribution("F", ONE)), gain("INDEX", ONE, THREE)
    assert answer["pnl"] == pytest.approx(100 * gain("ACME", ONE, THREE) + index)
    assert answer["chained"]["pnl"] == pytest.approx(
        100 * gain("ACME", ONE, TWO) + 300 * gain("ACME", TWO, THREE) + index
    )
    assert "Chained day by day" in told(answer, "holdings-date")
    assert desk.attribution("F", ONE, positions="latest")["pnl"] == pytest.approx(
        300 * gain("ACME", ONE, THREE) + index
    )


@pytest.mark.parametrize(
    "options",
    [
        {"confidence": 0.95, "horizon": 10},
        {"method": "filtered"},
        {"method": "age-weighted", "lookback": 300},
        pytest.param({"method": "parametric", "weekly": True, "confidence": 0.9}, marks=pytest.mark.slow),
        pytest.param({"stressed": "worst"}, marks=pytest.mark.slow),
        pytest.param({"method": "monte-carlo", "trials": 1000}, marks=pytest.mark.slow),
    ],
)
def test_both_ends_are_those_of_the_reports(desk, options):
    answer = stored(desk, "mixed", world.BOOK, world.BOOK | {"F": 0.5, "PUT": 0}, currency="EUR", **options)
    for side, date in (("from", ONE), ("to", THREE)):
        report = desk.report("mixed", date=date, **options)
        assert (answer[f"value_{side}"], answer[f"var_{side}"]) == (report["value"], report["var"])
    assert abs(answer["pnl_by_kind"]["remainder"]) < 0.01 and "gains or loses" not in told(answer, "approximated")


def test_foreign_cash_is_fx_and_a_foreign_share_is_both(desk):
    rate = 1 / world.FX["EURUSD"]
    move = rate[THREE] - rate[ONE]
    assert kinds(stored(desk, "cash", {"CASH.USD": 1000}, currency="EUR")) == pytest.approx({"fx": 1000 * move})
    parts = {"equity": gain("ACME", ONE, THREE) * rate[ONE], "fx": ACME[THREE] * move}
    assert kinds(stored(desk, "abroad", {"ACME": 1}, currency="EUR")) == pytest.approx(parts)
    changed = stored(desk, "moved", Portfolio({"ACME": 1}, "USD"), Portfolio({"ACME": 1}, "EUR"))
    assert kinds(changed) == pytest.approx(parts) and "restated in EUR" in told(changed, "not-comparable")
    own = [Portfolio({"CASH.USD": 1000}, "EUR", fx={"USDEUR": rate}) for rate in (0.9, 0.95)]
    assert kinds(stored(desk, "rates", *own)) == pytest.approx({"fx": 50})


def test_margin_a_redemption_and_a_payoff_count_though_the_positions_are_gone(desk):
    answer = stored(desk, "ending", {"FUT": 2, "DUE": 1000, "CALL": 10}, {"CASH.USD": 1})
    paid = {row["instrument"]: row["value_from"] + row["pnl"] for row in answer["positions"]}
    payoff = 10 * (ACME[TWO] - 100)
    assert paid == pytest.approx({"FUT": 100 * gain("INDEX", ONE, THREE), "DUE": 1030, "CALL": payoff, "CASH.USD": 0})
    assert "DUE: It ended" in told(answer, "ended")


def test_the_users_prices_count_and_one_that_is_sold_follows_the_market(desk):
    first, last = ([{"instrument": "ACME", "quantity": 10, "price": price}] for price in (118, 121))
    marked = stored(desk, "marked", first, last)
    assert kinds(marked) == pytest.approx({"equity": 30}) and marked["flows"] == pytest.approx(0)
    sold = stored(desk, "sold", first, {"CASH.USD": 1})
    assert kinds(sold) == pytest.approx({"equity": 1180 * (ACME[THREE] / ACME[ONE] - 1)})
    assert "no longer held" in told(sold, "approximated")
    kept = stored(desk, "kept", first)
    assert kept["pnl"] == pytest.approx(0) and "same on both dates" in told(kept, "stale-data")


def test_market_values_are_held_as_quantities(desk):
    rows = [{"instrument": name, "market_value": 1000, "desk": name[0]} for name in ("ACME", "UNLISTED")]
    answer = stored(desk, "valued", rows, by="desk")
    pnl = {"A": 1000 * (ACME[THREE] / ACME[ONE] - 1), "U": 2000 * (INDEX[THREE] / INDEX[ONE] - 1)}
    assert {label: row["pnl"] for label, row in answer["groups"]["desk"].items()} == pytest.approx(pnl)
    assert answer["flows"] == pytest.approx(-answer["pnl"]) and answer["var_change"]["positions"] == 0
    assert "that of its proxy" in told(answer, "proxy")


def test_what_is_not_covered_is_refused_or_named(desk):
    with pytest.raises(UncoveredError, match="NOSUCH"):
        stored(desk, "holed", {"ACME": 1, "NOSUCH": 1})
    answer = desk.attribution("holed", allow_uncovered=True)
    assert (answer["uncovered"], answer["pnl"]) == (["NOSUCH"], pytest.approx(gain("ACME", TWO, THREE)))


@pytest.mark.parametrize(
    ("asked", "error", "message"),
    [
        (("F", None, ONE), NotFoundError, "needs two run dates"),
        (("F", DAYS[0]), NotFoundError, f"no run for {DAYS[0]}"),
        (("F", TWO, TWO), InputError, "not after the start"),
        (("F", THREE), InputError, "not before the later run date"),
        (("book.csv",), NotFoundError, "name of a stored portfolio"),
        ((Portfolio(SMALL, "USD"),), InputError, "name of a stored portfolio"),
    ],
)
def test_a_wrong_request_says_why(desk, asked, error, message):
    with pytest.raises(error, match=message):
        desk.attribution(*asked)


@pytest.mark.slow
def test_every_surface_gives_the_same(desk, url):
    answer = desk.attribution("F", ONE, TWO)
    with httpx.Client(transport=embed(url), base_url="http://localhost") as http:
        for dates in ({"from": ONE, "to": TWO}, {"start": ONE, "end": TWO}):
            assert http.post("/v1/attribution", json={"book": "F"} | dates).json() == answer
    printed = riskwell("attribution", "F", "--from", ONE, "--to", TWO, "--format", "json", RISKWELL_DATABASE_URL=url)
    assert json.loads(printed.stdout) == answer


@pytest.mark.slow
def test_the_tab_answers_at_once_for_the_date_and_currency_of_its_page(url):
    with serving(url) as address, httpx.Client(base_url=f"{address}/portfolios/F", timeout=60) as http:
        latest, earlier = (
            http.get("attribution").text,
            http.get("attribution", params={"date": TWO, "currency": "EUR"}).text,
        )
        period = http.get("attribution", params={"start": ONE}).text
    assert "What changed" in latest and f"from {TWO} to {THREE} in USD" in latest and 'class="bar"' in latest
    assert f"from {ONE} to {TWO} in EUR" in earlier and "P&amp;L so far" in period


def prices(client, frame):
    client.import_market(frame.rename_axis("date"), kind="price", currency="USD")


@pytest.fixture
def first_day(empty):
    prices(empty, world.US[["ACME"]][:TWO])
    hold(empty, {"ACME": 100}, TWO)
    run(empty, TWO)
    return empty


def last_day(client, price, quantity=100):
    prices(client, pd.DataFrame({"ACME": price}, pd.to_datetime([THREE])))
    hold(client, {"ACME": quantity}, THREE)
    run(client, THREE)
    return checked(client.attribution("F"))


def test_a_crash_enters_the_tail_and_pruned_runs_give_the_same(first_day):
    answer = last_day(first_day, 0.9 * ACME[TWO])
    entered, left = answer["tail"]
    assert (entered["date"], entered["change"], entered["cause"], left["change"]) == (
        THREE,
        "entered",
        "window",
        "left",
    )
    assert answer["var_change"]["market"] == pytest.approx(-0.1 * fortnight.var({"ACME": 100}, TWO))
    assert answer["var_change"]["scenarios"] > 0 and first_day.prune(1)
    again = first_day.attribution("F")
    assert again["var_change"] == pytest.approx(answer["var_change"]) and again["pnl"] == pytest.approx(answer["pnl"])


def test_a_corrected_quote_is_in_the_remainder(first_day):
    prices(first_day, world.US[["ACME"]][TWO:TWO] + 3)
    answer = last_day(first_day, ACME[TWO] + 1)
    assert kinds(answer) == pytest.approx({"equity": -200, "remainder": 300}) and "ACME" in told(answer, "data-changed")


@pytest.mark.parametrize("is_restated", [False, True])
def test_a_split_is_no_loss_and_no_trade(first_day, write, is_restated):
    if is_restated:
        prices(first_day, world.US[["ACME"]][:TWO] / 2)
    else:
        prices(first_day, world.US[["ACME"]][THREE:] / 2)
        first_day.import_adjustments(write(f"series,date,kind,ratio\nACME,{THREE},split,2\n"))
    answer = last_day(first_day, ACME[THREE] / 2, 200)
    assert kinds(answer) == pytest.approx({"equity": 100 * gain("ACME", TWO, THREE)})
    assert (answer["trades"], answer["var_change"]["positions"]) == ([], 0)


def test_another_look_back_counts_with_the_scenarios(first_day):
    prices(first_day, world.US[["ACME"]])
    first_day.run(THREE, lookback=2 * LOOKBACK)
    answer, before = checked(first_day.attribution("F")), fortnight.var({"ACME": 100}, TWO)
    assert answer["var_change"]["market"] == pytest.approx(before * (ACME[THREE] / ACME[TWO] - 1), abs=1e-3)
    assert "over 800 days" in told(answer, "not-comparable")


@pytest.mark.slow
def test_in_an_unmoved_market_a_bond_earns_time_with_its_coupon(empty):
    flat = pd.DataFrame({"1Y": 0.04, "10Y": 0.04}, world.DAYS)
    empty.import_market(flat, kind="curve", id="USD.ZERO", quote="zero", unit="fraction")
    terms = {"type": "bond", "currency": "USD", "curve": "USD.ZERO", "coupon": "6%", "frequency": 2}
    empty.import_instruments([terms | {"id": "BOND", "maturity": f"2027{TWO[4:]}"}])
    run(empty, ONE), run(empty, THREE)
    answer = stored(empty, "F", {"BOND": 1000})
    day = math.exp(0.04 / 365)
    assert kinds(answer) == pytest.approx({"time": (answer["value_from"] * day - 30) * day + 30 - answer["value_from"]})
    assert answer["flows"] == pytest.approx(-30) and answer["trades"][0]["cash_paid"] == pytest.approx(30)


def test_uploaded_prices_are_in_the_remainder(first_day, write):
    first_day.import_instruments([{"id": "NOTE", "type": "structured_bond", "currency": "USD"}])
    prices(first_day, world.US[["ACME"]])
    for date, price in ((TWO, 98), (THREE, 99)):
        rows = [f"NOTE,{date},{label},{price}" for label in ("reference", *ACME[:date].index.strftime("%F"))]
        first_day.import_scenarios(write("\n".join(["instrument,date,scenario,price", *rows])))
        hold(first_day, {"NOTE": 1000}, date)
        run(first_day, date)
    answer = checked(first_day.attribution("F"))
    assert kinds(answer) == pytest.approx({"remainder": 10}) and "NOTE" in told(answer, "not-repriced")


@pytest.mark.slow
def test_the_pnl_of_every_type_over_a_period_is_the_sum_of_its_days(empty, tmp_path):
    every_type.load(empty, tmp_path, 2024, 2026)
    names = {row["id"] for year in (2024, 2026) for row in every_type.terms(year)}
    amortising = {
        name for name in names if name.startswith(("SINKING", "POOL."))
    }  # each day starts on the same nominal
    dates = every_type.DAYS[-15:-4].strftime("%F").tolist()
    hold(empty, dict.fromkeys(names - amortising, 1000), dates[0])
    for date in dates:
        empty.run(date, lookback=170)
    days = pd.concat(pd.DataFrame(empty.attribution("F", end=date)["positions"]) for date in dates[1:])
    rows = {row["instrument"]: row for row in checked(empty.attribution("F", dates[0]))["positions"]}
    assert {name: row["pnl"] for name, row in rows.items()} == pytest.approx(dict(days.groupby("instrument").pnl.sum()))
    unexplained = {
        name for name, row in rows.items() if abs(row["pnl_by_kind"]["remainder"]) > 0.05 * abs(row["pnl"]) + 0.01
    }
    assert unexplained <= {"LINKER", "LINKER.2026"}  # their index outgrew its breakeven rate
