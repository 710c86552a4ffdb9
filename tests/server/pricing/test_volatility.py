"""Negative rates, and volatility by expiry and strike."""

import math

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from riskwell import InputError, Portfolio
from tests.oracle.market import TODAY, Source, history, weekdays_to
from tests.support import world

DAYS = weekdays_to(TODAY, 2)
NEGATIVE = Source(
    [
        history("NIL", "curve", DAYS, {"1Y": 0}),
        history("FORWARD", "curve", DAYS, {"1Y": math.log(1 - 0.004)}),
        history("NORMAL", "vol", DAYS, {"": 0.005}),
        history("BLACK", "vol", DAYS, {"": 0.2}),
    ]
)
# One period of exactly a year, a year from now, so that the annuity is 1.
PERIOD = {"currency": "EUR", "curve": "NIL", "forward_curve": "FORWARD", "strike": "-0.4%", "day_count": "ACT/365"}
PERIOD |= {"start": "2025-06-12", "maturity": "2026-06-12", "frequency": 1, "fixing_days": 0}
KINDS = [
    {"type": "cap"},
    {"type": "floor"},
    {"type": "swaption", "expiry": "2025-06-12", "side": "pay", "float_frequency": 1},
]


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind["type"])
def test_options_at_a_strike_and_forward_of_minus_40_basis_points(kind):
    models = [{"vol": "NORMAL", "vol_type": "normal"}, {"vol": "BLACK", "shift": "2%"}]
    prices = NEGATIVE.chunk([PERIOD | kind | model for model in models]).reference
    assert prices * 1e6 == pytest.approx([1994.71, 1274.49], abs=0.005)
    doubtful = [{"vol": "BLACK"}, {"vol": "NORMAL", "shift": "2%"}]
    unshifted, unsaid = NEGATIVE.resolve([PERIOD | kind | model for model in doubtful])[1].values()
    assert "a lognormal model has no price" in unshifted
    assert "looks normal" in unsaid


@pytest.mark.slow
def test_a_future_at_negative_prices_must_be_declared_rate_like(empty, tmp_path):
    prices = pd.DataFrame({"WTI": [18, -37, 10]}, pd.to_datetime(["2020-04-17", "2020-04-20", "2020-04-21"]))
    world.import_frame(empty, tmp_path, prices, kind="price", currency="USD")
    empty.import_instruments(
        [{"id": "CL", "type": "future", "currency": "USD", "underlying": "WTI", "price_factor": 1000}]
    )
    empty.run()
    assert "WTI is -37 on 2020-04-20" in empty.failures()[0].reason
    assert "--rate-like" in empty.failures()[0].reason
    assert "changes for its whole history" in world.import_frame(empty, tmp_path, prices, rate_like=True).warnings[0]
    empty.run()
    for horizon in (1, 10):
        risk = empty.risk(Portfolio({"CL": 1}, "USD"), horizon=horizon)
        assert (risk.value, *risk.pnl) == pytest.approx((0, -55_000 * horizon**0.5, 47_000 * horizon**0.5))


@pytest.mark.parametrize("strikes", [("90", "100", "120"), ("0.75x", "0.8333333333x", "1x")])
def test_a_surface_is_read_at_the_options_expiry_and_strike(empty, tmp_path, strikes):
    world.load(empty, tmp_path)
    levels = np.array([[0.30, 0.24, 0.20], [0.26, 0.23, 0.21]])
    columns = [f"{expiry}@{strike}" for expiry in ("3M", "12M") for strike in strikes]
    surface = pd.DataFrame(np.outer(world.VOL.VOL / 0.18, levels), world.DAYS, columns)
    surface.iloc[-5, 1] = np.nan
    world.import_frame(empty, tmp_path, surface, kind="vol", id="SMILE")
    put = {
        "type": "option",
        "currency": "USD",
        "underlying": "ACME",
        "vol": "SMILE",
        "curve": "USD.ZERO",
        "right": "put",
    }
    empty.import_instruments(
        [put | {"id": f"P{strike}", "strike": strike, "expiry": "2024-12-11"} for strike in (96, 60)]
    )
    empty.run()
    years = 182 / 365
    vol = ql.BilinearInterpolation([90, 100, 120], [0.25, 1], ql.Matrix(levels.tolist()))(96, years)
    discount = math.exp(-0.05 * years)
    report = empty.report(Portfolio({"P96": 1, "P60": 1}, "USD"))
    expected = ql.blackFormula(ql.Option.Put, 96, 120 / discount, vol * years**0.5, discount)
    assert report["positions"][0]["reference_price"] == pytest.approx(expected)
    assert any(warning.startswith("P60: It lies outside") for warning in report["warnings"])
    assert any("interpolated from the same day's: SMILE:3M@" in warning for warning in report["warnings"])


def test_a_surface_cannot_mix_strikes_and_multiples(empty, write):
    with pytest.raises(InputError, match="both by absolute strike and by tenor"):
        empty.import_market(write("date,1Y@100,1Y@1x\n2024-01-02,0.2,0.2\n"), kind="vol", id="V")
