"""Which dates are scenarios, against pandas."""

import numpy as np
import pandas as pd
import pytest

from riskwell import Client, InputError, Portfolio, ShortHistoryError, UncoveredError
from riskwell_server.host import embed
from tests.support.messy import (
    END,
    EVERY_DAY,
    SUNDAY_TO_THURSDAY,
    WEEKDAYS,
    import_prices,
    pnl_between,
    told,
    walk,
    without_holidays,
)
from tests.support.world import import_frame

FULL = walk(1)
SHARE = without_holidays(walk(2), 2)
PRICES = {
    "FULL": FULL,
    "TWIN": without_holidays(FULL, 3),
    "TWIN-FILLED": without_holidays(FULL, 3).reindex(WEEKDAYS).ffill(),
    "SHARE": SHARE,
    "FILLED": SHARE.reindex(EVERY_DAY).ffill(),
    "COIN": walk(4, EVERY_DAY, 0.04),
    "GULF": walk(5, SUNDAY_TO_THURSDAY),
    "GULF-FILLED": walk(5, SUNDAY_TO_THURSDAY).reindex(EVERY_DAY).ffill(),
    "MOVED": walk(6, SUNDAY_TO_THURSDAY[SUNDAY_TO_THURSDAY < "2023-06-02"].union(WEEKDAYS[WEEKDAYS > "2023-06-02"])),
    "DELISTED": walk(7)[:"2023-03-24"],
    "LONG-GONE": walk(8)[:"2021-12-01"],
    "LISTED": walk(9, size=0.05)[-5:],
    "LISTED-TODAY": walk(10)[-1:],
    "WEEKLY": walk(11)[4::5],
    "MONTHLY": walk(12, EVERY_DAY).resample("ME").last()[:-1],
}
RATES = {"EURUSD": walk(13, size=0.005, last=1.1), "EURRUB": walk(14, last=1.1)[:"2022-03-01"]}
RATES |= {"EURISK": walk(15, last=1.1)[:"2023-01-31"], "EURHRK": walk(16, size=0.001, last=7.5)[:"2022-12-30"]}
ODD = [*PRICES, "CASH.RUB", "CASH.ISK", "CASH.HRK", "CASH.DEM"]


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calendars")
    with Client(transport=embed(f"sqlite:///{folder}/calendars.db")) as client:
        import_prices(client, folder, **PRICES)
        import_frame(client, folder, pd.DataFrame(RATES), kind="fx")
        client.run()
        yield client


def same(risk, expected):
    assert risk.dates == [day.date() for day in expected.index]
    assert risk.pnl == pytest.approx(expected.to_numpy(), abs=1e-4)


def on(dates, quantities):
    return pnl_between(dates, quantities, **{name: PRICES[name] for name in quantities})


@pytest.mark.parametrize("seed", range(12))
def test_a_dollar_of_anything_moves_var_by_a_dollar_at_most(desk, seed):
    random = np.random.default_rng(seed)
    held = random.choice(["FULL", "TWIN", "SHARE", "FILLED", "COIN", "GULF", "MOVED", "DELISTED"], seed % 3 + 1, False)
    book = dict(zip(held.tolist(), random.normal(0, 1e4, len(held)).tolist(), strict=True))
    options = [{}, {"calendar": "common"}, {"method": "age-weighted"}, {"lookback": 700}][seed % 4]
    before = desk.risk(Portfolio(book, "USD"), **options)
    added = [{name: 1.0 if name.startswith("CASH") else 0.01} for name in ODD if name not in book]
    for trade, after in zip(
        added, desk.risk_many([Portfolio(book | one, "USD") for one in added], **options), strict=True
    ):
        assert after.dates == before.dates, trade
        assert (after.var(), after.es()) == pytest.approx((before.var(), before.es()), abs=1), trade
        assert not after.uncovered


@pytest.mark.parametrize("name", ["DELISTED", "LISTED", "LONG-GONE", "LISTED-TODAY", "CASH.RUB", "CASH.ISK"])
def test_a_negligible_position_that_lacks_history_is_valued_and_named(desk, name):
    report = desk.report(Portfolio({"FULL": 1e4, name: 1 if "CASH" in name else 0.01}, "USD"))
    assert 1e6 + 0.3 < report["value"] < 1e6 + 3
    assert f"{name.replace('CASH.', '')}{'USD' * ('CASH' in name)}: " in told(report, "filled-days")
    assert "negligible" in told(report, "filled-days")


def test_a_material_position_still_cuts_the_range_or_is_refused(desk):
    cut = desk.risk(Portfolio({"FULL": 1e4, "DELISTED": 500}, "USD"))
    assert str(cut.dates[-1]) == "2023-03-24"
    assert "history ends on 2023-03-24" in told(cut, "short-history")
    with pytest.raises(ShortHistoryError, match="LISTED"):
        desk.risk(Portfolio({"FULL": 1e4, "LISTED": 500}, "USD")).var()
    for name in ("LONG-GONE", "LISTED-TODAY"):
        with pytest.raises(UncoveredError, match=name):
            desk.risk(Portfolio({"FULL": 1e4, name: 500}, "USD"))


def test_positions_are_negligible_only_together_and_beside_the_net_risk(desk):
    def last(book):
        return str(desk.risk(Portfolio(book, "USD")).dates[-1])

    share, cash = {"DELISTED": 7000 / PRICES["DELISTED"].iloc[-1]}, {"CASH.ISK": 1.0}
    cash["CASH.ISK"] = 7000 / desk.risk(Portfolio(cash, "USD")).value
    assert last({"FULL": 1e4} | share) == last({"FULL": 1e4} | cash) == "2024-06-28"
    assert last({"FULL": 1e4} | share | cash) == "2023-03-24"
    assert last({"FULL": 1e4, "TWIN-FILLED": -1e4} | share) == "2023-03-24"


def test_a_what_if_has_the_dates_of_the_whole_book(desk):
    for trade in ({"COIN": 0.01}, {"COIN": 1e4}, {"GULF": 1e5}, {"DELISTED": 0.01}, {"DELISTED": 1e4}):
        after, whole = (
            desk.risk(Portfolio({"SHARE": 1e4}, "USD")).what_if(trade),
            Portfolio({"SHARE": 1e4} | trade, "USD"),
        )
        assert after.dates == desk.risk(whole).dates
        assert after.pnl == pytest.approx(desk.risk(whole).pnl)
        assert sum(after.contributions().values()) == pytest.approx(after.var())


@pytest.mark.parametrize(
    ("book", "dates", "code"),
    [
        ({"COIN": 1e3}, WEEKDAYS, "calendar"),
        ({"FILLED": 1e3}, SHARE.index, "filled-days"),
        ({"SHARE": 1e4, "COIN": 0.1}, SHARE.index, "calendar"),
        ({"SHARE": 1e4, "COIN": 1e3}, WEEKDAYS, "filled-days"),
        ({"FULL": 1e4, "GULF": 2e3}, WEEKDAYS, "calendar"),
        ({"FULL": 2e3, "GULF": 1e4}, SUNDAY_TO_THURSDAY[SUNDAY_TO_THURSDAY < END], "calendar"),
        ({"GULF-FILLED": 1e3}, SUNDAY_TO_THURSDAY[SUNDAY_TO_THURSDAY < END], "filled-days"),
    ],
)
def test_moves_compound_into_the_books_business_days(desk, book, dates, code):
    risk = desk.risk(Portfolio(book, "USD"))
    expected = on(dates, book)
    # The range ends with the last quote of each material position, and the first scenario may lack an earlier day.
    shared = [day for day in expected.index[2:] if day.date() <= risk.dates[-1]]
    ours = pd.Series(risk.pnl, pd.DatetimeIndex(risk.dates))[shared[0] :]
    assert len(shared) >= len(expected) - 3
    assert list(ours.index) == shared
    assert ours.to_numpy() == pytest.approx(expected[shared].to_numpy(), abs=1e-4)
    assert told(risk, code)


def test_a_market_that_changed_its_week_keeps_each(desk):
    days = pd.DatetimeIndex(desk.risk(Portfolio({"MOVED": 1e3}, "USD")).dates)
    assert set(days[days < "2023-05-15"].day_of_week) == {6, 0, 1, 2, 3}
    assert set(days[days > "2023-06-15"].day_of_week) == {0, 1, 2, 3, 4}


def test_a_month_that_ends_on_a_saturday_keeps_its_own_scenario(desk):
    risk = desk.risk(Portfolio({"MONTHLY": 1}, "USD"))
    assert risk.pnl == pytest.approx(on(PRICES["MONTHLY"].index, {"MONTHLY": 1}).to_numpy())


@pytest.mark.parametrize("twin", ["TWIN", "TWIN-FILLED"])
def test_a_hedge_across_holidays_is_told_its_var_on_the_common_calendar(desk, twin):
    book = Portfolio({"FULL": 1e4, twin: -1e4}, "USD")
    report, holidays = desk.report(book), len(on(WEEKDAYS, {"FULL": 1})) - len(on(PRICES["TWIN"].index, {"FULL": 1}))
    assert report["var"] > 5000
    assert f"{twin} on {holidays}." in told(report, "filled-days")
    assert "--calendar common" in told(report, "calendar")
    assert "VaR is 0.00 USD" in told(report, "calendar")
    common = desk.report(book, calendar="common", horizon=10)
    assert (common["var"], common["es"]) == pytest.approx((0, 0), abs=1e-6)
    assert (common["calendar"], common["scenarios"]) == ("common", report["scenarios"] - holidays)


def test_the_common_calendar_compounds_between_shared_dates(desk):
    book = {"SHARE": 1e4, "TWIN": -5e3}
    risk = desk.risk(Portfolio(book, "USD"), calendar="common")
    same(risk, on(SHARE.index.intersection(PRICES["TWIN"].index), book))
    assert sum(risk.contributions(measure="es").values()) == pytest.approx(risk.es())
    with pytest.raises(InputError, match="simulation has none"):
        desk.risk(Portfolio(book, "USD"), calendar="common", method="monte-carlo")


def test_filtering_and_simulation_take_no_notice_of_filled_rows_or_a_dollar(desk):
    for options in ({"method": "filtered"}, {"method": "monte-carlo", "trials": 4096, "sampling": "sobol"}):
        plain, filled = (desk.risk(Portfolio({name: 1e4}, "USD"), **options) for name in ("SHARE", "FILLED"))
        assert filled.var() == pytest.approx(plain.var(), rel=1e-9 if "trials" not in options else 0.02)
    listed = desk.risk(Portfolio({"SHARE": 1e4, "LISTED": 0.01}, "USD"), **options)
    assert listed.var() == pytest.approx(plain.var(), rel=0.02)
    assert "LISTED" in told(listed, "short-history")


def test_a_currency_that_joined_the_euro_converts_at_its_fixed_rate(desk):
    euros = desk.risk(Portfolio({"CASH.EUR": 1e6}, "USD"))
    for code, rate in (("DEM", 1.95583), ("HRK", 7.5345)):
        legacy = desk.risk(Portfolio({f"CASH.{code}": 1e6 * rate}, "USD"))
        assert (legacy.value, str(legacy.dates[-1])) == (pytest.approx(euros.value), "2024-06-28")
        assert legacy.var() == pytest.approx(euros.var(), rel=0.05)
        assert f"fixed rate of {rate}" in told(legacy, "scope")
        assert not told(legacy, "suspect-data")
    assert desk.report(Portfolio({"CASH.ITL": 1936.27}, "DEM"))["value"] == pytest.approx(1.95583)
    assert desk.report(Portfolio({"CASH.DEM": 1e6}, "EUR"))["var"] == 0
    assert not desk.check("EURHRK").findings
    hedged = desk.risk(Portfolio({"CASH.EUR": 1e6, "CASH.DEM": -1_955_830}, "USD", fx={"EURUSD": 1.15}))
    assert (hedged.value, hedged.var()) == pytest.approx((0, 0), abs=1e-6)
    simulated = [
        desk.risk(Portfolio(book, "USD"), method="monte-carlo", trials=1024)
        for book in ({"CASH.EUR": 1}, {"CASH.DEM": 1.95583})
    ]
    assert simulated[1].var() == pytest.approx(simulated[0].var(), rel=1e-4)
    assert desk.risk(Portfolio({"CASH.DEM": 1}, "EUR"), method="monte-carlo", trials=1024).var() == pytest.approx(0)
    owed = Portfolio([{"instrument": "CASH.DEM", "quantity": 1955.83, "counterparty": "BANK"}], "EUR")
    (bank,) = desk.exposure(owed, [{"counterparty": "BANK", "rating": "A", "kind": "bank"}], paths=128)[
        "counterparties"
    ]
    assert bank["actual_exposure"] == pytest.approx(1000)


@pytest.mark.parametrize(
    "added", [{name: 0.01} for name in ("COIN", "GULF", "FULL", "DELISTED", "LISTED", "MONTHLY", "CASH.ISK")]
)
def test_a_dollar_adds_no_dates_to_a_backtest(desk, added):
    alone, both = (
        desk.backtest(Portfolio({"SHARE": 1e4} | more, "USD"), "2024-01-02", "2024-06-27") for more in ({}, added)
    )
    assert [row["date"] for row in both["daily"]] == [row["date"] for row in alone["daily"]]
    for key in ("var", "pnl"):
        assert [row[key] for row in both["daily"]] == pytest.approx([row[key] for row in alone["daily"]], abs=1)


def test_a_backtest_has_the_var_of_a_report_on_a_mixed_week(desk):
    for book in ({"FULL": 1e4, "GULF": 2e3}, {"SHARE": 1e4, "COIN": 1e3}):
        test = desk.backtest(Portfolio(book, "USD"), "2024-01-02", "2024-06-27")
        assert all(pd.Timestamp(row["date"]).day_of_week < 5 for row in test["daily"])
        prices = pd.DataFrame({name: PRICES[name] for name in book}).ffill().reindex(WEEKDAYS)[:"2024-06-26"]
        pnl = (prices.pct_change()[prices.index[-1] - pd.Timedelta(days=800) :] * prices.iloc[-1]) @ pd.Series(book)
        assert test["daily"][-1]["var"] == pytest.approx(-np.sort(pnl)[int(np.ceil(len(pnl) / 100)) - 1], rel=2e-3)


def test_a_dollar_with_no_history_leaves_a_limit_known(desk):
    for more in ({}, {"LONG-GONE": 0.01}, {"CASH.RUB": 1}):
        (use,) = desk.check_limits(Portfolio({"FULL": 1e4} | more, "USD"), [{"measure": "var", "limit": 1e6}])["limits"]
        assert use["status"] == "within"


@pytest.mark.slow
def test_a_run_on_a_sunday_takes_that_days_quote_and_checks_it(empty, tmp_path):
    coin = walk(4, EVERY_DAY[:-5], 0.01)
    import_prices(empty, tmp_path, COIN=coin, WRONG=coin.mask(coin.index == coin.index[-1], 1.0))
    empty.run()
    report = empty.report(Portfolio({"COIN": 1}, "USD"))
    assert (report["date"], report["last_date"], report["value"]) == ("2024-06-23", "2024-06-21", 100)
    assert "hundredfold" in told(empty.report(Portfolio({"WRONG": 1}, "USD")), "suspect-data")


def test_weeks_simulations_and_backtests_tell_of_holidays_too(desk):
    book = Portfolio({"FULL": 1e4, "TWIN": -1e4}, "USD")
    assert desk.risk(book, weekly=True).es() > 1000
    assert desk.risk(book, weekly=True, calendar="common").es(0.95) == pytest.approx(0, abs=1e-6)
    assert "TWIN" in told(desk.risk(book, weekly=True), "filled-days")
    assert "TWIN" in told(desk.risk(book, method="monte-carlo", trials=1024), "filled-days")
    assert "TWIN" in told(desk.backtest(book, "2024-06-03", "2024-06-28"), "filled-days")


@pytest.mark.slow
def test_the_common_calendar_aligns_a_weekly_price_and_an_instruments_own_series(empty, tmp_path):
    import_prices(empty, tmp_path, DAILY=FULL, WEEKLY=FULL[4::5])
    rate = walk(13, size=0.005, last=1.1)
    import_frame(empty, tmp_path, pd.DataFrame({"EURUSD": without_holidays(rate, 1), "GBPUSD": rate}), kind="fx")
    for code in ("USD", "EUR", "GBP"):
        import_frame(empty, tmp_path, (FULL / 2500).to_frame("1Y"), kind="curve", id=code, currency=code)
    terms = {"type": "fx_forward", "currency": "USD", "strike": 1.1, "maturity": "2024-12-18", "curve": "USD"}
    empty.import_instruments(
        terms | {"id": f"F{code}", "pair": f"{code}USD", "foreign_curve": code} for code in ("EUR", "GBP")
    )
    empty.run()
    assert np.abs(empty.risk(Portfolio({"DAILY": 1e4, "WEEKLY": -1e4}, "USD"), calendar="common").pnl).max() < 1e-4
    book = Portfolio({"FEUR": 1e6, "FGBP": -1e6}, "USD")
    assert empty.risk(book).var() > 1000
    assert "FEUR: Its series have different holidays" in told(empty.risk(book), "filled-days")
    assert empty.risk(book, calendar="common").es() < 100
