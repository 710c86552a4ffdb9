"""The notice where the parametric figures are far from full revaluation."""

from riskwell import Portfolio
from tests.support import world


def gaps(notices):
    return [notice["message"] for notice in notices if notice["code"] == "method-gap"]


def test_reports_and_limits_give_both_figures_for_options(empty, tmp_path):
    world.load(empty, tmp_path)
    empty.import_instruments([world.INSTRUMENTS[-1] | {"currency": "USD", "expiry": "2024-06-17"}])
    empty.run()
    book = Portfolio({"PUT": -10, "CASH.USD": 1e6}, "USD")
    full, report = (empty.report(book, method=method) for method in ("historical", "parametric"))
    (message,) = gaps(report["notices"])
    assert all(f"VaR is {found['var']:,.0f} USD and ES {found['es']:,.0f} USD" in message for found in (full, report))
    checked = empty.check_limits(book, [{"measure": "var", "limit": 1e6, "method": "parametric"}])
    assert (gaps(checked["notices"]), gaps(full["notices"])) == ([message], [])


def test_shares_and_cash_have_none(published):
    for book in ({"ACME": 100, "KAISHA": -300, "PUT": 1e-6}, {"CASH.USD": 100}, {"ACME": 0}):
        for confidence in (0.55, 0.95, 0.99):
            assert not gaps(
                published.report(Portfolio(book, "USD"), method="parametric", confidence=confidence)["notices"]
            )
