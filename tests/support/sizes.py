"""A market for large requests, and a process that makes one under a cap on memory."""

import json
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd

from tests.support.processes import ROOT, environment
from tests.support.world import DAYS, import_frame

PILLARS = ("1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y")
PARTIES = [{"counterparty": "X", "rating": "A", "kind": "bank"}]
_PAYER = {"curve": "USD.C", "start": "2024-06-18", "fixed_rate": "4%", "side": "pay"}
_BOND = {"curve": "USD.C", "coupon": "5%", "maturity": "2054-06-18", "day_count": "30/360"}
_PUT = {"curve": "USD.C", "underlying": "S0", "vol": "VOL", "right": "put", "strike": 100, "expiry": "2026-06-18"}
TERMS = {
    "SWAP": _PAYER | {"type": "swap", "maturity": "2034-06-18"},
    "LONG": _PAYER | {"type": "swap", "maturity": "2074-06-18", "float_frequency": 12},
    "OIS": _PAYER | {"type": "ois", "maturity": "2034-06-18"},
    "AVERAGED": _PAYER | {"type": "ois", "maturity": "2054-06-18", "averaged": True},
    "CALLABLE": _BOND | {"type": "callable_bond", "calls": "2026-06-18:100", "vol": "NORMAL"},
    "AMERICAN": _PUT | {"type": "option", "exercise": "american"},
    "CAP": {
        "type": "cap",
        "curve": "USD.C",
        "start": "2024-06-18",
        "maturity": "2054-06-18",
        "strike": "4%",
        "vol": "VOL",
    },
}
_CAP = 4 * 2**30
_PROGRAM = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, ({cap}, {cap}))
from riskwell import Client, InputError, Portfolio
from tests.support.sizes import PARTIES, shares, trades
with Client() as client:
    try:
        answer, error = {asked}, None
    except InputError as refusal:
        answer, error = None, str(refusal)
with open("/proc/self/status") as status:
    peak = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
json.dump(dict(answer=answer, error=error, megabytes=peak / 1000), sys.stdout)
"""


def load(client, folder, count=200):
    """So many shares, S0 and on, and the instruments of `TERMS`."""
    random = np.random.default_rng(3)

    def walks(names, level, size):
        paths = (random.normal(0, size, (len(DAYS), len(names))) + random.normal(0, size, (len(DAYS), 1))).cumsum(
            axis=0
        )
        return pd.DataFrame(level * np.exp(paths - paths[-1]), DAYS, list(names)).round(7)

    import_frame(client, folder, walks([f"S{at}" for at in range(count)], 100, 0.01), kind="price", currency="USD")
    import_frame(client, folder, walks(["EURUSD"], 1.1, 0.004), kind="fx")
    import_frame(
        client,
        folder,
        walks(PILLARS, 0.04, 0.005),
        kind="curve",
        id="USD.C",
        currency="USD",
        quote="zero",
        unit="fraction",
    )
    import_frame(client, folder, walks(["VOL", "NORMAL"], np.array([0.2, 0.009]), 0.01), kind="vol", unit="fraction")
    rows = [terms | {"id": name, "currency": "USD"} for name, terms in TERMS.items()]
    pd.DataFrame(rows, dtype=object).to_csv(path := folder / "terms.csv", index=False)
    client.import_instruments(path)


def shares(count):
    return {f"S{at}": 10 for at in range(count)}


def trades(*names, currency="USD"):
    """A book in one netting set, as JSON has it."""
    tags = {"counterparty": "X", "netting_set": "N"}
    return {"currency": currency, "positions": [{"instrument": name, "quantity": 1e6, "tags": tags} for name in names]}


def capped(database_url, asked, **variables):
    """`asked` is an expression in `client`. Gives its `answer` or `error`, and the process's peak in `megabytes`."""
    variables = environment(
        RISKWELL_DATABASE_URL=database_url, OPENBLAS_NUM_THREADS="1", MALLOC_ARENA_MAX="4", **variables
    )
    command = [sys.executable, "-c", _PROGRAM.format(cap=_CAP, asked=asked)]
    done = subprocess.run(command, env=variables, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return SimpleNamespace(**json.loads(done.stdout))
