import numpy as np
import pandas as pd
import pytest

from riskwell import InputError, Portfolio
from riskwell.measures.verdicts import verdict
from tests.support import world


def advice(found):
    return {row["subject"]: row["advice"] for row in found["recommendation"]}


def in_use(found, part, horizon):
    (row,) = (row for row in found[part] if row["in_use"] and row["horizon"] == horizon)
    return row


@pytest.mark.parametrize(
    ("days", "exceptions", "overlap", "christoffersen_p", "zone", "expected"),
    [
        (200, 2, 1, 0.5, "green", "passes"),
        (199, 2, 1, 0.5, "green", "too short to tell"),
        (250, 0, 1, 1.0, "green", "passes"),  # 0.99 ** 250 is 8%
        (400, 0, 1, 1.0, "green", "too high"),  # and 0.99 ** 400 is 1.8%
        (250, 6, 1, 0.5, "yellow", "passes"),  # Basel's table gives 6 or more a chance of 4.1%
        (250, 7, 1, 0.5, "yellow", "too low"),  # and 7 or more one of 1.4%
        (5000, 120, 20, 0.5, "yellow", "passes"),
        (5000, 140, 20, 0.5, "yellow", "too low"),
        (50, 5, 1, 0.5, "yellow", "too low"),
        (5000, 55, 1, 0.5, "red", "too low"),
        (5000, 50, 1, 0.001, "green", "clustered"),
    ],
)
def test_the_verdict_follows_the_manuals_rules(days, exceptions, overlap, christoffersen_p, zone, expected):
    assert verdict(days, exceptions, 0.01, overlap, christoffersen_p, zone) == expected


@pytest.mark.slow
def test_an_option_book_has_the_figures_of_its_reports_and_no_verdict_from_a_short_history(published):
    book = Portfolio({"PUT": -2, "CASH.USD": 1e5}, "USD")
    found = published.validate(book, start="2024-05-15")
    for row in (row for row in found["methods"] if row["method"] != "monte-carlo"):
        how = {"method": row["method"], "horizon": row["horizon"], "scaling": row["scaling"] or "root-time"}
        assert row["var"] == pytest.approx(published.risk(book, **how).var())
    assert found["lookbacks"][0]["var"] == pytest.approx(published.risk(book, lookback=365).var())
    assert len(found["backtests"]) == len(found["methods"]) == 14
    assert "too short to tell" in advice(found)["20-day VaR"] and "reprice" in advice(found)["20-day VaR"]
    assert [row["part"] for row in found["not_done"]] == ["VaR with a look-back of 3,650 days"]


@pytest.mark.slow
def test_a_method_that_lags_a_rising_volatility_fails_and_one_that_passes_is_named(empty, tmp_path):
    moves = np.random.default_rng(3).standard_normal(len(world.DAYS)) * np.geomspace(0.0005, 0.05, len(world.DAYS))
    prices = pd.DataFrame({"WILD": 100 * np.cumprod(1 + moves)}, world.DAYS)
    world.import_frame(empty, tmp_path, prices, kind="price", currency="USD")
    empty.run()
    found = empty.validate(Portfolio({"WILD": 1}, "USD"), horizon=1)
    test, returns = in_use(found, "backtests", 1), prices.WILD.pct_change().dropna()
    var = returns.rolling("801D").apply(lambda past: np.sort(past)[int(np.ceil(len(past) / 100)) - 1], raw=True)
    exceeded = (returns < var.shift())[test["first_date"] :]
    assert (test["days"], test["exceptions"], test["verdict"]) == (len(exceeded), exceeded.sum(), "too low")
    assert "Use filtered" in advice(found)["1-day VaR"]


@pytest.mark.slow
def test_what_cannot_be_done_is_listed_with_its_reason(published):
    found = published.validate(Portfolio({"NEWCO": 1}, "USD"))
    reasons = {row["part"]: row["reason"] for row in found["not_done"]}
    assert "needs 100 scenarios" in reasons["1-day VaR: historical"]
    assert (found["backtests"], sum("backtest" in part for part in reasons)) == ([], 14)
    assert "too short to tell" in advice(found)["1-day VaR"]


@pytest.mark.slow
def test_the_share_on_a_proxy_is_given(empty, tmp_path):
    world.load(empty, tmp_path)
    empty.import_instruments([{"id": "NEWCO", "type": "equity", "currency": "USD", "proxy": "INDEX"}])
    empty.run()
    found = empty.validate(Portfolio({"NEWCO": 4, "ACME": 3}, "USD"), horizon=1, start="2024-03-01")
    assert found["coverage"]["proxied"] == pytest.approx(0.25)
    assert [(row["instrument"], row["proxy"]) for row in found["proxies"]] == [("NEWCO", "INDEX")]
    assert "25.0%" in advice(found)["Proxies"] and "leaves out NEWCO" in advice(found)["1-day VaR"]


def test_a_start_after_the_run_is_refused(published):
    with pytest.raises(InputError, match="not before the run's date"):
        published.validate(Portfolio({"ACME": 1}, "USD"), start="2024-07-01")
