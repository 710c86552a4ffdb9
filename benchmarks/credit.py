"""The made-up bank's 3,024 trades on 1,000 paths, for each valuation, beside a QuantLib loop over the same trades"""

import os
from dataclasses import replace
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.timing import Result, check, peak_megabytes, timed
from examples import bank
from riskwell import Client
from riskwell_server.host import embed
from riskwell_server.questions.source import LocalSource
from riskwell_server.revaluation.ageing import aged_prices
from riskwell_server.runs.paths import StoredPaths
from riskwell_server.store.database import Database
from riskwell_shared.simulation_settings import Paths
from riskwell_shared.wire import View
from tests.oracle.paths import PathPeer

THEIR_PATHS = 2
_ALONE = f"""
from riskwell import Client
with Client() as client:
    client.exposure("bank", {bank.COUNTERPARTIES!r}, seed=9)
"""


def _pricing(url, instruments):
    """The seconds for one valuation, ours and theirs. Ours include the curves and the packing of the trades."""
    source = LocalSource(Database(url))
    run = source.find_run(None, None)
    paths, (held, _) = (
        StoredPaths(source, run, Paths(), "USD"),
        source.held(run, [row["id"] for row in instruments], View()),
    )
    terms, seconds, their_seconds, count, their_count = {row["id"]: row for row in instruments}, 0, 0, 0, 0
    for chunk in paths._chunks(held):
        counts = list(map(paths._dates, chunk))
        factors = {factor.id: factor for item in chunk for factor in item.factors}
        trail = next(paths.model.path_histories(factors, max(counts)))[1]()
        took, ours = timed(
            lambda chunk=chunk, counts=counts, trail=trail: (trail.memo.clear(), aged_prices(chunk, counts, trail))[1],
            2,
        )
        # The peer's curves are linear between the pillars, so the check does without the exact forwards.
        ours = aged_prices(chunk, counts, replace(trail, on_forwards=False, memo={}))
        peer = PathPeer([terms[item.id] for item in chunk], trail, paths.model.market)
        for path in range(THEIR_PATHS):
            lives = [int(trail.days[1:].searchsorted(item.contract.last_day)) for item in chunk]
            spent, theirs = peer.prices(path, lives)
            their_seconds, their_count = their_seconds + spent, their_count + sum(lives)
            sizes = [item.contract.price_factor for item in chunk]
            check(
                all(
                    np.allclose(own[: len(peers), path] * size, peers, 1e-5, 1e-7)
                    for own, peers, size in zip(ours, theirs, sizes, strict=True)
                ),
                "Paths",
            )
        seconds, count = seconds + took, count + sum(prices.size for prices in ours)
    return seconds / count, their_seconds / their_count


def measure():
    with TemporaryDirectory() as folder, Client(transport=embed(url := f"sqlite:///{folder}/bench.db")) as client:
        book, instruments = bank.build(client)
        # The peer takes an exchange rate to deliver today, and a rate to be set at its period's start.
        client.import_instruments(row | {"spot_days" if "pair" in row else "fixing_days": 0} for row in instruments)
        client.run(client.runs()[0].date)
        each, theirs = _pricing(url, instruments)
        figure = f"{theirs / each:8,.0f} times   ({each * 1e6:.4f} against {theirs * 1e6:.1f} microseconds)"
        yield Result("pricing", figure, "300", theirs / each >= 300)
        whole, report = timed(lambda: client.exposure(book, bank.COUNTERPARTIES), 1)
        ratio = theirs * report["valuations"] / whole
        figure = f"{ratio:8,.0f} times   ({whole:.1f} s for {report['valuations']:,} valuations)"
        yield Result("with storage and the report", figure, "100", ratio >= 100)
        secured = [row | {"threshold": 1e6} for row in bank.COUNTERPARTIES]
        again, report = timed(lambda: client.exposure(book, secured, unenforceable="Topaz"), 2)
        check(report["valuations"] == 0, "Netting again")
        yield Result(
            "netting again, with collateral",
            f"{again / whole:8.2f} of that time  ({again:.1f} s)",
            "0.33",
            again < whole / 3,
        )
        client.save_portfolio("bank", book)
        megabytes = peak_megabytes(
            "-c", _ALONE, variables=os.environ | {"RISKWELL_DATABASE_URL": url, "RISKWELL_URL": ""}
        )
    yield Result("peak memory, with the server", f"{megabytes / 1000:8.2f} GB", "2", megabytes < 2000)
