"""Simulations of hedges that expire and of curve trades, on real history and on the demo."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from riskwell import Client, Portfolio
from riskwell_server.host import embed, load_demo

DATE = "2022-12-28"
BONDS = {2: "2024-12-31", 3: "2025-12-31", 5: "2027-12-31", 7: "2029-12-31", 10: "2032-11-15", 30: "2052-11-15"}


@pytest.fixture(scope="module")
def sdk(real_data, tmp_path_factory):
    with Client(transport=embed(f"sqlite:///{tmp_path_factory.mktemp('real')}/real.db")) as client:
        client.import_market(real_data / "us_treasury/par-yield-curve-rates-1990-2023.csv")
        client.import_market(real_data / "skfolio/sp500_index.csv.gz", kind="price", currency="USD", id="SPX")
        client.import_market(real_data / "fred/VIXCLS.csv")
        option = {"type": "option", "underlying": "SPX", "vol": "VIXCLS", "strike": 3780, "expiry": "2023-01-04"}
        rows = [option | {"id": right, "right": right, "price_factor": 100} for right in ("put", "call")]
        rows += [{"id": f"{years}Y", "type": "bond", "coupon": "4%", "maturity": day} for years, day in BONDS.items()]
        client.import_instruments([row | {"currency": "USD", "curve": "USD.UST"} for row in rows])
        client.run(DATE)
        yield client


def normal_var(client, book, days, mean):
    """From the second moment of the book's historical P&L, as if it were linear."""
    pnl = client.risk(book).pnl
    return stats.norm.ppf(0.99) * math.sqrt(days * (pnl**2).sum() / (800 * 5 / 7)) - mean


@pytest.mark.real_data
@pytest.mark.parametrize("method", ["monte-carlo", "pca", "interpolated"])
@pytest.mark.parametrize(("right", "shares", "about"), [("put", 1000, 406_000), ("call", -500, 227_000)])
def test_a_hedge_that_expires_leaves_the_book_open(sdk, real_data, method, right, shares, about):
    index = pd.read_csv(real_data / "skfolio/sp500_index.csv.gz", index_col=0, parse_dates=True).iloc[:, 0][:DATE]
    start = pd.Timestamp(DATE) - pd.Timedelta(days=800)
    variance = (np.log(index).diff()[start:] ** 2).sum() / len(pd.bdate_range(start, DATE))
    steps = np.array([[5], [15]]) * variance
    logs = np.sqrt(steps) * np.random.default_rng(0).standard_normal((2, 10**6)) - steps / 2
    expiry, end = index.iloc[-1] * np.exp(logs.cumsum(axis=0))
    risk = sdk.risk(Portfolio({right: 10, "SPX": shares}, "USD"), method=method, horizon=20)
    payoff = 1000 * np.maximum((expiry - 3780) * (1 if right == "call" else -1), 0)
    expected = risk.value - np.quantile(payoff + shares * end, 0.01)
    assert risk.var() == pytest.approx(expected, rel=0.02)
    assert risk.var() == pytest.approx(about, rel=0.03)


@pytest.mark.real_data
@pytest.mark.parametrize("years", [(2, 3, 5), (2, 5, 10), (3, 5, 7), (5, 7, 10), (5, 10, 30)])
def test_a_treasury_butterfly_has_all_its_risk(sdk, years):
    durations = [(1 - 1.04**-own) / 0.04 for own in years]
    book = Portfolio(
        {f"{own}Y": size * 1e8 / duration for own, size, duration in zip(years, (1, -2, 1), durations, strict=True)},
        "USD",
    )
    full, quick = (sdk.risk(book, method=name, horizon=10, trials=2**14) for name in ("monte-carlo", "interpolated"))
    assert (quick.var(), quick.es()) == pytest.approx((full.var(), full.es()), rel=0.03)
    assert quick.var() == pytest.approx(normal_var(sdk, book, 10, full.pnl.mean()), rel=0.05)


@pytest.mark.slow
def test_interpolated_is_near_monte_carlo_on_every_demo_book(empty):
    for name in load_demo(empty, lambda done, total: None)[1]:
        full, quick = (
            empty.risk(name, method=own, horizon=10, trials=2**13) for own in ("monte-carlo", "interpolated")
        )
        assert (quick.var(), quick.es()) == pytest.approx((full.var(), full.es()), rel=0.03), name
    rates = empty.risk("DEMO.rates", method="interpolated", horizon=10)
    assert rates.var() == pytest.approx(normal_var(empty, "DEMO.rates", 10, rates.pnl.mean()), rel=0.03)
    assert rates.var() == pytest.approx(650_000, rel=0.03)
