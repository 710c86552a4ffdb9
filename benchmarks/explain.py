"""Where a book's risk is, beside a report of it whose variations are cached"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.holdings import BONDS, DATE, publish, write_bonds
from benchmarks.profile import beside_report
from benchmarks.timing import Result, check
from riskwell import Client, Portfolio
from riskwell_server.host import embed
from tests.support.world import import_frame

SHARES, TIMES = 2000, 10


def _ratios(url, book, work, main_kind):
    (report, figures), (first, answer), (again, _) = beside_report(url, book, Client.explain)
    kinds = {row["kind"]: row["var_contribution"] / answer["var"] for row in answer["kinds"]}
    check(np.isclose(sum(kinds.values()), 1) and kinds[main_kind] > 0.5 and abs(kinds["remainder"]) < 0.1, work)
    with Client(transport=embed(url), cache=False) as client:
        risk = client.risk(book)
        standalone, incremental = risk.standalone(), risk.incremental()
    for column, expected in (
        ("var_contribution", {row["instrument"]: row["var_contribution"] for row in figures["positions"]}),
        ("standalone_var", standalone),
        ("incremental_var", incremental),
    ):
        check(
            np.allclose(
                *zip(*((row[column], expected[row["instrument"]]) for row in answer["positions"]), strict=True)
            ),
            work,
        )
    for request, seconds in (("first", first), ("again", again)):
        figure = f"{seconds / report:8.1f} times a cached report  ({seconds:.3f} s against {report:.3f} s)"
        yield Result(f"{work}, {request}", figure, str(TIMES), seconds <= TIMES * report)


def measure():
    days = pd.bdate_range(end=DATE, periods=600)
    prices = 100 * np.exp(np.random.default_rng(0).normal(0, 0.01, (len(days), SHARES)).cumsum(axis=0))
    frame = pd.DataFrame(prices.round(4), days).add_prefix("S")
    with TemporaryDirectory() as folder:
        publish(url := f"sqlite:///{Path(folder, 'riskwell.db')}")
        write_bonds(path := Path(folder, "bonds.csv"), BONDS)
        with Client(transport=embed(url)) as client:
            client.import_holdings(path, name="fund", currency="USD", spread="IG")
            import_frame(client, Path(folder), frame, kind="price", currency="USD")
            client.run()
            bare = Portfolio({row["instrument"]: row["quantity"] for row in client.report("fund")["positions"]}, "USD")
        yield from _ratios(url, "fund", f"{BONDS:,} bonds, stored", "rates")
        yield from _ratios(url, bare, f"{BONDS:,} bonds, in memory", "rates")
        yield from _ratios(url, Portfolio(dict.fromkeys(frame, 100), "USD"), f"{SHARES:,} shares", "equity")
