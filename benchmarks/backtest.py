"""Backtests, from the request to the result: of shares beside a bare NumPy loop, and of bonds beside their run"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.holdings import BONDS, DATE, publish, write_bonds
from benchmarks.timing import Result, check, in_turns, timed
from riskwell import Client, Portfolio
from riskwell_server.host import embed
from tests.support.world import import_frame

YEAR_BEFORE = "2023-09-25"


def _shares():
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
    yield Result("15 years of 50 shares", figure, "5", seconds <= 5 * their_seconds)


def _bonds(priced_on, work):
    """Bonds whose prices come before the test have fitted spreads, and each its own scale of the rule's spread."""
    with TemporaryDirectory() as folder:
        publish(url := f"sqlite:///{Path(folder, 'bench.db')}")
        write_bonds(path := Path(folder, "bonds.csv"), BONDS)
        with Client(transport=embed(url)) as client:
            client.run(priced_on)
            client.import_holdings(path, name="fund", currency="USD", spread="IG", date=priced_on)
            client.run(DATE)
            book = Portfolio({row["instrument"]: row["quantity"] for row in client.report("fund")["positions"]}, "USD")
            seconds, test = timed(lambda: client.backtest(book, YEAR_BEFORE, DATE), 1)
            runs, daily = [], test["daily"]
            for at in (len(daily) // 3, 2 * len(daily) // 3, len(daily) - 2):
                runs.append(timed(lambda date=daily[at - 1]["date"]: client.run(date), 1))
                check(np.isclose(client.risk(book, run=runs[-1][1].id).var(), daily[at]["var"], rtol=1e-9), work)
    a_day, run = seconds / len(daily), min(seconds for seconds, _ in runs)
    figure = f"{a_day / run:8.2f} of a run for each day  ({a_day:.3f} s against {run:.3f} s)"
    return Result(work, figure, "0.33", 3 * a_day <= run)


def measure():
    yield from _shares()
    yield _bonds(DATE, f"A year of {BONDS:,} bonds")
    yield _bonds("2023-09-01", "The same, with fitted spreads")
