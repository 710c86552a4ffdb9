"""Credit reports on simulated paths, against closed forms."""

import json
import math

import httpx
import numpy as np
import pytest
from scipy import stats

from riskwell import Client, InputError, Portfolio, UncoveredError
from riskwell_server.host import embed
from tests.support import world
from tests.support.processes import riskwell

PARTIES = [
    {"counterparty": "X", "rating": "A", "kind": "bank"},
    {"counterparty": "Y", "rating": "BB", "kind": "corporate", "country": "BR"},
]
FIXED = {"USD.ZERO": 0, "EUR.ZERO": 0, "EURUSD": 0.15}
PAIR = {"currency": "USD", "pair": "EURUSD", "strike": 1.1, "curve": "USD.ZERO", "foreign_curve": "EUR.ZERO"}
SWAP = {"currency": "USD", "curve": "USD.ZERO", "start": "2025-06-13", "maturity": "2028-06-13", "side": "pay"}
TERMS = [
    PAIR | {"id": "FORWARD", "type": "fx_forward", "maturity": "2027-06-14"},
    PAIR | {"id": "SOON", "type": "fx_forward", "maturity": "2024-06-14", "strike": 1.08, "spot_days": 0},
    PAIR | {"id": "CALL", "type": "fx_option", "expiry": "2027-06-14", "right": "call", "vol": "VOL"},
    SWAP | {"id": "SWAPTION", "type": "swaption", "expiry": "2025-06-13", "strike": "4.2%", "vol": "VOL"},
    SWAP | {"id": "PAYER", "type": "swap", "fixed_rate": "4.2%"},
    world.INSTRUMENTS[-1] | {"id": "AMERICAN", "currency": "USD", "exercise": "american", "strike": 9000},
]


def load(client, folder):
    world.load(client, folder)
    world.import_frame(client, folder, world.CURVE - 0.02, kind="curve", id="EUR.ZERO", quote="zero")
    client.import_instruments(TERMS)
    client.run()


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    folder = tmp_path_factory.mktemp("credit")
    with Client(transport=embed(url := f"sqlite:///{folder}/world.db")) as client:
        load(client, folder)
    return url


def book(held, currency="USD", **tags):
    return Portfolio(
        [{"instrument": name, "quantity": size, "counterparty": "X"} | tags for name, size in held.items()], currency
    )


def figures(sdk, held, currency="USD", **options):
    return sdk.exposure(book(held, currency, netting_set="N"), PARTIES, **options)["counterparties"][0]


def discount(years, less=0.0):
    return math.exp(-years * (np.interp(years, [1, 5, 10], [0.05, 0.044, 0.043]) - less))


@pytest.mark.slow
@pytest.mark.parametrize("currency", ["USD", "EUR"])
def test_an_fx_forwards_expected_exposure_is_blacks_price(sdk, currency):
    paths, end = 40_000, 1097 / 365
    profile = figures(sdk, {"FORWARD": 1}, currency, volatilities=FIXED, paths=paths)["profile"]
    forward, own = 1.08 * discount(end, 0.02) / discount(end), 0.02 * (currency == "EUR")
    for row in profile[1:-1]:
        size = 0.15 * math.sqrt(row["years"])
        upper = math.log(forward / 1.1) / size + size / 2
        today = discount(end) * (forward * stats.norm.cdf(upper) - 1.1 * stats.norm.cdf(upper - size))
        expected = today / (1.08 if own else 1) / discount(row["years"], own)
        assert row["mean"] == pytest.approx(expected, abs=3 * size / math.sqrt(paths))
        if not own:
            rate = forward * math.exp(stats.norm.ppf(0.99) * size - size**2 / 2)
            assert row["p99"] == pytest.approx((rate - 1.1) * discount(end) / discount(row["years"]), rel=0.03)
    assert profile[-1]["mean"] == 0


@pytest.mark.slow
def test_a_swaps_exposure_before_its_start_has_the_reverting_deviation(sdk):
    points = [f"USD.ZERO:{tenor}" for tenor in world.CURVE]
    given = {"volatilities": {"USD.ZERO": 0.01}, "correlations": {one: dict.fromkeys(points, 1) for one in points}}
    long, short = (
        figures(sdk, {"PAYER": side}, reversion=0.7, paths=20_000, **given)["profile"][13] for side in (1, -1)
    )
    size = 0.01 * math.sqrt(-math.expm1(-1.4 * long["years"]) / 1.4)
    duration = sum(0.021 * time * math.exp(-0.044 * time) for time in np.arange(1, 7) / 2) + 3 * math.exp(-0.044 * 3)
    assert (long["p95"] + short["p95"]) / 2 == pytest.approx(stats.norm.ppf(0.95) * size * duration, rel=0.03)


@pytest.mark.slow
def test_options_are_exercised(sdk):
    after = {held: figures(sdk, {"SWAPTION": held})["profile"][20]["mean"] for held in (1, -1)}
    assert 0 < after[-1] < after[1]  # the swap that we sold can turn in our favour
    assert figures(sdk, {"SWAPTION": -1})["profile"][12]["p99"] == 0
    assert [row["mean"] > 0 for row in figures(sdk, {"AMERICAN": 1})["profile"][:4]] == [True, True, False, False]


def test_losses_and_capital_follow_from_the_profile(sdk):
    defaults = {"A": {"10Y": "20%"}, "BB": {"10Y": "50%"}}
    parties = [PARTIES[0] | {"recovery": "40%"}]
    found = sdk.exposure(book({"FORWARD": 1e6, "PAYER": 2e6}, netting_set="N"), parties, defaults=defaults)
    (row,) = found["counterparties"]
    years, means = np.array([(point["years"], point["mean"]) for point in row["profile"]]).T
    # The profile lacks the few days from the last date before each trade's end.
    losses = 0.6 * means[1:] * -np.diff(0.8 ** (years / 10))
    assert losses.sum() < row["expected_loss"] < 1.02 * losses.sum()
    assert row["discounted_expected_loss"] / row["expected_loss"] == pytest.approx(
        losses @ list(map(discount, years[1:])) / losses.sum(), rel=0.002
    )
    add_on = 0.05 * 1.08e6 + 0.005 * 2e6
    assert row["bis_credit_equivalent"] == pytest.approx(
        row["actual_exposure"] + (0.4 + 0.6 * row["net_to_gross"]) * add_on
    )
    assert row["bis_capital"] == pytest.approx(0.2 * 0.08 * row["bis_credit_equivalent"])
    rates = 0.005 * 2e6 * (math.exp(-0.05 * 366 / 365.25) - math.exp(-0.05 * 1462 / 365.25)) / 0.05
    assert row["sa_ccr_exposure"] == pytest.approx(1.4 * (row["value"] + 0.04 * 1.08e6 + rates))
    assert sum(row["peak"]["trades"].values()) == pytest.approx(row["peak"]["tail_exposure"], rel=1e-5)


@pytest.mark.slow
def test_other_agreements_reprice_nothing(client, tmp_path):
    load(client, tmp_path)
    held = [{"instrument": "PAYER", "quantity": side, "counterparty": "Y", "netting_set": "N"} for side in (1e6, -1e6)]
    first = client.exposure(Portfolio(held, "EUR"), PARTIES)
    assert (first["valuations"] > 0, first["total"]["maximum_total_exposure"]) == (True, 0)
    apart = client.exposure(Portfolio([row | {"netting_set": None} for row in held], "EUR"), PARTIES)
    assert (apart["valuations"], apart["total"]["maximum_total_exposure"] > 1e4) == (0, True)
    refused = [*PARTIES, {"counterparty": "Y", "netting_set": "N", "enforceable": "no"}]
    for parties, options in ((PARTIES, {"no_netting": True}), (PARTIES, {"unenforceable": "BR"}), (refused, {})):
        assert client.exposure(Portfolio(held, "EUR"), parties, **options)["total"] == apart["total"]


def test_a_cap_lowers_the_volatility_and_says_so(sdk):
    capped = sdk.exposure(book({"FORWARD": 1}), PARTIES, volatilities=FIXED, volatility_cap="8%")
    assert (
        capped["total"] == sdk.exposure(book({"FORWARD": 1}), PARTIES, volatilities=FIXED | {"EURUSD": 0.08})["total"]
    )
    assert any("is capped" in warning for warning in capped["warnings"])


@pytest.mark.parametrize(
    ("rows", "parties", "words"),
    [
        ([{"counterparty": "Z"}], PARTIES, 'no counterparty "Z"'),
        ([{"counterparty": "X"}], [PARTIES[0] | {"rating": "ZZ"}], 'for X, there is no rating "ZZ"'),
        ([{"counterparty": name, "netting_set": "N"} for name in "XY"], PARTIES, '"N" is under both X and Y'),
        ([{"counterparty": "X", "recovery": 40}], PARTIES, "recovery: 40 is ambiguous"),
        ([{"counterparty": "X"}], [*PARTIES, PARTIES[0]], "X appears twice"),
        ([{}], PARTIES, "No position names a counterparty"),
    ],
)
def test_refusals_name_their_cause(sdk, rows, parties, words):
    with pytest.raises(InputError, match=words):
        sdk.exposure(Portfolio([{"instrument": "PAYER", "quantity": 1} | row for row in rows], "USD"), parties)


def test_a_trade_that_cannot_be_priced_is_never_left_out_in_silence(sdk):
    held = Portfolio(
        [*book({"PAYER": 1, "NOPE": 1}).positions, {"instrument": "NADA", "quantity": 1, "counterparty": "Y"}], "USD"
    )
    with pytest.raises(UncoveredError, match="NOPE"):
        sdk.exposure(held, PARTIES)
    found = sdk.exposure(held, PARTIES, allow_uncovered=True)
    assert [row["uncovered"] for row in found["counterparties"]] == [["NOPE"], ["NADA"]]
    assert (found["counterparties"][1]["expected_loss"], found["total"]["expected_loss"]) == (None, None)
    assert any("figures of X lack NOPE" in warning for warning in found["warnings"])


@pytest.mark.parametrize(("netting_set", "on_default", "on_country"), [("N", 70, 40), (None, 100, 40)])
def test_joint_risk_with_values_that_cannot_move(sdk, netting_set, on_default, on_country):
    rows = [
        {"quantity": 100, "netting_set": netting_set},
        {"quantity": -30, "netting_set": netting_set},
        {"quantity": -30, "counterparty": "W"},
    ]
    held = Portfolio([{"instrument": "CASH.USD", "counterparty": "Y"} | row for row in rows], "USD")
    defaults = {"A": {"1Y": 0}, "BB": {"1Y": "20%"}, "B": {"1Y": "10%"}}
    parties = [PARTIES[1], PARTIES[0] | {"counterparty": "W", "country": "BR"}]
    found = sdk.joint_risk(held, parties, defaults=defaults, countries={"BR": "B"}, horizon=261)
    market, credit, joint = found["risks"]
    on_default, on_country = (amount * np.exp(0.05) for amount in (on_default, on_country))  # with a year's interest
    assert (market["std"], credit["minimum"]) == pytest.approx((0, -on_default))  # eq. 22, 23
    assert joint["percentiles"]["5%"] == pytest.approx(40 * np.expm1(0.05) - on_default)
    assert credit["mean"] == pytest.approx(-0.2 * on_default - 0.8 * 0.1 * on_country, abs=0.4)  # eq. 25
    assert found["counterparties"][0]["expected_loss"] == pytest.approx(0.2 * on_default)  # eq. 20


def test_joint_var_is_less_than_the_sum_of_its_parts(sdk):
    held, defaults = book({"CALL": 1e6}), {"A": {"1M": "5%"}, "BB": {"1M": "5%"}}
    found = sdk.joint_risk(held, PARTIES, defaults=defaults)
    market, credit, joint = (row["var"] for row in found["risks"])
    risk = sdk.risk(held, method="interpolated", horizon=21)
    assert market == risk.var()
    assert market < joint < market + credit
    assert joint == pytest.approx(risk.value)  # a default takes the gains too, and leaves nothing
    (row,) = found["counterparties"]
    assert row["maximum_average_loss"] == pytest.approx(
        row["default_probability"] * (risk.value + np.quantile(risk.pnl, 0.99)), rel=1e-3
    )


@pytest.mark.slow
def test_the_command_and_rest_give_the_sdks_report(sdk, url, write):
    positions = write(
        "instrument,quantity,counterparty,netting_set\nCALL,1e6,X,N\nPUT,3,X,N\nFUT,1,X,\nACME,5,,\n", "book.csv"
    )
    parties = write("counterparty,rating,kind,threshold\nX,AA-,Bank,5000\n", "parties.csv")
    expected = sdk.exposure(held := Portfolio.read(positions, "EUR"), parties, paths=200)
    assert {"ACME: It names no counterparty, and is left out.", "AA- takes the default probabilities of AA."} < set(
        expected["warnings"]
    )
    command = ("exposure", positions, "--currency", "EUR", "--counterparties", parties, "--paths", 200)
    found = json.loads(riskwell(*command, "--format", "json", RISKWELL_DATABASE_URL=url).stdout)
    assert found["counterparties"] == expected["counterparties"]
    with httpx.Client(transport=embed(url), base_url="http://localhost/v1") as http:
        rows = [{"counterparty": "X", "rating": "AA-", "kind": "bank", "threshold": 5000}]
        job = http.post(
            "exposures", json={"book": held._table.to_book().model_dump(), "counterparties": rows, "paths": 200}
        ).json()
        assert http.get(f"jobs/{job['id']}?wait=10").json()["result"]["total"] == expected["total"]


def test_a_trade_that_ends_before_the_first_date_has_its_exposure_and_loss(sdk):
    row = figures(sdk, {"SOON": 1}, volatilities=FIXED, paths=40_000, defaults={"A": {"1Y": "1%"}, "BB": {"1Y": "1%"}})
    expected = 1.08 * 0.15 * math.sqrt(2 / 365) * stats.norm.pdf(0)
    assert row["expected_total_exposure"] == pytest.approx(expected, rel=0.05)
    assert row["expected_loss"] == pytest.approx(expected * (1 - 0.99 ** (2 / 365)), rel=0.05)
    assert (row["peak"]["date"], [point["mean"] > 0 for point in row["profile"]]) == ("2024-06-14", [True, False])


def test_what_we_posted_stays_at_stake_without_netting(sdk):
    parties, held = [PARTIES[0] | {"independent_amount": -1e6}], book({"FORWARD": 1e6}, netting_set="N")
    netted, stressed = (sdk.exposure(held, parties, no_netting=stress)["total"] for stress in (False, True))
    assert stressed["value"] == netted["value"]
    assert all(
        stressed[key] >= netted[key] - 1e-6 for key in ("actual_exposure", "maximum_total_exposure", "expected_loss")
    )


def test_a_users_price_comes_to_the_models_over_the_trades_life(sdk):
    model, own = (
        figures(sdk, {"CALL": 1})["profile"],
        sdk.exposure(book({"CALL": 1}, price=0.5), PARTIES)["counterparties"][0]["profile"],
    )
    gaps = [mine["mean"] - theirs["mean"] for mine, theirs in zip(own[:-1], model, strict=False)]
    assert gaps == pytest.approx([gaps[0] * (1 - row["years"] * 365 / 1097) for row in model[:-1]], abs=1e-6)
