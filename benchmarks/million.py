"""From one file of a million instruments to a report, on Postgres with two Dask workers, beside a tenth as many"""

import csv
import json
import os
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

import numpy as np

from benchmarks.databases import postgres
from benchmarks.runs import published_prices
from benchmarks.timing import Result, check, on_all_cores, peak_megabytes
from riskwell import Client
from riskwell_server.host import embed
from riskwell_server.runs.published import Published
from riskwell_server.store.database import Database
from tests.oracle.bonds import bond_terms
from tests.oracle.cases import CASES, drawn
from tests.oracle.market import TOMORROW, World
from tests.oracle.options import option_terms
from tests.oracle.rates import swap_terms
from tests.support.processes import cluster, until

SCENARIOS, WORKERS, MOST_MEGABYTES = 573, 2, 1500
SAMPLED, THEIR_INSTRUMENTS, THEIR_SCENARIOS = ("swap, running, two curves", "bond", "European option"), 30, 5


class Measured(NamedTuple):
    seconds: dict[str, float]
    megabytes: dict[str, float]
    report: dict


def _terms(random, number):
    if number % 10 < 6:
        return swap_terms(random, "swap") | {"fixed_rate": round(random.uniform(0.01, 0.07), 4)}
    if number % 10 < 9:
        return bond_terms(random, "bond") | {"coupon": round(random.uniform(0.001, 0.09), 4)}
    return option_terms(random)


def _write_terms(file, world, count):
    """A smaller file is the start of a larger. The first rows are those that QuantLib prices too."""
    rows = [
        terms | {"id": f"{name} {at}"}
        for name in SAMPLED
        for at, terms in enumerate(drawn(CASES[name], world, TOMORROW, THEIR_INSTRUMENTS)[0])
    ]
    random = np.random.default_rng(1)
    with file.open("w", newline="") as stream:
        writer = csv.DictWriter(stream, list(dict.fromkeys(column for row in rows for column in row)))
        writer.writeheader()
        writer.writerows(rows)
        writer.writerows(_terms(random, number) | {"id": f"I{number}"} for number in range(len(rows), count))


def _write_book(file, terms, count):
    with terms.open(newline="") as source, file.open("w", newline="") as stream:
        quantities = np.random.default_rng(2).integers(1, 100, count).tolist()
        sizes = {"swap": 10_000, "bond": 10_000, "option": 10}
        rows = zip(csv.DictReader(source), quantities, strict=False)
        (writer := csv.writer(stream)).writerow(["instrument", "quantity"])
        writer.writerows((row["id"], sizes[row["type"]] * quantity) for row, quantity in rows)


def _peak_of(process):
    """In megabytes, of one that still runs, as Linux tells it."""
    return int(Path(f"/proc/{process}/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def _check_run(url, world, count):
    with closing(Database(url)) as database:
        run = (published := Published(database)).find_run(None, None)
        check((run.priced, run.failed) == (count + 1, 0), "The run")  # with the share under the options
        for name in SAMPLED:
            theirs = drawn(CASES[name], world, TOMORROW, THEIR_INSTRUMENTS)[1](range(THEIR_SCENARIOS))
            ours = published_prices(published, run, name, THEIR_INSTRUMENTS)[:, :THEIR_SCENARIOS]
            check(np.abs(ours - theirs).max() < 1e-8 * CASES[name].notional, name)


def _whole_path(world, count, positions):
    """On a new database and a new cluster."""
    import distributed

    with (
        TemporaryDirectory() as folder,
        postgres() as url,
        cluster(Path(folder)) as (address, start_worker),
        distributed.Client(address, set_as_default=False) as dask,
    ):
        terms, book, report = (Path(folder, name) for name in ("terms.csv", "book.csv", "report.json"))
        workers = [start_worker() for _ in range(WORKERS)]
        _write_terms(terms, world, count)
        _write_book(book, terms, positions)
        with Client(transport=embed(url)) as client:
            world.load_into(client)
        until(lambda: len(dask.nthreads()) == WORKERS)
        settings = {"DATABASE_URL": url, "URL": "", "SCHEDULER": address, "CACHE": str(Path(folder, "cache"))}
        variables = os.environ | {f"RISKWELL_{name}": value for name, value in settings.items()}
        seconds, megabytes = {}, {}
        for step, *arguments in (
            ("import", "instruments", terms),
            ("run",),
            ("report", book, "--currency", "USD", "--output", report),
        ):
            start = perf_counter()
            megabytes[step] = peak_megabytes("-m", "riskwell", step, *arguments, variables=variables)
            seconds[step] = perf_counter() - start
        megabytes["scheduler"] = _peak_of(dask.run_on_scheduler(os.getpid))
        megabytes |= {f"worker {at}": _peak_of(worker.pid) for at, worker in enumerate(workers, 1)}
        _check_run(url, world, count)
        return Measured(seconds, megabytes, json.loads(report.read_text()))


def _numbers(report):
    """All those in a report, in order."""
    if isinstance(report, dict | list):
        parts = report.values() if isinstance(report, dict) else report
        return [number for part in parts for number in _numbers(part)]
    return [report] if isinstance(report, float) else []


def _lines(count, measured):
    times = ", ".join(f"{step} {seconds:.1f} s" for step, seconds in measured.seconds.items())
    yield Result(f"{count:,} instruments", f"{sum(measured.seconds.values()):8.1f} s  ({times})")
    for process, megabytes in measured.megabytes.items():
        work = f"{count:,}: peak of {process}"
        yield Result(work, f"{megabytes:8.0f} MB", f"{MOST_MEGABYTES:,}", megabytes < MOST_MEGABYTES)


def measure(smaller="100000", larger="1000000"):
    """It takes Linux, two cores and 8 GB of disk. The book has as many positions as the smaller has instruments."""
    world, (few, many) = World(SCENARIOS), sorted((int(smaller), int(larger)))
    with on_all_cores():
        _whole_path(world, 200, 200)  # compiles the kernels
        yield from _lines(few, usual := _whole_path(world, few, few))
        yield from _lines(many, large := _whole_path(world, many, few))
    ours, theirs = (_numbers(measured.report) for measured in (large, usual))
    check(len(ours) == len(theirs) > few and np.allclose(ours, theirs, rtol=1e-9, atol=1e-6), "The report")
    ratio, most = sum(large.seconds.values()) / sum(usual.seconds.values()), 1.1 * many / few
    yield Result(f"{many:,} against {few:,}", f"{ratio:8.1f} times", f"{most:.3g}", ratio <= most)
