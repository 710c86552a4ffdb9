"""A jump after a calm spell, in reports and backtests."""

import pytest

from riskwell import Portfolio
from tests.support import world

JUMP = "2024-03-01"


def test_a_jump_counts_as_ten_deviations_in_a_report_and_in_a_backtest(empty, tmp_path):
    fx, shares = world.FX[["EURUSD", "EURGBP"]].copy(), world.LONDON.copy()
    fx.loc[JUMP:, "EURGBP"] *= 1.2
    shares.loc[JUMP:] *= 0.6
    world.import_frame(empty, tmp_path, fx, kind="fx")
    world.import_frame(empty, tmp_path, shares, kind="price", currency="GBP")
    empty.run(date := "2024-06-11")
    book = Portfolio({"PLC": 100}, "USD")
    share, pound, dollar = (1 + world.filtered(own[:date].pct_change()) for own in (shares.PLC, fx.EURGBP, fx.EURUSD))
    risk = empty.risk(book, method="filtered")
    assert risk.pnl.min() == pytest.approx(risk.value * ((share * dollar / pound)[JUMP] - 1), rel=1e-5)
    test = empty.backtest(book, "2024-06-03", world.DATE, method="filtered", confidence=0.998)
    assert test["daily"][-1]["var"] == pytest.approx(risk.var(0.998))
    assert test["daily"][-1]["es"] == pytest.approx(risk.es(0.998))
    for warnings in ([notice.message for notice in risk.notices], test["warnings"]):
        for series in ("PLC", "EURGBP"):
            assert any(f"{series} moved by over 10" in text and JUMP in text for text in warnings)
