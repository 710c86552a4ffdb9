"""The papers' books, matrices and tests."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from examples import abken, five_currencies, market
from tests.support import world
from tests.support.processes import riskwell

# Abken's table 6, for 1998, below the diagonal.
NAMES = [f"{code}.PC{rank}" for code in ("USD", "EUR", "CHF", "GBP") for rank in (1, 2, 3)] + [
    "EURUSD",
    "CHFUSD",
    "GBPUSD",
]
TABLE_6 = """
0
0 0
.5895 .1920 .1399
-.1843 .3053 -.1411 0
-.0164 .1013 .4459 0 0
.2457 .2168 -.3287 .2157 .1724 -.3276
-.4962 .1380 -.3000 -.5829 .2149 .1660 0
-.0526 -.3017 .2418 -.0585 -.2248 -.0174 0 0
.3325 .0345 .2870 .4608 -.3084 .1082 .0504 -.4726 .1368
.0275 .2709 -.1490 -.0509 .2179 -.0809 .0849 .1430 .0367 0
-.0440 -.1809 .3284 -.0185 -.1246 .1316 -.1899 -.1496 .0957 0 0
.2576 .0872 -.3963 .1789 -.0970 .0143 .2737 .0900 -.3002 .2587 .0303 -.1092
.2706 .0921 -.4253 .2371 -.0515 -.1046 .4369 -.0251 -.2704 .3278 -.0036 -.1872 .9109
.1794 -.0708 -.2995 .0843 -.0901 -.1089 .1925 .1464 -.1175 -.2163 .0882 -.0387 .5094 .3912
"""


def test_a_published_matrix_is_read_from_a_file(empty, sqlite_url, write):
    rates = {name: market.generated_curve(1.0, seed)["1Y"] for seed, name in enumerate(NAMES[-3:], 9)}
    market.import_frame(empty, pd.DataFrame(rates), kind="fx")
    for seed, code in enumerate(("USD", "EUR", "CHF", "GBP")):
        market.import_frame(empty, market.generated_curve(0.03, seed), kind="curve", id=f"{code}.Z", quote="zero")
        empty.import_instruments(
            {
                "id": code,
                "type": "bond",
                "currency": code,
                "curve": f"{code}.Z",
                "frequency": 0,
                "maturity": "2030-01-01",
            }
        )
    empty.run()
    rows = [line.split() for line in TABLE_6.splitlines()]
    lines = [
        ["series", *NAMES],
        *([name, *row, "1", *[""] * (14 - len(row))] for name, row in zip(NAMES, rows, strict=True)),
    ]
    flags = ["--correlations", write("\n".join(map(",".join, lines)))]
    flags += ["--volatilities", write("series,volatility (%),reversion\nUSDCHF,24.2,0.1\n", "volatilities.csv")]
    model = json.loads(riskwell("model", *flags, "--format", "json", RISKWELL_DATABASE_URL=sqlite_url).stdout)
    for name, row in zip(NAMES, rows, strict=True):
        assert [model["correlations"][name][other] for other in NAMES[: len(row)]] == pytest.approx(
            list(map(float, row)), abs=1e-6
        )
    assert [(row["volatility"], row["reversion"]) for row in model["series"] if row["series"] == "CHFUSD"] == [
        (0.242, 0.1)
    ]


def check_abkens_books(client):
    for name, book in abken.build(client).items():
        methods = (found := client.crosscheck(book, trials=2**14))["methods"]
        assert abs(methods["interpolated"]["var_difference"]) < 0.005
        is_warned = any("This book is far from linear" in warning for warning in found["warnings"])
        assert abs(methods["pca"]["var_difference"]) < 0.03 or is_warned
        assert not is_warned or name != "swaps"
        if name == "near expiry":
            assert len(methods["interpolated"]["in_full"]) == len(book)
        elif name != "swaps":  # their error is small and of either sign
            assert -0.25 < methods["scenario"]["var_difference"] < -0.02
        if name in ("swaps", "caps and floors"):
            assert methods["interpolated"]["revaluations"] < methods["pca"]["revaluations"] / 3


@pytest.mark.slow
def test_interpolation_cures_abkens_errors(empty, monkeypatch):
    monkeypatch.delenv("RISKWELL_REAL_DATA", raising=False)
    check_abkens_books(empty)


@pytest.mark.real_data
def test_interpolation_cures_abkens_errors_on_real_history(empty, real_data):
    check_abkens_books(empty)


@pytest.mark.slow
def test_the_five_currency_book_needs_525_revaluations_for_a_million_trials(empty):
    book = five_currencies.build(empty)
    paper = {"horizon": 21, "assume": "a4,a5", "correlations": five_currencies.correlations()}
    report = empty.report(book, method="scenario", trials=10**6, **paper)
    assert (report["scenarios"], report["simulation"]["revaluations"]) == (10**6, 525)
    exact = empty.risk(book, method="pca", **paper)
    assert report["volatility"] == pytest.approx(exact.volatility(), rel=0.05)
    own = empty.risk(book, method="interpolated", trials=10**6, **paper)
    assert abs(own.var() - exact.var()) < 3 * exact.standard_errors()["var"]


def test_grangers_test_finds_the_late_quote_as_statsmodels_does(empty, tmp_path):
    early = world.LONDON["PLC"]
    late = (early + early.shift()) / 2 + np.random.default_rng(0).normal(0, 0.5, len(early))
    frame = pd.DataFrame({"EARLY": early, "LATE": late}).iloc[-500:]
    world.import_frame(empty, tmp_path, frame, kind="price", currency="USD")
    empty.run()
    found = empty.granger("EARLY", "LATE")
    for test in found["tests"]:
        levels = frame if test["frequency"] == "daily" else frame.resample("W-WED").last()
        lagged = [levels[test[role]].shift(lag) for role in ("follower", "leader") for lag in range(1, 7)]
        fit = sm.OLS(levels[test["follower"]].to_numpy(), sm.add_constant(np.array(lagged).T), missing="drop").fit(
            cov_type="HC0"
        )
        expected = fit.wald_test(np.eye(13)[7:], use_f=False, scalar=True)
        assert (test["chi_square"], test["p"]) == pytest.approx((expected.statistic, expected.pvalue), rel=1e-5)
    assert [test["leads"] for test in found["tests"][:2]] == [True, False]
    assert "--weekly" in found["warnings"][0]
