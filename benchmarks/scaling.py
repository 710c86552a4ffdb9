"""Ten times the instruments, scenarios or portfolios, beside the usual size"""

import numpy as np

from benchmarks.databases import run_command, sqlite
from benchmarks.portfolios import PORTFOLIOS, demo_client, random_books
from benchmarks.runs import fill
from benchmarks.timing import Result, check, in_turns
from riskwell import Client, Portfolio
from riskwell_server.host import embed
from riskwell_shared.wire import DEFAULT_LOOKBACK
from tests.oracle.market import World

INSTRUMENTS, SCENARIOS = 10_000, 573
SHARES = {"swap, one curve": 0.6, "bond": 0.3, "European option": 0.1}
_BOOK = Portfolio({f"{name} {at}": 1 for name in SHARES for at in range(100)}, "USD")


def _run(client, url, *flags):
    """With four threads, the most that are used by default, which hold the most memory."""
    seconds, megabytes = min(run_command(url, *flags, RISKWELL_THREADS="4") for _ in range(2))
    check(client.runs()[0].failed == 0, "The run")
    return seconds, megabytes, client.risk(_BOOK).pnl


def _against(work, usual, larger):
    (before, _, pnl), (seconds, megabytes, longer) = usual, larger
    check(np.allclose(pnl, longer[-len(pnl) :], rtol=0, atol=1e-9), work)
    figure = f"{seconds / before:8.1f} times  ({seconds:.1f} s against {before:.1f} s, and {megabytes:.0f} MB)"
    return Result(work, figure, "11 and 1 GB", seconds <= 11 * before and megabytes < 1000)


def _runs():
    world = World(10 * SCENARIOS)
    with sqlite() as url, Client(transport=embed(url)) as client:
        fill(client, world, {name: round(share * INSTRUMENTS) for name, share in SHARES.items()})
        usual = _run(client, url)
        longer = _run(client, url, "--lookback", str(10 * DEFAULT_LOOKBACK))
        yield _against(f"a run on {len(longer[2]):,} scenarios", usual, longer)
        fill(client, world, {name: round(10 * share * INSTRUMENTS) for name, share in SHARES.items()})
        yield _against(f"a run of {10 * INSTRUMENTS:,} instruments", usual, _run(client, url))


def _portfolios():
    def measured(books):
        return lambda: [(risk.var(), risk.es()) for risk in client.risk_many(books)]

    with demo_client() as client:
        books = random_books(10 * PORTFOLIOS)[1]
        (before, few), (seconds, many) = in_turns(measured(books[:PORTFOLIOS]), measured(books), repeats=3)
    check(few == many[:PORTFOLIOS], "VaR and ES")
    figure = f"{seconds / before:8.1f} times  ({seconds:.1f} s against {before:.1f} s)"
    return Result(f"VaR and ES of {len(books):,} books", figure, "11", seconds <= 11 * before)


def measure():
    yield from _runs()
    yield _portfolios()
