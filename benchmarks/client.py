"""Starting the client, a report from the command line, and pulling variations into an empty one"""

import subprocess
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psycopg

from benchmarks.databases import postgres
from benchmarks.timing import Result, check, in_turns
from benchmarks.universe import instruments
from riskwell import Client
from riskwell_server.host import embed, load_demo
from riskwell_server.runs.published import Published
from riskwell_server.store.database import Database
from riskwell_shared.wire import View
from tests.support import world
from tests.support.processes import BIN, environment, serving

INSTRUMENTS = 10_000
_IMPORTS = "import numpy, httpx, pydantic"


def _start():
    def started(*command):
        return lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL)

    codes = _IMPORTS, "import riskwell", "from riskwell import Client"
    commands = [started(sys.executable, "-c", code) for code in codes]
    (theirs, _), *ours = in_turns(*commands, started(BIN / "riskwell", "--help"), repeats=10)
    for work, target, (seconds, _) in zip((*codes[1:], "riskwell --help"), (1.5, None, 1.5), ours, strict=True):
        figure = f"{seconds / theirs:8.2f} times `{codes[0]}`  ({seconds:.2f} s)"
        yield Result(work, figure, str(target or ""), not target or seconds <= target * theirs)


def _reports(folder, repeats=10):
    """The book has three foreign currencies and cash, whose rates are priced on demand."""
    url, file = f"sqlite:///{folder}/report.db", folder / "book.csv"
    file.write_text("\n".join(["instrument,quantity", *(f"{name},{held}" for name, held in world.BOOK.items())]))
    with Client(transport=embed(url)) as client:
        world.load(client, folder)
        client.run()
        client.import_portfolio(file, "fund", "EUR")
        expected = f"{client.risk('fund').var():,.0f}"

    def started(*command, **variables):
        variables = environment(RISKWELL_DATABASE_URL=url, RISKWELL_CACHE=str(folder / "cache"), **variables)
        return lambda: subprocess.run(command, env=variables, check=True, capture_output=True, text=True).stdout

    with serving(url) as address:
        reports = {
            "a report of a file": started(BIN / "riskwell", "report", file, "--currency", "EUR", RISKWELL_URL=""),
            "a report of a stored portfolio": started(BIN / "riskwell", "report", "fund", RISKWELL_URL=""),
            "a report from a server": started(BIN / "riskwell", "report", "fund", RISKWELL_URL=address),
        }
        (theirs, _), *ours = in_turns(started(sys.executable, "-c", _IMPORTS), *reports.values(), repeats=repeats)
    for work, (seconds, text) in zip(reports, ours, strict=True):
        check(expected in text.split(), work.capitalize())
        yield Result(work, f"{seconds / theirs:8.2f} times `{_IMPORTS}`  ({seconds:.2f} s)", "3", seconds <= 3 * theirs)


def _pull(url):
    with Client(transport=embed(url)) as local:
        local.import_instruments(instruments(INSTRUMENTS))
        run, _ = load_demo(local, lambda done, total: None)
    ids = sorted(f"I{number}" for number in range(INSTRUMENTS))

    def read():
        query = "SELECT * FROM variations WHERE run = %s AND method = 'historical' AND instrument = ANY(%s)"
        return connection.execute(query, (run.id, ids), binary=True, prepare=False).fetchall()

    def pull():
        return next(clients)._source.variations(run, ids, View()).variations

    with serving(url) as address, psycopg.connect(url) as connection, closing(Database(url)) as database:
        clients = iter([Client(address, cache=False) for _ in range(5)])
        (seconds, table), (theirs, rows) = in_turns(pull, read)
        stored = Published(database).planned(run.id, View()).layout.dtype
    records = np.frombuffer(b"".join(row[-1] for row in sorted(rows)), stored)
    check(np.array_equal(table.risk[table.instrument.argsort()], records["risk"]), "The pull")
    figure = (
        f"{seconds / theirs:8.2f} times the read from Postgres  ({seconds:.2f} s for {records.nbytes / 1e6:.0f} MB)"
    )
    return Result(f"pulling {INSTRUMENTS:,} over HTTP, cold", figure, "3", seconds <= 3 * theirs)


def measure():
    yield from _start()
    with TemporaryDirectory() as folder:
        yield from _reports(Path(folder))
    with postgres() as url:
        yield _pull(url)
