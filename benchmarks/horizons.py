"""A horizon that is repriced on demand and stored, beside a one-day view that is priced on demand."""

from contextlib import closing
from itertools import count

from benchmarks.databases import postgres
from benchmarks.runs import MIXED, SCENARIOS, SWAPS, counts_of, fill
from benchmarks.timing import Result, check, in_turns
from riskwell import Client
from riskwell_server.host import embed
from riskwell_server.runs.published import Published
from riskwell_server.store.database import Database
from riskwell_shared.wire import View
from tests.oracle.market import World

INSTRUMENTS = 5000


def _against_one_day(work, mix):
    with postgres() as url, Client(transport=embed(url)) as client, closing(Database(url)) as database:
        fill(client, World(SCENARIOS), counts_of(mix, INSTRUMENTS))
        run, published, horizons = client.run(), Published(database), count(20)
        ids = published.instruments_of(run)
        (daily, one), (fresh, other), (again, _) = in_turns(
            lambda: published.variations(run, ids, View(end=run.date)),
            lambda: published.variations(run, ids, View(horizon=next(horizons))),  # a new one each time
            lambda: published.variations(run, ids, View(horizon=20)),
            repeats=4,
        )
    check(len(one.variations) == len(other.variations) == len(ids), work)
    figure = f"{fresh / daily:.2f} times: {fresh:.2f} s against {daily:.2f} s, and {again:.2f} s once it is stored"
    return Result(work, figure, "1.5", fresh <= 1.5 * daily)


def measure():
    for work, mix in ((f"{INSTRUMENTS:,} swaps", SWAPS), (f"{INSTRUMENTS:,} of every type", MIXED)):
        yield _against_one_day(work, mix)
