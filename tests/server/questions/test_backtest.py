import numpy as np
import pandas as pd
import pytest

from riskwell import Portfolio, ShortHistoryError, UncoveredError
from tests.support import world

LINEAR = Portfolio({"ACME": 100, "KAISHA": -300, "PLC": 2000, "FUT": -0.1, "CASH.USD": 5000}, "GBP")
MIXED = Portfolio(world.BOOK, "JPY")
METHODS = ["historical", "filtered", "age-weighted", "parametric"]


@pytest.mark.slow
def test_each_days_var_is_that_of_a_run_on_the_day_before_and_no_run_is_stored(empty, tmp_path):
    world.load(empty, tmp_path)
    tests = {
        (book, method): empty.backtest(book, "2024-04-22", "2024-06-12", method=method)
        for book in (LINEAR, MIXED)
        for method in METHODS
    }
    assert empty.runs() == []
    days = world.DAYS[world.DAYS >= "2024-04-19"]
    holidays = [
        day
        for day in days
        if day not in world.US.index or day not in world.JAPAN.index or world.FX.loc[day].isna().any()
    ]
    for day in (days[0], *holidays, days[-2]):
        empty.run(day.date())
        for (book, method), test in tests.items():
            risk, row = empty.risk(book, method=method), test["daily"][days.get_loc(day)]
            assert (row["var"], row["es"]) == pytest.approx((risk.var(), risk.es()), rel=1e-9), (day, method)


def test_the_hypothetical_pnl_is_the_change_in_value_of_fixed_quantities(published):
    quotes = pd.concat([world.US, world.CURVE, world.FX], axis=1, sort=True).ffill()
    zero = 100 * np.exp(-quotes["1Y"] * (pd.Timestamp("2024-07-01") - quotes.index).days / 365)
    value = (7 * quotes.ACME + zero) / quotes.EURUSD
    test = published.backtest(Portfolio({"ACME": 7, "ZERO": 100}, "EUR"), "2024-01-02", "2024-06-12", confidence=0.95)
    daily = pd.DataFrame(test["daily"])
    assert daily.pnl.to_numpy() == pytest.approx(value.diff()["2024-01-02":].to_numpy())
    assert test["exception_dates"] == daily.date[-daily.pnl > daily["var"]].tolist() != []
    assert (test["days"], test["exceptions"]) == (len(daily), len(test["exception_dates"]))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["historical", "filtered"])
def test_changing_later_data_changes_no_earlier_var(client, tmp_path, method):
    world.load(client, tmp_path)

    def figures():
        return [
            [
                (row["var"], row["es"])
                for row in client.backtest(book, "2024-03-01", "2024-04-15", method=method)["daily"]
            ]
            for book in (LINEAR, MIXED)
        ]

    before = figures()
    for frame, options in (
        (world.US, {}),
        (world.JAPAN, {}),
        (world.FX, {}),
        (world.VOL, {}),
        (world.CURVE, {"id": "USD.ZERO"}),
    ):
        world.import_frame(client, tmp_path, frame["2024-04-01":] * 0.7, **options)
    # The 22nd date is 1 April, whose VaR was made on the day before.
    for old, new in zip(before, figures(), strict=True):
        assert old[:22] == new[:22]
        assert old[22] != new[22]


def test_actual_pnl_comes_from_a_file_and_its_gaps_are_listed(published, write):
    file = write("date,pnl\n2024-06-10,-1000000\n2024-06-12,5\n2024-06-09,1\n")
    test = published.backtest(LINEAR, "2024-06-08", "2024-06-12", pnl=file)
    assert (test["days"], test["exception_dates"], test["pnl_kind"]) == (2, ["2024-06-10"], "actual")
    assert ("2024-06-11" in test["warnings"][0], "2024-06-09" in test["warnings"][1]) == (True, True)


def test_too_little_history_and_unpriced_days_are_refused_unless_allowed(published):
    with pytest.raises(
        ShortHistoryError, match=r"needs 100 scenarios, and on 2024-05-31 there are 4\d. The history of NEWCO"
    ):
        published.backtest(Portfolio({"NEWCO": 1, "PLC": 1}, "USD"), "2024-06-01", "2024-06-12")
    book = Portfolio({"NEWCO": 1, "PLC": 1}, "USD")
    with pytest.raises(UncoveredError, match='"NEWCO" cannot be priced'):
        published.backtest(book, "2024-01-02", "2024-01-31")
    assert published.backtest(book, "2024-01-02", "2024-01-31", allow_uncovered=True)["uncovered"] == ["NEWCO"]
    with pytest.raises(UncoveredError, match='Did you mean "ACME"'):
        published.backtest(Portfolio({"AKME": 1}, "USD"), "2024-01-02", "2024-01-31")


@pytest.mark.slow
@pytest.mark.parametrize("held", ["GONE", "GONE-TRACKER"])
def test_a_series_that_has_ended_does_not_pass_for_days_without_loss(empty, tmp_path, held):
    world.load(empty, tmp_path)
    world.import_frame(empty, tmp_path, world.US.ACME[:"2024-04-30"].to_frame("GONE"), kind="price", currency="USD")
    tracker = {"id": "GONE-TRACKER", "type": "warrant", "right": "tracker", "currency": "USD", "underlying": "GONE"}
    empty.import_instruments([tracker])
    with pytest.raises(UncoveredError, match="from 2024-05-15: GONE has no recent move"):
        empty.backtest(Portfolio({held: 1}, "EUR"), "2024-04-22", "2024-06-12")
