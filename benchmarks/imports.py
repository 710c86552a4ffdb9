"""Importing five million quotes into an empty SQLite database, beside pandas.read_csv on the same file."""

import sys
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.timing import Result, check, peak_megabytes, timed
from riskwell import Client
from riskwell_server.host import embed

DAYS, SERIES, PART = 5000, 1000, 5


def _write(path, series, layout):
    import pandas as pd

    moves = np.random.default_rng(0).normal(0, 0.01, (DAYS, series))
    days = pd.bdate_range(end="2024-06-28", periods=DAYS, name="date").strftime("%Y-%m-%d")
    frame = pd.DataFrame((100 * np.exp(moves.cumsum(axis=0))).round(4), days, [f"S{at}" for at in range(series)])
    (frame if layout == "wide" else frame.rename_axis(columns="series").stack().rename("value")).to_csv(path)
    return frame


def _import(path, url):
    """Closing counts: SQLite moves a small write out of its log only then, and a large one at once."""
    with Client(transport=embed(url)) as client:
        return timed(lambda: (client.import_market(path, currency="USD"), client.close()), 1)[0]


def _is_stored(url, frame):
    from riskwell_server.store.database import Database
    from riskwell_server.store.market import StoredMarket

    stored = StoredMarket(database := Database(url), 1).load(list(frame), 0, 30_000)
    database.close()
    return all(np.array_equal(stored[name].values[0], frame[name]) for name in frame)


def measure():
    import pandas as pd

    with TemporaryDirectory() as folder:
        urls, sizes = (f"sqlite:///{folder}/{number}.db" for number in count()), (SERIES // PART, SERIES)
        paths = [Path(folder, f"{series}.csv") for series in sizes]
        for layout in ("wide", "long"):
            for path, series in zip(paths, sizes, strict=True):
                frame = _write(path, series, layout)
                _import(path, url := next(urls))
                check(_is_stored(url, frame), layout)
            peaks = [peak_megabytes("-m", "benchmarks.imports", path, next(urls)) for path in paths]
            # In turns, so that a slow spell of the machine falls on all three.
            rounds = [
                [*(_import(path, next(urls)) for path in paths), timed(lambda: pd.read_csv(paths[1]), 1)[0]]
                for _ in range(5)
            ]
            seconds = np.min(rounds, axis=0)
            ratio = seconds[1] / seconds[2]
            yield Result(f"{layout} file", f"{ratio:.1f} times pandas' time; {seconds[1]:.1f} s", "5", ratio <= 5)
            time, memory = seconds[1] / seconds[0], peaks[1] / peaks[0]
            figure = f"{time:.1f} times the time, {memory:.1f} times the memory; {peaks[1]:.0f} MB"
            yield Result(f"{layout} file, {PART} times the quotes", figure, f"{PART}", max(time, memory) <= PART)


if __name__ == "__main__":
    _import(*sys.argv[1:])
