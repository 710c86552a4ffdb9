"""The dashboard's overview over HTTP, with 5,000 stored portfolios beside 50."""

from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import numpy as np

from benchmarks.timing import Result, check, timed
from riskwell import Client, Portfolio
from riskwell_server.host import embed
from riskwell_server.store import portfolios
from riskwell_server.store.database import Database
from tests.support import world
from tests.support.processes import serving

SIZES = (50, 5000)
PAGES = {
    "first page": "/",
    "sorted by VaR": "/?sort=-var",
    "last page": "/?sort=portfolio&page=100",
    "a search": "/?q=fund+0",
}


def _fill(url, folder, count):
    """Returns the highest VaR."""
    scales = np.random.default_rng(0).uniform(10, 100, (count, len(world.BOOK))) * list(world.BOOK.values())
    books = [Portfolio(dict(zip(world.BOOK, row.tolist(), strict=True)), "EUR") for row in scales]
    with Client(transport=embed(url)) as client:
        world.load(client, Path(folder))
        with closing(Database(url)) as database, database.write(alone=True) as connection:
            change = portfolios.Change(connection, "default", "benchmark")
            for number, book in enumerate(books):
                change.positions(f"fund {number:04}", book._table.to_book())
        client.run("2024-06-11")
        client.run()
        return max(risk.var() for risk in client.risk_many(books))


def _seconds(site, path):
    return timed(lambda: site.get(path).raise_for_status(), 1)[0]


def measure():
    with TemporaryDirectory() as folder, ExitStack() as stack:
        sites = []
        for count in SIZES:
            highest = _fill(url := f"sqlite:///{folder}/{count}.db", folder, count)
            sites.append(stack.enter_context(httpx.Client(base_url=stack.enter_context(serving(url)))))
            check(f"<b>{highest:,.0f}</b>" in sites[-1].get("/?sort=-var").text, "overview")
        for name, path in PAGES.items():
            rounds = [[_seconds(site, path) for site in sites] for _ in range(15)]
            few, many = np.median(rounds, axis=0)
            yield Result(name, f"{many / few:.2f} times the time; {1000 * many:.0f} ms", "3", many <= 3 * few)
