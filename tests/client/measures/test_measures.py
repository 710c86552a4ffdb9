import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskwell import InputError, Portfolio, ShortHistoryError
from riskwell.measures.tail import Tail
from riskwell_shared.variations import Style
from tests.support.tables import analyst, row


def risk_of(pnl, **options):
    return analyst(row("X", pnl, style=Style.SWAP)).risk(Portfolio({"X": 1}, "USD"), **options)


@pytest.mark.parametrize(
    ("pnl", "var", "es"),
    [([-10, -6, -2] + [0] * 17, 6, 8), ([-10, -6, -2] + [0] * 22, 2, 6.8), (range(1, 21), -2, -1.5)],
)
def test_tails_worked_by_hand(pnl, var, es):
    risk = risk_of(list(pnl))
    assert (risk.var(0.9), risk.es(0.9)) == pytest.approx((var, es))


def test_the_tail_of_500_scenarios_at_99_percent_holds_exactly_five():
    assert risk_of(-np.arange(500.0)).var(0.99) == 495


def test_the_interpolated_quantile_is_excels():
    # Microsoft's example for PERCENTILE.INC: 1, 3, 2, 4 at 0.3 give 1.9.
    assert risk_of([1, 3, 2, 4]).var(0.7, interpolate=True) == pytest.approx(-1.9)


def test_whole_weights_are_the_same_as_repeated_scenarios():
    random = np.random.default_rng(1)
    pnl, counts = random.normal(size=80), random.integers(1, 6, 80)
    weighted, repeated = Tail(pnl, 0.9, counts.astype(float)), Tail(pnl.repeat(counts), 0.9)
    assert (weighted.var, weighted.es) == pytest.approx((repeated.var, repeated.es))


def test_volatility_is_the_sample_deviation():
    assert risk_of([2, 4, 4, 4, 5, 5, 7, 9]).volatility() == pytest.approx((32 / 7) ** 0.5)


def test_a_tail_of_less_than_one_scenario_is_refused_unless_allowed():
    with pytest.raises(ShortHistoryError, match="needs 100 scenarios"):
        risk_of(-np.arange(99.0)).var(0.99)
    allowed = risk_of(-np.arange(99.0), allow_short_history=True)
    assert (allowed.var(0.99), allowed.es(0.99)) == pytest.approx((98, 98))
    assert "may understate" in allowed.warnings[0]


@pytest.mark.parametrize("confidence", [99, 0.01, 1, float("nan"), "0.99"])
def test_a_confidence_that_cannot_be_meant_is_refused(confidence):
    with pytest.raises(InputError, match=r"such as 0\.99"):
        risk_of(np.zeros(200)).var(confidence)


def test_a_long_short_book_has_a_pnl_and_no_unitary_figure():
    risk = analyst(row("X", [0.98], reference_price=1), row("Y", [1.01], reference_price=1)).risk(
        Portfolio({"X": 100, "Y": -100}, "USD")
    )
    assert risk.pnl == pytest.approx([-3])
    assert risk.unitary_pnl is None


@pytest.mark.slow
@given(st.integers(0, 10**6), st.sampled_from([0.5, 0.9, 0.975, 0.99]), st.booleans(), st.booleans())
def test_contributions_sum_to_the_total(seed, confidence, ties, interpolate):
    random = np.random.default_rng(seed)
    moves = random.standard_t(3, (3, random.integers(100, 300)))
    source = analyst(
        *(row(name, move.round() if ties else move, style=Style.SWAP) for name, move in zip("ABC", moves, strict=True))
    )
    report = source.report(Portfolio({"A": 1, "B": -2, "C": 3}, "USD"), confidence=confidence, interpolate=interpolate)
    for measure in ("var", "es"):
        total = sum(position[f"{measure}_contribution"] for position in report["positions"])
        assert total == pytest.approx(report[measure], abs=1e-9)


def test_contributions_of_normal_assets_tend_to_their_shares_of_variance():
    moves = np.random.default_rng(3).normal(size=(2, 40_000))
    source = analyst(row("A", moves[0], style=Style.SWAP), row("B", moves[1], style=Style.SWAP))
    risk = source.risk(Portfolio({"A": 1, "B": 2}, "USD"))
    assert risk.contributions(confidence=0.95)["B"] / risk.var(0.95) == pytest.approx(4 / 5, abs=0.06)
    assert risk.contributions(measure="es", confidence=0.95)["B"] / risk.es(0.95) == pytest.approx(4 / 5, abs=0.02)
