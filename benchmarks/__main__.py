"""Runs the benchmarks named on the command line, or all. `pricing:swap` takes the cases with that word.

The exit status is 1 if a target is missed.
"""

import os
import sys
from importlib import import_module

from benchmarks.timing import CORES

NAMES = (
    "engine",
    "pricing",
    "runs",
    "portfolios",
    "client",
    "scaling",
    "million",
    "horizons",
    "backtest",
    "explain",
    "simulation",
    "credit",
    "outlook",
    "imports",
    "holdings",
    "profile",
    "nights",
    "dashboard",
    "service",
    "history",
    "libraries",
)

# One core for both sides, set before NumPy starts its threads. Child processes inherit it.
os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")
if CORES:
    os.sched_setaffinity(0, {min(CORES)})

missed = []
for argument in sys.argv[1:] or NAMES:
    name, *parts = argument.split(":")
    if name not in NAMES:
        sys.exit(f"There is no benchmark {name}. Use any of: {', '.join(NAMES)}")
    module = import_module(f"benchmarks.{name}")
    print(f"\n{module.__doc__}")
    for result in module.measure(*parts):
        print(f"  {result}", flush=True)
        missed += [] if result.met else [result.work]
sys.exit(f"\nMissed: {', '.join(missed)}" if missed else 0)
