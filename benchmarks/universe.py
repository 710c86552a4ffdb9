"""A whole `riskwell run` of 100,000 swaps, bonds and options on the demo's market, from process start to published"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

from benchmarks.timing import Result, check, peak_megabytes
from riskwell import Client
from riskwell_server.host import embed, load_demo

INSTRUMENTS = 100_000


def instruments(count):
    random, today = np.random.default_rng(0), np.datetime64("2024-09-24")
    for number in range(count):
        start, end = (str(today + int(days)) for days in (random.integers(5, 365), random.integers(730, 10_950)))
        rate = round(random.uniform(0.01, 0.06), 4)
        row = {"id": f"I{number}", "currency": "USD", "curve": "USD.UST"}
        if number % 10 < 6:
            yield row | {"type": "swap", "start": start, "maturity": end, "fixed_rate": rate, "side": "pay"}
        elif number % 10 < 9:
            yield row | {"type": "bond", "issue_date": "2020-01-15", "maturity": end, "coupon": rate}
        else:
            put = {"right": "put", "strike": round(5700 * random.uniform(0.8, 1.2)), "expiry": start}
            yield row | {"type": "option", "underlying": "DEMO.US.INDEX", "vol": "DEMO.US.VOL"} | put


def measure():
    with (
        TemporaryDirectory() as folder,
        Client(transport=embed(url := f"sqlite:///{Path(folder, 'bench.db')}")) as client,
    ):
        demo, _ = load_demo(client, lambda done, total: None)
        client.import_instruments(instruments(INSTRUMENTS))
        # Four threads, the most that are used by default, hold the most memory.
        variables = os.environ | {"RISKWELL_DATABASE_URL": url, "RISKWELL_URL": "", "RISKWELL_THREADS": "4"}
        start = perf_counter()
        megabytes = peak_megabytes("-m", "riskwell", "run", variables=variables)
        seconds = perf_counter() - start
        check(client.runs()[0].priced == demo.priced + INSTRUMENTS, "The run")
    yield Result(
        "peak memory", f"{megabytes / 1000:8.2f} of 1 GB  (the run took {seconds:.0f} s)", "1", megabytes <= 1000
    )
