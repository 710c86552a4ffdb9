"""Historical scenarios at a horizon, against pandas and Black's formula."""

from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.stats import norm
from sqlalchemy import func, select

from riskwell import Client, InputError, Portfolio
from riskwell.measures.persistence import growth, variance_ratio_error
from riskwell_server.host import embed
from riskwell_server.runs.inputs import Inputs
from riskwell_server.store import schema
from riskwell_server.store.database import Database
from tests.support import world

REPRICED = {"horizon": 20, "scaling": "reprice"}


def black(sign, spot, strike, years, rate, vol):
    deviation, forward = vol * np.sqrt(years), spot * np.exp(rate * years)
    d1 = np.log(forward / strike) / deviation + deviation / 2
    return sign * np.exp(-rate * years) * (forward * norm.cdf(sign * d1) - strike * norm.cdf(sign * (d1 - deviation)))


def worst(pnl):
    return -np.sort(pnl)[int(np.ceil(len(pnl) / 100)) - 1]


def about_horizon(result):
    return " ".join(notice["message"] for notice in result["notices"] if notice["code"] == "horizon")


def dates_of(risk):
    return pd.DatetimeIndex(risk.dates)


def test_a_foreign_shares_log_moves_grow_with_the_root_of_time(published):
    risk = published.risk(Portfolio({"PLC": 1000}, "EUR"), **REPRICED)
    value = 10 * world.LONDON["PLC"] / world.FX["EURGBP"]
    expected = value.iloc[-1] * np.expm1(np.log(value).diff() * 20**0.5)
    assert risk.pnl == pytest.approx(expected[dates_of(risk)].to_numpy(), abs=1e-8)


def test_overlapping_moves_are_historys_own_also_across_holidays(published):
    book, closes = Portfolio({"ACME": 100, "INDEX": -2}, "USD"), world.US.reindex(world.DAYS).ffill()
    risk = published.risk(book, horizon=10, scaling="overlapping")
    expected = closes.pct_change(10)[["ACME", "INDEX"]] @ [100 * 120, -2 * 5000]
    assert risk.pnl == pytest.approx(expected[dates_of(risk)].to_numpy(), abs=1e-7)
    assert len(risk.pnl) == len(world.DAYS[world.DAYS[-1] - pd.Timedelta(days=800) <= world.DAYS]) - 9
    assert "only 56 separate periods" in about_horizon(published.report(book, horizon=10, scaling="overlapping"))


def test_a_bond_that_matures_on_the_way_is_paid_in_every_scenario(published):
    risk = published.risk(Portfolio({"ZERO": 1e6}, "USD"), **REPRICED)
    assert risk.pnl == pytest.approx(1e6 - risk.value, abs=1e-6)


def test_dates_that_are_merged_age_an_instrument_once(published):
    book = Portfolio({"ZERO": 1e6, "BOND": 1e4, "KAISHA": 3000, "ACME": 500}, "USD")
    parts = {name: published.risk(book, **REPRICED, calendar=name) for name in ("any", "common")}
    assert len(parts["common"].pnl) < len(parts["any"].pnl)
    gain = 1e6 - published.risk(Portfolio({"ZERO": 1e6}, "USD")).value
    others = published.risk(Portfolio({"BOND": 1e4, "KAISHA": 3000, "ACME": 500}, "USD"), **REPRICED, calendar="common")
    assert parts["common"].pnl - others.pnl == pytest.approx(gain)


def test_one_day_needs_no_scaling_and_what_cannot_be_served_is_refused(published, tmp_path):
    book = Portfolio(world.BOOK, "USD")
    assert (published.risk(book, scaling="reprice").pnl == published.risk(book).pnl).all()
    with pytest.raises(InputError, match="Use the method historical"):
        published.report(book, method="monte-carlo", scaling="overlapping", horizon=5)
    with pytest.raises(InputError, match="too few for overlapping moves of 62"):
        published.report(Portfolio({"NEWCO": 1}, "USD"), scaling="overlapping", horizon=62)


def test_a_hedge_that_expires_on_the_way_leaves_the_rest_of_the_horizon_open(empty, tmp_path):
    world.load(empty, tmp_path)
    future = {"id": "F", "type": "future", "currency": "USD", "underlying": "INDEX", "expiry": "2024-06-19"}
    empty.import_instruments([future | {"price_factor": 1}])
    empty.run()
    hedged, open_ = (empty.risk(Portfolio({"INDEX": 1, "F": size}, "USD"), **REPRICED) for size in (-1, 0))
    assert hedged.volatility() == pytest.approx(open_.volatility() * (15 / 20) ** 0.5, rel=0.05)


def test_a_preset_reprices_options_and_says_so(published):
    options, shares = Portfolio({"PUT": -20, "CASH.USD": 1e6}, "USD"), Portfolio({"ACME": 100}, "USD")
    chosen = [{"preset": "ucits"}, {"preset": "ucits", "name": "rough", "scaling": "root-time"}]
    check = published.check_limits(options, chosen)
    figures = {row["scaling"]: row["figure"] for row in check["limits"]}
    assert figures == {name: published.report(options, horizon=20, scaling=name)["var"] for name in figures}
    assert figures["reprice"] > 1.1 * figures["root-time"]
    assert any('"ucits" is repriced over 20 days' in text for text in check["warnings"])
    assert f"VaR is {figures['reprice']:,.0f} USD, against {figures['root-time']:,.0f}" in about_horizon(check)
    assert published.check_limits(shares, chosen[:1])["limits"][0]["scaling"] == "root-time"
    assert about_horizon(published.report(shares, horizon=20)) == ""


@pytest.mark.slow
def test_a_horizon_is_priced_once_on_demand_or_with_the_run(client, database_url, tmp_path, monkeypatch):
    world.load(client, tmp_path)
    client.run(horizon=20, scaling="reprice")
    book = Portfolio({"PUT": 1, "SWAP": 1e5}, "USD")
    on_demand = client.risk(book, horizon=5, scaling="reprice").pnl
    with closing(Database(database_url)) as database, database.read() as connection:
        assert connection.scalar(select(func.count()).where(schema.simulations.c.pinned)) == 1
    with Client(transport=embed(database_url)) as other, monkeypatch.context() as patch:
        patch.setattr(Inputs, "price", None)
        assert (other.risk(book, horizon=5, scaling="reprice").pnl == on_demand).all()
        with_run = other.risk(book, **REPRICED).pnl
    client.run()
    assert (client.risk(book, **REPRICED).pnl == with_run).all()


@given(st.floats(-0.6, 0.6), st.integers(2, 20), st.integers(0, 99))
def test_the_growth_of_an_autoregression_is_that_of_its_closed_form(rho, days, seed):
    moves = lfilter([1], [1, -rho], np.random.default_rng(seed).standard_normal(20_000))
    expected = 1 + 2 * sum((1 - lag / days) * rho**lag for lag in range(1, days))
    assert growth(moves, days) ** 2 / days == pytest.approx(expected, rel=5 * variance_ratio_error(len(moves), days))


@pytest.fixture(scope="module")
def february(real_data, tmp_path_factory):
    """The eve of the crash of 2020."""
    folder = tmp_path_factory.mktemp("february")
    with Client(transport=embed(f"sqlite:///{folder}/real.db")) as client:
        client.import_market(real_data / "skfolio/sp500_index.csv.gz", currency="USD")
        client.import_market(real_data / "stooq/nkx_d.csv", id="NIKKEI", currency="USD")
        for path in ("fred/VIXCLS.csv", "fred/BAA10Y.csv", "us_treasury/par-yield-curve-rates-1990-2023.csv"):
            client.import_market(real_data / path)
        option = {"type": "option", "underlying": "SP500", "vol": "VIXCLS", "expiry": "2020-04-17", "price_factor": 100}
        bond = {"type": "bond", "coupon": "3%", "maturity": "2030-02-15"}
        rows = [
            option | {"id": f"{right}{strike}", "right": right, "strike": strike}
            for right, strike in (("put", 3050), ("put", 3385), ("call", 3385))
        ] + [bond | {"id": "BAA", "spread": "BAA10Y"}, bond | {"id": "UST"}]
        client.import_instruments([row | {"currency": "USD", "curve": "USD.UST"} for row in rows])
        client.run("2020-02-19")
        yield client


@pytest.mark.real_data
def test_a_put_writers_limit_rests_on_repricing(february, real_data):
    fund = Portfolio({"put3050": -100, "CASH.USD": 1e7}, "USD")
    rough, risk = february.report(fund, horizon=20), february.risk(fund, **REPRICED)
    files = ("skfolio/sp500_index.csv.gz", "fred/VIXCLS.csv")
    index, vix = (pd.read_csv(real_data / name, index_col=0, parse_dates=True).iloc[:, 0].dropna() for name in files)
    spot, vol = index["2020-02-19"], vix["2020-02-19"] / 100
    moves, vol_moves = (np.log(series).diff().reindex(dates_of(risk)).fillna(0) for series in (index, vix))
    damping = vol_moves.rolling(20).sum().std() / vol_moves.std()
    later = black(-1, spot * np.exp(moves * 20**0.5), 3050, 30 / 365, 0.016, vol * np.exp(vol_moves * damping))
    expected = worst(-10_000 * (later - black(-1, spot, 3050, 58 / 365, 0.016, vol)))
    assert rough["var"] == pytest.approx(628_213, abs=1)
    assert risk.var() == pytest.approx(expected, rel=0.02)
    assert risk.var() == pytest.approx(1.51e6, rel=0.03)
    assert f"understates the risk over 20 days. With --scaling reprice the 99% VaR is {risk.var():,.0f}" in (
        about_horizon(rough).replace('`scaling="reprice"`', "--scaling reprice")
    )
    (limit,) = february.check_limits(fund, [{"preset": "ucits"}])["limits"]
    assert (limit["figure"], limit["use"] > 0.7) == (risk.var(), True)


@pytest.mark.real_data
def test_a_conversion_has_no_risk_by_put_call_parity(february):
    book = Portfolio({"put3385": 10, "call3385": -10, "SP500": 1000}, "USD")
    assert february.report(book, horizon=20)["var"] == pytest.approx(44_766, abs=1)
    risk = february.risk(book, **REPRICED)  # a deposit of the strike, with a month to run at the horizon
    assert np.median(risk.pnl) == pytest.approx(3_385_000 * 0.016 * 28 / 365, rel=0.05)
    assert risk.var() < 0


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("positions", "kind"), [({"BAA": 1e6, "UST": -0.85e6}, "trends"), ({"NIKKEI": 100, "SP500": -690}, "reverts")]
)
def test_a_hedge_that_trends_or_reverts_gets_its_measured_ratio(february, positions, kind):
    daily = pd.Series(february.risk(book := Portfolio(positions, "USD")).pnl)
    said = about_horizon(february.report(book, horizon=20))
    ratio = float(said.partition(f"The P&L {kind}: in the look-back, its deviation over 20 days was ")[2][:4])
    assert ratio == pytest.approx(daily.rolling(20).sum().std() / daily.std() / 20**0.5, rel=0.04)
