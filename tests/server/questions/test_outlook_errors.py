"""The error of an outlook's drifts against closed forms, a benchmark that varies in time, and the semivariance."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from riskwell import Client, InputError
from riskwell_server.host import embed
from tests.compatibility.release_0_1_0.desk import embedded
from tests.support.processes import riskwell

MONTHS = pd.date_range("2013-01-15", periods=121, freq=pd.DateOffset(months=1))
MOVES = np.random.default_rng(4).multivariate_normal([0.006, 0.004], [[0.0025, 0.0016], [0.0016, 0.0016]], 120)
SIZE, THETA, SPAN = MOVES[1:, 0].std(ddof=1) * math.sqrt(12), 12 * MOVES[1:, 0].mean(), 119 / 12
"""The fit begins at the end of the first move."""
TEN_YEARS = {"currency": "USD", "years": 10, "paths": 8000}


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    prices = pd.DataFrame(100 * np.exp(np.pad(MOVES, ((1, 0), (0, 0))).cumsum(axis=0)), MONTHS, ["A", "B"])
    rates = pd.DataFrame({"1M": 0.04 + np.random.default_rng(5).normal(0, 0.002, 121)}, MONTHS)
    with Client(transport=embed(url := f"sqlite:///{tmp_path_factory.mktemp('errors')}/errors.db")) as client:
        client.import_market(prices, currency="USD")
        client.import_market(rates, kind="curve", id="USD.R", quote="zero")
        client.run()
    return url


def log_deviation(row):
    """Of the annualised log return, from its quartiles."""
    return (math.log1p(row["percentiles"]["75%"]) - math.log1p(row["percentiles"]["25%"])) / 2 / stats.norm.ppf(0.75)


@pytest.mark.parametrize(
    ("options", "share", "words"),
    [({}, 1, "draws its own error"), ({"drift_error": "ignored"}, 0, "too narrow"), ({"drifts": {"A": 0.05}}, 0, "")],
)
def test_an_estimated_drift_adds_its_error_and_a_given_one_none(sdk, options, share, words):
    found = sdk.outlook({"A": 1}, **TEN_YEARS, **options)
    for row in found["unconditional"][::3]:
        assert log_deviation(row) == pytest.approx(SIZE * math.sqrt(1 / row["years"] + share / SPAN), rel=0.04)
    assert found["model"][0]["drift_error"] == pytest.approx(SIZE / math.sqrt(SPAN) * bool(words))
    assert found["assumptions"]["drift_error"] == options.get("drift_error", "drawn")
    assert [words in text for text in found["warnings"] if "Past drifts" in text] == [True] * bool(words)


def test_a_mean_that_the_error_lifts_by_over_a_half_is_named(sdk):
    reached = math.sqrt(2 * math.log(1.5) * SPAN) / SIZE
    for years in (math.floor(reached), math.ceil(reached)):
        found = sdk.outlook({"A": 1}, currency="USD", years=years, paths=100)
        assert any("lifts its mean" in text for text in found["warnings"]) == (years > reached)


def test_a_forecast_is_met_and_takes_its_part_of_a_related_error_away(sdk):
    own, other = (
        sdk.outlook({"A": 1}, forecast=[{"series": name, "to": 10, "value": "50%"}], **TEN_YEARS) for name in "AB"
    )
    assert (own["conditional"][-1]["expected_growth"], own["conditional"][-1]["deviation"]) == pytest.approx(
        (0.5, 0), abs=1e-6
    )
    assert other["unconditional"][-1]["deviation"] == pytest.approx(own["unconditional"][-1]["deviation"])
    left = 1 - np.corrcoef(MOVES.T)[0, 1] ** 2
    assert log_deviation(other["conditional"][-1]) == pytest.approx(SIZE * math.sqrt(left * 2 / 10), rel=0.04)


@pytest.mark.slow
def test_a_long_run_mean_has_the_error_of_an_average(sdk):
    speed, size = 0.5, 0.01
    given = TEN_YEARS | {"reversions": {"USD.R": speed}, "volatilities": {"USD.R": size}}
    drawn, certain = (sdk.outlook({"USD.R:1M": 1}, **given, **more) for more in ({}, {"means": {"USD.R": 0.04}}))
    variance = 2 * integrate.dblquad(lambda s, t: math.exp(speed * (s - t)), 0, SPAN, 0, lambda t: t)[0] / SPAN**2
    error = size * math.sqrt(variance / (2 * speed))
    assert (drawn["model"][0]["mean_error"], certain["model"][0]["mean_error"]) == pytest.approx((error, 0))
    reached = np.mean(1 - np.exp(-speed * np.arange(120) / 12))
    expected = math.hypot(log_deviation(certain["unconditional"][-1]), reached * error)
    assert log_deviation(drawn["unconditional"][-1]) == pytest.approx(expected, rel=0.04)


def test_an_allocation_is_judged_on_paths_with_the_error(sdk):
    limits = [{"measure": "shortfall_probability", "limit": 0, "benchmark": math.expm1(THETA - 0.05), "years": 10}]
    for error, variance in (("drawn", 2 / 10), ("ignored", 1 / 10)):
        given = TEN_YEARS | {"paths": 500, "drift_error": error}
        (fault,) = sdk.allocate(candidates={"all": {"A": 1}}, limits=limits, **given)["candidates"][0]["fails"]
        assert fault["figure"] == pytest.approx(stats.norm.cdf(-0.05 / SIZE / math.sqrt(variance)), abs=0.02)


@pytest.mark.slow
def test_a_run_of_the_release_ignores_the_error_unless_asked_and_says_so(tmp_path):
    with embedded(tmp_path) as desk:
        old, new = (
            desk.client.outlook({"ACME": 1}, currency="USD", run=1, paths=500, drift_error=error)
            for error in (None, "drawn")
        )
    assert old["assumptions"]["drift_error"] == "ignored"
    assert any("too narrow" in text for text in old["warnings"])
    assert new["unconditional"][-1]["deviation"] > 1.2 * old["unconditional"][-1]["deviation"]


def test_each_year_has_its_own_benchmark_and_a_semivariance_about_its_mean(sdk):
    given = {"currency": "USD", "years": 3, "paths": 40_000, "drifts": {"A": 0.07}, "volatilities": {"A": 0.2}}
    found = sdk.outlook({"A": 1}, benchmark=["-2%", 0.03, "10%"], **given)
    for row, benchmark in zip(found["unconditional"], (-0.02, 0.03, 0.1), strict=True):
        law = stats.lognorm(0.2 / math.sqrt(row["years"]), loc=-1, scale=math.exp(0.05))
        expected = [
            law.expect(lambda value, at=at, order=order: (at - value) ** order, ub=at)
            for at, order in ((benchmark, 0), (benchmark, 1), (benchmark, 2), (law.mean(), 2))
        ]
        assert row["benchmark"] == benchmark
        assert [row[key] for key in ("shortfall_probability", "lpm1", "lpm2", "semivariance")] == pytest.approx(
            expected, rel=0.04
        )


@pytest.mark.parametrize(
    ("benchmark", "words"),
    [("2%,3%", "it has 2 returns for 5 years"), (4, "4 is ambiguous"), ("2%,x", '"x" is not a number')],
)
def test_a_wrong_benchmark_is_told_once(sdk, benchmark, words):
    with pytest.raises(InputError, match=rf"^benchmark(\.1)?: {words}.*$"):
        sdk.outlook({"A": 1}, currency="USD", benchmark=benchmark)


@pytest.mark.slow
def test_the_command_takes_both_options(url):
    flags = ("--weight", "A=1", "--currency", "USD", "--years", 2, "--benchmark", "2%,15%", "--drift-error", "ignored")
    found = json.loads(riskwell("outlook", *flags, "--format", "json", RISKWELL_DATABASE_URL=url).stdout)
    assert (found["benchmark"], found["assumptions"]["drift_error"]) == ([0.02, 0.15], "ignored")


@pytest.mark.real_data
def test_a_60_40_outlook_from_1999_has_the_band_of_its_closed_form(empty, real_data):
    empty.import_market(file := real_data / "skfolio/sp500_index.csv.gz", kind="price", currency="USD", id="SPX")
    empty.import_market(real_data / "us_treasury/par-yield-curve-rates-1990-2023.csv")
    empty.run("1999-12-31")
    paper, drawn = (
        empty.outlook({"SPX": 0.6, "USD.UST:5Y": 0.4}, drift_error=error, **TEN_YEARS | {"paths": 5000})
        for error in ("ignored", None)
    )
    bonds = 1 + empty.outlook({"USD.UST:5Y": 1}, **TEN_YEARS | {"paths": 500})["unconditional"][-1]["expected_growth"]
    closes = pd.read_csv(file, index_col=0, parse_dates=True).iloc[:, 0][:"1999-12-31"]
    moves = np.log(closes.resample("ME").last()).diff().dropna()
    for found, variance in ((paper, 120), (drawn, 120 + 120**2 / len(moves))):
        for level in (1, 5, 50, 95):  # the bonds' own spread is a small part of the whole
            shares = math.exp(120 * moves.mean() + stats.norm.ppf(level / 100) * moves.std() * math.sqrt(variance))
            expected = (0.6 * shares + 0.4 * bonds) ** 0.1 - 1
            assert found["unconditional"][-1]["percentiles"][f"{level}%"] == pytest.approx(expected, abs=0.004)
