import numpy as np
import pandas as pd
import pytest

from riskwell import Client, Portfolio
from riskwell_server.host import embed
from tests.support import patchy, world
from tests.support.patchy import BOND, CLEAN, DATE, DAYS, RATE, SERIES, SPREAD, WINDOW, accrued, codes, dirty

TODAY, TOMORROW, YIELD = DAYS[-1], DAYS[-1] + pd.Timedelta(days=1), 0.085
PRICED = BOND | {"price": CLEAN.iloc[-1], "price_date": DATE}
POOL = BOND | {"type": "mortgage_bond", "maturity": "2044-06-12"}
CALLABLE = BOND | {"type": "callable_bond", "calls": "2024-12-15:100", "exercise": "coupons", "vol": "80bp"}
CDS = {"type": "cds", "currency": "USD", "spread": "120bp", "side": "buy", "coupon": "1%", "maturity": "2029-06-20"}
PRICES = {
    **dict.fromkeys(["OWN", "RULED", "NUMBER", "LINKER", "POOL", "FLOATER"], CLEAN),
    **dict.fromkeys(["SHORT", "SHORT.RULED"], CLEAN.iloc[-61:]),
    "NEW": CLEAN.iloc[-10:],
    "WEEKLY": CLEAN.iloc[::-5],
    "GAP": CLEAN.drop(DAYS[-300:-100]),
    "MONTHLY": CLEAN.iloc[::21].reindex(DAYS).ffill(),
    "FROZEN": 0 * CLEAN + CLEAN.iloc[-1],
    "ENDED": CLEAN.iloc[:-100],
    "CALLED": CLEAN + 13,
    "DISTRESSED": 60 * patchy.INDEX / patchy.INDEX.iloc[-1],
}
TERMS = dict.fromkeys(PRICES, BOND) | {
    "NUMBER": BOND | {"spread": "120bp"},
    "LINKER": BOND | {"type": "inflation_bond", "cpi": "CPI", "base_cpi": 100, "breakeven": "USD.BREAKEVEN"},
    "POOL": POOL,
    "FLOATER": {"type": "floater", "currency": "USD", "maturity": "2030-06-15", "margin": "2%", "fixing": "FIXING"},
    "CALLED": CALLABLE,
    "DISTRESSED": {"type": "bond", "currency": "USD", "frequency": 0, "maturity": "2025-06-12"},
    "SCALED": PRICED,
    "TIGHT": PRICED | {"price": dirty(TODAY, 0.043) - accrued(TODAY)},
    "STILL": PRICED,
    "UNPRICED": BOND | {"issuer_kind": "corporate"},
    "TREASURY": PRICED | {"issuer_kind": "government", "issuer_country": "US"},
    "BY.ISIN": PRICED | {"isin": "US912810QQ40"},
    "FOREIGN": PRICED | {"issuer_kind": "government", "issuer_country": "BR"},
    "POLISH": PRICED | {"issuer_kind": "government", "issuer_country": "PL", "currency": "PLN", "frequency": 2},
    "POOL.0": POOL | {"prepayment": 0},
    "POOL.20": POOL | {"prepayment": "20%"},
    "CDS.A": CDS,
    "CDS.B": CDS | {"side": "sell"},
}


@pytest.fixture(scope="module")
def priced(tmp_path_factory):
    folder = tmp_path_factory.mktemp("credit")
    with Client(transport=embed(f"sqlite:///{folder}/credit.db")) as client:
        patchy.load(client, folder, PRICES)
        world.import_frame(client, folder, RATE.to_frame("FIXING"), kind="fixing", unit="fraction")
        months = pd.date_range("2019-01-01", "2024-05-01", freq="MS")
        world.import_frame(client, folder, pd.DataFrame({"CPI": 100.0}, months), kind="cpi")
        expected = pd.DataFrame({"3M": SERIES, "30Y": SERIES})
        world.import_frame(client, folder, expected, kind="curve", id="USD.BREAKEVEN", currency="USD", quote="zero")
        zloty = pd.DataFrame({"3M": RATE, "30Y": RATE})
        world.import_frame(client, folder, zloty, kind="curve", id="PLN.GOV", currency="PLN", quote="zero")
        client.import_instruments([terms | {"id": name} for name, terms in TERMS.items()])
        patchy.import_rules(client, folder, "where,spread\nid=SCALED|TIGHT|RULED|SHORT.RULED|TREASURY,IG\n")
        (path := folder / "stress.csv").write_text("scenario,series,shock\nwider,IG,50bp\n")
        client.import_stress(path)
        client.run()
        assert not client.failures()
        yield client


def book(*names):
    return Portfolio(dict.fromkeys(names, 1_000_000), "USD")


def pnl(client, name, **options):
    risk = client.risk(book(name), **options)
    return pd.Series(risk.pnl, pd.DatetimeIndex(risk.dates))


def after(rises):
    """A day's P&L of a million nominal after these rises of its yield."""
    return np.array([1e4 * (dirty(TOMORROW, YIELD + rise) - dirty(TODAY, YIELD)) for rise in rises])


def spread_moves(found):
    """Those that give this P&L, beside the curve's."""
    rises = np.linspace(0.01, -0.01, 21)
    return np.polynomial.Polynomial.fit(after(rises), rises, 6)(found.to_numpy()) - RATE.diff()[found.index]


def are_among(found, known):
    return np.abs(found.to_numpy()[:, None] - known.to_numpy()).min(axis=1).max() < 1e-8


@pytest.mark.parametrize("name", ["OWN", "RULED", "NUMBER"])
def test_own_prices_give_the_spread_that_made_them(priced, name):
    assert pnl(priced, name).to_numpy() == pytest.approx(after((RATE + SPREAD).diff()[WINDOW]), abs=0.1)
    report = priced.report(book(name))
    assert (report["value"], codes(report)) == (pytest.approx(1e4 * dirty(TODAY, YIELD)), set())
    assert report["coverage"]["own"] == 1


def test_distressed_debt_repeats_its_returns_though_it_has_aged(priced):
    prices = PRICES["DISTRESSED"]
    # A return in the past and a scenario today each hold a pull to par, of the yield times the days that pass.
    years = pd.Series((pd.Timestamp("2025-06-12") - DAYS).days / 365, DAYS)
    yields = np.log(100 / prices) / years
    returns = (np.log(prices).diff() + yields * years.diff())[WINDOW]
    expected = 600_000 * np.expm1((yields.iloc[-1] + 364 * returns) / 365)
    assert pnl(priced, "DISTRESSED").to_numpy() == pytest.approx(expected.to_numpy(), abs=0.1)


def test_a_linker_with_a_breakeven_moves_as_its_real_yield_did(priced):
    assert pnl(priced, "LINKER").to_numpy() == pytest.approx(after((RATE + SPREAD).diff()[WINDOW]), abs=0.1)


@pytest.mark.parametrize("name", ["OWN", "NEW"])
def test_a_backtest_sees_what_the_price_did(priced, name):
    found = priced.backtest(book(name), "2024-06-03", DATE)
    values = pd.Series({day: 1e4 * (CLEAN[day] + accrued(day)) for day in DAYS[-9:]})
    assert [day["pnl"] for day in found["daily"]] == pytest.approx(values.diff().iloc[1:].tolist(), abs=0.1)


@pytest.mark.parametrize("name", ["FLOATER", "POOL", "CALLED"])
def test_other_bonds_have_the_var_of_their_own_prices(priced, name):
    falls = 1e4 * PRICES[name].diff()[WINDOW]
    # The bond that made the prices was up to a quarter longer then than it is today.
    assert 0.75 < pnl(priced, name).quantile(0.01) / falls.quantile(0.01) < 1.1


def test_a_short_history_repeats_its_own_spread_moves_in_any_window(priced):
    own = SPREAD.diff().iloc[-60:]
    found = spread_moves(pnl(priced, "SHORT"))
    assert found.iloc[-60:].to_numpy() == pytest.approx(own.to_numpy(), abs=1e-7)
    assert are_among(found.iloc[:-60], own - own.mean())
    assert are_among(spread_moves(pnl(priced, "SHORT", stressed="2020-06-01")), own - own.mean())
    assert codes(priced.report(book("SHORT"), stressed="2020-06-01")) == {"approximated"}


@pytest.mark.parametrize("name", ["OWN", "SHORT", "ENDED", "SCALED", "POOL", "CALLED"])
def test_a_longer_look_back_changes_no_move(priced, name):
    assert pnl(priced, name, lookback=1500)[WINDOW].to_numpy() == pytest.approx(pnl(priced, name).to_numpy(), abs=0.1)


@pytest.mark.parametrize(("name", "dates"), [("SCALED", slice(None)), ("SHORT.RULED", slice(-60))])
def test_a_rules_series_is_scaled_by_the_bonds_own_spread(priced, name, dates):
    found = spread_moves(pnl(priced, name)).iloc[dates]
    # Scales come in steps of 2%.
    assert found.to_numpy() == pytest.approx(0.045 / 0.015 * SERIES.diff()[found.index].to_numpy(), rel=0.01, abs=1e-8)
    assert codes(priced.report(book(name))) == {"proxy"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["STILL", "NEW", "FROZEN"])
def test_without_usable_prices_or_a_series_it_has_rate_risk_and_a_notice(priced, name):
    assert pnl(priced, name).to_numpy() == pytest.approx(after(RATE.diff()[WINDOW]), abs=0.1)
    assert "no-credit-risk" in codes(priced.report(book(name)))


@pytest.mark.parametrize(
    ("name", "code"),
    [("WEEKLY", "suspect-data"), ("GAP", "suspect-data"), ("ENDED", "approximated"), ("MONTHLY", "no-credit-risk"),
     ("MONTHLY", "unused-input"), ("UNPRICED", "no-credit-risk"), ("CALLED", "approximated")],
)  # fmt: skip
def test_patchy_prices_are_named(priced, name, code):
    assert code in codes(priced.report(book(name)))


@pytest.mark.parametrize(
    "name", ["OWN", "RULED", "NUMBER", "SHORT", "SHORT.RULED", "NEW", "SCALED", "STILL", "FOREIGN"]
)
def test_a_shock_to_all_spreads_reaches_a_bond_in_full(priced, name):
    loss = 1e4 * (dirty(TODAY, YIELD + 0.01) - dirty(TODAY, YIELD))
    assert priced.report(book(name))["stress"]["spreads +100bp"] == pytest.approx(loss)


@pytest.mark.parametrize("name", ["FLOATER", "LINKER", "POOL", "CALLED", "UNPRICED"])
def test_a_shock_to_all_spreads_reaches_other_kinds_of_bond(priced, name):
    assert priced.report(book(name))["stress"]["spreads +100bp"] < -10_000


@pytest.mark.parametrize(("name", "currency"), [("TREASURY", "USD"), ("BY.ISIN", "USD"), ("POLISH", "PLN")])
def test_a_government_has_no_credit_risk_in_its_own_currency(priced, name, currency):
    report = priced.report(Portfolio({name: 1_000_000}, currency))
    assert (report["stress"]["spreads +100bp"], codes(report)) == (0, set())


@pytest.mark.parametrize("name", ["SCALED", "SHORT.RULED", "RULED"])
def test_a_shock_to_a_rules_series_is_scaled_however_long_the_bonds_history(priced, name):
    loss = 1e4 * (dirty(TODAY, YIELD + 3 * 0.005) - dirty(TODAY, YIELD))
    assert priced.report(book(name))["stress"]["wider"] == pytest.approx(loss, rel=0.01)


@pytest.mark.parametrize(("name", "speed"), [("POOL.0", 0), ("POOL.20", 0.2)])
def test_a_pool_is_worth_its_instalments_and_prepayments(priced, name, speed):
    balance, value, monthly = 1e6, 0.0, 1 - (1 - speed) ** (1 / 12)
    for month in range(1, 241):
        instalment = balance * 0.005 / (1 - 1.005 ** (month - 241))
        prepaid = monthly * (left := balance * 1.005 - instalment)
        value += (instalment + prepaid) * np.exp(-0.04 * (TODAY + pd.DateOffset(months=month) - TODAY).days / 365)
        balance = left - prepaid
    report = priced.report(book(name))
    assert (report["value"], codes(report)) == (pytest.approx(value), {"approximated"})


@pytest.mark.slow
@pytest.mark.parametrize("method", ["monte-carlo", "pca"])
def test_simulation_keeps_the_credit_risk(priced, method):
    held = book("OWN", "SHORT", "SCALED", "STILL")
    history = priced.risk(held).pnl
    assert priced.risk(held, method=method).var() == pytest.approx(2.326 * history.std() - history.mean(), rel=0.05)


def test_predictive_stress_regresses_on_the_series_and_not_on_its_scaled_copies(priced):
    found = priced.predictive_stress(book("SCALED", "TIGHT", "STILL"), {"kind=spread": "100bp"})
    rates, spreads = RATE.diff()[WINDOW], SERIES.diff()[WINDOW]
    rise = 0.01 * (rates @ spreads) / (spreads @ spreads)
    assert found["moves"]["USD.GOV:3M"] == pytest.approx(rise)
    loss = 1e4 * (dirty(TODAY, YIELD + rise + 0.01) - dirty(TODAY, YIELD))
    assert (found["positions"]["SCALED"], found["positions"]["STILL"]) == pytest.approx((loss, loss))


def test_a_shock_to_a_constant_predicts_nothing_else(priced):
    found = priced.predictive_stress(book("STILL"), {"kind=spread": "100bp"})
    assert found["pnl"] == pytest.approx(1e4 * (dirty(TODAY, YIELD + 0.01) - dirty(TODAY, YIELD)))
    assert "model-fit" in codes(found)


def test_a_replay_uses_own_prices_and_names_what_has_none(priced):
    found = priced.replay(book("OWN", "SHORT", "STILL", "CDS.A"), start="2022-01-03", end="2022-03-01")["replays"][0]
    rise = (RATE + SPREAD)["2022-03-01"] - (RATE + SPREAD)["2022-01-03"]
    assert found["positions"]["OWN"] == pytest.approx(1e4 * (dirty(TODAY, YIELD + rise) - dirty(TODAY, YIELD)), abs=0.1)
    assert found["missing"] == ["SHORT spread", "USD credit spread"]


def test_other_instruments_and_a_shorter_run_change_no_move(priced, empty, tmp_path):
    names = ["SHORT", "ENDED", "POOL", "SCALED"]
    patchy.load(empty, tmp_path, {name: PRICES[name] for name in names if name in PRICES})
    empty.import_instruments([TERMS[name] | {"id": name} for name in names])
    patchy.import_rules(empty, tmp_path, "where,spread\nid=SCALED,IG\n")
    empty.run(lookback=400)
    for name in names:
        alone = pnl(empty, name)
        assert alone.to_numpy() == pytest.approx(pnl(priced, name)[alone.index].to_numpy(), abs=0.1)


def test_a_backtest_names_the_days_before_the_first_price(priced):
    assert "assumed-term" in codes(priced.backtest(book("NEW"), "2024-05-01", "2024-05-03"))


def test_default_swaps_with_the_same_number_for_a_spread_are_on_different_borrowers(priced):
    rows = [
        {"instrument": name, "quantity": 1e6, "counterparty": "A", "netting_set": "N"} for name in ("CDS.A", "CDS.B")
    ]
    found = priced.exposure(Portfolio(rows, "USD"), [{"counterparty": "A", "rating": "A", "kind": "bank"}], paths=100)
    # CRE52: a factor of 0.54% and a correlation of 50%. The systematic parts cancel.
    each = 1e6 * 0.0054 * (1 - np.exp(-0.05 * (pd.Timestamp("2029-06-20") - TODAY).days / 365.25)) / 0.05
    assert found["counterparties"][0]["sa_ccr_exposure"] == pytest.approx(1.4 * each * (2 * 0.75) ** 0.5, rel=1e-4)


@pytest.mark.real_data
def test_a_high_yield_bond_has_the_var_of_its_own_prices(empty, real_data):
    case = real_data.parent / "cases/field/bond-own-prices"
    empty.import_market(case / "curve.csv", kind="curve", quote="zero", unit="fraction", id="C")
    empty.import_market(case / "prices.csv", kind="price", currency="USD")
    empty.import_instruments(case / "terms.csv")
    empty.run()
    changes = 1e4 * pd.read_csv(case / "prices.csv", index_col=0).HY.diff()
    assert empty.report(book("HY"))["var"] == pytest.approx(23_000, rel=0.1)
    found = empty.backtest(book("HY"), changes.index[-65], changes.index[-1])
    days = pd.DataFrame(found["daily"]).set_index("date")
    # The two differ by accrued interest: 222 a day, and up to four days over a long weekend.
    assert days.pnl.to_numpy() == pytest.approx(changes[days.index].to_numpy(), abs=4 * 223)
    assert found["exceptions"] == (changes[days.index] < -days["var"]).sum() <= 2
