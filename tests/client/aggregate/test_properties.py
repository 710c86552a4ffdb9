"""What must hold of any portfolio."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskwell import Portfolio
from riskwell_shared.variations import Style
from tests.support import world
from tests.support.tables import analyst, row, weekdays

quantities = st.floats(1, 1e4) | st.floats(-1e4, -1)
books = st.dictionaries(st.sampled_from(sorted(world.BOOK)), quantities, min_size=1)
horizons = st.sampled_from([1, 10, 250])
seeds = st.integers(0, 10**6)


@pytest.mark.slow
@given(books, st.floats(-50, 50).filter(lambda factor: abs(factor) > 0.01), horizons)
def test_pnl_is_linear_in_quantity(published, book, factor, horizon):
    one = published.risk(Portfolio(book, "EUR"), horizon=horizon)
    many = published.risk(Portfolio({name: factor * held for name, held in book.items()}, "EUR"), horizon=horizon)
    assert many.pnl == pytest.approx(factor * one.pnl, rel=1e-9, abs=1e-9 * np.abs(many.pnl).max())


@pytest.mark.slow
@given(books, st.randoms(use_true_random=False), horizons)
def test_order_and_splitting_of_positions_change_nothing(published, book, random, horizon):
    rows = [{"instrument": name, "quantity": held / 2} for name, held in book.items()] * 2
    random.shuffle(rows)
    whole, split = (published.report(Portfolio(held, "USD"), horizon=horizon) for held in (book, rows))
    for key in ("value", "var", "es", "scenarios", "stress", "liquidity"):
        assert split[key] == pytest.approx(whole[key], rel=1e-9, abs=1e-6)
    assert [position["instrument"] for position in split["positions"]] == [item["instrument"] for item in rows]


@pytest.mark.slow
@given(st.lists(st.tuples(books, st.sampled_from(["EUR", "USD", "JPY"])), min_size=1, max_size=5), horizons)
def test_many_portfolios_in_one_call_equal_each_alone(published, drawn, horizon):
    portfolios = [Portfolio(*item) for item in drawn]
    for together, portfolio in zip(published.risk_many(portfolios, horizon=horizon), portfolios, strict=True):
        alone = published.risk(portfolio, horizon=horizon)
        assert (together.dates, together.warnings) == (alone.dates, alone.warnings)
        assert together.pnl == pytest.approx(alone.pnl)


@given(seeds)
def test_a_date_counts_where_it_is_viable_for_any_asset_and_in_range_for_all(seed):
    random, days = np.random.default_rng(seed), weekdays(60)
    masks, moves = random.random((3, 60)) < 0.6, random.normal(size=(3, 60))
    firsts, lasts = days[random.integers(0, 20, 3)], days[random.integers(40, 60, 3)]
    moves[masks] = 0
    rows = [
        row(name, moves[at], style=Style.SWAP, mask=masks[at], first_date=firsts[at], last_date=lasts[at])
        for at, name in enumerate("ABC")
    ]
    risk = analyst(*rows).risk(Portfolio(dict.fromkeys("ABC", 1), "USD"))
    expected = [at for at, day in enumerate(days) if max(firsts) <= day <= min(lasts) and not all(masks[:, at])]
    assert risk.dates == days[expected].astype("datetime64[D]").tolist()
    assert risk.pnl == pytest.approx(moves.sum(axis=0)[expected])


@given(seeds, st.integers(2, 250), st.floats(1, 120), st.sampled_from([1, 0.25]))
def test_scaled_prices_keep_within_their_bounds(seed, horizon, price, basis):
    moves = 1 + basis * np.random.default_rng(seed).uniform(-0.5, 0.5, 50)
    source = analyst(row("PUT", moves, reference_price=60, cap=100, basis=basis))
    risk = source.risk(Portfolio([{"instrument": "PUT", "quantity": 1, "price": price}], "USD"), horizon=horizon)
    prices = min(price, 100) * (1 + risk.unitary_pnl / basis)
    assert prices.min() >= -1e-9
    assert prices.max() <= 100 + 1e-9
    inside = (prices > 1e-6) & (prices < 100 - 1e-6)
    assert risk.unitary_pnl[inside] == pytest.approx((moves - 1)[inside] * horizon**0.5)


@pytest.mark.slow
@given(books, st.sampled_from([0.9, 0.95, 0.99]))
def test_es_lies_between_var_and_the_worst_loss_and_liquidity_never_pays(published, book, confidence):
    risk = published.risk(Portfolio(book, "EUR"))
    assert risk.var(confidence) <= risk.es(confidence) * (1 + 1e-12) <= -risk.pnl.min() * (1 + 1e-11)
    costs = published.liquidity(Portfolio(book, "EUR"))
    assert 0 <= costs["normal"] <= costs["stressed"] <= costs["highly_stressed"]
