"""A portfolio's duration, yield, cash flows and N-PORT table, by hand on flat curves."""

import io
import math

import numpy as np
import pandas as pd
import pytest

from riskwell import Client, InputError, Portfolio
from riskwell.aggregate.ratings import is_investment_grade
from riskwell.questions import cashflows
from riskwell.render.writers import WRITERS
from riskwell_server.host import embed
from tests.support.teams import bond, load_market

DAYS = pd.bdate_range(end="2024-06-12", periods=30, name="date")
RATES, EURO, MILLION = {"USD": 0.04, "EUR": 0.02}, 1.25, 1e6


def after(days):
    return str((DAYS[-1] + pd.Timedelta(days=days)).date())


def zero(name, years, currency="USD", **terms):
    given = {"id": name, "type": "bond", "currency": currency, "curve": f"{currency}.C", "frequency": 0}
    return given | {"maturity": after(round(365 * years))} | terms


def worth(years, rate=0.04):
    return MILLION * math.exp(-rate * years)


_DATED = {"currency": "USD", "curve": "USD.C", "maturity": after(730)}
TERMS = [
    *(zero(f"Z{years}", years) for years in (1, 5, 40)),
    zero("E5", 5, "EUR"),
    zero("CORP", 3, spread="CREDIT"),
    zero("GONE", -0.02),
    zero("LINKER", 5, type="inflation_bond", cpi="CPI", base_cpi=100, breakeven="BREAKEVEN"),
    _DATED | {"id": "FRN", "type": "floater", "issue_date": after(0), "frequency": 1}
    | {"fixing": "INDEX12M", "spread": "CREDIT"},
    _DATED | {"id": "SWAP", "type": "swap", "start": after(365), "fixed_rate": 0.04, "side": "pay"}
    | {"frequency": 1, "float_frequency": 1, "day_count": "ACT/365"},
    _DATED | {"id": "POOL", "type": "mortgage_bond", "coupon": 0.06, "prepayment": 0},
    _DATED | {"id": "PERP", "type": "bond", "coupon": 0.05, "frequency": 1, "perpetual": True, "day_count": "30/360"},
    _DATED | {"id": "CDS", "type": "cds", "spread": "CREDIT", "side": "sell", "maturity": "2029-06-20"},
    _DATED | {"id": "FWD", "type": "fx_forward", "pair": "EURUSD", "strike": 1.3, "currency": "EUR", "spot_days": 0}
    | {"curve": "EUR.C", "foreign_curve": "USD.C", "maturity": after(365)},
    {"id": "OTC", "type": "otc", "currency": "USD"},
]  # fmt: skip


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    def market(levels, days=DAYS, **options):
        wobble = 1 + 0.001 * np.sin(np.arange(len(days))[::-1])
        frame = pd.DataFrame({name: level * wobble for name, level in levels.items()}, days.rename("date"))
        client.import_market(frame.reset_index(), **options)

    with Client(transport=embed(url := f"sqlite:///{tmp_path_factory.mktemp('bonds')}/riskwell.db")) as client:
        curves = {f"{code}.C": (code, rate) for code, rate in RATES.items()} | {"BREAKEVEN": ("USD", 0.03)}
        for name, (code, rate) in curves.items():
            market({"2Y": rate}, kind="curve", id=name, currency=code, quote="zero", unit="fraction")
        market({"CREDIT": 0.01}, kind="spread", unit="fraction")
        market({"INDEX12M": 0.04}, kind="fixing", unit="fraction")
        market({"EURUSD": EURO}, kind="fx")
        market({"SHARE": 100}, kind="price", currency="USD")
        market({"CPI": 100}, pd.date_range("2023-06-01", "2024-05-01", freq="MS"), kind="cpi")
        client.import_instruments(TERMS)
        prices = {
            "instrument": "OTC",
            "date": after(0),
            "scenario": ["reference", *map(str, DAYS.date[1:])],
            "price": 5,
        }
        client.import_scenarios(pd.DataFrame(prices))
        client.run()
    return url


def book(*rows, **quantities):
    listed = [{"instrument": name.replace("_", "."), "quantity": size} for name, size in quantities.items()]
    return Portfolio([*rows, *listed], "USD")


def named(result, words):
    return [name for notice in result["notices"] if words in notice["message"] for name in notice["instruments"]]


def test_duration_is_on_net_assets_and_counts_a_swap(sdk):
    found = sdk.profile(book(Z5=MILLION, SWAP=MILLION, CASH_USD=MILLION))
    # The swap is a bond of one year, less 1.04 of one of two years.
    parts = [(5, worth(5)), (1, worth(1)), (2, -1.04 * worth(2)), (0, MILLION)]
    net_assets = sum(value for _, value in parts)
    assert found["duration"] == pytest.approx(sum(years * value for years, value in parts) / net_assets)
    assert found["convexity"] == pytest.approx(sum(years**2 * value for years, value in parts) / net_assets, rel=1e-5)
    assert (found["yield"], found["yield_coverage"]) == pytest.approx((math.expm1(0.04), worth(5) / net_assets))


def test_the_yield_leaves_out_and_names_what_would_mislead(sdk):
    rows = [{"instrument": "Z1", "quantity": MILLION, "price": 30}, {"instrument": "CORP", "quantity": -MILLION}]
    found = sdk.profile(book(*rows, CORP=2 * MILLION, Z5=MILLION, Z40=-MILLION, LINKER=MILLION, GONE=1, OTC=1))
    weights = [worth(3, 0.05), worth(5)]
    assert found["yield"] == pytest.approx(np.average(np.expm1([0.05, 0.04]), weights=weights))
    assert found["real_yield"] == pytest.approx(math.expm1(0.01))
    told = {"is short": "Z40", "is real": "LINKER", "a default": "Z1", "matured": "GONE", "not in the duration": "OTC"}
    assert {words: named(found, words) for words in told} == {words: [name] for words, name in told.items()}


def test_a_breakeven_that_is_stored_as_a_curve_does_not_move(sdk):
    assert sdk.profile(book(LINKER=MILLION))["duration"] == pytest.approx(5)


def test_one_bond_at_two_prices_has_two_yields(sdk):
    for prices in ([80, 90], [90, None]):  # the second is partly known already
        found = sdk.profile(book(*({"instrument": "Z5", "quantity": 1, "price": price} for price in prices)))
        theirs = [(100 / price) ** 0.2 - 1 if price else math.expm1(0.04) for price in prices]
        assert [row["yield"] for row in found["positions"]] == pytest.approx(theirs)


def test_a_perpetual_yields_its_coupon_over_its_price_and_a_pool_at_par_its_coupon(sdk):
    rows = ({"instrument": name, "quantity": 1, "price": price} for name, price in (("PERP", 80), ("POOL", 100)))
    perpetual, pool = sdk.profile(book(*rows))["positions"]
    assert (perpetual["yield"], perpetual["modified_duration"]) == pytest.approx((5 / 80, 80 / 5), rel=1e-4)
    assert pool["yield"] == pytest.approx(0.06)


def test_there_is_no_duration_without_net_assets(sdk):
    found = sdk.profile(book(Z5=MILLION, CASH_USD=-MILLION))
    assert found["duration"] is None
    assert any("no duration" in message for message in found["warnings"])


def test_flows_are_totalled_in_their_currencies_and_by_period(sdk):
    found = sdk.cashflows(book(Z1=MILLION, E5=-MILLION, FWD=100, SHARE=1, OTC=1), period="quarter")
    assert [(row["date"], row["instrument"], row["currency"]) for row in found["flows"]] == [
        (after(365), "Z1", "USD"),
        (after(365), "FWD", "EUR"),
        (after(365), "FWD", "USD"),
        (after(1825), "E5", "EUR"),
    ]
    periods = {"2025-Q2": MILLION + 100 * EURO - 130, "2029-Q2": -MILLION * EURO}
    assert {row["period"]: row["principal"] for row in found["periods"]} == pytest.approx(periods)
    assert found["total"] == found["periods"][-1]["cumulative_amount"] == pytest.approx(sum(periods.values()))
    currencies = {"EUR": 100 - MILLION, "USD": MILLION - 130}
    assert {row["currency"]: row["amount"] for row in found["currencies"]} == pytest.approx(currencies)
    assert (named(found, "promises no flows"), named(found, "cannot be projected")) == (["SHARE"], ["OTC"])


def test_flows_are_converted_at_your_own_rate(sdk):
    found = sdk.cashflows(Portfolio({"E5": 100, "FWD": 100}, "USD", fx={"EURUSD": 1.3}))
    assert [row["portfolio_amount"] for row in found["flows"]] == pytest.approx([130, -130, 130])


def test_the_total_of_the_flows_is_in_its_own_column_in_csv(sdk):
    written = WRITERS["csv"](cashflows.document(sdk.cashflows(book(E5=100))))
    total = pd.read_csv(io.BytesIO(written)).iloc[0]
    assert (total["section"], total["name"], total["net_amount"]) == ("Total", "total", pytest.approx(100 * EURO))


def test_only_what_is_not_yet_set_is_marked_as_projected(sdk):
    flows = sdk.cashflows(book(FRN=100, LINKER=100))["flows"]
    marks = [("coupon", False), ("coupon", True), ("principal", False), ("principal", True)]
    assert [(row["kind"], row["projected"]) for row in flows] == marks
    assert flows[1]["amount"] == pytest.approx(100 * math.expm1(0.04))


def test_a_pool_pays_level_instalments_and_the_totals_outlast_the_list(sdk):
    found = sdk.cashflows(book(POOL=MILLION), rows=2)
    level = MILLION * 0.005 / (1 - 1.005**-24)
    assert [row["amount"] for row in found["flows"]] == pytest.approx([5000, level - 5000])
    assert found["total"] == pytest.approx(24 * level)
    assert any("first 2 of 48 flows" in message for message in found["warnings"])
    assert sdk.cashflows(book(POOL=MILLION), end="2024-08-12")["total"] == pytest.approx(2 * level)
    with pytest.raises(InputError, match="not after the run's date"):
        sdk.cashflows(book(POOL=MILLION), end=after(0))


@pytest.mark.slow
def test_flows_name_a_bond_whose_spread_tells_of_a_default(empty, tmp_path):
    load_market(empty, tmp_path)
    empty.import_instruments([bond(coupon="6%", maturity="2054-06-12", curve="USD.ZERO")])
    empty.run()
    for price, is_named in ((10, True), (22, True), (25, False), (100, False)):
        held = book({"instrument": "BOND", "quantity": 100, "price": price})
        assert (empty.profile(held)["positions"][0]["spread"] > 0.2) == is_named
        assert any("tells of a default" in line for line in empty.cashflows(held)["warnings"]) == is_named


def test_a_perpetual_is_never_repaid_and_a_book_may_have_no_flows(sdk):
    assert {(row["kind"], round(row["amount"], 9)) for row in sdk.cashflows(book(PERP=100))["flows"]} == {("coupon", 5)}
    assert sdk.cashflows(book(SHARE=1, GONE=1))["flows"] == []


@pytest.mark.slow
def test_what_is_added_to_a_run_gets_the_yield_of_its_own_terms(empty, tmp_path):
    load_market(empty, tmp_path)
    empty.import_instruments([broken := bond(coupon="5%", maturity="2044-06-12", curve="NONE")])
    run, priced = empty.run(), [("BOND", 100.0)]
    assert np.isnan(empty._source.rate_figures(run, priced)).all()
    empty.import_instruments([broken | {"curve": "USD.ZERO"}])
    empty.extend()
    assert empty.profile(book({"instrument": "BOND", "quantity": 1, "price": 100}))["yield"] == pytest.approx(0.05)


def nport(sdk, *rows, **quantities):
    (rule,) = sdk.fund_rules(book(*rows, **quantities), rule="n-port")["rules"]
    tables = {
        (key, label): figures[:-1]
        for key in ("dv01", "dv100", "spread_risk")
        for label, *figures in map(dict.values, rule["working"].get(key, ()))
    }
    return rule, tables


def test_nport_shares_a_flow_between_its_two_nearest_maturities(sdk):
    rule, tables = nport(sdk, {"instrument": "CORP", "quantity": MILLION, "rating": "Baa3"}, Z40=-MILLION)
    half, far = -1.5e-4 * worth(3, 0.05), 40e-4 * worth(40)
    assert tables["dv01", "USD"] == pytest.approx([0, half, half, 0, far], rel=1e-5)
    half_of_100 = worth(3, 0.055) - worth(3, 0.05)
    assert tables["dv100", "USD"] == pytest.approx([0, half_of_100, half_of_100, 0, worth(40) - worth(40, 0.05)])
    assert tables["spread_risk", "investment grade"] == pytest.approx([0, half, half, 0, 0])
    assert (rule["status"], tables["spread_risk", "non-investment grade"]) == (None, [0] * 5)


def test_nport_keeps_unrated_spread_risk_apart_and_gives_a_floater_its_whole_life(sdk):
    rule, tables = nport(sdk, {"instrument": "CDS", "quantity": MILLION, "rating": "BB+"}, FRN=MILLION)
    assert (rule["status"], rule["unknown"]) == ("unknown", ["FRN"])
    first, last = 0.04 * 365 / 360 * worth(1, 0.05), math.exp(0.04) * worth(2, 0.05)
    assert tables["spread_risk", "unrated"] == pytest.approx(-1e-4 * np.array([0, first + 1.5 * last, last / 2, 0, 0]))
    cs01 = sdk.sensitivities(book(CDS=MILLION))["totals"]["cs01"]
    assert sum(tables["spread_risk", "non-investment grade"]) == pytest.approx(cs01, rel=1e-5)


@pytest.mark.parametrize(("kind", "unrated"), [("", ["Z5"]), ("government", [])])
def test_nport_finds_spread_risk_in_a_price_that_only_the_position_gives(sdk, kind, unrated):
    rule, _ = nport(sdk, {"instrument": "Z5", "quantity": MILLION, "price": 70, "issuer_kind": kind})
    assert (rule["unknown"], rule["checks"][-1]["figure"]) == (unrated, pytest.approx(-350 * len(unrated)))


@pytest.mark.parametrize(("share", "verdict"), [(0.249, "does not apply"), (0.251, "item applies")])
def test_nport_applies_above_a_quarter_of_net_assets(sdk, share, verdict):
    value = worth(1) - 1.04 * worth(2)
    rule, _ = nport(sdk, SWAP=-MILLION, CASH_USD=MILLION / share + value)
    assert (rule["figure"], verdict in rule["summary"]) == (pytest.approx(share), True)


@pytest.mark.parametrize(("share", "row"), [(0.0099, "others"), (0.0101, "EUR")])
def test_nport_names_the_currencies_of_one_percent_or_more(sdk, share, row):
    value = EURO * worth(5, 0.02)
    _, tables = nport(sdk, E5=MILLION, CASH_USD=value / share - value)
    assert tables["dv01", row] == pytest.approx([0, 0, -5e-4 * value, 0, 0])


def test_nport_puts_each_leg_of_a_forward_in_its_own_currency(sdk):
    _, tables = nport(sdk, FWD=MILLION, Z5=MILLION, E5=MILLION)
    legs = [tables["dv01", code][1] for code in ("EUR", "USD")]
    assert legs == pytest.approx([-1e-4 * EURO * worth(1, 0.02), 1e-4 * 1.3 * worth(1)])


@pytest.mark.parametrize(
    ("grade", "ratings"),
    [
        (True, ["AAA", "bbb-", "Baa3", "Aa1", "A-1+", "P-3", "AAAsf", "BBB (low)", "A Rated", "BBB-/Baa3/NR", "IG"]),
        (False, ["BB+", "Ba1", "B", "B3", "Caa2", "CC", "D", "SD", "BB (high)", "High Yield", "Non-investment grade"]),
        (None, [None, "", "NR", "BBB-/Ba1", "brAAA", "AAA(mex)", "5", "Cash"]),
    ],
)
def test_a_rating_is_read_and_never_guessed(grade, ratings):
    assert {rating: is_investment_grade(rating) for rating in ratings} == dict.fromkeys(ratings, grade)
