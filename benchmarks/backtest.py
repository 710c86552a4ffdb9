"""A 15-year backtest of 50 shares, from the request to the result, beside a bare NumPy loop on arrays in memory"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.timing import Result, check, in_turns
from riskwell import Client, Portfolio
from riskwell_server.host import embed
from tests.support.world import import_frame


def measure():
    random, dates = np.random.default_rng(0), pd.bdate_range("2005-01-03", "2022-12-30")
    prices = (100 * np.exp(random.normal(0, 0.01, (len(dates), 50)).cumsum(axis=0))).round(4)
    names, quantities = [f"S{number}" for number in range(50)], random.normal(100, 100, 50)
    book, days = Portfolio(dict(zip(names, quantities.tolist(), strict=True)), "USD"), dates.to_numpy("datetime64[D]")

    def bare():
        returns, starts = prices[1:] / prices[:-1] - 1, days[1:].searchsorted(days - 800)
        for day in range(days.searchsorted(np.datetime64("2008-01-01")) - 1, len(days) - 1):
            losses = -np.sort(returns[starts[day] : day] @ (quantities * prices[day]))
            size = len(losses) / 100
            whole = int(size)
            es = (losses[:whole].sum() + (size - whole) * losses[whole]) / size
            yield losses[int(np.ceil(size)) - 1], es, quantities @ (prices[day + 1] - prices[day])

    with TemporaryDirectory() as folder, Client(transport=embed(f"sqlite:///{Path(folder, 'bench.db')}")) as client:
        import_frame(client, Path(folder), pd.DataFrame(prices, dates, names), kind="price", currency="USD")
        (seconds, ours), (their_seconds, theirs) = in_turns(
            lambda: client.backtest(book, "2008-01-01", "2022-12-30"), lambda: list(bare())
        )
    check(np.allclose([(row["var"], row["es"], row["pnl"]) for row in ours["daily"]], theirs), "The backtest")
    figure = f"{seconds / their_seconds:8.2f} times bare NumPy's time  ({seconds:.2f} s)"
    yield Result("backtest", figure, "5", seconds <= 5 * their_seconds)
