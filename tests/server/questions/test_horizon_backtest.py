import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from riskwell import InputError, Portfolio, UncoveredError
from tests.support import world

MIXED = Portfolio(world.BOOK, "JPY")
PUT = Portfolio({"PUT": -2}, "USD")
QUOTES = pd.concat([world.US, world.CURVE, world.FX, world.VOL], axis=1, sort=True).ffill()


def column(test, key):
    return [row[key] for row in test["daily"]]


def put(date, strike, expiry):
    """A lot by Black and Scholes, or what it paid."""
    spot, vol, rate = QUOTES[["INDEX", "VOL", "1Y"]].asof(min(date, expiry))
    if (years := (expiry - date).days / 365) <= 0:
        return 100 * max(strike - spot, 0)
    d1 = (np.log(spot / strike) + rate * years) / (vol * years**0.5) + vol * years**0.5 / 2
    return 100 * (strike * np.exp(-rate * years) * norm.cdf(vol * years**0.5 - d1) - spot * norm.cdf(-d1))


@pytest.mark.slow
def test_each_var_at_a_horizon_is_that_of_a_report_on_a_run_of_its_date(empty, tmp_path):
    world.load(empty, tmp_path)
    ways = [
        {"method": method, "scaling": scaling}
        for method in ("historical", "filtered")
        for scaling in ("root-time", "reprice", "overlapping")
    ]
    ways += [{"method": "parametric", "scaling": "reprice"}, {"method": "age-weighted"}]
    tests = [empty.backtest(MIXED, "2024-05-20", "2024-06-12", horizon=10, every=8, **way) for way in ways]
    drawn = {"horizon": 10, "trials": 32_768}
    simulated = {
        method: empty.backtest(MIXED, "2024-06-12", "2024-06-12", method=method, **drawn)
        for method in ("monte-carlo", "interpolated")
    }
    assert empty.runs() == []
    assert column(tests[0], "var_date") == ["2024-05-07", "2024-05-17", "2024-05-29"]
    for at, date in enumerate(column(tests[0], "var_date")):
        empty.run(date)
        for way, test in zip(ways, tests, strict=True):
            risk, row = empty.risk(MIXED, horizon=10, **way), test["daily"][at]
            assert (row["var"], row["es"]) == pytest.approx((risk.var(), risk.es()), rel=1e-9), (date, way)
    for method, test in simulated.items():
        risk = empty.risk(MIXED, method=method, **drawn)
        assert test["daily"][0]["var"] == pytest.approx(risk.var(), abs=4 * 2**0.5 * risk.standard_errors()["var"])


def test_the_pnl_is_of_the_days_positions_held_for_the_horizon(published):
    test = published.backtest(Portfolio({"ACME": 7}, "EUR"), "2024-05-01", "2024-06-12", horizon=20, every=5)
    value = 7 * QUOTES.ACME / QUOTES.EURUSD
    ends = pd.DatetimeIndex(column(test, "date"))
    assert column(test, "var_date") == list((ends - pd.offsets.BDay(20)).strftime("%F"))
    assert column(test, "pnl") == pytest.approx(value[ends].to_numpy() - value[column(test, "var_date")].to_numpy())
    assert (test["days"], test["overlap"], test["independent_periods"]) == (7, 4, 1.75)
    assert {"scope", "short-history"} <= {notice["code"] for notice in test["notices"]}


@pytest.mark.slow
def test_a_coupon_and_an_expiry_on_the_way_count_as_cash(empty, tmp_path):
    world.load(empty, tmp_path)
    note = {"id": "NOTE", "type": "bond", "currency": "USD", "curve": "USD.ZERO", "coupon": "6%", "frequency": 2}
    short = world.INSTRUMENTS[-1] | {"id": "SHORT", "currency": "USD", "strike": 6000, "expiry": "2024-06-03"}
    empty.import_instruments([note | {"maturity": "2024-11-29"}, short])
    start, end = pd.Timestamp("2024-05-15"), pd.Timestamp("2024-06-12")

    def pnl(book):
        return empty.backtest(Portfolio(book, "USD"), end.date(), end.date(), horizon=20)["daily"][0]["pnl"]

    def worth(date, flows):
        return sum(cash * np.exp(-QUOTES["1Y"][date] * (pd.Timestamp(day) - date).days / 365) for day, cash in flows)

    last, expiry = ("2024-11-29", 103), pd.Timestamp("2024-06-03")
    assert pnl({"NOTE": 100}) == pytest.approx(worth(end, [last]) + 3 - worth(start, [("2024-05-29", 3), last]))
    assert pnl({"SHORT": 1}) == pytest.approx(put(end, 6000, expiry) - put(start, 6000, expiry))


@pytest.mark.parametrize("horizon", [1, pytest.param(100, marks=pytest.mark.slow)])
def test_a_rolled_put_keeps_its_time_to_expiry_and_its_moneyness(published, horizon):
    test = published.backtest(PUT, "2023-11-01", "2023-12-01", horizon=horizon, every=10, rolling=True)
    assert (test["rolled_as_of"], test["days"]) == (world.DATE, 3)
    for row in test["daily"]:
        start = (end := pd.Timestamp(row["date"])) - pd.offsets.BDay(horizon)
        terms = 4800 / 5000 * QUOTES.INDEX[start], start + pd.Timedelta(days=100)
        assert row["pnl"] == pytest.approx(-2 * (put(end, *terms) - put(start, *terms)), rel=1e-6)


def test_what_had_expired_on_the_date_of_its_terms_is_not_rolled(published):
    with pytest.raises(UncoveredError, match="cannot be rolled as it was on 2024-10-01, as it had ended"):
        published.backtest(PUT, "2024-06-11", "2024-06-12", rolling=True, as_of="2024-10-01")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 20, "pnl": {"2024-06-12": 1}}, "a horizon of 1 day alone"),
        ({"horizon": 20, "method": "pca", "scaling": "overlapping"}, "Use the method historical"),
        ({"trials": 1000}, "it goes with the methods"),
        ({"as_of": "2024-06-12"}, "it goes with rolling"),
        ({"rolling": True, "positions": "dated"}, "one set of positions"),
        ({"weekly": True}, "for a simulation alone"),
    ],
)
def test_what_cannot_be_served_is_refused(published, options, message):
    with pytest.raises(InputError, match=message):
        published.backtest(PUT, "2024-06-11", "2024-06-12", **options)
