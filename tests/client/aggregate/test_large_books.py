"""A book too large to be copied whole gives what a small one does."""

import tracemalloc

import numpy as np
import pytest

from riskwell import Client, Portfolio
from riskwell.aggregate import scenarios, unitary
from riskwell.pnl import historical
from riskwell.sources import remote
from riskwell_server.host import embed
from tests.client.pnl.test_many import USUAL, desk  # noqa: F401 - a fixture
from tests.support.messy import import_prices, walk


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"horizon": 10, "lookback": 500}, {"calendar": "common"}], ids=str)
def test_blocks_give_the_same_report(desk, monkeypatch, options):  # noqa: F811
    book = Portfolio({name: 7.0 * row - 20 for row, name in enumerate([*USUAL, "SPENT", "WEEKLY"])}, "EUR")
    whole = desk.report(book, **options)
    for module in scenarios, unitary, historical:
        monkeypatch.setattr(module, "BLOCK", 3)
    for module in scenarios, unitary:
        monkeypatch.setattr(module, "IN_CACHE", 2)
    monkeypatch.setattr(remote, "_INSTRUMENTS_A_REQUEST", 3)
    desk._source._rows.cache_clear()
    parted = desk.report(book, **options)
    assert parted["notices"] == whole["notices"]
    for name in ("var_contribution", "es_contribution"):
        assert [row[name] for row in parted["positions"]] == pytest.approx(
            [row[name] for row in whole["positions"]], rel=1e-12
        )


@pytest.mark.slow
def test_its_scenarios_are_held_once(tmp_path, monkeypatch):
    monkeypatch.setattr(remote, "_INSTRUMENTS_A_REQUEST", 100)
    for module in scenarios, unitary:
        monkeypatch.setattr(module, "BLOCK", 64)
        monkeypatch.setattr(module, "IN_CACHE", 32)
    prices = {f"S{number}": walk(number) for number in range(600)}
    rows = [{"instrument": name, "quantity": 1} for name in prices]
    book = Portfolio([*rows, {"instrument": "S0", "quantity": 5, "price": 0}], "USD")  # which adds a row to the table
    with Client(transport=embed(f"sqlite:///{tmp_path}/large.db")) as client:
        import_prices(client, tmp_path, **prices)
        client.run()
        client.risk(book)
        tracemalloc.start()
        risk = client.risk(book)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 0.75 * len(prices) * risk.pnl.nbytes
    returns = np.sum([series.pct_change()[-len(risk.pnl) :] for series in prices.values()], axis=0)
    assert risk.pnl == pytest.approx(100 * returns, abs=1e-4)
