"""A million trials of the five-currency swap book, beside NumPy drawing as many normals"""

import os
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.timing import Result, check, peak_megabytes, timed
from examples import five_currencies
from riskwell import Client
from riskwell_server.host import embed

TRIALS = 1_000_000
TARGETS = {"scenario": 3, "interpolated": 10}
FACTORS = 5 * 3 + 4
_ALONE = """
from riskwell import Client
with Client() as client:
    for method in ("scenario", "interpolated"):
        client.risk("book", method=method, horizon=22, trials=1_000_000).var()
"""


def figures(client, book, method):
    risk = client.risk(book, method=method, horizon=five_currencies.HORIZON, trials=TRIALS)
    return risk.var(), risk.es()


def measure():
    """The tables are stored by the first of the three timings. Each pulls them again."""
    with TemporaryDirectory() as folder, Client(transport=embed(url := f"sqlite:///{folder}/bench.db")) as client:
        book = five_currencies.build(client)
        full = client.risk(book, method="pca", horizon=five_currencies.HORIZON)
        bare, _ = timed(lambda: np.random.default_rng(0).standard_normal((FACTORS, TRIALS)).shape)
        for method, target in TARGETS.items():
            seconds, (var, _) = timed(lambda method=method: figures(client, book, method))
            check(abs(var / full.var() - 1) < (0.1 if method == "scenario" else 0.02), method)
            figure = f"{seconds / bare:8.2f} times NumPy's time  ({seconds:.2f} s)"
            yield Result(method, figure, str(target), seconds <= target * bare)
        client.save_portfolio("book", book)
        megabytes = peak_megabytes(
            "-c", _ALONE, variables=os.environ | {"RISKWELL_DATABASE_URL": url, "RISKWELL_URL": ""}
        )
    yield Result("peak memory, with the server", f"{megabytes:8.0f} MB", "500", megabytes < 500)
