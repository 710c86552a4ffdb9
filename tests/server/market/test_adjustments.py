"""Adjustments, the findings that suggest them, and quotes that are read back or withdrawn."""

import numpy as np
import pandas as pd
import pytest

from riskwell import InputError, NotFoundError, Portfolio
from riskwell_server.market.rolls import rolls
from riskwell_server.market.series import Declaration, History
from tests.support.messy import WEEKDAYS, WINDOW, import_prices, told, walk
from tests.support.processes import riskwell
from tests.support.world import import_frame

TRUE, DAY = walk(1, size=0.005), "2024-04-08"
HEAD = "series,date,kind,ratio,note\n"


def broken(factor, series=TRUE, day=DAY):
    """The quotes before the day are so many times too high."""
    return series.where(series.index >= day, series * factor)


def moves(client, name="X", currency="USD", **options):
    risk = client.risk(Portfolio({name: 1}, currency), **options)
    return pd.Series(risk.pnl / risk.value, pd.DatetimeIndex(risk.dates))


def kinds(client, *series):
    return [(item.series, item.kind, str(item.date)) for item in client.check(*series).findings]


@pytest.mark.slow
def test_a_split_is_pinned_by_runs_audited_and_can_be_taken_back(client, tmp_path, write):
    import_prices(client, tmp_path, X=broken(4))
    old = client.run()
    done = client.import_adjustments(write(f"{HEAD}X,{DAY},split,4:1,Announced in March\n"))
    assert (done.added, client.import_adjustments(write(f"{HEAD}X,{DAY},Split,4,Announced in March\n")).unchanged) == (
        1,
        1,
    )
    mended = client.run()
    assert moves(client).to_numpy() == pytest.approx(TRUE.pct_change()[WINDOW].to_numpy())
    assert f"a split by 4 on {DAY}" in told(client.risk(Portfolio({"X": 1}, "USD")), "adjusted-history")
    assert kinds(client) == []
    assert [quote.value for quote in client.quotes("X")] == broken(4).tolist()
    assert [(item.kind, item.ratio, item.version) for item in client.adjustments()] == [("split", 4, done.version)]
    assert any(change.action.endswith("imports/adjustments") for change in client.audit())
    client.delete("adjustment", "X", date=DAY)
    client.run()
    for run, fall in ((None, -0.75), (old.id, -0.75), (mended.id, 0)):
        assert moves(client, run=run, lookback=900)[DAY] == pytest.approx(fall, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("row", ["roll,", "ignore,", "roll,1.04", "conversion,1.04"])
def test_every_use_of_the_moves_takes_the_adjustment(empty, tmp_path, write, row):
    import_prices(empty, tmp_path, X=broken(1.04))
    import_frame(empty, tmp_path, pd.DataFrame({"EURUSD": broken(1.04) / 100}), kind="fx")
    other = row.replace("roll", "conversion" if row[-1] != "," else "ignore")
    empty.import_adjustments(write(f"{HEAD}X,{DAY},{row},\nEURUSD,{DAY},{other},\n"))
    empty.run()
    expected = 0 if row[-1] == "," else TRUE.pct_change()[DAY]
    for name in ("X", "CASH.EUR"):
        book = Portfolio({name: 1}, "USD")
        assert moves(empty, name)[DAY] == pytest.approx(expected, abs=1e-9)
        assert abs(moves(empty, name, method="filtered")[DAY]) < 0.02
        assert told(empty.risk(book), "adjusted-history")
        (day,) = empty.backtest(book, DAY, DAY)["daily"]
        assert day["pnl"] / empty.risk(book).value == pytest.approx(expected, rel=0.2, abs=1e-9)


def test_a_split_that_the_file_gave_is_not_counted_twice(empty, write):
    bars = pd.DataFrame({"Close": broken(2), "Stock Splits": np.where(WEEKDAYS == DAY, 2, 0)})
    empty.import_market(write(bars.to_csv(), "x.csv"), kind="price", currency="USD", id="X")
    empty.run()
    assert f"by 2 on {DAY}, as its file gave" in told(empty.risk(Portfolio({"X": 1}, "USD")), "adjusted-history")
    empty.import_adjustments(write(f"{HEAD}X,{DAY},split,2,\n"))
    empty.run()
    assert moves(empty).to_numpy() == pytest.approx(TRUE.pct_change()[WINDOW].to_numpy())


@pytest.mark.slow
def test_one_pillars_spike_is_ignored_and_the_others_keep_their_moves(empty, tmp_path, write):
    curve = pd.DataFrame({"1Y": TRUE / 2500, "5Y": walk(2, size=0.005) / 2500})
    spiked = curve.copy()
    spiked.loc[DAY, "1Y"] += 0.02
    import_frame(empty, tmp_path, spiked, kind="curve", id="C", quote="zero")
    zeros = [{"id": tenor, "maturity": day} for tenor, day in (("1Y", "2025-03-28"), ("5Y", "2030-06-28"))]
    empty.import_instruments([{"type": "bond", "currency": "USD", "curve": "C", "frequency": 0} | row for row in zeros])
    empty.run()
    long_before, (found,) = moves(empty, "5Y"), empty.check().findings
    assert [(item.series, item.kind) for item in found.adjustments] == [("C:1Y", "ignore")] * 2
    empty.import_adjustments(write(pd.DataFrame(item.model_dump() for item in found.adjustments).to_csv(index=False)))
    empty.run()
    assert moves(empty, "1Y").abs().max() < 0.001
    assert moves(empty, "5Y").to_numpy() == pytest.approx(long_before.to_numpy())
    assert kinds(empty) == []


def test_an_accepted_finding_changes_no_figure_and_returns_if_its_quote_changes(empty, tmp_path, write):
    import_prices(empty, tmp_path, X=broken(1.8))
    empty.import_adjustments(write(f"{HEAD}X,{DAY},accept,,A profit warning\n"))
    assert not empty.run().alerts
    assert moves(empty)[DAY] < -0.4
    assert kinds(empty) == []
    import_prices(empty, tmp_path, X=TRUE[[DAY]] * 0.99)
    assert kinds(empty) == [("X", "jump", DAY)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "message"),
    [
        (f"Y,{DAY},split,4", 'no series "Y"'),
        (f"X,{DAY},split,", "needs one"),
        (f"X,{DAY},split,1:4", "about 4"),
        ("X,2024-04-09,split,4", "already adjusted"),
        (f"X,{DAY},ignore,2", "takes none"),
        ("X,2024-04-07,roll,", "no quote on 2024-04-07. The nearest are of 2024-04-05 and 2024-04-08"),
        (f"X,{DAY},merger,", "kind"),
        (f"X,{DAY},split,4,\nX,{DAY},ignore,", "same series and date"),
        (f"X:1Y,{DAY},ignore,", "no point 1Y"),
    ],
)
def test_a_wrong_row_is_refused_with_its_whole_file(empty, tmp_path, write, row, message):
    import_prices(empty, tmp_path, X=broken(4).round(1))
    with pytest.raises(InputError, match=message.replace("about 4", r"about (4|3\.9)")):
        empty.import_adjustments(write(f"{HEAD}X,2024-01-08,ignore,,\n{row},\n"))
    assert empty.adjustments() == []


@pytest.mark.slow
def test_a_withdrawn_quote_leaves_new_runs_and_stays_in_old_ones(client, tmp_path):
    stray = pd.concat([TRUE, pd.Series([5.0], [pd.Timestamp("2042-06-28")])])
    import_prices(client, tmp_path, X=stray.mask(stray.index == DAY, 1.0), Y=walk(2))
    assert kinds(client, "Y") == []
    assert kinds(client) == [("X", "outlier", "2042-06-28"), ("X", "hundredfold", DAY)]
    client.delete("quote", "X", date="2042-06-28")
    old = client.run()
    assert str(old.date) == "2024-06-28"
    client.delete("quote", "X", date=DAY)
    client.run()
    assert moves(client).to_numpy() == pytest.approx(TRUE.drop(DAY).pct_change()[WINDOW].to_numpy())
    assert moves(client, run=old.id, lookback=900)[DAY] < -0.9
    assert (client.quotes("X", DAY, DAY), client.quotes("X", DAY, DAY, run=old.id)[0].value) == ([], 1.0)
    with pytest.raises(NotFoundError, match="no quote"):
        client.delete("quote", "X", date=DAY)
    import_prices(client, tmp_path, X=TRUE[[DAY]])
    assert len(client.quotes("X")) == len(TRUE)


def test_withdrawing_a_quote_keeps_the_dividends_around_it(empty, write):
    bars = pd.DataFrame({"Close": broken(1.03), "Adj Close": TRUE}).rename_axis("Date")
    empty.import_market(write(bars.to_csv()), kind="price", currency="USD", id="X")
    empty.delete("quote", "X", date=DAY)
    empty.run()
    assert moves(empty).to_numpy() == pytest.approx(TRUE.drop(DAY).pct_change()[WINDOW].to_numpy())


@pytest.mark.slow
def test_check_finds_holes_repeats_shifts_and_a_last_quote_out_of_line(empty, tmp_path):
    market = np.log(walk(0, size=0.01))
    shares = {f"S{seed}": np.exp(market) * walk(seed, size=0.004) / 100 for seed in range(1, 12)}
    shares["S1"] = shares["S1"].drop(WEEKDAYS[-60:-56])
    shares["S2"] = shares["S2"].where(WEEKDAYS.day_of_week == 4).ffill()
    shares["S3"] = shares["S3"].shift(1)
    shares["S4"] = shares["S4"].shift(-1, "D")
    shares["S5"] = shares["S5"].mask(WEEKDAYS[-1] == WEEKDAYS, shares["S5"] * 1.05)
    shares["S6"] = shares["S6"].drop(pd.to_datetime(["2023-12-25", "2023-12-26", "2023-12-27", "2024-03-29"]))
    import_prices(empty, tmp_path, **shares)
    import_prices(empty, tmp_path, "JPY", TOKYO=walk(1).drop(pd.bdate_range("2023-05-03", "2023-05-05")))
    import_prices(empty, tmp_path, "SAR", RIYADH=walk(1).shift(-1, "D"))
    expected = [("S1", "gap"), ("S2", "repeats"), ("S3", "shifted"), ("S4", "shifted"), ("S5", "outlier")]
    assert [found[:2] for found in kinds(empty)] == expected
    assert [found[:2] for found in kinds(empty, "S5")] == [("S5", "outlier")]
    first_kinds = [item["kind"] for item in empty._connection.post("checks", {})["findings"]]
    assert first_kinds == ["gap", "stale", "gap", "gap", "jump"]
    empty.run()
    for name, words in (("S1", "a hole of 4 business days"), ("S2", "repeats its last quote"), ("S4", "a day early")):
        assert words in told(empty.risk(Portfolio({name: 1}, "USD")), "suspect-data")


def test_a_pillar_out_of_line_with_its_curve_is_found(empty, tmp_path):
    level = walk(0, size=0.015) / 2500
    curve = pd.DataFrame(
        {tenor: level * walk(at, size=0.002) / 100 for at, tenor in enumerate(("1Y", "2Y", "5Y", "10Y"), 1)}
    )
    curve.iloc[-1, 2] += 0.004
    import_frame(empty, tmp_path, curve, kind="curve", id="C", quote="zero")
    assert kinds(empty) == [("C:5Y", "outlier", "2024-06-28")]


@pytest.mark.slow
def test_the_command_writes_what_it_suggests_and_that_mends_a_roll_and_a_split(empty, sqlite_url, tmp_path):
    import_prices(empty, tmp_path, FRONT=broken(0.96), X=broken(0.1, walk(2), "2024-02-01"))
    assert [found[:2] for found in kinds(empty)] == [("X", "split")]
    empty.import_instruments([{"id": "FUT", "type": "future", "currency": "USD", "underlying": "FRONT"}])
    empty.run()
    assert "a possible roll" in told(empty.risk(Portfolio({"FUT": 1}, "USD")), "suspect-data")
    where, file = {"RISKWELL_DATABASE_URL": sqlite_url}, tmp_path / "suggested.csv"
    assert "Wrote 2 adjustments" in riskwell("check", "--adjustments", file, **where).stdout
    riskwell("import", "adjustments", file, **where)
    assert not empty.run().alerts
    assert moves(empty).to_numpy() == pytest.approx(walk(2).pct_change()[WINDOW].to_numpy())
    listed = riskwell("quotes", "FRONT", "--from", "2024-06-28", "--format", "csv", **where).stdout
    assert listed.split() == ["date,quote", "2024-06-28,100.0"]


def test_an_adjustment_that_enlarges_a_move_is_named_and_lapses_once_the_quotes_are_adjusted(empty, tmp_path, write):
    import_prices(empty, tmp_path, X=broken(1.25), Y=broken(1.05))
    done = empty.import_adjustments(write(f"{HEAD}X,{DAY},split,5:4,\nY,{DAY},split,20:21,\n"))
    assert "The split of Y" in told(done, "suspect-data")
    import_prices(empty, tmp_path, X=TRUE)
    empty.run()
    assert moves(empty).to_numpy() == pytest.approx(TRUE.pct_change()[WINDOW].to_numpy())
    risk = empty.risk(Portfolio({"X": 1, "Y": 1}, "USD"))
    assert f"The split of X on {DAY} is not applied" in told(risk, "unused-input")
    assert "The split of Y" in told(risk, "suspect-data")


def test_a_fat_tail_is_seldom_taken_for_a_roll_and_a_cycle_is_found_in_it():
    def found(moves):
        history = History(Declaration("X", "price", "USD"), ("",), days, 100 * np.exp(moves.cumsum())[None])
        return {item.date for item in rolls(history, of_a_future=True)}

    dates, random = WEEKDAYS[-570:], np.random.default_rng(0)
    days = dates.to_numpy("datetime64[D]").astype(np.int32)
    series = 0.007 * random.standard_t(4, (60, len(days)))
    assert sum(len(found(moves)) for moves in series) < 30
    is_roll = (dates.day >= 15) & (np.roll(dates.day, 1) < 15) & (dates.month % 3 == 0)
    assert all(len(found(moves + 0.08 * is_roll) & set(dates[is_roll].date)) >= 8 for moves in series[:10])
