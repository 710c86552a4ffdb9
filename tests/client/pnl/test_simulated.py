"""The four methods through the SDK, against closed forms."""

import math

import httpx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

from riskwell import Client, InputError, Portfolio, ShortHistoryError, UncoveredError
from riskwell_server.host import embed
from tests.support import world

METHODS = ("monte-carlo", "pca", "scenario", "interpolated")
YEARS = 10 / 261
Z = stats.norm.ppf(0.99)
BOOK = Portfolio(world.BOOK, "EUR")


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulation")
    with Client(transport=embed(url := f"sqlite:///{folder}/world.db")) as client:
        world.load(client, folder)
        world.import_frame(client, folder, world.US[["ACME"]].add_suffix("2"), kind="price", currency="USD")
        world.import_frame(client, folder, world.CURVE - 0.045, kind="curve", id="EUR.ZERO", quote="zero")
        zero = {"type": "bond", "frequency": 0, "maturity": "2044-06-12"}
        put = world.INSTRUMENTS[-1] | {"currency": "USD", "id": "SOON", "strike": 5000, "expiry": "2024-06-27"}
        forward = {
            "type": "fx_forward",
            "pair": "EURUSD",
            "strike": 1.1,
            "maturity": "2025-06-12",
            "foreign_curve": "EUR.ZERO",
        }
        client.import_instruments(
            [
                *(zero | {"id": code, "currency": code, "curve": f"{code}.ZERO"} for code in ("USD", "EUR")),
                put,
                put | {"id": "EXPIRES", "expiry": "2024-06-17"},
                forward | {"id": "FORWARD", "currency": "USD", "curve": "USD.ZERO"},
            ]
        )
        client.run()
    return url


def dollars(sdk, held, method="monte-carlo", **options):
    return sdk.risk(Portfolio(held, "USD"), method=method, **{"horizon": 10} | options)


def lognormal_var(size, median=True):
    return 1 - math.exp(-Z * size - (0 if median else size**2 / 2))


@pytest.mark.parametrize("sampling", ["random", "antithetic", "sobol"])
@pytest.mark.parametrize("expectation", ["mean", "median"])
def test_a_share_has_the_lognormal_var_within_its_errors(sdk, sampling, expectation):
    risk = dollars(sdk, {"ACME": 1}, volatilities={"ACME": 0.9}, sampling=sampling, expectation=expectation, horizon=60)
    size, errors = 0.9 * math.sqrt(60 / 261), risk.standard_errors()
    drift = 0 if expectation == "median" else -(size**2) / 2
    var = 120 * lognormal_var(size, expectation == "median")
    es = 120 * (1 - math.exp(drift + size**2 / 2) * stats.norm.cdf(-Z - size) / 0.01)
    assert abs(risk.var() - var) < 3 * errors["var"] < 0.015 * var
    assert abs(risk.es() - es) < 3 * errors["es"] < 0.015 * es
    assert abs(risk.pnl.mean() - 120 * math.expm1(drift + size**2 / 2)) < 3 * errors["mean"]
    low, high = risk.var_interval(level=0.997)
    assert low < var < high < 1.03 * low


@pytest.mark.parametrize("sampling", ["random", "antithetic", "sobol"])
@pytest.mark.slow
def test_standard_errors_are_the_scatter_between_seeds(sdk, sampling):
    risks = [dollars(sdk, {"ACME": 1}, trials=4096, seed=seed, sampling=sampling) for seed in range(30)]
    for name, figures in (("var", [risk.var(0.95) for risk in risks]), ("es", [risk.es(0.95) for risk in risks])):
        told = np.mean([risk.standard_errors(0.95)[name] for risk in risks])
        assert told == pytest.approx(np.std(figures, ddof=1), rel=0.35)


@pytest.mark.parametrize("options", [{}, {"decay": 0.94}, {"weekly": True}, {"lookback": 200}])
def test_estimates_are_those_of_pandas(sdk, options):
    logs = np.log(pd.concat([world.LONDON, world.FX["EURUSD"]], axis=1)).diff()
    logs = logs.loc[pd.Timestamp(world.DATE) - pd.Timedelta(days=options.get("lookback", 800)) :][::-1]
    step = 5 if options.get("weekly") else 1
    moves = logs.iloc[: len(logs) // step * step].groupby(np.arange(len(logs) // step * step) // step).sum()
    weights = options.get("decay", 1) ** np.arange(len(moves))
    covariance = moves.T * weights @ moves / weights.sum() * 261 / step
    model = sdk.model(**options)
    found = {row["series"]: row["volatility"] for row in model["series"]}
    assert [found["PLC"], found["EURUSD"]] == pytest.approx(np.sqrt(np.diag(covariance)))
    assert model["correlations"]["PLC"]["EURUSD"] == pytest.approx(
        covariance.iloc[0, 1] / found["PLC"] / found["EURUSD"]
    )


@pytest.mark.parametrize("matrix", ["covariance", "correlation"])
def test_components_explain_their_eigenvalues_share(sdk, matrix):
    moves = world.CURVE.diff().loc[pd.Timestamp(world.DATE) - pd.Timedelta(days=800) :].to_numpy()
    moves = moves / np.linalg.norm(moves, axis=0) if matrix == "correlation" else moves
    values = np.linalg.eigvalsh(moves.T @ moves)[::-1]
    rows = [row for row in sdk.model(components=matrix)["components"] if row["component"].startswith("USD")]
    assert [row["explained"] for row in rows] == pytest.approx(values / values.sum())


@pytest.mark.parametrize(
    ("rates", "shift", "volatility"), [("normal", 0, 0.01), ("lognormal", 0, 0.3), ("shifted", 0.02, 0.2)]
)
def test_a_zero_coupon_bond_follows_its_rates_law(sdk, rates, shift, volatility):
    given = {"rates": rates, "shift": shift, "volatilities": {"USD.ZERO": volatility}, "reversion": 0.5}
    risk = dollars(sdk, {"USD": 100}, horizon=261, expectation="median", trials=2**20, **given)
    size, life = Z * volatility * math.sqrt(1 - math.exp(-1)), 7305 / 365
    forward = (0.043 * 11 - 0.05) / 10
    rate = forward + size if rates == "normal" else (forward + shift) * math.exp(size) - shift
    expected = 100 * math.exp(-0.043 * life) * (1 - math.exp(0.05 - (rate - forward) * (life - 1)))
    assert risk.var() == pytest.approx(expected, rel=0.006)


def test_foreign_cash_earns_the_home_rate_on_its_forward(sdk):
    risk = dollars(sdk, {"CASH.EUR": 1}, horizon=261, volatilities={"USDEUR": 0})
    assert risk.pnl == pytest.approx(1.08 * math.expm1(0.05))


def test_one_currency_is_enumerated(sdk):
    risk = dollars(sdk, {"USD": 100}, "scenario", states=7, volatilities={"USD.ZERO": 0.01})
    assert sorted(risk.probabilities * 64) == [1, 1, 6, 6, 15, 15, 20]
    assert (risk.var(), risk.var(0.95)) == tuple(-np.sort(risk.pnl)[:2])
    assert risk.es(0.95) == pytest.approx((risk.var() / 64 + risk.var(0.95) * (0.05 - 1 / 64)) / 0.05)
    report = sdk.report(Portfolio({"BOND": 1e4, "SWAP": 1e5}, "USD"), method="scenario")
    assert (report["scenarios"], report["simulation"]["revaluations"], report["simulation"]["draws"]) == (
        105,
        210,
        "enumeration",
    )


@pytest.mark.parametrize("trials", [2**16, 10**6])
def test_states_are_correlated_before_they_are_rounded(sdk, trials):
    risk = dollars(sdk, {"ACME": 1, "INDEX": 1}, "scenario", trials=trials, correlations={"ACME": {"INDEX": 0.7}})
    frame = risk.to_pandas()
    assert frame.nunique().tolist() == [7, 7]
    low = (frame.rank(method="dense") <= 3).all(axis=1).mean()
    assert low == pytest.approx(
        stats.multivariate_normal.cdf([-0.40225] * 2, cov=[[1, 0.7], [0.7, 1]]), abs=3 / trials**0.5
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_perfect_hedge_has_no_risk_and_contributions_sum(sdk, method):
    assert dollars(sdk, {"ACME": 100, "ACME2": -100}, method).var() == pytest.approx(0, abs=1e-3)
    risk = sdk.risk(BOOK, method=method, horizon=10)
    assert sum(risk.contributions().values()) == pytest.approx(risk.var())
    assert sum(risk.contributions("currency", measure="es").values()) == pytest.approx(risk.es())
    assert risk.what_if({"INDEX": 3}).pnl == pytest.approx(
        risk.pnl + sdk.risk(Portfolio({"INDEX": 3}, "EUR"), method=method, horizon=10).pnl
    )


def test_over_one_day_a_linear_book_agrees_with_the_parametric_method(sdk):
    book = Portfolio(world.BOOK | {"PUT": 0}, "EUR")
    normal = sdk.risk(book, method="parametric")
    assert sdk.risk(book, method="monte-carlo").volatility() == pytest.approx(normal.volatility(), rel=0.01)


def test_what_no_table_can_hold_is_revalued_in_full(sdk):
    found = sdk.crosscheck(Portfolio({"SOON": -1, "FORWARD": 1e5, "BOND": 1e5}, "EUR"))
    methods = found["methods"]
    assert (methods["scenario"]["in_full"], methods["interpolated"]["in_full"]) == (["FORWARD"], ["SOON", "FORWARD"])
    assert methods["interpolated"]["var"] == pytest.approx(methods["pca"]["var"], rel=1e-4)
    assert [methods[name]["revaluations"] for name in ("pca", "scenario")] == [3 * 2**16, 2**16 + 105 + 105 * 7 * 3]
    assert any(warning.startswith("SOON: Revalued in full") for warning in found["warnings"])


def test_an_option_that_expires_sooner_has_the_variance_of_its_own_life(sdk):
    risk = dollars(sdk, {"EXPIRES": -1}, volatilities={"INDEX": 0.2}, expectation="median")
    assert risk.var() - risk.value == pytest.approx(
        100 * 5000 * lognormal_var(0.2 * math.sqrt(YEARS * 5 / 14)), rel=0.02
    )
    assert any("expires within the horizon" in warning for warning in risk.warnings)


def test_an_impossible_matrix_is_repaired_and_reported(sdk):
    given = {"ACME": {"INDEX": 0.9, "PLC": 0.9}, "INDEX": {"PLC": -0.9}}
    assert sdk.model(correlations=given)["correlations"]["INDEX"]["PLC"] == pytest.approx(-0.5)
    assert any("is repaired" in warning for warning in dollars(sdk, {"ACME": 1}, correlations=given).warnings)


def test_assumptions_a4_and_a5_clear_their_correlations(sdk):
    given = {"USD.PC1": {"EUR.PC1": 0.3}, "USD.PC2": {"EUR.PC2": 0.2}, "USD.PC3": {"EUR.PC3": 0.1}}
    full, matrix = (sdk.model(correlations=given, assume=assumed)["correlations"] for assumed in ([], "a4,a5"))
    assert abs(full["USD.PC1"]["EURUSD"]) > 0.001
    assert [matrix["USD.PC1"][name] for name in ("EUR.PC1", "EUR.PC2", "EURUSD")] == pytest.approx(
        [0.3, 0, 0], abs=1e-9
    )


@pytest.mark.parametrize(
    ("held", "options", "error", "words"),
    [
        ("EUR", {"rates": "lognormal"}, UncoveredError, 'Use rates="normal", or rates="shifted"'),
        ("USD", {"states": "63x63x63"}, InputError, "250,047 states"),
        ("USD", {"trials": 10**9, "method": "scenario"}, InputError, "1,000,000,000 is past the limit"),
        ("USD", {"trials": 2 * 10**6}, InputError, "2,000,000 is past the limit of 1,048,576"),
        ("SOON", {"trials": 2 * 10**6, "method": "interpolated"}, UncoveredError, "revalued in full"),
        ("USD", {"volatilities": {"USD.ZERO": 0.2}}, InputError, "looks lognormal"),
        ("USD", {"volatilities": {"ACMEE": 0.2}}, InputError, 'Did you mean "ACME"'),
        ("USD", {"correlations": {"ACME": {"PLC": 0.2}, "PLC": {"ACME": 0.3}}}, InputError, "must equal"),
        ("USD", {"method": "historical", "seed": 1}, InputError, "goes with the methods"),
        ("NEWCO", {}, ShortHistoryError, "NEWCO: Estimated from as few as"),
    ],
)
def test_refusals_name_their_cause(sdk, held, options, error, words):
    with pytest.raises(error, match=words):
        dollars(sdk, {held: 1}, **options)


@pytest.mark.slow
def test_rounding_converges_slowly_to_pca(sdk):
    found = sdk.convergence(Portfolio({"ACME": 1}, "USD"), volatilities={"ACME": 0.3}, expectation="median")
    assert [row["states"] for row in found["states"]] == list(range(5, 64, 2))
    for row in found["states"][:5]:
        steps = row["states"] - 1
        shock = (2 * stats.binom.ppf(0.01, steps, 0.5) - steps) / math.sqrt(steps)
        assert row["var"] == pytest.approx(-120 * math.expm1(shock * 0.3 * math.sqrt(YEARS)), rel=1e-6)


@pytest.mark.slow
def test_other_questions_take_a_simulation(sdk):
    options = {"method": "interpolated", "horizon": 10}
    assert sdk.risk(Portfolio({"ACME": 100}, "USD"), **options).best_hedge("ACME2") == pytest.approx(-100)
    assert sdk.explain(BOOK, benchmark=BOOK, **options)["benchmark"]["ratio"] == pytest.approx(1)
    (limit,) = sdk.check_limits(BOOK, [{"preset": "basel-var", "limit": 1e6, "method": "interpolated"}])["limits"]
    assert limit["figure"] == pytest.approx(sdk.risk_many([BOOK], **options)[0].var())


def test_rest_gives_the_same_figures_and_plain_arrow(sdk, url):
    with httpx.Client(transport=embed(url), base_url="http://localhost/v1") as http:
        book = {"currency": "USD", "positions": [{"instrument": "BOND", "quantity": 1e5}]}
        report = http.post("reports", json=book | {"method": "pca", "horizon": 10}).json()
        assert report["var"] == dollars(sdk, {"BOND": 1e5}, "pca").var()
        assert http.post("crosscheck", json={"book": book}).json()["methods"]["pca"]["var"] == report["var"]
        asked = {"method": "scenario", "instruments": ["BOND"]}
        table = http.post("runs/1/simulation/values", json=asked).json()["arrays"]["BOND"]
        data = http.post(
            "runs/1/simulation/values", json=asked, headers={"Accept": "application/vnd.apache.arrow.stream"}
        )
        assert pa.ipc.open_stream(data.content).read_all()["doubles"].to_pylist() == [table]


@pytest.mark.slow
def test_a_run_stores_its_methods_and_lends_its_options(client, tmp_path, monkeypatch):
    world.load(client, tmp_path)
    run = client.run(methods=METHODS, trials=2000, states="5x3", horizon=5, residual="drop")  # as crosscheck has it
    assert (run.methods, run.failed) == (["historical", *METHODS], 0)
    monkeypatch.setattr("riskwell_server.runs.simulations.Simulator", None)
    found = client.crosscheck(Portfolio({"BOND": 1e5}, "EUR"), horizon=5)["methods"]
    assert [found[name]["revaluations"] for name in ("pca", "scenario")] == [2000, 15]
    with pytest.raises(InputError, match="NOPE"):
        client.run(volatilities={"NOPE": 0.1})
    assert len(client.runs()) == 1


def test_a_curve_trade_is_told_what_the_components_miss(sdk):
    held = {"BOND": 1e6, "USD": -1e6}
    full, reduced = (
        dollars(sdk, held, method, states=7, horizon=1, residual="drop") for method in ("monte-carlo", "pca")
    )
    (warning,) = [warning for warning in reduced.warnings if "principal components miss" in warning]
    assert reduced.volatility() < 0.9 * full.volatility()
    assert float(warning.split("about ")[1].split()[0].replace(",", "")) == pytest.approx(full.volatility(), rel=0.02)
    assert not any("principal components" in warning for warning in dollars(sdk, held, "pca").warnings)


@pytest.mark.slow
def test_what_ends_within_the_horizon_stays_as_it_ended(empty, tmp_path):
    world.load(empty, tmp_path)
    world.import_frame(empty, tmp_path, world.CURVE - 0.02, kind="curve", id="EUR.ZERO", quote="zero")
    world.import_frame(
        empty,
        tmp_path,
        world.CURVE.assign(**{"3M": world.CURVE["1Y"] + 0.01}),
        kind="curve",
        id="USD.STEEP",
        quote="zero",
    )
    end, rates = "2024-12-18", {"curve": "USD.STEEP", "start": "2024-06-18", "side": "pay", "fixed_rate": 0.055}
    note = {"conversion_factor": 1, "coupon": "4%", "maturity": "2031-06-30", "curve": "USD.ZERO"}
    terms = {
        "future": {"underlying": "INDEX", "expiry": end},
        "bond_future": note | {"delivery": end},
        "fx_forward": {
            "pair": "EURUSD",
            "strike": 1.1,
            "maturity": end,
            "curve": "USD.ZERO",
            "foreign_curve": "EUR.ZERO",
        },
        "ois": rates | {"maturity": end, "payment_days": 0},
        "swap": rates | {"maturity": end, "float_frequency": 12, "frequency": 12},
    }
    empty.import_instruments([row | {"id": kind, "type": kind, "currency": "USD"} for kind, row in terms.items()])
    empty.run(trials=2**15, sampling="antithetic")
    for kind in terms:
        then, later = (dollars(empty, {kind: 1}, horizon=days) for days in (135, 400))
        assert later.volatility() == pytest.approx(then.volatility(), rel=0.05)
        assert later.volatility() > 1e-4
        if "start" in terms[kind]:  # on average the forwards come true, so its value only earns interest
            assert later.pnl.mean() == pytest.approx(0.02 * later.value, abs=3e-5)
