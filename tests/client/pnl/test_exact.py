"""Exact probabilities and moments, centring on today and chosen reversion, against SciPy and the papers."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from riskwell import Client, InputError, Portfolio
from riskwell_server.host import embed
from riskwell_server.scenarios.simulation.reversion import reversion_for
from riskwell_shared.simulation.joint import correlated_probabilities
from riskwell_shared.simulation.wire import ValuesRequest
from tests.support import world

YEARS = 10 / 261
SHARES = list("ABCDEFGH")
DAYS = pd.bdate_range(end="2024-06-12", periods=2610)
SIZES = {"A": 0.3, "B": 0.5, "EURUSD": 0.1}
CORRELATION = np.array([[1, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 1]])
GIVEN = {"volatilities": SIZES, "correlations": {"A": {"B": 0.6, "EURUSD": -0.3}, "B": {"EURUSD": 0.2}}}
SCENARIO = {"method": "scenario", "horizon": 10, "expectation": "median"}


@pytest.fixture(scope="module")
def sdk(tmp_path_factory):
    """The dollar's curve moves by 2 bp a day, and in the last 261 days by 8 bp."""
    random = np.random.default_rng(3)
    steps = np.where(np.arange(len(DAYS)) < len(DAYS) - 261, 2e-4, 8e-4) * (-1) ** np.arange(len(DAYS))
    level = steps.cumsum() - steps.sum()
    logs = random.normal(0, 0.01, (600, 9)).cumsum(axis=0) + random.normal(0, 0.01, (600, 1)).cumsum(axis=0)
    prices = pd.DataFrame(np.exp(logs - logs[-1]), DAYS[-600:], [*SHARES, "EURUSD"])
    euro = pd.DataFrame(0.01 + random.normal(0, 2e-4, (600, 3)).cumsum(axis=0), DAYS[-600:], ["1Y", "5Y", "10Y"])
    folder = tmp_path_factory.mktemp("exact")
    with Client(transport=embed(f"sqlite:///{folder}/exact.db")) as client:
        world.import_frame(client, folder, 100 * prices[SHARES], kind="price", currency="USD")
        world.import_frame(client, folder, 1.25 * prices[["EURUSD"]], kind="fx")
        dollar = pd.DataFrame({"1Y": 0.03 + level, "10Y": 0.06 + level}, DAYS)
        for code, rates in (("USD", dollar), ("EUR", euro)):
            world.import_frame(client, folder, rates, kind="curve", id=f"{code}.ZERO", quote="zero")
        zero = {"type": "bond", "frequency": 0, "maturity": "2029-06-12"}
        forward = {"type": "fx_forward", "pair": "EURUSD", "strike": 1.1, "maturity": "2025-06-12"}
        floater = {"type": "floater", "issue_date": "2024-06-12", "maturity": "2026-06-12", "frequency": 1}
        client.import_instruments(
            [
                floater | {"id": "FLOATER", "currency": "USD", "curve": "USD.ZERO", "day_count": "ACT/365F"},
                *(zero | {"id": code, "currency": code, "curve": f"{code}.ZERO"} for code in ("USD", "EUR")),
                forward | {"id": "FORWARD", "currency": "USD", "curve": "USD.ZERO", "foreign_curve": "EUR.ZERO"},
            ]
        )
        client.run()
        yield client


def by_scipy(counts, correlation):
    """The first factor runs fastest."""
    edges = [stats.norm.ppf(stats.binom.cdf(range(-1, count), count - 1, 0.5)) for count in counts]
    cells = [cell[::-1] for cell in itertools.product(*(list(itertools.pairwise(own)) for own in edges[::-1]))]
    law = stats.multivariate_normal(cov=correlation, seed=1)
    return np.array([law.cdf(high, lower_limit=low) for low, high in (np.transpose(cell) for cell in cells)])


def table_of(counts):
    """Each factor's shock in each row."""
    shocks = [(2 * np.arange(count) - count + 1) / math.sqrt(count - 1) for count in counts]
    return np.array(list(itertools.product(*shocks[::-1])))[:, ::-1].T


@pytest.mark.parametrize("correlation", [0.101, 0.809, 0.978, -0.9999])
def test_two_factors_of_tables_4_and_5_have_scipys_probabilities(correlation):
    matrix = np.array([[1, correlation], [correlation, 1]])
    assert correlated_probabilities([7, 5], matrix) == pytest.approx(by_scipy([7, 5], matrix), abs=1e-7)


def test_five_equally_correlated_factors_fall_together_with_a_chance_of_one_in_six():
    """With a correlation of a half, an orthant of n dimensions has 1 / (n + 1)."""
    assert correlated_probabilities([2] * 5, (np.eye(5) + 1) / 2)[0] == pytest.approx(1 / 6, abs=1e-7)


@pytest.mark.slow
def test_the_exchange_rates_of_table_5_have_scipys_probabilities():
    matrix = np.eye(5)
    for (row, column), value in zip(
        itertools.combinations((0, 1, 3, 4), 2), (0.978, 0.768, 0.771, 0.783, 0.777, 0.552), strict=True
    ):
        matrix[row, column] = matrix[column, row] = value
    counts = [3, 2, 2, 3, 2]
    assert correlated_probabilities(counts, matrix) == pytest.approx(by_scipy(counts, matrix), abs=3e-5)


def test_a_book_in_another_currency_has_the_distribution_of_equation_17(sdk):
    book, options = Portfolio({"A": 3, "B": -1}, "EUR"), SCENARIO | GIVEN | {"price_states": 3, "centre": "today"}
    one, other, rate = np.exp(table_of([3] * 3) * math.sqrt(YEARS) * np.array(list(SIZES.values()))[:, None])
    pnl, chances = (300 * one - 100 * other) / 1.25 / rate - 160, by_scipy([3] * 3, CORRELATION)
    risk, order = sdk.risk(book, exact="probabilities", **options), pnl.argsort()
    assert np.sort(risk.pnl) == pytest.approx(pnl[order], abs=1e-4)
    assert risk.probabilities[risk.pnl.argsort()] == pytest.approx(chances[order], abs=3e-5)
    assert risk.var(0.95) == pytest.approx(-pnl[order][chances[order].cumsum().searchsorted(0.05)], rel=1e-5)
    found = sdk.report(book, exact="moments", trials=100, **options)
    assert (found["simulation"]["mean"], found["simulation"]["mean_error"]) == pytest.approx(
        (chances @ pnl, 0), abs=1e-3
    )
    assert found["volatility"] == pytest.approx(math.sqrt(chances @ (pnl - chances @ pnl) ** 2), rel=1e-4)


def test_the_moments_of_a_book_with_too_many_states_come_from_pairs(sdk):
    matrix = {one: dict.fromkeys(SHARES[:at], 0.4) for at, one in enumerate(SHARES)}
    options = SCENARIO | {"volatilities": dict.fromkeys(SHARES, 0.3), "correlations": matrix, "trials": 100}
    book = Portfolio(dict.fromkeys(SHARES, 1), "USD")
    with pytest.raises(InputError, match=r'joint states\. Give exact="moments"'):
        sdk.risk(book, exact="probabilities", **options)
    one, other = 100 * np.expm1(0.3 * math.sqrt(YEARS) * table_of([7, 7]))
    chances = by_scipy([7, 7], np.array([[1, 0.4], [0.4, 1]]))
    variance = 8 * chances @ one**2 + 56 * chances @ (one * other) - (8 * chances @ one) ** 2
    assert sdk.risk(book, exact="moments", **options).volatility() == pytest.approx(math.sqrt(variance), rel=1e-6)


@pytest.mark.slow
def test_two_currencies_agree_with_a_million_draws(sdk):
    book, options = Portfolio({"USD": 100, "EUR": -80, "CASH.EUR": 50}, "USD"), SCENARIO | {"assume": "a4,a5"}
    whole, moments = (sdk.risk(book, exact=exact, **options) for exact in ("probabilities", "moments"))
    drawn = sdk.risk(book, trials=10**6, **options)
    assert moments.volatility() == pytest.approx(whole.volatility(), rel=1e-7)
    assert (whole.volatility(), whole.es()) == pytest.approx((drawn.volatility(), drawn.es()), rel=0.005)


@pytest.mark.parametrize(
    ("held", "options", "words"),
    [
        ({"A": 1}, {"method": "pca"}, "pca has no states to count. Use the method scenario"),
        ({"A": 1}, {"method": "historical"}, "it goes with the methods"),
        ({"FORWARD": 1}, {}, "no table of states for FORWARD, as it rests on the curves of two currencies"),
        (dict.fromkeys(SHARES[:7], 1), {}, 'are correlated.*sample the states with exact="none"'),
        ({"A": 1, "B": 1}, {"correlations": {"A": {"B": 1}}}, "too closely"),
    ],
)
def test_what_cannot_be_exact_is_refused_with_the_alternative(sdk, held, options, words):
    with pytest.raises(InputError, match=words):
        sdk.risk(Portfolio(held, "USD"), **{"method": "scenario", "exact": "probabilities", "trials": 100} | options)


@pytest.mark.parametrize("method", ["monte-carlo", "interpolated"])
def test_centred_on_today_a_still_curve_keeps_its_rates(sdk, method):
    """Abken's eq. 12 with no shock: the bond rolls down today's curve, and so earns more than its forward."""
    still = {"method": method, "horizon": 261, "trials": 100, "volatilities": {"USD.ZERO": 0}}
    today, forward = (sdk.risk(Portfolio({"USD": 1}, "USD"), centre=at, **still) for at in ("today", "forward"))
    start, end = ((pd.Timestamp("2029-06-12") - pd.Timestamp(day)).days / 365 for day in ("2024-06-12", "2025-06-12"))
    before, after = np.interp([start, end], [1, 10], [0.03, 0.06])
    assert today.pnl / today.value == pytest.approx(math.expm1(before * start - after * end), rel=1e-4)
    assert forward.pnl / forward.value == pytest.approx(math.expm1(0.03), rel=1e-4)


def test_centred_on_today_a_rate_that_is_set_inside_the_horizon_is_todays(sdk):
    still = {"method": "monte-carlo", "horizon": 530, "trials": 100, "volatilities": {"USD.ZERO": 0}}
    for centre, second in (("today", 0.03), ("forward", 2 * (0.03 + 0.03 / 9) - 0.03)):
        risk = sdk.risk(Portfolio({"FLOATER": 1}, "USD"), centre=centre, **still)
        assert risk.pnl / risk.value == pytest.approx(math.expm1(0.03) + math.expm1(second), abs=2e-4)


def test_settings_that_are_not_given_stay_out_of_the_keys(sdk):
    def key(**simulation):
        body = {"method": "scenario", "instruments": ["USD"], "simulation": simulation}
        return sdk._source.simulated_values(sdk.runs()[0], ValuesRequest(**body)).reply.key

    assert key() == key(centre="forward", exact="none", revert_above=None)
    assert len({key(), key(centre="today"), key(exact="moments"), key(revert_above=1), key(revert_above=2)}) == 5
    assert sdk.model()["simulation"].keys().isdisjoint({"centre", "exact", "revert_above"})


@pytest.mark.parametrize(("size", "speed"), [(197.18, 0), (129.65, 0.1), (80.40, 0.3), (62.35, 0.5)])
def test_the_speed_that_gives_a_deviation_of_table_3(size, speed):
    assert reversion_for(197.18 / size) == pytest.approx(speed, abs=2e-4)


def test_reversion_sets_in_above_a_multiple_of_the_usual_volatility(sdk):
    def reversions(**options):
        found = sdk.model(lookback=360, **options)
        return [row["reversion"] for row in found["series"] if row["series"].startswith("USD.ZERO")], found["warnings"]

    ratio = 8 / math.sqrt(0.9 * 2**2 + 0.1 * 8**2)
    speed = optimize.brentq(lambda k: (ratio / 1.5) ** 2 * -math.expm1(-20 * k) / (2 * k) - 10, 1e-6, 5)
    found, warnings = reversions(revert_above=1.5)
    assert found == pytest.approx([speed] * 2, rel=0.01)
    assert any("USD.ZERO is 2.53 times as volatile" in warning for warning in warnings)
    assert reversions(revert_above=3, reversion=0.05)[0] == [0.05] * 2
    assert reversions(revert_above=1.5, reversions={"USD.ZERO:1Y": 0.01})[0] == [0.01, found[1]]


@pytest.mark.slow
def test_exposure_takes_the_chosen_reversion(sdk):
    def peak(**options):
        book = Portfolio([{"instrument": "USD", "quantity": 100, "counterparty": "X"}], "USD")
        parties = [{"counterparty": "X", "rating": "A", "kind": "bank"}]
        found = sdk.exposure(book, parties, lookback=360, paths=200, step=365, reversion=0, **options)
        return found["counterparties"][0]["maximum_total_exposure"]

    rows = sdk.model(lookback=360, revert_above=1)["series"]
    speed = next(row["reversion"] for row in rows if row["series"] == "USD.ZERO:1Y")
    assert peak(revert_above=1) == pytest.approx(peak(reversions={"USD.ZERO": speed}))
    assert peak(revert_above=1) != pytest.approx(peak())
