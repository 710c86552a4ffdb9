"""Where the risk is, and what trades would do to it."""

import math
from datetime import timedelta

import numpy as np
import pytest
import QuantLib as ql

from riskwell import InputError, Portfolio, UncoveredError
from tests.support import world

BOOK = Portfolio(world.BOOK, "EUR")


def var(client, positions, currency="USD"):
    return client.risk(Portfolio(positions, currency)).var()


def test_standalone_incremental_and_diversification(published):
    risk = published.risk(Portfolio({"ACME": 100, "FUT": 0.1}, "USD"))
    acme, future = var(published, {"ACME": 100}), var(published, {"FUT": 0.1})
    assert risk.standalone() == pytest.approx({"ACME": acme, "FUT": future})
    assert risk.incremental() == pytest.approx({"ACME": risk.var() - future, "FUT": risk.var() - acme})
    assert risk.diversification() == pytest.approx(acme + future - risk.var())


def test_kinds_of_risk_add_up_and_each_is_its_own_series(published):
    answer = published.explain(BOOK, by="currency")
    assert [row["kind"] for row in answer["kinds"]] == ["equity", "rates", "spread", "fx", "volatility", "remainder"]
    for rows in (answer["kinds"], answer["positions"], answer["by_currency"]):
        assert sum(row["var_contribution"] for row in rows) == pytest.approx(answer["var"])
    kinds = {row["kind"]: row["standalone_var"] for row in published.explain(Portfolio({"PLC": 34}, "EUR"))["kinds"]}
    expected = {"equity": var(published, {"PLC": 40}, "GBP"), "fx": var(published, {"CASH.GBP": 85}, "EUR")}
    assert kinds == pytest.approx(dict.fromkeys(kinds, 0) | expected | {"remainder": kinds["remainder"]}, abs=1e-12)
    assert kinds["remainder"] < 0.05


def test_the_worst_dates_say_what_moved(published):
    returns = world.ratios(world.US.ACME) - 1
    (worst,) = published.explain(Portfolio({"ACME": 1, "CASH.USD": 5}, "USD"), worst=1)["worst_dates"]
    assert worst["date"] == str(returns.idxmin().date())
    assert (worst["moves"], worst["positions"]) == (
        pytest.approx({"ACME": returns.min()}),
        pytest.approx({"ACME": 120 * returns.min()}),
    )


def test_a_benchmark_is_scaled_to_the_portfolios_value(published):
    against = published.explain(Portfolio({"ACME": 50}, "USD"), benchmark=Portfolio({"INDEX": 7}, "EUR"))["benchmark"]
    assert against["active_var"] == pytest.approx(var(published, {"ACME": 50, "INDEX": -1.2}))
    assert against["ratio"] == pytest.approx(var(published, {"ACME": 50}) / var(published, {"INDEX": 1.2}))


def test_sensitivities_equal_the_closed_forms(published):
    found = published.sensitivities(Portfolio({"PUT": 2, "ZERO": 1e6, "KAISHA": 169}, "USD"))
    years, zero = 100 / 365, 19 / 365
    discount = math.exp(-0.05 * years)
    put = ql.BlackCalculator(ql.PlainVanillaPayoff(ql.Option.Put, 4800), 5000 / discount, 0.18 * years**0.5, discount)
    assert found["delta"] == pytest.approx({"INDEX": 200 * 50 * put.delta(5000), "KAISHA": 32.4}, rel=1e-4)
    assert found["vega"] == pytest.approx({"VOL": 2 * put.vega(years)}, rel=1e-4)
    dv01 = 200 * put.rho(years) / 1e4 - 100 * zero * math.exp(-0.05 * zero)
    assert found["dv01"] == pytest.approx({"USD.ZERO:1Y": dv01, "USD.ZERO:5Y": 0, "USD.ZERO:10Y": 0}, rel=1e-6)
    assert (found["fx_delta"], found["cs01"]) == (pytest.approx({"JPY": 32.4}), {})


def test_cs01_and_the_fx_delta_of_a_forward(empty, tmp_path):
    world.load(empty, tmp_path)
    world.import_frame(empty, tmp_path, (0 * world.CURVE[["1Y"]]).set_axis(["IG"], axis=1), kind="spread")
    world.import_frame(empty, tmp_path, 0 * world.CURVE, kind="curve", id="EUR.NIL")
    bond = {"id": "CORP", "type": "bond", "frequency": 0, "curve": "EUR.NIL", "spread": "IG", "maturity": "2026-06-12"}
    forward = {
        "id": "FWD",
        "type": "fx_forward",
        "pair": "EURUSD",
        "strike": 1,
        "maturity": "2025-06-12",
        "curve": "USD.ZERO",
    }
    empty.import_instruments([bond | {"currency": "EUR"}, forward | {"currency": "USD", "foreign_curve": "EUR.NIL"}])
    empty.run()
    found = empty.sensitivities(Portfolio({"CORP": 1e4, "FWD": 108}, "EUR"))
    assert found["cs01"] == pytest.approx({"IG": -2})
    assert found["fx_delta"] == pytest.approx({"USD": -math.exp(-0.05)})


@pytest.mark.parametrize("options", [{}, {"horizon": 10}, {"method": "filtered"}, {"stressed": 2023}], ids=str)
def test_a_what_if_equals_the_risk_of_the_traded_book(published, options):
    before = published.risk(Portfolio({"ACME": 100, "BOND": 9000}, "EUR"), **options)
    held = before.var()
    after = before.what_if({"KAISHA": 500}).what_if({"ACME": -40})
    whole = published.risk(Portfolio({"ACME": 60, "BOND": 9000, "KAISHA": 500}, "EUR"), **options)
    assert (after.dates, before.var()) == (whole.dates, held)
    assert (after.var(), after.value) == pytest.approx((whole.var(), whole.value))
    assert after.contributions() == pytest.approx(whole.contributions())
    with pytest.raises(UncoveredError, match="trades row 1"):
        before.what_if({"AKME": 1})


def test_the_best_hedge(published):
    index = published.risk(Portfolio({"INDEX": 100}, "USD"))
    assert index.best_hedge("FUT") == pytest.approx(-2)
    mixed = published.risk(Portfolio({"INDEX": 100, "ACME": 3000}, "USD"))
    slope = np.polyfit(published.risk(Portfolio({"FUT": 1}, "USD")).pnl, mixed.pnl, 1)[0]
    assert mixed.best_hedge("FUT") == pytest.approx(-slope)
    best = mixed.best_hedge("FUT", measure="es")
    assert mixed.what_if({"FUT": best}).es() <= min(
        mixed.what_if({"FUT": held}).es() for held in np.linspace(-4, 0, 41)
    )
    with pytest.raises(InputError, match="hedges nothing"):
        index.best_hedge("CASH.USD")


@pytest.mark.slow
def test_funds_of_stored_portfolios_are_looked_through(client, tmp_path):
    world.load(client, tmp_path)
    client.run()
    client.save_portfolio("inner", Portfolio({"ACME": 100, "BOND": 8000}, "USD"))
    client.save_portfolio("ACME", Portfolio({"inner": 0.5, "FUT": 1}, "JPY"))
    risk = client.risk(Portfolio({"portfolio:ACME": 0.2, "ACME": 1}, "EUR"))
    assert risk.pnl == pytest.approx(client.risk(Portfolio({"ACME": 11, "BOND": 800, "FUT": 0.2}, "EUR")).pnl)
    assert list(risk.contributions("portfolio")) == ["ACME", "(none)"]
    assert "so 20% of it is held" in next(notice.message for notice in risk.notices if notice.code == "looked-through")
    client.save_portfolio("inner", Portfolio({"portfolio:ACME": 1}, "USD"))
    with pytest.raises(InputError, match="inner holds ACME holds inner"):
        client.risk("inner")
    assert len(client.run().alerts) == 2


def test_the_vega_of_a_quiet_lognormal_volatility_is_for_one_point(empty):
    flat = world.US[["ACME"]] * 0
    empty.import_market(world.US[["ACME"]], currency="USD")
    empty.import_market(flat + 0.035, kind="vol", id="QUIET", unit="fraction")
    empty.import_market(flat.rename(columns={"ACME": "1Y"}), kind="curve", id="ZERO", currency="USD", unit="fraction")
    spot, date = world.US.ACME.iloc[-1], empty.run().date
    terms = {"type": "option", "currency": "USD", "underlying": "ACME", "vol": "QUIET", "curve": "ZERO"}
    empty.import_instruments(
        [terms | {"id": "C", "right": "call", "strike": spot, "expiry": date + timedelta(365), "price_factor": 1}]
    )
    empty.run()
    black_scholes = spot * math.exp(-(0.035**2) / 8) / math.sqrt(2 * math.pi) / 100
    assert empty.sensitivities(Portfolio({"C": 1}, "USD"))["vega"]["QUIET"] == pytest.approx(black_scholes, rel=1e-6)
