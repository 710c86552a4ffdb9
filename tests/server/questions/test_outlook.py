"""Outlooks and allocations through the SDK and the command line."""

import itertools
import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from examples import zagst
from riskwell import Client, InputError, Portfolio, ShortHistoryError
from riskwell.inputs.outlook_options import Constraint
from riskwell_server.host import embed
from riskwell_server.questions.outlook.optimiser import Rule, optimise
from tests.support import world
from tests.support.processes import riskwell

SHORT = {"allow_short_history": True, "paths": 2000}
FLAT = {"means": {"USD.ZERO": 0.04}, "reversions": {"USD.ZERO": 0}, "volatilities": {"USD.ZERO": 0}, "paths": 100}


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    with Client(transport=embed(f"sqlite:///{tmp_path_factory.mktemp('zagst')}/paper.db")) as client:
        zagst.load(client)
        yield client


def column(rows, key="expected_return"):
    return [row[key] for row in rows]


@pytest.mark.parametrize("name", zagst.CANDIDATES)
@pytest.mark.slow
def test_the_tables_of_section_5(paper, name):
    gaps = np.abs(zagst.figures(paper, zagst.ASSETS, zagst.CANDIDATES[name], zagst.MODEL) - zagst.papers(name))
    assert gaps[0].max() < 1
    assert gaps[1:].max() < 8


def test_an_index_is_lognormal(paper):
    sigma, theta = 0.171986, 0.185223
    found = paper.outlook({"STOXX": 1}, currency="EUR", **zagst.MODEL | {"paths": 40_000})
    assert found["model"][0]["drift"] == pytest.approx(0.200012, abs=1e-6)
    for row in found["unconditional"]:
        size = sigma / math.sqrt(row["years"])
        assert row["expected_return"] == pytest.approx(math.expm1(theta + size**2 / 2), abs=0.003)
        assert row["loss_probability"] == pytest.approx(stats.norm.cdf(-theta / size), abs=0.005)
        assert row["percentiles"]["5%"] == pytest.approx(math.expm1(theta - 1.6449 * size), abs=0.005)


def test_a_forecast_of_a_cross_rate_and_of_a_price_is_met_on_every_path(published):
    forecast = [{"series": "JPYUSD", "to": 2, "value": "10%"}, {"series": "KAISHA", "from": 0, "to": 2, "value": 0.1}]
    book = Portfolio({"KAISHA": 7}, "USD")
    found = published.outlook(book, years=2, forecast=forecast, **SHORT)
    assert (found["conditional"][1]["expected_return"], found["conditional"][1]["deviation"]) == pytest.approx(
        (0.1, 0), abs=1e-6
    )
    other = published.outlook(book, years=2, forecast=[{"series": "USD.ZERO:5Y", "to": 1, "value": "5%"}], **SHORT)
    assert column(other["unconditional"]) == pytest.approx(column(found["unconditional"]), abs=0.002)


@pytest.mark.slow
def test_payments_are_reinvested(empty, tmp_path):
    world.import_frame(empty, tmp_path, world.CURVE * 0 + 0.04, kind="curve", id="USD.ZERO", quote="zero")
    floater = {
        "id": "FRN",
        "type": "floater",
        "curve": "USD.ZERO",
        "issue_date": "2024-06-13",
        "maturity": "2026-06-13",
    }
    empty.import_instruments([row | {"currency": "USD"} for row in (*world.INSTRUMENTS[:3], floater)])
    empty.run()
    # On a flat curve that stays, everything earns its rate, but for the days from a payment to the month's end.
    for held in ({"BOND": 100}, {"ZERO": 100}, {"FRN": 100}, {"SWAP": 50, "BOND": 100}):
        found = empty.outlook(Portfolio(held, "USD"), years=8, reinvest="5Y", **FLAT)["unconditional"]
        assert column(found)[3:] == pytest.approx([math.expm1(0.04)] * 5, abs=9e-4)
    assert column(empty.outlook({"USD.ZERO:1Y-10Y": 1}, currency="USD", **FLAT)["unconditional"]) == pytest.approx(
        [math.expm1(0.04)] * 5
    )


def test_a_future_adds_its_gains_and_cash_stays(published):
    given = {"drifts": {"INDEX": 0.1}, "volatilities": {"INDEX": 0, "USD.ZERO": 0}, "years": 1}
    found = published.outlook(Portfolio({"FUT": 1, "CASH.USD": 250_000}, "USD"), **FLAT | given)["unconditional"]
    gains = np.diff(np.exp(0.1 * np.arange(13) / 12))
    assert column(found) == pytest.approx([gains @ np.exp(0.05 * np.arange(11, -1, -1) / 12)], rel=1e-5)


def test_crashes_come_with_their_probability(published):
    calm = {"drifts": {"INDEX": 0}, "volatilities": {"INDEX": 0}, "crashes": {"prices -20%": "10%"}}
    found = published.outlook({"INDEX": 1}, currency="USD", **calm)["unconditional"]
    assert column(found, "loss_probability") == pytest.approx([1 - 0.9**years for years in range(1, 6)], abs=0.015)
    assert found[0]["var"] == pytest.approx(0.2)


def test_rebalancing_and_a_stop_loss(published):
    falling = FLAT | {
        "drifts": {"INDEX": -0.24},
        "volatilities": {"INDEX": 0, "USD.ZERO": 0},
        "years": 1,
        "currency": "USD",
    }
    held, mixed, cut = (
        published.outlook({"INDEX": 0.5, "CASH.USD": 0.5}, **falling, **rule)["unconditional"][0]["expected_return"]
        for rule in ({}, {"rebalance": 3}, {"stop_loss": "4%"})
    )
    assert (1 + held, 1 + mixed) == pytest.approx(((1 + math.exp(-0.24)) / 2, ((1 + math.exp(-0.06)) / 2) ** 4))
    assert 1 + cut == pytest.approx((1 + math.exp(-0.1)) / 2 * math.exp(0.05 * 7 / 12))


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"allow_short_history": False}, ShortHistoryError, "needs 36 months of history, and ACME has 29"),
        ({"forecast": [{"series": "ACMEE", "to": 1, "value": 0}]}, InputError, 'Did you mean "ACME"'),
        ({"forecast": [{"series": "USD.ZERO", "to": 1, "value": 0}]}, InputError, "Name one of USD.ZERO:1Y"),
        ({"forecast": [{"series": "USD.ZERO:1Y", "to": 1, "value": 4}]}, InputError, "ambiguous"),
        ({"forecast": [{"series": "ACME", "to": 1, "value": -20}]}, InputError, "would leave nothing"),
        ({"forecast": [{"series": "ACME", "from": 2, "to": 1, "value": 0}]}, InputError, "at least a month after"),
        (
            {"forecast": [{"series": name, "to": 1, "value": 0.1} for name in ("EURUSD", "USDEUR")]},
            InputError,
            "contradict",
        ),
        ({"crashes": {"nope": 0.1}}, InputError, "no stress scenario"),
        ({"means": {"ACME": 0.1}}, InputError, "is a price series"),
    ],
)
def test_refusals_name_their_cause(published, options, error, words):
    with pytest.raises(error, match=words):
        published.outlook(Portfolio({"ACME": 1}, "USD"), **SHORT | options)


@pytest.mark.slow
@pytest.mark.parametrize(
    "limit",
    [
        {"measure": "shortfall_probability", "limit": 0.2, "benchmark": 0.01},
        {"measure": "expected_shortfall", "limit": 0.1, "confidence": 0.9},
        {"measure": "expected_return", "limit": 0.02, "scenario": "conditional"},
    ],
)
def test_the_optimiser_beats_a_grid_of_weights(limit):
    shocks = np.random.default_rng(5).normal([[0.03], [0.1], [0.08]], [[0.02], [0.2], [0.15]], (2, 3, 200))
    growth = np.exp([shocks.cumsum(axis=0), shocks.cumsum(axis=0) - np.array([[0], [0.2], [0.1]])])
    rules, objective = (
        [Rule(Constraint(**limit), years) for years in (1, 2)],
        Rule(Constraint(measure="expected_return", limit=0), 2),
    )
    grid = [
        np.array([100 - one - two, one, two]) / 100
        for one, two in itertools.product(range(0, 101, 2), repeat=2)
        if one + two <= 100
    ]
    best = max(
        objective.figure(growth, weights)
        for weights in grid
        if all(rule.excess(growth, weights) <= 0 for rule in rules)
    )
    found = optimise(growth, rules, np.zeros(3), np.ones(3), 120, lambda done, total: None)
    assert all(rule.excess(growth, found.weights) <= 0 for rule in rules)
    assert objective.figure(growth, found.weights) > best - 1e-5
    assert found.gap < 1e-4
    assert found.binding


@pytest.mark.slow
def test_candidates_are_screened_and_the_answer_is_checked_on_fresh_paths(paper):
    found = zagst.allocation(paper, zagst.ASSETS, zagst.MODEL | {"paths": 300, "most": {"STOXX": "30%"}})
    assert [(fault["limit"].split()[1], fault["years"]) for fault in found["candidates"][0]["fails"]] == [
        ("expected", 2),
        ("shortfall", 2),
    ]
    best = found["optimum"]
    assert (sum(best["weights"].values()), best["weights"]["STOXX"]) == pytest.approx((1, 0.3))
    assert 0 < abs(best["expected_return"] - best["fresh_expected_return"]) < 0.01
    assert (len(best["limits"]), best["status"]) == (15, "optimal")


@pytest.mark.slow
def test_limits_that_cannot_be_met_are_named(paper):
    limits = [
        {"measure": "expected_return", "limit": "15%", "years": 1},
        {"measure": "expected_shortfall", "limit": "2%", "years": 1},
    ]
    with pytest.raises(InputError, match=r"together: unconditional expected .* in year 1; unconditional expected"):
        paper.allocate(zagst.ASSETS, currency="EUR", limits=limits, **zagst.MODEL)
    with pytest.raises(
        InputError, match=r"these limits: unconditional expected return of at least 50.00% in year 1\.$"
    ):
        paper.allocate(zagst.ASSETS, currency="EUR", limits=[limits[1], limits[0] | {"limit": "50%"}], **zagst.MODEL)


@pytest.mark.slow
def test_the_command_reads_its_files(published, published_url, write):
    book = write("instrument,quantity\n" + "".join(f"{name},{held}\n" for name, held in world.BOOK.items()), "book.csv")
    forecast = write("Series;From;To;Value\nINDEX;0,5;1;-20%\nUSD.ZERO:10Y;;2;5,5%\n", "forecast.csv")
    parameters = write("series,drift (%)\nACME,5\n", "parameters.csv")
    flags = ("--currency", "EUR", "--years", 2, "--paths", 200, "--allow-short-history", "--parameters", parameters)
    found = json.loads(
        riskwell(
            "outlook", book, "--forecast", forecast, *flags, "--format", "json", RISKWELL_DATABASE_URL=published_url
        ).stdout
    )
    rows = [
        {"series": "INDEX", "from": 0.5, "to": 1, "value": -0.2},
        {"series": "USD.ZERO:10Y", "to": 2, "value": 0.055},
    ]
    expected = published.outlook(
        Portfolio(world.BOOK, "EUR"), years=2, forecast=rows, drifts={"ACME": 0.05}, **SHORT | {"paths": 200}
    )
    assert (found["unconditional"], found["conditional"]) == (expected["unconditional"], expected["conditional"])


@pytest.mark.real_data
def test_on_real_history_a_fall_of_the_dax_drags_the_other_shares_down(empty, real_data):
    assets = zagst.load_real(empty, real_data)
    unconditional, conditional = np.split(zagst.figures(empty, assets, (0, 0, 1), {})[0], 2)
    assert conditional[0] == pytest.approx(unconditional[0])
    assert conditional[1] < unconditional[1] - 5
    assert [row["meets"] for row in zagst.allocation(empty, assets, {"paths": 200})["candidates"]] == [False] * 3


def test_a_certain_crash_strikes_once_in_each_year(published):
    calm = {"drifts": {"INDEX": 0}, "volatilities": {"INDEX": 0}, "crashes": {"prices -20%": 1}}
    found = published.outlook({"INDEX": 1}, currency="USD", years=2, **calm, **SHORT)
    assert column(found["unconditional"]) == pytest.approx([-0.2, -0.2])
    assert found["assumptions"]["crashes"] == {"prices -20%": 1}


def test_a_candidate_fails_the_bounds_on_its_weights(paper):
    candidates = {"bold": {"STOXX": 0.6, "CASH.EUR": 0.4}, "short": {"STOXX": -0.5, "CASH.EUR": 1.5}}
    found = paper.allocate(currency="EUR", candidates=candidates, most={"STOXX": 0.3}, **zagst.MODEL | {"paths": 100})
    assert [[fault["limit"] for fault in row["fails"]] for row in found["candidates"]] == [
        ["weight of STOXX of at most 30.00%"],
        ["weight of STOXX of at least 0.00%"],
    ]


def monthly_frame(**columns):
    return pd.DataFrame(columns, pd.date_range("2013-01-15", periods=120, freq=pd.DateOffset(months=1)))


def test_pillars_whose_fits_part_do_not_kink_the_curve(empty):
    random = np.random.default_rng(1)
    rising = 0.01 * np.exp(np.arange(120) / 80) + random.normal(0, 1e-4, 120)
    noisy = rising + random.normal(0, 6e-4, 120)
    empty.import_market(monthly_frame(**{"3M": rising, "4M": noisy}), kind="curve", id="USD.R", quote="zero")
    empty.run()
    short, long = (
        empty.outlook({f"USD.R:{tenor}": 1}, currency="USD", years=10, paths=500)["unconditional"][-1][
            "expected_return"
        ]
        for tenor in ("3M", "4M")
    )
    assert long == pytest.approx(short, abs=4 * np.abs(noisy - rising).max())


def test_a_rate_like_price_takes_forecasts_and_volatilities_as_shares_of_its_level(empty):
    oil = 80 + np.random.default_rng(2).normal(0, 5, 120)
    empty.import_market(monthly_frame(OIL=oil), currency="USD", rate_like=True)
    empty.import_instruments([{"id": "CL", "type": "future", "currency": "USD", "underlying": "OIL"}])
    empty.run()
    given = {"forecast": [{"series": "OIL", "to": 1, "value": "20%"}], "volatilities": {"OIL": "30%"}}
    found = empty.outlook(Portfolio({"CL": 1, "CASH.USD": 200}, "USD"), years=1, drift_error="ignored", **given)
    assert found["conditional"][0]["expected_return"] == pytest.approx(0.2 * oil[-1] / 200, rel=1e-4)
    assert found["unconditional"][0]["deviation"] == pytest.approx(0.3 * oil[-1] / 200, rel=0.03)


@pytest.mark.slow
def test_the_deposit_is_on_the_curve_that_is_named_and_else_on_a_safe_one(empty):
    for name, rate in (("USD.HY", 0.11), ("USD.UST", 0.02)):
        empty.import_market(monthly_frame(**{"1Y": np.full(120, rate)}), kind="curve", id=name, quote="zero")
    empty.import_market(monthly_frame(S=np.full(120, 10.0)), currency="USD")
    empty.run()
    given = {"currency": "USD", "years": 2, "paths": 100, "stop_loss": 0.01, "drifts": {"S": -0.5}}
    for reinvest, rate in (("1M", 0.02), ("USD.HY:1M", 0.11)):
        first, second = column(empty.outlook({"S": 1}, reinvest=reinvest, **given)["unconditional"], "expected_growth")
        assert (1 + second) / (1 + first) == pytest.approx(math.exp(rate), rel=1e-4)
