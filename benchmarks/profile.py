"""The profile of a fund's bonds, beside a report of them whose variations are cached"""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.holdings import BONDS, publish, write_bonds
from benchmarks.timing import Result, check, in_turns
from riskwell import Client, Portfolio
from riskwell_server.host import embed

TIMES = 10


def beside_report(url, book, ask):
    """The times and answers of a cached report, of a first question and of a repeated one.

    Each first question has a server and a client of its own, which have only made a report.
    """
    clients = [Client(transport=embed(url), cache=False) for _ in range(4)]
    for client in clients:
        client.report(book)
    known, fresh = clients[0], iter(clients[1:])
    ask(known, book)
    found = in_turns(lambda: known.report(book), lambda: ask(next(fresh), book), lambda: ask(known, book), repeats=3)
    for client in clients:
        client.close()
    return found


def _ratios(url, book, kind, first_target):
    (report, _), (first, answer), (again, _) = beside_report(url, book, Client.profile)
    check(sum(0.04 < row["yield"] < 0.065 for row in answer["positions"]) == BONDS, "The yields")
    for work, seconds, target in (("first", first, first_target), ("again", again, TIMES)):
        figure = f"{seconds / report:8.1f} times a cached report  ({seconds:.3f} s against {report:.3f} s)"
        yield Result(
            f"{BONDS:,} bonds, {kind}, {work}", figure, str(target or ""), not target or seconds <= target * report
        )


def measure():
    with TemporaryDirectory() as folder:
        publish(url := f"sqlite:///{Path(folder, 'riskwell.db')}")
        write_bonds(path := Path(folder, "bonds.csv"), BONDS)
        with Client(transport=embed(url)) as client:
            client.import_holdings(path, name="fund", currency="USD", spread="IG")
            client.run()
            bare = Portfolio({row["instrument"]: row["quantity"] for row in client.report("fund")["positions"]}, "USD")
        yield from _ratios(url, "fund", "stored", TIMES)
        yield from _ratios(url, bare, "in memory", None)
