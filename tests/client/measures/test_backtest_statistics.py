"""Against the worked examples of MathWorks' Risk Management Toolbox, Basel's table, and Acerbi and Szekely's."""

import numpy as np
import pytest
from scipy import stats

from riskwell.measures import backtests
from riskwell.measures.binomial import binomial_cdf


@pytest.mark.parametrize(
    ("days", "exceptions", "chance", "ratio", "p_value"),
    [(1043, 57, 0.05, 0.46147, 0.49694), (1043, 17, 0.01, 3.5118, 0.060933), (250, 3, 0.05, 10.812, 0.0010083)],
)
def test_kupiec(days, exceptions, chance, ratio, p_value):
    assert backtests.kupiec(days, exceptions, chance) == pytest.approx((ratio, p_value), rel=1e-4)


def test_christoffersen_with_932_53_53_and_4_transitions():
    exceeded = np.array([0, 1, 1] * 4 + [0, 1] * 49 + [0] * 933, bool)
    assert backtests.christoffersen(exceeded) == pytest.approx((0.25866, 0.61104), rel=1e-4)


def test_no_exception_and_nothing_but_exceptions_have_answers():
    assert backtests.kupiec(250, 0, 0.01)[0] == pytest.approx(-500 * np.log(0.99))
    assert backtests.christoffersen(np.zeros(9, bool)) == backtests.christoffersen(np.ones(9, bool)) == (0, 1)


def test_basels_table_and_zones():
    table = [8.11, 28.58, 54.32, 75.81, 89.22, 95.88, 98.63, 99.60, 99.89, 99.97, 99.99]
    assert 100 * binomial_cdf(250, 0.01)[:11] == pytest.approx(table, abs=0.005)
    assert [backtests.zone(250, count, 0.01) for count in range(12)] == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2


def test_a_z2_of_minus_070_is_significant_at_five_percent_for_a_normal_tail():
    tail = stats.norm.isf(0.025 * (np.arange(200) + 0.5) / 200)
    statistic, p_value = backtests.shortfall_test(np.full(10, 1.7 * 6.25 / 10), 250, 0.025, tail / tail.mean())
    assert (statistic, p_value) == (pytest.approx(-0.70), pytest.approx(0.05, abs=0.007))


def overlapping_exceptions(moves, days, var):
    path = np.append(0, moves.cumsum())
    return path[days:] - path[:-days] < -var


@pytest.mark.parametrize("kind", ["normal", "jumps"])
def test_a_right_var_is_seldom_rejected_when_its_periods_overlap(kind):
    """A jump is the worst case, as each makes an exception of all the twenty periods that hold it."""
    random, days, outcomes = np.random.default_rng(1), 20, []
    for _ in range(400):
        moves, var = random.standard_normal(5019), stats.norm.ppf(0.99) * days**0.5
        if kind == "jumps":
            moves, var = -1.0 * (random.random(5019) < 1 - 0.99 ** (1 / days)), 0.5
        exceeded = overlapping_exceptions(moves, days, var)
        record = len(exceeded), int(exceeded.sum()), 0.01
        outcomes.append(
            [
                backtests.kupiec(*record, days)[1] < 0.05 and exceeded.mean() > 0.01,
                backtests.christoffersen(exceeded, days)[1] < 0.05,
                backtests.zone(*record, days) == "red",
                backtests.zone(*record) == "red",
            ]
        )
    too_many, clustered, red, red_if_independent = np.mean(outcomes, axis=0)
    assert (too_many <= 0.025, clustered <= 0.05, red <= 0.0025, red_if_independent > 0.05) == (True,) * 4


def test_a_var_that_is_a_third_too_low_is_rejected_though_its_periods_overlap():
    random, var = np.random.default_rng(2), stats.norm.ppf(0.99) * 20**0.5 * 2 / 3
    records = (overlapping_exceptions(random.standard_normal(5019), 20, var) for _ in range(100))
    assert np.mean([backtests.kupiec(len(hits), int(hits.sum()), 0.01, 20)[1] < 0.05 for hits in records]) > 0.95


def test_the_overlap_is_the_most_periods_that_run_at_once():
    starts = np.arange(0, 100, 3)
    assert [backtests.overlap_of(starts, starts + days) for days in (1, 3, 4, 20)] == [1, 1, 2, 7]
