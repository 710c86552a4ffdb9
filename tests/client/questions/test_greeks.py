"""Gamma, theta and the totals of sensitivities."""

import math

import pytest
import QuantLib as ql

from riskwell import Portfolio
from tests.support import world


def put(days=100, rate=0.05):
    discount = math.exp(-rate * days / 365)
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, 4800)
    return ql.BlackCalculator(payoff, 5000 / discount, 0.18 * (days / 365) ** 0.5, discount)


def test_gamma_and_theta_equal_the_closed_forms_in_the_portfolios_currency(published):
    found = published.sensitivities(Portfolio({"PUT": -2, "ZERO": 1e6, "FUT": 1, "ACME": 10}, "EUR"))
    own, units = {row["instrument"]: row for row in found["positions"]}, -200 / 1.08
    gamma = units * put().gamma(5000) * 50**2
    assert found["gamma"] == {"INDEX": pytest.approx(gamma, rel=1e-4), "ACME": 0}
    assert own["PUT"]["theta"] == pytest.approx(units * (put(99).value() - put().value()))
    assert own["PUT"]["theta"] == pytest.approx(units * put().thetaPerDay(5000, 100 / 365), rel=0.005)
    zero = 1e6 / 1.08 * math.exp(-0.05 * 19 / 365)
    assert own["ZERO"]["theta"] == pytest.approx(zero * math.expm1(0.05 / 365))
    assert own["ZERO"]["rate_gamma"] == pytest.approx(zero * (19 / 365 * 1e-4) ** 2, rel=1e-4)
    assert [own[name][key] for name in ("FUT", "ACME") for key in ("gamma", "rate_gamma", "theta")] == [0] * 6
    assert found["totals"] == pytest.approx({key: sum(row[key] for row in own.values()) for key in found["totals"]})
    assert found["theta"] == pytest.approx(own["PUT"]["theta"] + own["ZERO"]["theta"])


@pytest.mark.slow
def test_those_of_american_and_currency_options(empty, tmp_path):
    world.load(empty, tmp_path)
    world.import_frame(empty, tmp_path, 0 * world.CURVE, kind="curve", id="EUR.NIL")
    american = world.INSTRUMENTS[-1] | {"id": "AMERICAN", "currency": "USD", "exercise": "american"}
    terms = {"id": "FXO", "type": "fx_option", "currency": "USD", "pair": "EURUSD", "strike": 1.1, "right": "call"}
    terms |= {"expiry": "2024-09-20", "curve": "USD.ZERO", "foreign_curve": "EUR.NIL", "vol": "VOL", "spot_days": 0}
    empty.import_instruments([american, terms])
    empty.run()
    found = empty.sensitivities(Portfolio({"AMERICAN": 1, "FXO": 1e6}, "USD"))
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today = ql.Date(12, 6, 2024)
        rates = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.05, ql.Actual365Fixed()))
        vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.18, ql.Actual365Fixed()))
        option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 4800), ql.AmericanExercise(today, today + 100))
        process = ql.BlackScholesProcess(ql.QuoteHandle(ql.SimpleQuote(5000)), rates, vol)
        option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, 800, 800))
        gamma, theta = option.gamma(), option.theta()
    discount, payoff = math.exp(-0.05 * 100 / 365), ql.PlainVanillaPayoff(ql.Option.Call, 1.1)
    call = ql.BlackCalculator(payoff, 1.08 / discount, 0.18 * (100 / 365) ** 0.5, discount)
    assert found["gamma"]["INDEX"] == pytest.approx(100 * gamma * 50**2, rel=0.005)
    assert found["positions"][0]["theta"] == pytest.approx(100 * theta / 365, rel=0.005)
    assert found["gamma"]["EURUSD"] == pytest.approx(1e6 * call.gamma(1.08) * 0.0108**2, rel=1e-4)


@pytest.mark.slow
def test_a_callable_bond_has_the_negative_convexity_of_the_hull_white_formula(empty, tmp_path):
    world.load(empty, tmp_path)
    world.import_frame(empty, tmp_path, 0 * world.CURVE + 0.04, kind="curve", id="USD.FLAT", quote="zero")
    world.import_frame(empty, tmp_path, (world.VOL / 18).set_axis(["NORMAL"], axis=1), kind="vol")
    terms = {
        "id": "C",
        "type": "callable_bond",
        "currency": "USD",
        "curve": "USD.FLAT",
        "vol": "NORMAL",
        "frequency": 0,
    }
    empty.import_instruments([terms | {"maturity": "2034-06-12", "calls": "2026-06-12:73", "mean_reversion": 0.03}])
    empty.run()

    def value(rate):
        curve = ql.YieldTermStructureHandle(ql.FlatForward(ql.Date(12, 6, 2024), rate, ql.Actual365Fixed()))
        call = ql.HullWhite(curve, 0.03, 0.01).discountBondOption(ql.Option.Call, 0.73, 2, 3652 / 365)
        return 1e6 * (curve.discount(3652 / 365) - call)

    found = empty.sensitivities(Portfolio({"C": 1e6}, "USD"))
    assert found["rate_gamma"] == pytest.approx(value(0.0401) + value(0.0399) - 2 * value(0.04), rel=0.05)
