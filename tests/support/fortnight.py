"""A fund of two dollar shares and cash on the small world's last dates, whose VaR can be worked out by hand."""

import numpy as np
import pandas as pd

from riskwell import Portfolio
from tests.support import world

DAYS = [str(day.date()) for day in world.US.index[-8:]]
LOOKBACK = 400
SMALL, LARGE = {"ACME": 100, "INDEX": 1, "CASH.USD": 50_000}, {"ACME": 300, "INDEX": 1, "CASH.USD": 26_000}


def load(client, folder):
    world.import_frame(client, folder, world.US[["ACME", "INDEX"]], kind="price", currency="USD")


def hold(client, positions, date=None, name="F"):
    return client.save_portfolio(name, Portfolio(positions, "USD"), date=date)


def run(client, date):
    return client.run(date, lookback=LOOKBACK)


def pnl(positions, date, lookback=LOOKBACK):
    quotes = world.US[[name for name in positions if name in world.US]].loc[:date]
    moves = quotes.pct_change().loc[pd.Timestamp(date) - pd.Timedelta(days=lookback) :]
    return moves @ (quotes.iloc[-1] * pd.Series(positions)[quotes.columns])


def var(positions, date, lookback=LOOKBACK):
    losses = np.sort(-pnl(positions, date, lookback).to_numpy())[::-1]
    return losses[int(np.ceil(len(losses) / 100)) - 1]


def limit(client, write, amount, date=None, **columns):
    row = {"portfolio": "F", "name": "cap", "measure": "var", "limit": amount} | columns
    return client.import_limits(write(f"{','.join(row)}\n{','.join(map(str, row.values()))}\n"), date=date)


def between():
    """A limit that the small book meets on every date, and the large one on none."""
    small, large = ([var(positions, date) for date in DAYS] for positions in (SMALL, LARGE))
    assert max(small) < min(large)
    return round((max(small) + min(large)) / 2)
