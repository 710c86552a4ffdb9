"""Dates inside a simulation's horizon, residuals, marginals, grouped draws and interest, against closed forms."""

import io
import json
import math
import subprocess
import tarfile

import httpx
import numpy as np
import pytest
from scipy import stats

from riskwell import Client, InputError, Portfolio, UncoveredError
from riskwell_server.host import embed
from tests.compatibility.release_0_1_0.desk import RELEASE, ROOT, python
from tests.support import world
from tests.support.processes import serving

METHODS = ("monte-carlo", "pca", "scenario", "interpolated")
YEARS = 10 / 261
DATES = {3: "2024-06-15", 5: "2024-06-17", 9: "2024-06-21"}
"""By their days from the run. The horizon has 14."""
TRADE = {"BOND": 1e6, "LONG": -1e6}
JUMPS = np.where(np.arange(len(world.DAYS)) % 40 == 0, -0.1, 0.0) + np.random.default_rng(1).normal(
    0, 0.005, len(world.DAYS)
)


def load(client, folder):
    world.load(client, folder)
    jumpy = world.LONDON.assign(JUMPY=np.exp(JUMPS.cumsum() - JUMPS.sum()))[["JUMPY"]]
    world.import_frame(client, folder, jumpy, kind="price", currency="USD")
    world.import_frame(client, folder, world.CURVE - 0.02, kind="curve", id="EUR.ZERO", quote="zero")
    futures = [
        {"id": f"{name}{days}", "type": "future", "underlying": name, "expiry": date}
        for name in ("ACME", "INDEX")
        for days, date in DATES.items()
    ]
    rates = {"curve": "USD.ZERO", "fixed_rate": "5%", "side": "pay"}
    term = rates | {"type": "swap", "overnight": False, "fixing_days": 0}
    others = [
        {"id": "LONG", "type": "bond", "curve": "USD.ZERO", "frequency": 0, "maturity": "2031-06-12"},
        {"id": "LONGEST", "type": "bond", "curve": "USD.ZERO", "frequency": 0, "maturity": "2064-06-12"},
        term | {"id": "SHORT", "start": "2024-06-20", "maturity": "2024-09-20"},
        term | {"id": "EARLY", "start": "2024-06-17", "maturity": "2034-06-26"},
        term | {"id": "LATE", "start": "2024-06-26", "maturity": "2034-06-26"},
        rates | {"id": "OIS", "type": "ois", "start": "2024-06-12", "maturity": "2024-06-26", "payment_days": 0},
    ]
    client.import_instruments([row | {"currency": "USD"} for row in futures + others])


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    folder = tmp_path_factory.mktemp("horizon")
    with Client(transport=embed(url := f"sqlite:///{folder}/world.db")) as client:
        load(client, folder)
        client.run(trials=2**14)
    return url


def dollars(sdk, held, method="monte-carlo", **options):
    return sdk.risk(Portfolio(held, "USD"), method=method, **{"horizon": 10} | options)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "reversion"), [("monte-carlo", 0), ("interpolated", 0), ("pca", 40)])
def test_all_dates_and_series_lie_on_one_path(sdk, method, reversion):
    model = {
        "volatilities": {"ACME": 0.3, "INDEX": 0.3},
        "correlations": {"ACME": {"INDEX": 0.6}},
        "reversions": {"ACME": reversion, "INDEX": reversion},
    }
    held = [("ACME", 3), ("ACME", 9), ("INDEX", 5), ("ACME", 14), ("INDEX", 14)]
    risks = [dollars(sdk, {name + str(days) * (days < 14): 1}, method, **model) for name, days in held]
    logs = np.array([np.log1p(risk.pnl / risk.exposure) for risk in risks])

    def covariance(one, other):
        early, late = sorted(days / 14 * YEARS for _, days in (one, other))
        pulled = reversion and math.exp(-reversion * (late - early)) * -math.expm1(-2 * reversion * early) / (
            2 * reversion
        )
        return 0.09 * (1 if one[0] == other[0] else 0.6) * (pulled or early)

    expected = np.array([[covariance(one, other) for other in held] for one in held])
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    assert np.cov(logs) / scale == pytest.approx(expected / scale, abs=0.04)


@pytest.mark.parametrize("sampling", ["random", "antithetic"])
def test_a_path_does_not_depend_on_what_else_is_asked_or_on_the_blocks(sdk, sampling, monkeypatch):
    def pnl(held, method):  # each method stores its own values
        return dollars(sdk, held, method, sampling=sampling, trials=3000, seed=4).pnl

    held = {"ACME3": 100, "INDEX9": -2, "SHORT": 1e7}
    together = pnl(held, "monte-carlo")
    monkeypatch.setattr("riskwell_server.revaluation.simulate._STATES_AT_ONCE", 777)
    assert sum(pnl({name: size}, "pca") for name, size in held.items()) == pytest.approx(together, abs=0.01)


def test_a_fixing_and_an_accrual_have_their_own_variance_and_correlation(sdk):
    model = {"volatilities": {"USD.ZERO": 0.01}}
    short, accrued = (dollars(sdk, {name: 1}, "interpolated", **model) for name in ("SHORT", "OIS"))
    end = dollars(sdk, {"ZERO": -1}, **model)
    assert np.corrcoef(short.pnl, end.pnl)[0, 1] == pytest.approx(math.sqrt(8 / 14), abs=0.02)
    assert np.corrcoef(accrued.pnl, end.pnl)[0, 1] == pytest.approx(math.sqrt(3 / 4), abs=0.01)
    assert short.pnl.std() == pytest.approx(0.01 * math.sqrt(YEARS * 8 / 14) * 92 / 365, rel=0.02)
    assert accrued.pnl.std() == pytest.approx(0.01 * math.sqrt(YEARS / 3) * 14 / 365, rel=0.02)


def test_a_long_swap_keeps_its_table_unless_it_is_tightly_hedged(sdk):
    alone = sdk.report(Portfolio({"EARLY": 1e6}, "USD"), method="interpolated", horizon=10)
    assert alone["simulation"]["in_full"] == []
    assert "method-gap" not in {notice["code"] for notice in alone["notices"]}
    full, quick, rounded = (dollars(sdk, {"EARLY": 1e6, "LATE": -1e6}, METHODS[at]) for at in (0, 3, 2))
    assert (quick.var(), quick.es()) == pytest.approx((full.var(), full.es()), rel=0.03)
    assert any("rates that are set inside the horizon" in warning for warning in rounded.warnings)


@pytest.mark.parametrize("method", ["pca", "interpolated"])
def test_the_residual_is_restored_in_each_trial(sdk, method):
    full, restored = (dollars(sdk, TRADE, name, states=7) for name in ("monte-carlo", method))
    dropped = dollars(sdk, TRADE, method, states=7, residual="drop")
    assert dropped.volatility() < 0.9 * full.volatility()
    assert (restored.pnl - full.pnl).std() < 0.05 * (dropped.pnl - full.pnl).std()  # all but its convexity
    assert restored.contributions(measure="es") == pytest.approx(full.contributions(measure="es"), abs=0.02 * full.es())
    assert restored.what_if({"LONG": 1e6}).var() == pytest.approx(full.what_if({"LONG": 1e6}).var(), rel=0.01)
    assert restored.standard_errors()["mean"] == pytest.approx(full.standard_errors()["mean"], rel=0.01)
    assert not any("components miss" in warning for warning in restored.warnings)


def test_what_is_far_from_linear_in_the_residual_is_priced_with_it(sdk):
    full, quick = (dollars(sdk, {"LONGEST": 1e6}, name, states=7) for name in ("monte-carlo", "interpolated"))
    assert quick.pnl == pytest.approx(full.pnl, abs=0.01)
    assert any("far from linear" in warning for warning in quick.warnings)


@pytest.mark.slow
def test_the_clients_own_draws_hold_the_residual(sdk):
    report = sdk.report(Portfolio(TRADE, "USD"), method="interpolated", horizon=10, states=7, trials=2**18)
    assert report["simulation"]["draws"] == "client"
    assert report["volatility"] == pytest.approx(dollars(sdk, TRADE).volatility(), rel=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_cash_earns_the_rate_of_its_curve(sdk, method):
    assert dollars(sdk, {"CASH.USD": 1e6}, method).pnl == pytest.approx(1e6 * math.expm1(0.05 * 14 / 365))


def test_money_that_earns_nothing_over_a_long_horizon_is_named(sdk):
    yen = sdk.risk(Portfolio({"CASH.JPY": 1e6}, "JPY"), method="monte-carlo", horizon=60)
    assert not yen.pnl.any()
    assert any("no JPY curve, so cash earns no interest" in warning for warning in yen.warnings)
    assert any("earns no interest" in warning for warning in dollars(sdk, {"ZERO": 100}, horizon=60).warnings)


@pytest.mark.parametrize("method", ["monte-carlo", "interpolated"])
@pytest.mark.parametrize(
    ("name", "series", "days"), [("ACME", "ACME", 14), ("ACME5", "ACME", 5), ("CASH.EUR", "EURUSD", 14)]
)
@pytest.mark.slow
def test_student_marginals_have_the_quantiles_of_t_at_the_same_ranks(sdk, method, name, series, days):
    model = {"volatilities": {series: 0.3}, "expectation": "median"}
    normal, fat = (dollars(sdk, {name: 1}, method, marginals=kind, **model) for kind in ("normal", "student-t"))
    drift, size = 0.05 * 14 / 365 * (series == "EURUSD"), 0.3 * math.sqrt(YEARS * days / 14)
    draws, shocks = ((np.log1p(risk.pnl / risk.exposure) - drift) / size for risk in (normal, fat))
    expected = np.clip(stats.t.ppf(stats.norm.cdf(draws), 5) * math.sqrt(3 / 5), -10, 10)
    assert shocks == pytest.approx(expected, rel=0.005, abs=0.001)


@pytest.mark.parametrize("marginals", ["student-t", "empirical"])
@pytest.mark.slow
def test_fat_tails_keep_the_mean_on_the_forward_and_the_crosses_in_line(sdk, marginals):
    options = {"marginals": marginals, "sampling": "sobol", "volatilities": {"JUMPY": "150%"}}
    assert dollars(sdk, {"JUMPY": 1}, **options).pnl.mean() == pytest.approx(0, abs=0.003)

    def growth(held, currency):
        risk = sdk.risk(Portfolio({f"CASH.{held}": 1}, currency), method="pca", horizon=10, **options)
        return 1 + risk.pnl / risk.value

    round_trip = growth("GBP", "JPY") * growth("JPY", "USD") / growth("GBP", "USD")
    assert round_trip == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.slow
def test_empirical_marginals_are_sums_of_past_moves(sdk, horizon):
    moves = np.log(world.ratios(world.LONDON.assign(JUMPY=np.exp(JUMPS.cumsum()))["JUMPY"]).to_numpy())
    moves = (moves - moves.mean()) * np.sqrt((moves**2).mean()) / moves.std()
    growth = np.exp(np.random.default_rng(0).choice(moves, (200_000, horizon)).sum(axis=1))
    expected = 1 - np.quantile(growth / growth.mean(), 0.01)
    assert dollars(sdk, {"JUMPY": 1}, marginals="empirical", horizon=horizon).var() == pytest.approx(expected, rel=0.03)
    assert dollars(sdk, {"JUMPY": 1}, horizon=horizon).var() < 0.75 * expected


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"method": "scenario", "marginals": "empirical"}, InputError, "Use the method monte-carlo"),
        ({"method": "scenario", "residual": "restore"}, InputError, "Use the method interpolated"),
        ({"marginals": "student-t", "horizon": 2000}, UncoveredError, 'no usable mean.*marginals="empirical"'),
        ({"marginals": "student-t", "degrees_of_freedom": 2}, InputError, "degrees_of_freedom"),
        ({"degrees_of_freedom": 4}, InputError, 'goes with marginals="student-t"'),
        ({"method": "interpolated", "marginals": "empirical", "trials": 2**21}, InputError, "Give fewer"),
        ({"method": "historical", "marginals": "empirical"}, InputError, "goes with the methods"),
        ({"sampling": "grouped", "trials": 1000}, InputError, "multiple of 16"),
    ],
)
def test_what_a_method_cannot_serve_is_refused_with_the_alternative(sdk, options, error, words):
    with pytest.raises(error, match=words):
        dollars(sdk, {"ACME": 1}, **options)


@pytest.mark.slow
def test_grouped_draws_mirror_each_group_alone_and_keep_the_correlations(url):
    names = ["USD.PC1\tcurve", "USD.PC2\tcurve", "USD.PC3\tcurve", "EURUSD"]

    def factors(assume):
        settings = {"sampling": "grouped", "trials": 2**16, "assume": assume}
        settings["correlations"] = {} if assume else {"USD.PC1": {"EURUSD": 0.6}}
        with httpx.Client(transport=embed(url), base_url="http://localhost/v1") as http:
            asked = {"method": "pca", "simulation": settings, "factors": names, "draws": True}
            return np.array(list(http.post("runs/1/simulation/factors", json=asked).json()["arrays"].values()))

    first = factors("a4,a5")[:, :16]
    assert np.abs(first) == pytest.approx(np.abs(first[:, :1]) * np.ones(16), abs=1e-5)
    assert len({tuple(signs) for signs in np.sign(first).T.tolist()}) == 16
    assert np.cov(factors([])[[0, 3]]) == pytest.approx(np.array([[1, 0.6], [0.6, 1]]), abs=0.06)


@pytest.mark.slow
def test_the_errors_of_grouped_draws_are_the_scatter_between_seeds(sdk):
    risks = [dollars(sdk, TRADE, "pca", trials=4096, seed=seed, sampling="grouped") for seed in range(30)]
    told = np.mean([risk.standard_errors(0.95)["es"] for risk in risks])
    assert told == pytest.approx(np.std([risk.es(0.95) for risk in risks], ddof=1), rel=0.35)


@pytest.mark.parametrize("marginals", ["normal", "student-t"])
@pytest.mark.slow
def test_joint_risk_has_the_market_risk_of_monte_carlo(sdk, marginals):
    held = TRADE | {"ACME3": 300, "ACME": -300, "CASH.USD": 1e6}
    book = Portfolio(
        [{"instrument": name, "quantity": size, "counterparty": "A"} for name, size in held.items()], "USD"
    )
    joint = sdk.joint_risk(
        book, [{"counterparty": "A", "rating": "AA", "kind": "bank"}], horizon=10, states=7, marginals=marginals
    )
    assert joint["risks"][0]["var"] == pytest.approx(dollars(sdk, held, marginals=marginals).var(), rel=0.01)


_OLD_CLIENT = """
import json, sys
from riskwell import Client, Portfolio
with Client(sys.argv[1]) as client:
    risks = [client.risk(Portfolio(json.loads(sys.argv[2]), "USD"), method=m, horizon=10) for m in sys.argv[3:]]
    print(json.dumps([[risk.var(), " ".join(risk.warnings)] for risk in risks]))
"""


@pytest.mark.slow
def test_the_client_of_the_release_reads_a_new_run_rightly_or_is_warned(empty, sqlite_url, tmp_path):
    archive = subprocess.run(
        ["git", "archive", RELEASE, "client", "shared"], cwd=ROOT, capture_output=True, check=False
    )
    if archive.returncode:
        pytest.skip(f"The release's client is taken from commit {RELEASE}, which git does not have here.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(old := tmp_path.resolve() / "release")
    load(empty, tmp_path)
    empty.run(trials=4096, states=7, marginals="student-t")
    held = TRADE | {"ACME3": 300, "ACME": -300, "CASH.USD": 1e6}
    with serving(sqlite_url) as served:
        printed = python("-c", _OLD_CLIENT, served, json.dumps(held), *METHODS, path=[old / "client", old / "shared"])
    for method, (var, warnings) in zip(METHODS, json.loads(printed), strict=True):
        is_dropped = method in ("scenario", "interpolated")
        own = dollars(empty, held, method, marginals="normal", residual="drop" if is_dropped else "restore")
        assert var == pytest.approx(own.var(), rel=1e-6)
        assert ("components miss risk" in warnings) == is_dropped
        assert "marginals are student-t" in warnings
