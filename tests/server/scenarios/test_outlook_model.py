"""The figures of Zagst's paper, and the model under them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from examples import market, zagst
from riskwell import InputError
from riskwell_server.questions.outlook.measures import chained, since_rebalancing, stopped, year_row
from riskwell_server.scenarios.outlook.conditioning import Conditioning, Target, followers
from riskwell_server.scenarios.outlook.diagnostics import critical_values, diagnose, jarque_bera
from riskwell_server.scenarios.outlook.vasicek import Vasicek
from riskwell_server.scenarios.simulation.repair import repaired


def matrix(text, size):
    lower = np.zeros((size, size))
    lower[np.tril_indices(size, -1)] = np.array(text.split(), float) / 100
    return lower + lower.T + np.eye(size)


PRINTED = matrix(zagst.CORRELATIONS, 12)
LOADINGS = repaired(PRINTED, [0] * 12)[0]
START = np.append(np.linspace(0.06, 0.03, 10), [0, 0])
MODEL = Vasicek(START, zagst.THETAS, np.append(zagst.REVERSIONS, [0, 0]), zagst.SIGMAS, LOADINGS @ LOADINGS.T, 9)


def test_the_printed_matrix_has_two_negative_eigenvalues():
    assert (np.linalg.eigvalsh(PRINTED) < 0).sum() == 2


def test_the_normality_statistics_of_table_2_and_the_critical_values():
    rows = [
        (-0.4452, 1.2490, 10.6848), (-0.2256, 0.6705, 2.9667), (0.0102, -0.2254, 0.2326), (0.2111, -0.4563, 1.7548),
        (0.3012, -0.4232, 2.4611), (0.2972, -0.5233, 2.8484), (0.2987, -0.5474, 2.9819), (0.3373, -0.5141, 3.2672),
        (0.3889, -0.4690, 3.7466), (0.3507, -0.4595, 3.1930), (-0.5585, 0.7053, 7.9266), (-0.5579, 0.1209, 5.7205),
    ]  # fmt: skip
    assert [jarque_bera(109, *row[:2]) for row in rows] == pytest.approx([row[2] for row in rows], abs=2e-3)
    assert critical_values(109, 0.05) + critical_values(109, 0.01) == pytest.approx(
        (5.9915, 1.9824, 9.210, 2.6226), abs=4e-4
    )


def test_verdicts():
    normal = stats.norm.ppf(np.random.default_rng(1).permutation(np.arange(1, 300)) / 300)
    assert diagnose(normal)["verdict"] == "fits"
    assert diagnose(normal**3)["jarque_bera"] == pytest.approx(stats.jarque_bera(normal**3).statistic)
    assert diagnose(normal**3)["verdict"] == "rejected at 1%: not normal"
    smoothed = diagnose(normal[1:] + normal[:-1])
    assert smoothed["verdict"] == "rejected at 1%: autocorrelated"
    assert smoothed["autocorrelation_1"] == pytest.approx(0.5 * np.sqrt(296 / 0.75), rel=0.2)


def test_the_conditional_deviations_and_correlations():
    covariance, known = MODEL.correlation * np.outer(zagst.SIGMAS, zagst.SIGMAS), np.eye(12)[[10]]
    left = np.delete(np.delete(covariance - followers(covariance, known) @ known @ covariance, 10, 0), 10, 1)
    sizes = np.sqrt(np.diag(left))
    expected = [0.7352, 0.8469, 0.8303, 0.7953, 0.7594, 0.7222, 0.6808, 0.6436, 0.6110, 0.5907, 10.8924]
    assert 100 * sizes == pytest.approx(expected, rel=0.006)
    printed = """92  86 98  80 94 99  76 91 96 99  72 87 94 98 99  67 83 90 95 97 99  63 78 86 92 95 97 99
        59 75 83 89 92 95 98 99  57 74 82 88 91 95 97 99 100  -7 -6 -7 -7 -8 -8 -7 -7 -8 -8"""
    assert left / np.outer(sizes, sizes) == pytest.approx(matrix(printed, 11), abs=0.012)


@pytest.mark.slow
@pytest.mark.parametrize("years", [1, 5])
def test_simulated_moments_are_those_of_theorem_2_1(years):
    def h(speeds):
        return np.where(speeds > 0, (1 - np.exp(-speeds * years)) / np.where(speeds > 0, speeds, 1), years)

    speeds, size = MODEL.reversion, 40_000
    mean = START * np.exp(-speeds * years) + zagst.THETAS * h(speeds)
    covariance = h(np.add.outer(speeds, speeds)) * MODEL.correlation * np.outer(zagst.SIGMAS, zagst.SIGMAS)
    assert (MODEL.mean(years), MODEL.covariance(years)) == (pytest.approx(mean), pytest.approx(covariance))
    last, sizes = MODEL.paths(12 * years, size, 0, 0)[-1], np.sqrt(np.diag(covariance))
    assert np.abs((last.mean(axis=1) - mean) / sizes).max() < 3.5 / np.sqrt(size)
    assert np.abs((np.cov(last) - covariance) / np.outer(sizes, sizes)).max() < 3.5 * np.sqrt(2 / size)


def target(row, first, last, value):
    return Target(f"series {row} to {last}", np.eye(12)[row], first, last, value, row >= 10)


def conditioned(*targets, size=4):
    paths = MODEL.paths(48, size, 0, 0)
    Conditioning(MODEL, targets, 48).apply(after := paths.copy())
    return paths, after


@pytest.mark.parametrize(("row", "value"), [(4, 0.07), (10, -0.2)])
def test_a_gap_is_closed_evenly_and_then_stays(row, value):
    before, after = conditioned(target(row, 12, 24, value))
    gaps = value - before[24, row] + (before[12, row] if row >= 10 else 0)
    assert (after - before)[:, row] == pytest.approx(np.outer(np.clip(np.arange(49) / 12 - 1, 0, 1), gaps), abs=1e-12)


def test_another_index_follows_by_its_regression():
    _, after = conditioned(target(10, 12, 24, -0.2), size=20_000)
    returns = after[24, 11] - after[12, 11]
    assert returns.mean() == pytest.approx(0.114838 + 0.76 * 16.6912 / 17.1986 * (-0.2 - 0.185223), abs=0.003)
    assert returns.std() == pytest.approx(0.108924, rel=0.02)


@given(
    st.lists(
        st.tuples(st.sampled_from([0, 5, 10, 11]), st.integers(0, 23), st.integers(24, 48)),
        min_size=1,
        max_size=5,
        unique_by=lambda row: row[2],
    )
)
def test_every_path_meets_forecasts_that_overlap(rows):
    targets = [target(*row, 0.01 * at) for at, row in enumerate(rows)]
    _, after = conditioned(*targets)
    assert [item.of(after) for item in targets] == [pytest.approx(item.value, abs=1e-7) for item in targets]


def test_forecasts_may_repeat_and_may_not_contradict():
    chain = [target(10, 0, 12, 0.1), target(10, 12, 24, 0.1), target(11, 0, 6, 0)]
    assert target(10, 0, 24, 0).of(conditioned(*chain, target(10, 0, 24, 0.2))[1]) == pytest.approx(0.2)
    with pytest.raises(InputError, match=r"contradict each other: series 10 to 12, series 10 to 24, series 10 to 24\."):
        conditioned(*chain, target(10, 0, 24, 0.1))


@pytest.mark.slow
def test_estimation_recovers_the_parameters(empty):
    truth = Vasicek(
        np.array([0.04, 0]),
        np.array([0.06, 0.05]),
        np.array([1.5, 0]),
        np.array([0.01, 0.2]),
        np.array([[1, -0.5], [-0.5, 1]]),
        2,
    )
    months = pd.date_range("1925-01-15", periods=1190, freq=pd.DateOffset(months=1))
    rate, logs = truth.paths(len(months) - 1, 1, 3, 0)[:, :, 0].T
    market.import_frame(
        empty, pd.DataFrame({"5Y": rate}, months), kind="curve", id="EUR.R", quote="zero", unit="fraction"
    )
    market.import_frame(empty, pd.DataFrame({"S": np.exp(logs)}, months), kind="price", currency="EUR")
    empty.run()
    found = empty.outlook({"EUR.R:5Y": 0.5, "S": 0.5}, currency="EUR", lookback=36_500, paths=100)
    (rates, share), years = found["model"], len(months) / 12
    # Each bound is three standard errors.
    assert rates["reversion"] == pytest.approx(1.5, abs=3 * np.sqrt(2 * 1.5 / years))
    assert rates["mean"] == pytest.approx(0.04, abs=3 * 0.01 / 1.5 / np.sqrt(years))
    assert share["drift"] == pytest.approx(0.05 + 0.2**2 / 2, abs=3 * 0.2 / np.sqrt(years))
    assert [rates["volatility"], share["volatility"]] == pytest.approx([0.01, 0.2], rel=3 / np.sqrt(2 * len(months)))
    assert found["correlations"]["S"]["EUR.R:5Y"] == pytest.approx(-0.5, abs=3 * 0.75 / np.sqrt(len(months)))
    assert share["theta"] == pytest.approx(12 * np.diff(logs[1:]).mean())


def test_measures_by_hand():
    row = year_row(np.array([0.81, 1.0, 1.21, 1.44]), 2, 0.05, 0.75)
    expected = {
        "expected_return": 0.05,
        "loss_probability": 0.25,
        "shortfall_probability": 0.5,
        "lpm1": 0.05,
        "var": 0.19,
    }
    assert {key: row[key] for key in expected} == pytest.approx(expected)
    assert (row["lpm2"], row["var_from_mean"]) == pytest.approx(((0.15**2 + 0.05**2) / 4, 0.305))


def test_rules_by_hand():
    share, cash = np.array([[2.0], [2], [1], [0.5]]), np.ones((4, 1))
    mixed = chained((since_rebalancing(share, 2) + since_rebalancing(cash, 2)) / 2, 2)
    assert mixed.ravel() == pytest.approx([1.5, 1.5, 1.5 * 0.75, 1.5 * 0.625])
    growth, _ = stopped(np.array([[0.9, 1], [0.7, 1], [1.5, 2]]), np.array([[1.0], [1.1], [1.21]]), 0.2)
    assert growth == pytest.approx(np.array([[0.9, 1], [0.7, 1], [0.77, 2]]))
