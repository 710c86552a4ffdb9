"""Replays, and predictive and reverse stress."""

import numpy as np
import pandas as pd
import pytest

from riskwell import InputError, Portfolio, ShortHistoryError
from tests.support import world


def test_a_replay_applies_the_change_between_two_dates_and_lists_what_has_no_data(published):
    start, end = "2023-03-01", "2023-06-30"
    answer = published.replay(Portfolio({"PLC": 40, "ZERO": 100, "NEWCO": 1}, "USD"), start=start, end=end)
    pound, rate = world.FX.EURUSD / world.FX.EURGBP, world.CURVE["1Y"]
    stock = 100 * pound.iloc[-1] * (world.LONDON.PLC[end] / world.LONDON.PLC[start] * pound[end] / pound[start] - 1)
    zero = 100 * np.exp(-0.05 * 19 / 365) * np.expm1(-(rate[end] - rate[start]) * 19 / 365)
    (replay,) = answer["replays"]
    assert (replay["positions"], replay["missing"]) == (
        pytest.approx({"PLC": stock, "ZERO": zero, "NEWCO": 0}),
        ["NEWCO"],
    )
    assert any(warning.startswith("NEWCO: No data") for warning in answer["warnings"])


def test_a_period_with_no_data_at_all_is_not_given_as_no_loss(published):
    book = Portfolio({"ACME": 1}, "USD")
    with pytest.raises(ShortHistoryError, match="needs quotes for 2008-09-12"):
        published.replay(book, "autumn-2008")
    with pytest.raises(ShortHistoryError, match="after the run"):
        published.replay(book, start="2024-01-02", end="2024-07-01")


def test_unshocked_series_follow_by_their_covariance(published):
    moves = pd.concat(
        [np.log(world.ratios(quotes)) for quotes in (world.US.INDEX, world.US.ACME)], axis=1, sort=True
    ).to_numpy()
    beta = (moves.T @ moves)[0, 1] / (moves.T @ moves)[0, 0]
    answer = published.predictive_stress(Portfolio({"ACME": 1, "NEWCO": 1}, "USD"), {"INDEX": "-20%"})
    assert answer["positions"] == pytest.approx({"ACME": 120 * (0.8**beta - 1), "NEWCO": 0})
    assert (answer["pnl_of_shocks_alone"], answer["warnings"][0][:21]) == (0, "NEWCO: It needs 60 da")
    book = Portfolio(world.BOOK, "EUR")
    stored = published.predictive_stress(book, scenario="rates +100bp")
    assert stored["pnl_of_shocks_alone"] == pytest.approx(published.stress(book)["rates +100bp"])
    for shocks, message in [
        ({"INDEKS": "-1%"}, 'Did you mean "INDEX"'),
        ({"INDEX": -20}, "ambiguous"),
        ({"USD.ZERO:2Y": "1%"}, "no stored"),
    ]:
        with pytest.raises(InputError, match=message):
            published.predictive_stress(book, shocks)


@pytest.mark.slow
def test_a_shock_may_name_an_instrument_or_its_alias(empty, tmp_path):
    world.load(empty, tmp_path)
    empty.import_instruments([{"id": "ACME", "type": "equity", "currency": "USD", "ticker": "ACM"}])
    empty.run()
    book = Portfolio({"ACME": 10, "PUT": 1}, "USD")
    for name, series in (("ACM", "ACME"), ("FUT", "INDEX")):
        named, plain = (empty.predictive_stress(book, {key: "-10%"}) for key in (name, series))
        assert (named["moves"][series], named["positions"]) == (-0.1, plain["positions"])
        assert f'The shock to "{name}" moves the series {series}.' in named["warnings"]
    for shocks, message in [
        ({"PUT": "5%"}, "Shock what it rests on: .*INDEX"),
        ({"ACM": 0.1, "ACME": 0.2}, "same series"),
    ]:
        with pytest.raises(InputError, match=message):
            empty.predictive_stress(book, shocks)


def test_a_volatility_that_is_shocked_is_not_held_back(published):
    answer = published.predictive_stress(Portfolio({"PUT": 1}, "USD"), {"VOL": "-95%"})
    assert answer["moves"]["VOL"] == -0.95
    assert "model-fit" not in [notice["code"] for notice in answer["notices"]]


def test_a_reverse_stress_keeps_the_volatility_in_its_range(published):
    book = Portfolio({"PUT": 1}, "USD")
    answer = published.reverse_stress(book, (1 - 1e-11) * published.report(book)["value"])
    assert 0.18 * (1 + answer["moves"]["VOL"]) == pytest.approx(0.6 * world.VOL.VOL.min())
    assert any(text.startswith("VOL: The volatility would go from 18.00%") for text in answer["warnings"])


def test_the_reverse_stress_of_a_linear_book_is_the_closed_form(published):
    moves = pd.concat(
        [world.ratios(quotes) - 1 for quotes in (world.US.ACME, world.US.INDEX)], axis=1, sort=True
    ).to_numpy()
    covariance, exposures = moves.T @ moves / len(moves), np.array([12_000, -25_000])
    variance = exposures @ covariance @ exposures
    answer = published.reverse_stress(Portfolio({"ACME": 100, "FUT": -0.1}, "USD"), 2000)
    assert (answer["pnl"], answer["deviations"]) == pytest.approx((-2000, 2000 / variance**0.5))
    assert [answer["moves"][name] for name in ("ACME", "INDEX")] == pytest.approx(
        -2000 * covariance @ exposures / variance
    )


@pytest.mark.slow
def test_a_reverse_stress_of_options_is_confirmed_by_a_run_of_its_moves(empty, tmp_path, write):
    world.load(empty, tmp_path)
    empty.run()
    book = Portfolio({"PUT": -10, "FUT": -5, "KAISHA": 300}, "EUR")
    answer = empty.reverse_stress(book, 100_000)
    empty.import_stress(
        write(
            "scenario,series,shock\n"
            + "".join(f"r,{name},{100 * move:.12f}%\n" for name, move in answer["moves"].items())
        )
    )
    empty.run()
    assert empty.stress(book)["r"] == pytest.approx(-100_000, rel=1e-6)
    with pytest.raises(InputError, match="No move within"):
        empty.reverse_stress(Portfolio({"PUT": 1}, "USD"), 1e6)
