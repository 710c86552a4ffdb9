"""The split by kind from one request equals that from a view of each kind, which a run's own code prices."""

import numpy as np
import pandas as pd
import pytest

from riskwell import NotFoundError, Portfolio
from riskwell.pnl import kinds
from riskwell.sources.remote import Remote
from riskwell_server.runs.inputs import Inputs
from tests.support import world
from tests.support.same import assert_same

BOOK = Portfolio(world.BOOK, "EUR")


def kind_by_kind(client, book, monkeypatch, **options):
    def unknown(*arguments):
        raise NotFoundError("There is no such route.")

    with monkeypatch.context() as patch:
        patch.setattr(Remote, "kinds", unknown)
        patch.setattr(kinds, "_SHARES", ())
        return dict(client.explain(book, **options))


@pytest.mark.parametrize(
    "options",
    [
        {},
        *(
            pytest.param(options, marks=pytest.mark.slow)
            for options in (
                {"method": "filtered", "calendar": "common"},
                {"horizon": 10, "by": "type"},
                {"horizon": 10, "scaling": "reprice"},
                {"horizon": 5, "scaling": "overlapping"},
                {"weekly": True, "confidence": 0.9},
                {"lookback": 850, "method": "parametric"},
                {"stressed": "2022-06-01"},
                {"method": "age-weighted"},
            )
        ),
    ],
)
def test_each_kind_and_each_worst_date_is_as_its_own_view_gives_it(published, monkeypatch, options):
    assert_same(dict(published.explain(BOOK, **options)), kind_by_kind(published, BOOK, monkeypatch, **options))


@pytest.mark.slow
def test_own_prices_and_rates_and_requests_in_parts_change_nothing(published, monkeypatch):
    rows = [{"instrument": name, "quantity": quantity} for name, quantity in world.BOOK.items()]
    rows += [{"instrument": "ACME", "quantity": 5, "price": 110}, {"instrument": "NONE", "quantity": 1}]
    book = Portfolio(rows, "EUR", fx={"EURUSD": 1.2})
    monkeypatch.setattr(kinds, "_AT_ONCE", 3)
    expected = kind_by_kind(published, book, monkeypatch, allow_uncovered=True)
    assert_same(dict(published.explain(book, allow_uncovered=True)), expected)


def test_of_many_shares_only_those_with_unusual_moves_are_read_again(empty, tmp_path, monkeypatch):
    moves = np.random.default_rng(0).normal(0, 0.01, (len(world.DAYS), 60)) * np.arange(1, 61) / 30
    prices = pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), world.DAYS).add_prefix("S").round(6)
    world.import_frame(empty, tmp_path, prices, kind="price", currency="USD")
    empty.run()
    read, describe = [], Inputs.describe
    monkeypatch.setattr(Inputs, "describe", lambda inputs, ids: read.extend(ids) or describe(inputs, ids))
    (worst,) = empty.explain(Portfolio(dict.fromkeys(prices, 1), "USD"), worst=1)["worst_dates"]
    returns = world.ratios(prices) - 1
    own = returns.loc[worst["date"]]
    unusual = (own.abs() / (returns**2).mean() ** 0.5).nlargest(5).index
    assert list(worst["moves"]) == list(unusual)
    assert worst["moves"] == pytest.approx(own[unusual].to_dict())
    assert 5 <= len(read) <= 21
