"""From files to a printed VaR, as a whole process on an empty database, beside the Open Source Risk Engine"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import swap_book
from benchmarks.databases import sqlite
from benchmarks.timing import Result, check, in_turns

PEER = "open-source-risk-engine==1.8.17.0"
TARGETS = {1000: 2, 20_000: 15}
AGREEMENT = 0.01
"""Riskwell prices each scenario on the next weekday, and the two interpolate between tenors differently."""

_OURS = """
from riskwell import Client, Portfolio

with Client(cache=False) as client:
    for curve in ("OIS", "6M"):
        client.import_market(f"{curve}.csv", kind="curve", id=f"EUR.{curve}", currency="EUR", unit="percent")
    client.import_market("fixings.csv", kind="fixing", unit="percent")
    client.import_instruments("instruments.csv")
    client.run()
    print(client.risk(Portfolio.read("book.csv", currency="EUR")).var())
"""
_THEIRS = """
import csv, ORE

settings = ORE.Parameters()
settings.fromFile("main.xml")
engine = ORE.OREApp(settings, False)
engine.run()
if errors := list(engine.getErrors()):
    raise SystemExit(errors[0])
(row,) = csv.DictReader(open("out/var.csv"))
print(-float(row["Quantile_0.010000"]))
"""


def _peers_python():
    """The engine brings its own build of QuantLib, so it is installed in an environment of its own."""
    home = Path(sys.prefix, PEER.replace("==", "-"))
    if not (installed := home / "installed").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run(
            [home / "bin/python", "-m", "pip", "install", "-q", "--disable-pip-version-check", PEER], check=True
        )
        installed.touch()
    return home / "bin/python"


def _var(python, program, folder, **variables):
    done = subprocess.run(
        [python, "-c", program], cwd=folder, env=os.environ | variables, stdout=subprocess.PIPE, check=True
    )
    return float(done.stdout.split()[-1])


def _compared(folder, count, peer):
    def ours():
        with sqlite() as url:
            return _var(sys.executable, _OURS, folder / "riskwell", RISKWELL_DATABASE_URL=url, RISKWELL_URL="")

    swap_book.write(folder, count)
    ours()  # compiles the kernels, as the first run after an install does
    rounds = 5 if count < 5000 else 2
    (seconds, var), (theirs, their_var) = in_turns(ours, lambda: _var(peer, _THEIRS, folder / "engine"), repeats=rounds)
    check(abs(gap := var / their_var - 1) < AGREEMENT, "The VaR")
    figure = f"{theirs / seconds:8.1f} times as fast  ({seconds:.2f} s against {theirs:.1f} s; VaR {gap:+.2%})"
    target = TARGETS.get(count)
    return Result(f"files to VaR, {count:,} swaps", figure, str(target or ""), not target or theirs >= target * seconds)


def measure(*counts):
    peer = _peers_python()
    for count in map(int, counts or TARGETS):
        with TemporaryDirectory() as folder:
            yield _compared(Path(folder), count, peer)
