"""Instruments at their end, backtests, a user's exchange rates and regulatory presets, on ordinary inputs."""

import json
import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from riskwell import Client, InputError, Portfolio, UncoveredError
from riskwell.sources.remote import Remote
from riskwell_server.host import embed
from tests.support import every_type as market
from tests.support.every_type import CPI, CURVES, DAYS, FIXINGS, FX, PRICES
from tests.support.processes import environment
from tests.support.world import import_frame

END, LAST, LOOKBACK = "2024-06-18", "2024-06-28", 200
YEAR = 92 / 360
"""From 18 March to 18 June, and from then to 18 September."""
SPOT, EURUSD = PRICES.SHARE[END], FX.EURUSD[END]
_nights = FIXINGS.NIGHT["2024-03-18":END].drop(pd.to_datetime(["2024-03-29", "2024-05-27"]))  # SOFR's holidays
OVERNIGHT = np.prod(1 + _nights.to_numpy()[:-1] * np.diff(_nights.index).astype("m8[D]").astype(int) / 360) - 1
INDEX_RATIO = (CPI.CPI["2024-03-01"] + 17 / 30 * (CPI.CPI["2024-04-01"] - CPI.CPI["2024-03-01"])) / 250
OLD_RATIO = CPI.CPI["2023-10-01"] / 250
_discounts = np.exp(-CURVES["USD.C"]["3M"][END] * np.array([1, 2]))
COUPONS = {
    **dict.fromkeys(("BOND", "CALLABLE", "EX"), 0.03),
    "LINKER": 0.03 * INDEX_RATIO,
    "OLD-LINKER": 0.03 * OLD_RATIO,
    "FLOATER": (FIXINGS.TERM["2024-03-14"] + 0.01) * YEAR,
    "NIGHTLY": OVERNIGHT,
    "SWAP": (FIXINGS.TERM["2024-03-14"] - 0.04) * YEAR,
    "OIS": OVERNIGHT - 0.04 * YEAR,
    "CAP": (FIXINGS.TERM["2024-03-18"] - 0.03) * YEAR,
    "CROSS": (FIXINGS.TERM["2024-03-18"] - 0.02 * EURUSD / 1.1) * YEAR,
}
"""What one unit pays on 18 June 2024 beside any principal, in dollars."""
PAID = {
    **COUPONS,
    **{name: 1 + COUPONS[name] for name in ("BOND", "CALLABLE", "EX", "FLOATER", "NIGHTLY")},
    "POOL": 1.005,
    "LINKER": 1.03 * INDEX_RATIO,
    "OLD-LINKER": 1.03 * OLD_RATIO,
    "CROSS": COUPONS["CROSS"] + 1 - EURUSD / 1.1,
    "FRA": (FIXINGS.TERM[END] - 0.04) * YEAR / (1 + FIXINGS.TERM[END] * YEAR),
    "SWAPTION": 1 - _discounts[-1] - 0.03 * _discounts.sum(),
    "CDS": -0.01 * 93 / 360,
    **dict.fromkeys(("FUTURE", "RATE-FUTURE", "BOND-FUTURE", "PUT"), 0.0),
    "CALL": 100 * (SPOT - 80),
    "WARRANT": 0.1 * (SPOT - 80) * FX.EURUSD[LAST] / EURUSD,
    "FORWARD": EURUSD - 1.2,
    "FX-CALL": EURUSD - 1.0,
    "CABLE": EURUSD / FX.EURGBP[END] - 1.2,
}
ROWS = [{"instrument": name, "quantity": 1000, "counterparty": "BANK"} for name in PAID]
ENDED = Portfolio(ROWS, "USD")
PARTIES = "counterparty,kind,rating\nBANK,bank,A\n"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("types")
    with Client(transport=embed(f"sqlite:///{folder}/types.db")) as client:
        market.load(client, folder, 2024, 2026)
        assert client.run(lookback=LOOKBACK).failed == 0
    return folder / "types.db"


@pytest.fixture(scope="module")
def desk(stored):
    """Tests must not change it."""
    with Client(transport=embed(f"sqlite:///{stored}")) as client:
        yield client


@pytest.fixture
def own(stored, tmp_path):
    for file in stored.parent.glob("types.db*"):
        shutil.copy(file, tmp_path)
    with Client(transport=embed(f"sqlite:///{tmp_path}/types.db")) as client:
        yield client


def notices(result, code):
    return [notice for notice in result["notices"] if notice["code"] == code]


def said(result, code):
    return " ".join(notice["message"] for notice in notices(result, code))


def values(report):
    return {position["instrument"]: position["value"] for position in report["positions"]}


def priced(*rows, currency="USD"):
    return Portfolio([{"instrument": name, "quantity": size, "price": price} for name, size, price in rows], currency)


def test_every_type_that_has_ended_is_worth_what_it_paid_with_a_notice(desk):
    report = desk.report(ENDED)
    assert values(report) == pytest.approx({name: 1000 * paid for name, paid in PAID.items()}, rel=1e-9)
    assert {name for notice in notices(report, "ended") for name in notice["instruments"]} == set(PAID)
    assert {notice["code"] for notice in report["notices"]} == {"ended"}
    assert report["exposure"] == pytest.approx(report["value"])
    call = said(desk.report(Portfolio({"CALL": 1}, "USD")), "ended")
    assert all(part in call for part in (END, f"{PAID['CALL']:,.8g} USD for each unit", "counted twice"))


@pytest.mark.slow
def test_what_has_ended_has_the_risk_of_cash_in_every_question(desk):
    euros = 1000 * PAID["WARRANT"] / FX.EURUSD[LAST]
    cash = Portfolio({"CASH.EUR": euros, "CASH.USD": 1000 * (sum(PAID.values()) - PAID["WARRANT"])}, "USD")
    for options in ({"horizon": 10}, {"method": "filtered"}, {"method": "monte-carlo", "trials": 1000}):
        ours, theirs = (desk.report(book, **options) for book in (ENDED, cash))
        for key in ("var", "es", "stress", "liquidity", "scenarios"):
            assert ours[key] == pytest.approx(theirs[key]), (key, options)
    assert desk.sensitivities(ENDED)["fx_delta"] == pytest.approx({"EUR": 10 * PAID["WARRANT"]})
    shocked = desk.predictive_stress(ENDED, shocks={"EURUSD": "-10%"})
    assert shocked["pnl"] == pytest.approx(-100 * PAID["WARRANT"])
    assert desk.check_limits(ENDED, [{"preset": "leverage", "limit": 1}])["limits"][0]["figure"] == 0


@pytest.mark.slow
def test_what_has_ended_is_no_credit_exposure_and_is_cash_in_an_outlook(desk, write):
    book = Portfolio([*ROWS, {"instrument": "SHARE", "quantity": 5, "price": 0, "counterparty": "BANK"}], "USD")
    parties = write(PARTIES)
    (bank,) = desk.exposure(book, counterparties=parties, paths=100)["counterparties"]
    assert (bank["actual_exposure"], bank["bis_credit_equivalent"]) == (0, 0)
    assert desk.joint_risk(book, counterparties=parties, trials=1000)["counterparties"][0]["expected_loss"] == 0
    dollars = Portfolio([row for row in ROWS if row["instrument"] != "WARRANT"], "USD")
    outlook = desk.outlook(dollars, years=1, paths=100)
    assert outlook["value"] == pytest.approx(1000 * (sum(PAID.values()) - PAID["WARRANT"]))
    assert desk.explain(book)["var"] == pytest.approx(desk.report(ENDED)["var"])


def test_an_option_is_worth_its_payoff_on_the_day_of_its_expiry(own):
    assert own.run(END).failed == 0
    assert own.report(Portfolio({"CALL": 1}, "USD"))["value"] == pytest.approx(100 * (SPOT - 80))


@pytest.mark.slow
def test_years_later_no_run_fails_and_a_payoff_that_cannot_be_known_is_critical(empty, tmp_path):
    later = pd.DataFrame({"LIVE": PRICES.SHARE.to_numpy()}, DAYS + pd.Timedelta(weeks=200))
    kept = {"prices": (PRICES[["SHARE"]][:"2024-05-31"], market.MARKET["prices"][1]), "fx": market.MARKET["fx"]}
    market.load(empty, tmp_path, 2024, market=kept | {"later": (later, market.MARKET["prices"][1])})
    run = empty.run(later.index[-1].date()).id
    report_on, check = partial(empty.report, run=run), partial(empty.check_limits, run=run)
    assert {failure.instrument for failure in empty.failures(run)} == {"PRICED", "GILT"}  # these live, with no curve
    book = Portfolio({"LIVE": 1} | {name: 1 for name in PAID if name != "WARRANT"}, "USD")
    report = report_on(book)
    guessed = {
        "LINKER": 1,
        "OLD-LINKER": 1,
        "FLOATER": 1,
        "NIGHTLY": 1,
        "CALL": 100 * (PRICES.SHARE["2024-05-31"] - 80),
    }
    guessed |= dict.fromkeys(("SWAP", "OIS", "CAP", "CROSS", "FRA", "SWAPTION", "PUT"), 0)
    expected = {name: paid for name, paid in PAID.items() if name != "WARRANT"} | guessed
    assert values(report) == pytest.approx(expected | {"LIVE": 100})
    assert {name for notice in notices(report, "not-repriced") for name in notice["instruments"]} == set(guessed)
    loose = [{"measure": "leverage", "limit": 1e6}]
    for price, status in ((None, "unknown"), (-0.02, "within")):
        assert check(priced(("SWAP", 1, price), ("LIVE", 1, None)), loose)["limits"][0]["status"] == status
    assert values(report_on(priced(("SWAP", 1000, -0.02), ("LIVE", 1, None))))["SWAP"] == -20
    assert values(report_on(priced(("SHARE", 10, 0), ("PRICED", 100, 0), ("LIVE", 1, None)))) == {
        "SHARE": 0, "PRICED": 0, "LIVE": 100,
    }  # fmt: skip
    for price in (None, 50):
        with pytest.raises(UncoveredError, match="last quoted on 2024-05-31"):
            report_on(priced(("SHARE", 10, price), ("LIVE", 1, None)))


def test_a_price_from_its_lifetime_gives_way_to_what_it_paid_unless_a_bond_is_in_default(desk):
    report = desk.report(priced(("PUT", 1, 3.2), ("CALL", 1, 0), ("BOND", 100, 99.9), ("EX", 100, 20), ("POOL", 1, 0)))
    assert values(report) == pytest.approx({"PUT": 0, "CALL": PAID["CALL"], "BOND": 103, "EX": 20, "POOL": 0})
    assert notices(report, "unused-input")[0]["instruments"] == ["PUT", "CALL", "BOND"]


@pytest.mark.slow
def test_a_written_off_position_is_worth_nothing_and_changes_no_date(own, tmp_path):
    weekends = pd.date_range("2024-04-01", "2024-05-15")
    gone = pd.DataFrame({"GONE": 50 + np.arange(len(weekends)) % 3}, weekends)
    import_frame(own, tmp_path, gone, kind="price", currency="JPY")
    bust = PRICES[["SHARE", "PRICED"]][:"2024-06-20"].set_axis(["BUST", "DEFAULTED"], axis=1).copy()
    bust.iloc[-2:] = 0
    import_frame(own, tmp_path, bust, kind="price", currency="USD")
    own.import_instruments([row | {"id": "DEFAULTED"} for row in market.terms(2024) if row["id"] == "PRICED"])
    assert own.run(lookback=LOOKBACK).failed == 0
    book = priced(("SHARE", 10, None), ("SHARE", 7, 0), ("GONE", 1, 0), ("BUST", 5, None), ("DEFAULTED", 100, None))
    alone = Portfolio({"SHARE": 10}, "USD")
    for options in ({}, {"horizon": 10}, {"method": "interpolated"}):
        ours, theirs = own.report(book, **options), own.report(alone, **options)
        for key in ("value", "exposure", "var", "scenarios", "stress", "liquidity", "uncovered"):
            assert ours[key] == pytest.approx(theirs[key]), key
    assert "At stake: 700.00 USD" in said(ours, "ended")
    assert "to 0 on 2024-06-19" in said(ours, "ended")
    assert own.risk(priced(("SHARE", 10, None), ("GONE", 1, 0)), lookback=30).value == 1000
    assert own.sensitivities(book)["delta"] == pytest.approx({"SHARE": 10})
    daily = own.backtest(book, "2024-06-19", "2024-06-19")["daily"]
    lost = 5 * SPOT + PRICES.PRICED[END]
    assert daily[0]["pnl"] == pytest.approx(10 * (PRICES.SHARE["2024-06-19"] - SPOT) - lost)


def test_a_holdings_file_may_list_a_matured_bond(own, write):
    file = write(
        "Ticker,Name,Asset Class,Quantity,Price,Market Value,Maturity,Coupon (%),Currency\n"
        "SHARE,Share,Equity,10,100,1000,,,USD\n"
        "REPAID,Repaid,Fixed Income,1000,99.9,999,2024-06-14,4,USD\n"
    )
    assert not notices(dict(own.import_holdings(file, "fund", "USD").model_dump()), "uncovered")
    assert sorted(values(own.report("fund")).values()) == pytest.approx([1000, 1020])


def test_an_upload_that_has_matured_stands_at_its_last_price_and_says_so(own, write):
    own.import_instruments([{"id": "NOTE", "type": "structured_bond", "currency": "USD", "maturity": END}])
    prices = "date,instrument,scenario,price\n2024-06-14,NOTE,reference,97\n2024-06-14,NOTE,2024-06-10,96\n"
    own.import_scenarios(write(prices))
    assert own.run(lookback=LOOKBACK).failed == 0
    report = own.report(book := Portfolio({"NOTE": 100, "SHARE": 1}, "USD"))
    assert (values(report)["NOTE"], "is not known" in said(report, "not-repriced")) == (97, True)
    assert own.predictive_stress(book, shocks={"SHARE": "-10%"})["pnl"] == pytest.approx(-10)


def test_a_matured_bonds_own_prices_tell_a_default_from_a_vendors_zero(own, tmp_path):
    quotes = pd.DataFrame({"BOND": [99.9, 0], "EX": [20, 21]}, pd.to_datetime(["2024-06-17", END]))
    import_frame(own, tmp_path, quotes, kind="price", currency="USD")
    own.run(lookback=LOOKBACK)
    report = own.report(Portfolio({"BOND": 100, "EX": 100}, "USD"))
    assert (values(report), "in default" in said(report, "not-repriced")) == ({"BOND": 103, "EX": 21}, True)


def test_a_price_of_zero_writes_off_no_derivative_and_no_unknown_id(own):
    own.import_instruments(
        [row | {"id": "BROKEN", "curve": "X"} for row in market.terms(2026) if row["type"] == "swap"]
    )
    own.run(lookback=LOOKBACK)
    assert own.report(priced(("SWAP.2026", 1e6, 0)))["var"] > 100
    for name in ("BROKEN", "SHAER"):
        with pytest.raises(UncoveredError):
            own.report(priced((name, 1, 0), ("SHARE", 1, None)))


@pytest.mark.parametrize(
    ("first", "last", "step"),
    [("2024-06-17", END, 4), pytest.param("2024-05-30", "2024-06-24", 1, marks=pytest.mark.slow)],
)
def test_a_backtests_pnl_is_the_change_in_value_between_two_runs_plus_cash(own, first, last, step):
    days = DAYS[(first <= DAYS) & (last >= DAYS)]
    names = list(dict.fromkeys(row["id"] for year in (2024, 2026) for row in market.terms(year)))
    book, reports = Portfolio(dict.fromkeys(names, 1e6), "USD"), []
    for day in days:
        own.run(day.date())
        reports.append(own.report(book, date=day.date())["positions"])
    worth, prices = (
        pd.DataFrame([{row["instrument"]: row[key] for row in report} for report in reports], days)
        for key in ("value", "price")
    )
    cash = pd.DataFrame(0.0, DAYS, names)
    for name, coupon in COUPONS.items():
        cash.loc[END, f"{name}.2026"] = coupon
    cash.loc[END, ["PRICED", "SINKING", "EX", "EX.2026"]] = 0.03, 0.28, -0.03, 0
    cash.loc[END, "SINKING.2026"] = 0.28
    cash.loc["2024-06-07", ["GILT", "EX", "EX.2026"]] = 0.03  # seven business days before
    cash.loc["2024-06-20", "CDS.2026"] = -0.01 * 92 / 360
    left = pd.DataFrame(1.0, DAYS, names)
    left.loc[END, ["SINKING", "SINKING.2026"]] = 0.75
    left.loc[END, "POOL.2026"] = (1 - 1.005**-24) / (1 - 1.005**-25) * 0.94 ** (1 / 12)
    cash.loc[END, "POOL.2026"] = 1.005 - left.loc[END, "POOL.2026"]
    expected = (worth * left + 1e6 * cash - worth.shift()).loc[days[1:]]
    for name, lot in (("FUTURE", 50), ("RATE-FUTURE", 2500), ("BOND-FUTURE", 1000)):
        expected[f"{name}.2026"] = 1e6 * lot * prices[f"{name}.2026"].diff()
        expected[name] = 1e6 * lot * prices[name].diff().where(days < END, 0)
    rate = CURVES["USD.C"]["3M"][END]
    finals = {"FUTURE": 50 * SPOT, "RATE-FUTURE": 2500 * (100 - 100 * np.expm1(rate * 92 / 365) / YEAR)}
    times = (
        pd.date_range("2024-08-01", "2034-02-01", freq="6MS") + pd.Timedelta(days=14) - pd.Timestamp(END)
    ).days / 365
    finals["BOND-FUTURE"] = 1000 * (3 * np.exp(-rate * times.to_numpy()).sum() + 100 * np.exp(-rate * times[-1]) - 2.05)
    for (name, final), lot in zip(finals.items(), (50, 2500, 1000), strict=True):
        expected.loc[END, name] = 1e6 * (final - lot * prices[name]["2024-06-17"])
    tests = {name: own.backtest(Portfolio({name: 1e6}, "USD"), days[1].date(), last) for name in names[::step]}
    found = {(name, day["date"]): day["pnl"] for name, test in tests.items() for day in test["daily"]}
    wanted = {(name, str(day.date())): pnl for name in tests for day, pnl in expected[name].items()}
    assert found == pytest.approx(wanted, rel=1e-7, abs=1e-4)


def test_a_backtest_sees_a_bonds_own_price_and_not_the_step_to_its_first(own):
    test = own.backtest(Portfolio({"PRICED": 100}, "USD"), "2024-06-04", "2024-06-07")
    moves = PRICES.PRICED["2024-06-03":"2024-06-07"].diff().dropna() + 6 / 360
    assert [day["pnl"] for day in test["daily"]] == pytest.approx(moves.tolist())
    marked = {"id": "MARKED", "price": 70, "price_date": "2024-06-05"}
    own.import_instruments([row | marked for row in market.terms(2024) if row["id"] == "PRICED"])
    test = own.backtest(Portfolio({"MARKED": 100}, "USD"), "2024-06-04", "2024-06-07")
    assert max(abs(day["pnl"]) for day in test["daily"]) < 2
    assert "first price" in said(test, "approximated")


def test_a_backtest_names_a_curves_gaps_once(own, tmp_path):
    gappy = CURVES["USD.C"].copy()
    gappy.iloc[3:-2:10, 0] = np.nan
    import_frame(own, tmp_path, gappy, **market.MARKET["USD.C"][1] | {"id": "GAPPY"})
    own.import_instruments([row | {"curve": "GAPPY"} for row in market.terms(2026) if row["id"] == "BOND.2026"])
    test = own.backtest(Portfolio({"BOND.2026": 100}, "USD"), "2024-06-05", LAST)
    assert said(test, "data-gap").count("interpolated") == 1


HEDGES = {"FORWARD.2026": 1e6, "FX-CALL.2026": -5e5, "CABLE.2026": 3e5, "CROSS.2026": 2e5, "WARRANT.2026": 1e4}


def test_a_forward_is_repriced_at_the_users_rate(desk):
    usd, eur = (np.exp(-CURVES[name]["3M"][LAST] * 720 / 365) for name in ("USD.C", "EUR.C"))
    report = desk.report(Portfolio({"FORWARD.2026": 1e6}, "EUR", fx={"EURUSD": 1.12}))
    to_spot = np.exp((CURVES["USD.C"]["3M"][LAST] - CURVES["EUR.C"]["3M"][LAST]) * 4 / 365)  # from Friday to Tuesday
    assert report["value"] == pytest.approx(1e6 * (eur / to_spot - 1.2 * usd / 1.12))
    hedged = desk.report(Portfolio({"CASH.EUR": 1e6, "FORWARD.EURUSD": -1e6}, "USD", fx={"EURUSD": 1.12}))
    assert (hedged["value"], hedged["var"]) == pytest.approx((1e6 * FX.EURUSD[LAST], 0), abs=1e-6)
    alone = desk.report(Portfolio({"FORWARD.2026": 1}, "USD", fx={"EURUSD": 1.12, "USDJPY": 150}))
    assert said(alone, "unused-input").startswith("Your rate for JPY")


@pytest.mark.parametrize("is_slow", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_own_rates_give_the_figures_of_a_market_at_those_rates(desk, own, tmp_path, write, is_slow):
    import_frame(own, tmp_path, FX[["EURUSD"]] * 1.12 / FX.EURUSD[LAST], kind="fx")
    own.run(lookback=LOOKBACK)
    rows = [{"instrument": name, "quantity": size, "counterparty": "BANK"} for name, size in HEDGES.items()]
    rows.append({"instrument": "CASH.EUR", "quantity": 1e6, "counterparty": "BANK"})
    parties = write(PARTIES)

    def figures(client, **fx):
        book = Portfolio(rows, "EUR", **fx)
        if is_slow:
            credit = client.exposure(book, counterparties=parties, paths=200)["counterparties"][0]
            outlook = client.outlook(book, years=1, paths=100, allow_short_history=True)
            return [
                client.risk(book, method="interpolated").var(),
                client.risk(book, method="monte-carlo", trials=1000).var(),
                *(figure for figure in credit.values() if isinstance(figure, float)),
                *(figure for figure in outlook["unconditional"][0].values() if isinstance(figure, float)),
            ]
        report = client.report(book)
        return [
            *(report[key] for key in ("value", "var")),
            *report["stress"].values(),
            *client.sensitivities(book)["fx_delta"].values(),
            client.predictive_stress(book, shocks={"EURUSD": "-10%"})["pnl"],
            client.risk(book).what_if({"FX-CALL.2026": 1e6}).var(),
            *(risk.var() for risk in client.risk_many([book, Portfolio({"CASH.EUR": 1}, "EUR")])),
        ]

    assert figures(desk, fx={"EURUSD": 1.12}) == pytest.approx(figures(own), rel=1e-4)


def test_a_server_that_cannot_reprice_at_own_rates_is_named_in_a_notice(desk, monkeypatch):
    def refuse(*arguments):
        raise InputError("fx: Extra inputs are not permitted")

    monkeypatch.setattr(Remote, "at_rates", refuse)
    assert desk.risk(Portfolio({"SHARE": 1}, "EUR", fx={"EURUSD": 1.12})).notices == []
    risk = desk.risk(Portfolio({"FORWARD.2026": 1}, "EUR", fx={"EURUSD": 1.12}))
    assert [notice.code for notice in risk.notices] == ["not-repriced"]


def check(client, **limit):
    found = client.check_limits(Portfolio({"ACME": 100}, "USD"), [limit])
    return found["limits"][0], " ".join(found["warnings"])


def test_the_ucits_limit_is_rescaled_to_another_horizon_and_confidence(published):
    """The normal quantiles are 1.6449 and 2.3263, and the book is worth 12,000."""
    row, told = check(published, preset="ucits", horizon=1, confidence="95%")
    assert row["limit"] == pytest.approx(12_000 * 0.2 * 1.6449 / 2.3263 / 20**0.5, rel=1e-4)
    assert "rescaled" in told
    assert "3.16%" in told
    assert check(published, preset="ucits", horizon=5)[0]["limit"] == pytest.approx(1200)
    row, told = check(published, preset="ucits")
    assert (row["limit"], "rescaled" in told) == (pytest.approx(2400), False)


def test_a_users_own_limit_stands_and_is_never_within_while_the_rule_is_broken(published):
    tight, loose = (check(published, preset="ucits", horizon=1, limit=limit) for limit in ("1%", "10%"))
    assert (tight[0]["limit"], tight[0]["status"]) == (pytest.approx(120), "breach")
    assert (loose[0]["limit"], loose[0]["status"]) == (pytest.approx(1200), "unknown")
    assert "UCITS allows, and that is exceeded" in loose[1]


@pytest.mark.parametrize(
    "limit",
    [
        {"preset": "ucits", "confidence": "90%"},
        {"preset": "ucits", "horizon": 21},
        {"preset": "ucits", "measure": "es"},
        {"preset": "sec-18f-4", "horizon": 1},
        {"preset": "sec-18f-4", "confidence": "95%"},
        {"preset": "sec-18f-4", "lookback": 365},
    ],
)
def test_a_funds_limit_is_unknown_with_parameters_that_its_rule_does_not_allow(published, limit):
    row, told = check(published, **limit)
    assert (row["status"], "allows only" in told) == ("unknown", True)


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("case", "command", "key", "expected"),
    [
        ("expiry-day", "report book.csv --currency USD", "value", 10),
        ("delisted", "report written-off.csv --currency USD", "var", 41_559),
        ("own-fx", "report book.csv --currency EUR --fx EURUSD=1.12 --allow-short-history", "value", 10_070_032),
        ("reset-day", "backtest book.csv --currency USD --from 2024-06-14 --to 2024-06-14", "pnl", 13_527),
        ("bond-own-prices", "backtest book.csv --currency USD --from 2024-06-28 --to 2024-06-28", "pnl", 7_505),
    ],
)
def test_the_field_cases(real_data, sqlite_url, case, command, key, expected):
    """The figures are those of `cases/field/README.md`. The bond gains 0.7283 in price, and a day of its 8%.

    Its 10,070,823 has no spot lag, which adds two days' carry of 1.5% to the hedge's dollar leg of 9,625,369: 791.
    """
    variables = environment(RISKWELL_DATABASE_URL=sqlite_url)
    variables["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), variables["PATH"]])
    for line in ("./load", "riskwell run", f"riskwell {command} --format json"):
        folder = real_data.parent / "cases/field" / case
        done = subprocess.run(line.split(), cwd=folder, env=variables, check=True, capture_output=True)
    result = json.loads(done.stdout)
    assert result.get("daily", [result])[0][key] == pytest.approx(expected, abs=0.5)
