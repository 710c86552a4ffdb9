"""The SDK on a small market, against results worked out from its quotes with pandas."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import riskwell
from riskwell import InputError, NotFoundError, Portfolio, ShortHistoryError, UncoveredError
from tests.support import world


def test_the_public_names():
    errors = ["InputError", "NotFoundError", "RiskwellError", "ShortHistoryError", "UnavailableError", "UncoveredError"]
    assert sorted(riskwell.__all__) == sorted(["AccessError", "Client", "File", "Portfolio", "Risk", "Risks", *errors])


def test_a_foreign_stock_moves_with_a_cross_rate_built_where_both_legs_are_quoted(published):
    yen = (world.FX.EURUSD / world.FX.EURJPY).dropna()
    moves = pd.concat([world.ratios(world.JAPAN.KAISHA), world.ratios(yen)], axis=1, sort=True).fillna(1).prod(axis=1)
    risk = published.risk(Portfolio({"KAISHA": 10}, "USD"))
    assert risk.dates == list(moves.index.date)
    assert risk.pnl == pytest.approx((moves - 1).to_numpy() * 10 * 3000 * 1.08 / 169)
    assert risk.to_pandas().KAISHA.to_numpy() == pytest.approx(risk.pnl)


def test_pence_are_not_pounds(published):
    assert published.risk(Portfolio({"PLC": 100}, "GBP")).value == pytest.approx(250)
    assert published.risk(Portfolio({"CASH.GBX": 100}, "GBP")).value == pytest.approx(1)


def test_own_cash_has_no_risk_and_limits_no_range(published):
    assert published.risk(Portfolio({"CASH.USD": 5}, "USD")).var() == 0
    with_cash, alone = (published.risk(Portfolio(book, "USD")) for book in ({"ACME": 1, "CASH.USD": 5}, {"ACME": 1}))
    assert with_cash.dates == alone.dates == list(world.ratios(world.US.ACME).index.date)


def test_a_missing_exchange_rate_is_named_and_never_taken_for_one(published):
    with pytest.raises(UncoveredError, match="no exchange rate CHFEUR"):
        published.risk(Portfolio({"CASH.CHF": 1, "ACME": 1}, "EUR"))


def test_an_uncovered_position_stops_the_report_with_its_row_unless_allowed(published, write):
    book = Portfolio.read(write("instrument,quantity\nACME,1\n\nAKME,2\n", "book.csv"), "USD")
    with pytest.raises(
        UncoveredError, match=r'book.csv row 4, instrument: "AKME" is not in run 1. Did you mean "ACME"'
    ):
        published.report(book)
    report = published.report(book, allow_uncovered=True)
    assert (report["uncovered"], report["value"]) == (["AKME"], pytest.approx(120))
    with pytest.raises(UncoveredError, match="No position is covered"):
        published.report(Portfolio({"AKME": 1}, "USD"), allow_uncovered=True)


def test_a_stock_listed_50_days_ago_is_refused_by_name(published):
    with pytest.raises(ShortHistoryError, match="NEWCO: history begins on"):
        published.report(Portfolio({"ACME": 1, "NEWCO": 1}, "USD"))
    assert len(published.risk(Portfolio({"ACME": 1, "NEWCO": 0}, "USD")).pnl) > 500


def test_a_clean_price_gets_accrued_interest_and_an_options_price_changes_only_its_value(published):
    rows = [{"instrument": "BOND", "quantity": 1000, "price": 98}, {"instrument": "PUT", "quantity": 1, "price": 1}]
    report = published.report(Portfolio(rows, "USD"))
    bond, put = report["positions"]
    assert bond["value"] == bond["exposure"] == pytest.approx(10 * (98 + 2 * 89 / 184))
    assert (put["value"], put["exposure"]) == pytest.approx((100, 100 * put["reference_price"]))
    assert any("PUT 1 against" in warning for warning in report["warnings"])


def test_a_future_with_a_price_of_zero_is_not_taken_for_a_position_without_risk(published):
    with pytest.raises(InputError, match="row 1, price: 0 is no price"):
        published.risk(Portfolio([{"instrument": "FUT", "quantity": 1, "price": 0}], "USD"))


def test_the_users_exchange_rate_replaces_the_runs(published):
    assert published.risk(Portfolio({"CASH.USD": 110}, "EUR", fx={"EUR/USD": 1.1})).value == pytest.approx(100)
    upside_down = published.risk(Portfolio({"CASH.JPY": 1}, "EUR", fx={"JPYEUR": 169}))
    assert "upside down" in upside_down.warnings[0]


def test_look_back_and_forward_days_set_the_dates(published):
    book = Portfolio({"ACME": 1, "PLC": 0}, "EUR")
    recent = published.risk(book, lookback=30, later={"2024-06-13": {"ACME": -0.1, "EURUSD": 0.25}})
    assert (recent.dates[0], recent.dates[-1]) == (dt.date(2024, 5, 13), dt.date(2024, 6, 13))
    assert recent.pnl[-1] == pytest.approx((0.9 / 1.25 - 1) * 120 / 1.08)
    assert any(warning.startswith("PLC: No move is given") for warning in recent.warnings)
    with pytest.raises(InputError, match="21 forward days"):
        published.risk(book, later={"2024-07-13": {"ACME": -0.1}})


def test_weekly_scenarios_of_a_stock_are_its_returns_from_friday_to_friday(published):
    fridays = world.US.ACME.resample("W-FRI").last().pct_change()
    risk = published.asset_risk("ACME", weekly=True)
    assert (risk.dates[0], risk.dates[-1]) == (dt.date(2022, 4, 8), dt.date(2024, 6, 7))
    assert risk.pnl == pytest.approx(fridays[pd.DatetimeIndex(risk.dates)].to_numpy())


def test_an_option_that_expires_within_the_horizon_gets_a_warning(published):
    warnings = {
        days: " ".join(published.risk(Portfolio({"PUT": 1}, "USD"), horizon=days).warnings) for days in (62, 125)
    }
    assert "expires within" in warnings[125]
    assert "expires within" not in warnings[62]


def test_contributions_group_by_any_tag(published):
    rows = [{"instrument": "ACME", "quantity": 5, "Sector": "tech"}, {"instrument": "FUT", "quantity": 0.01}]
    risk = published.risk(Portfolio(rows, "EUR"))
    assert list(risk.contributions(by="sector").values()) == list(risk.contributions().values())
    assert list(risk.contributions(by="sector")) == ["tech", "(none)"]
    with pytest.raises(InputError, match='Did you mean "Sector"'):
        risk.contributions(by="sektor")


@pytest.mark.parametrize("quantity", [np.nan, np.inf, "ten", None, True, 10**400])
def test_a_quantity_must_be_a_number(quantity):
    with pytest.raises(InputError, match="quantity"):
        Portfolio({"ACME": quantity}, "EUR")


def test_wrong_options_are_named(published):
    book = Portfolio({"ACME": 1}, "EUR")
    with pytest.raises(NotFoundError, match="riskwell run --date 2024-06-11"):
        published.risk(book, date="2024-06-11")
    for options in ({"horizon": 0}, {"horizon": 1.5}, {"horizn": 10}, {"weekly": True, "horizon": 10}):
        with pytest.raises(InputError, match="horiz"):
            published.risk(book, **options)


def test_inputs_that_would_pass_for_something_else_are_caught(published):
    with pytest.raises(InputError, match="the price of cash is 1"):
        published.risk(Portfolio([{"instrument": "CASH.EUR", "quantity": 1, "price": 1.08}], "USD"))
    rows = [{"instrument": "SWAP", "quantity": 1, "price": -0.03, "currency": "EUR"}]
    unused, far, tagged = published.risk(Portfolio(rows, "EUR", fx={"EURUDS": 1.07})).warnings
    assert ("SWAP -0.03" in far, "is not the instrument's currency" in tagged, "UDS is not used" in unused) == (
        True,
    ) * 3


def test_a_subclass_with_a_constructor_of_its_own_can_read_a_file(write):
    class Single(Portfolio):
        def __init__(self, quantity):
            super().__init__({"ACME": quantity}, "USD")

    book = Single.read(write("instrument,quantity\nBOND,5\n"), "EUR")
    assert (type(book), book.positions) == (Single, [{"instrument": "BOND", "quantity": 5.0}])


def test_a_program_can_put_its_own_pnl_in_a_risk(published):
    risk = published.risk(Portfolio({"ACME": 1}, "USD"))
    worst = -risk.pnl.min()
    risk.pnl = 2 * risk.pnl
    assert risk.es(1 - 1 / len(risk.pnl) - 1e-12) == pytest.approx(2 * worst)
