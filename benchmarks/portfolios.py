"""Aggregation on the client, with the variations of 2,000 instruments in its cache"""

from contextlib import contextmanager

import numpy as np
import pandas as pd
import skfolio

from benchmarks.databases import sqlite
from benchmarks.timing import Result, check, in_turns, timed
from benchmarks.universe import instruments
from riskwell import Client, Portfolio
from riskwell_server.host import embed, load_demo

UNIVERSE, PORTFOLIOS, POSITIONS = 2000, 10_000, 200
IDS = np.array([f"I{number}" for number in range(UNIVERSE)], object)


@contextmanager
def demo_client():
    with sqlite() as url, Client(transport=embed(url)) as client:
        client.import_instruments(instruments(UNIVERSE))
        load_demo(client, lambda done, total: None)
        yield client


def random_books(count):
    """As rows of the universe with quantities, and as portfolios."""
    random = np.random.default_rng(0)
    drawn = [
        (random.choice(UNIVERSE, POSITIONS, replace=False), random.normal(0, 1e3, POSITIONS)) for _ in range(count)
    ]
    return drawn, [Portfolio(dict(zip(IDS[rows], held.tolist(), strict=True)), "EUR") for rows, held in drawn]


def measure():
    with demo_client() as client:
        yield from _many(client)
        yield _what_if(client)


def _many(client):
    drawn, books = random_books(PORTFOLIOS)
    per_unit = np.ascontiguousarray(client.risk(Portfolio(dict.fromkeys(IDS, 1), "EUR")).to_pandas().to_numpy().T)
    size = per_unit.shape[1] / 100
    whole = int(size)

    def bare():
        for rows, held in drawn:
            losses = -np.sort(held @ per_unit.take(rows, axis=0))
            yield losses[whole], (losses[:whole].sum() + (size - whole) * losses[whole]) / size

    def by_skfolio():
        """Each takes only the columns that it holds, which is quicker than weights of zero."""
        for rows, held in drawn:
            book = skfolio.Portfolio(per_unit.take(rows, axis=0).T, held, value_at_risk_beta=0.99, cvar_beta=0.99)
            yield book.value_at_risk, book.cvar

    quantities = np.zeros((len(drawn), UNIVERSE))
    for own, (rows, held) in zip(quantities, drawn, strict=True):
        own[rows] = held
    frame = pd.DataFrame(quantities, columns=IDS)

    def as_a_matrix():
        risks = client.risk_many(frame, currency="EUR")
        return np.column_stack([risks.var(), risks.es()])

    (matrix_seconds, at_once), (seconds, ours), *peers = in_turns(
        as_a_matrix,
        lambda: [(risk.var(), risk.es()) for risk in client.risk_many(books)],
        lambda: list(bare()),
        lambda: list(by_skfolio()),
    )
    for _, theirs in peers:
        check(np.allclose(ours, theirs) and np.allclose(at_once, theirs), "VaR and ES")
    slower, faster = seconds / peers[0][0], peers[1][0] / seconds
    work = "VaR and ES of 10,000 books of 200"
    yield Result(work, f"{slower:8.2f} times bare NumPy's time  ({seconds:.2f} s)", "1.5", slower <= 1.5)
    yield Result(work, f"{faster:8.2f} times as fast as skfolio", "4", faster >= 4)
    faster = peers[1][0] / matrix_seconds
    figure = f"{faster:8.2f} times as fast as skfolio  ({matrix_seconds:.2f} s)"
    yield Result("The same, given as a matrix", figure, "12", faster >= 12)


def _what_if(client):
    held, trades = {f"I{number}": 1000.0 for number in range(1000)}, {"I3": -500.0, "I1500": 800.0}
    book = Portfolio(held, "EUR")
    report_seconds, _ = timed(lambda: client.report(book))
    risk = client.risk(book)
    seconds, ours = timed(lambda: ((after := risk.what_if(trades)).var(), after.es()), 10)
    whole = client.risk(Portfolio(held | {"I3": 500.0, "I1500": 800.0}, "EUR"))
    check(np.allclose(ours, (whole.var(), whole.es())), "The what-if")
    figure = f"{seconds / report_seconds:8.3f} of a cached report's time  ({seconds * 1000:.1f} ms)"
    return Result("what-if on 1,000 positions", figure, "0.1", seconds < 0.1 * report_seconds)
