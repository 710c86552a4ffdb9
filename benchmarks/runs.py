"""A whole `riskwell run`, from process start to published, beside a QuantLib loop, for each valuation"""

from contextlib import closing

import numpy as np

from benchmarks.databases import postgres, run_command, sqlite
from benchmarks.timing import Result, check, timed
from riskwell import Client
from riskwell_server.host import embed
from riskwell_server.runs.published import Published
from riskwell_server.store.database import Database
from riskwell_shared.variations import no_move, yardstick
from riskwell_shared.wire import View
from tests.oracle.cases import CASES, EARLY_EXERCISE, drawn, relative_errors
from tests.oracle.market import TOMORROW, Peer, World

INSTRUMENTS, SCENARIOS = 50_000, 573
THEIR_INSTRUMENTS, THEIR_SCENARIOS, ROUNDS = 200, 5, 3
SWAPS = {"swap, running, two curves": 1}
MIXED = dict.fromkeys(CASES, 1) | dict.fromkeys(EARLY_EXERCISE, 0.1) | {"bond": 6, "swap, running, two curves": 6}
del MIXED["inflation bond, old"]  # QuantLib has no engine for it, and a slow peer would flatter the ratio


def counts_of(mix, total):
    return {name: round(total * share / sum(mix.values())) for name, share in mix.items()}


def fill(client, world, counts):
    world.load_into(client)
    for name, count in counts.items():
        random, peer, case = np.random.default_rng(0), Peer(world, TOMORROW), (CASES | EARLY_EXERCISE)[name]
        client.import_instruments(case.draw(random, peer)[0] | {"id": f"{name} {at}"} for at in range(count))


def published_prices(published, run, name, count):
    """Of the first instruments of a kind, in each scenario."""
    table = published.variations(run, [f"{name} {at}" for at in range(count)], View()).variations
    moves = (table.risk - no_move(table.style)) / table.basis[:, None]
    return table.reference_price[:, None] + moves * yardstick(table.style, table.reference_price)[:, None]


def _peer(published, run, world, name, count):
    """A function that times a valuation of the first instruments of a kind, whose published prices must be the same."""
    case, count = (CASES | EARLY_EXERCISE)[name], min(count, THEIR_INSTRUMENTS if name in CASES else 40)
    prices = drawn(case, world, TOMORROW, count)[1]
    theirs = prices(range(THEIR_SCENARIOS))
    ours = published_prices(published, run, name, count)[:, :THEIR_SCENARIOS]
    if name in CASES:
        check(np.abs(ours - theirs).max() < 1e-8 * case.notional, name)
    else:  # the peer that is timed has a coarse grid
        check(
            relative_errors(ours[:, :2], drawn(case, world, TOMORROW, count, steps=400)[1](range(2))).max() < 0.01, name
        )

    def seconds():
        prices = drawn(case, world, TOMORROW, count)[1]  # QuantLib's date and fixings are global
        return timed(lambda: prices(range(THEIR_SCENARIOS)), 2)[0] / theirs.size

    return seconds


def _whole_run(work, url, mix, target):
    world, counts = World(SCENARIOS), counts_of(mix, INSTRUMENTS)
    with Client(transport=embed(url)) as client, closing(Database(url)) as database:
        fill(client, world, counts)
        run_command(url)  # compiles the kernels, as the first run after an install does
        check((run := client.runs()[0]).failed == 0, work)
        peers = [_peer(Published(database), run, world, name, count) for name, count in counts.items()]
        rounds = [(run_command(url), np.dot([peer() for peer in peers], list(counts.values()))) for _ in range(ROUNDS)]
    # Only the historical scenarios are counted for the peer, though the run prices stress and liquidity too.
    (seconds, megabytes), theirs = map(min, zip(*rounds, strict=True))
    ratio = theirs * SCENARIOS / seconds
    figure = f"{ratio:8.0f} times  ({seconds:.1f} s and {megabytes:.0f} MB, against {theirs * SCENARIOS:.0f} s)"
    return Result(work, figure, str(target), ratio >= target and megabytes < 1000)


def measure(word=""):
    for work, database, mix, target in (
        ("swaps on SQLite", sqlite, SWAPS, 200),
        ("mixed on Postgres", postgres, MIXED, 120),
    ):
        if word in work:
            with database() as url:
                yield _whole_run(f"{INSTRUMENTS:,} {work}", url, mix, target)
