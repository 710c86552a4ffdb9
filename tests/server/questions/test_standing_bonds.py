"""A backtest that nets bonds gives what pricing each on every day gives."""

import numpy as np
import pandas as pd
import pytest

from riskwell import Portfolio
from riskwell_server.questions import past_market, priced_days, standing_bonds
from tests.support import world
from tests.support.same import assert_same

START, END = "2024-05-20", "2024-06-07"
_PRICED = {"price_date": "2024-01-15"}
KINDS = {
    "PLAIN": {},
    "NAMED": {"spread": "FLAT", "settlement_days": 2},
    "SCALED": _PRICED,
    "SLOPED": _PRICED | {"currency": "EUR", "curve": "EUR.ZERO"},
    "NUMBER": {"spread": "120bp", "issuer_kind": "corporate"},
    "LATER": {"price_date": "2024-05-23"},
    "EX": {"ex_coupon_days": 5, "calendar": "US"},
    "SINKING": {},
    "ZERO": {"frequency": 0, "coupon": None},
    "STALE": {"spread": "ENDS"},
}


def bonds(kinds):
    """Of each kind, some pay, go ex or mature within the test."""
    for kind in kinds:
        for number in range(12):
            maturity = pd.Timestamp(2024 + 2 * (number % 9), 5, 18) + pd.Timedelta(days=3 * number + 6)
            terms = {"id": f"{kind}{number}", "type": "bond", "currency": "USD", "curve": "USD.ZERO", "coupon": "5%"}
            terms |= {"maturity": str(maturity.date())} | KINDS[kind]
            terms |= {"price": 99.5 - number % 9} if "price_date" in terms else {}
            if kind == "SINKING" and maturity.year > 2024:
                terms["amortisation"] = f"{maturity.replace(year=2024).date()}:25%"
            yield {key: value for key, value in terms.items() if value is not None}


def load(client, folder, kinds):
    world.load(client, folder)
    spreads = world.CURVE[::-1].set_axis(world.DAYS) / 4
    euro = world.CURVE.drop(world.DAYS[5::29]) * 0.7
    world.import_frame(client, folder, euro, kind="curve", id="EUR.ZERO", quote="zero", currency="EUR")
    flat = pd.DataFrame({"FLAT": spreads["1Y"], "ENDS": spreads["5Y"][:"2024-05-10"]})
    world.import_frame(client, folder, flat, kind="spread", unit="fraction")
    world.import_frame(client, folder, spreads, kind="spread", id="SLOPED", unit="fraction")
    (rules := folder / "rules.csv").write_text("where,spread\ncurrency=USD,FLAT\ncurrency=EUR,SLOPED\n")
    client.import_rules(rules)
    client.import_instruments(terms := list(bonds(kinds)))
    return {item["id"]: 1000.0 * (row % 7 - 2) for row, item in enumerate(terms)}


def test_bonds_are_resolved_again_only_around_their_payments(empty, tmp_path, monkeypatch):
    book, resolved = Portfolio(dict.fromkeys(load(empty, tmp_path, ["SCALED"]), 1000), "USD"), []
    resolve = past_market.resolve
    monkeypatch.setattr(past_market, "resolve", lambda market, own: resolved.extend(own) or resolve(market, own))
    test = empty.backtest(book, "2024-04-15", "2024-04-26")
    assert len(resolved) == 4 * 12 + 7  # all for the first and the last of ten P&L, and one on the days between
    empty.run("2024-04-25")
    assert test["daily"][-1]["var"] == pytest.approx(empty.risk(book).var(), rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"method": "filtered"}, {"every": 2, "confidence": 0.8}])
def test_netting_changes_no_figure_and_no_notice(empty, tmp_path, monkeypatch, options):
    book = Portfolio(load(empty, tmp_path, KINDS) | {"ACME": 10, "KAISHA": 0.1, "SWAP": 1e4}, "GBP")
    netted = empty.backtest(book, START, END, allow_uncovered=True, **options)
    monkeypatch.setattr(standing_bonds, "FEWEST", np.inf)
    assert_same(dict(netted), dict(empty.backtest(book, START, END, allow_uncovered=True, **options)))
    assert "STALE1" in netted["uncovered"]


@pytest.mark.slow
def test_bonds_that_are_nearly_negligible_choose_the_same_dates_when_netted(empty, tmp_path):
    names = load(empty, tmp_path, ["SLOPED"])
    for size in np.geomspace(2, 200, 7).tolist():
        book = Portfolio(dict.fromkeys(names, size) | {"ACME": 100}, "USD")
        with pytest.MonkeyPatch.context() as patch:
            netted = empty.backtest(book, "2024-04-23", "2024-04-26")
            patch.setattr(standing_bonds, "FEWEST", np.inf)
            assert_same(dict(netted), dict(empty.backtest(book, "2024-04-23", "2024-04-26")))


@pytest.mark.slow
def test_the_risk_that_netting_hides_in_a_hedge_still_makes_other_bonds_negligible(empty, tmp_path, monkeypatch):
    """Beside the hedge's own risks the small bonds add no dates, though they would beside its netted risks."""
    world.load(empty, tmp_path)
    curve = world.CURVE.drop(world.DAYS[5::4])
    world.import_frame(empty, tmp_path, curve, kind="curve", id="OTHER", quote="zero", currency="USD")
    zero = {"type": "bond", "currency": "USD", "curve": "OTHER", "frequency": 0}
    terms, hedge = [], {}
    for number in range(12):
        years = (1, 5, 10)[number % 3]
        terms.append(zero | {"id": f"HEDGE{number}", "maturity": f"{2024 + years}-05-01"})
        hedge[f"HEDGE{number}"] = (-1) ** number * 1e7 / years
    small = [zero | {"id": f"SMALL{number}", "curve": "USD.ZERO", "maturity": "2029-05-01"} for number in range(8)]
    empty.import_instruments(terms + small)

    def risks(size):
        book = Portfolio(hedge | {item["id"]: size for item in small}, "USD")
        return {day["date"]: day["var"] for day in empty.backtest(book, "2024-04-22", "2024-04-30")["daily"]}

    netted = {size: risks(size) for size in (100, 250, 400)}
    assert [len(days) for days in netted.values()] == [5, 5, 7]  # the hedge's curve has two holidays
    monkeypatch.setattr(standing_bonds, "FEWEST", np.inf)
    for size, days in netted.items():
        assert days == pytest.approx(risks(size), rel=1e-8)  # the hedge of millions leaves its rounding


@pytest.mark.slow
@pytest.mark.parametrize("method", ["historical", "filtered"])
def test_the_risk_of_bonds_alone_lies_within_what_is_known_when_they_are_netted(empty, tmp_path, monkeypatch, method):
    book, price, seen = Portfolio(load(empty, tmp_path, KINDS), "USD"), priced_days.PricedDays.__call__, []

    def both(self, held, nets=True):
        netted, alone = price(self, held, nets), price(self, held, False)
        seen.extend((part.risk, alone.parts[key].risk, part.hidden_risk) for key, part in netted.parts.items())
        return netted

    monkeypatch.setattr(priced_days.PricedDays, "__call__", both)
    empty.backtest(book, "2024-04-23", "2024-04-26", allow_uncovered=True, method=method)
    assert any(hidden for *_, hidden in seen)
    assert all(least <= true * (1 + 1e-9) and true <= (least + hidden) * (1 + 1e-9) for least, true, hidden in seen)
