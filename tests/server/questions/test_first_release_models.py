"""A run of release 0.1.0 keeps its figures, and says where a new run would correct them."""

import pytest

from riskwell import Portfolio
from tests.compatibility.release_0_1_0.desk import embedded

pytestmark = pytest.mark.slow


def test_its_filtering_has_no_bound_and_its_predictions_are_linear(tmp_path):
    with embedded(tmp_path) as desk:
        client, book = desk.client, Portfolio({"KAISHA": 100, "PUT": 1}, "USD")
        stored = client.report(book, run=1, method="filtered")["warnings"]
        on_demand = client.report(book, run=2, method="filtered", lookback=1150)["warnings"]
        assert any("KAISHA" in text and "sets no bound" in text for text in stored)
        assert any("KAISHA moved by over 10" in text and "sets no bound" in text for text in on_demand)
        old = client.predictive_stress("main", {"INDEX": "-20%"})
        client.run("2024-06-12", lookback=400)
        new = client.predictive_stress("main", {"INDEX": "-20%"})
        assert any(f"the P&L is {new['pnl']:,.2f} EUR" in text for text in old["warnings"])
        assert new["pnl"] != pytest.approx(old["pnl"], rel=0.01)
