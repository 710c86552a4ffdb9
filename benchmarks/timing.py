"""Timing, and the lines that a benchmark prints."""

import gc
import os
import subprocess
import sys
from contextlib import contextmanager
from time import perf_counter
from typing import NamedTuple

# A child's peak counts its parent's memory at the fork, so a small process stands between.
_LAUNCHER = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)

CORES = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
"""Those that the process had at its start."""


class Result(NamedTuple):
    work: str
    figure: str
    target: str = ""
    met: bool = True

    def __str__(self):
        verdict = f"target {self.target}: {'met' if self.met else 'MISSED'}" if self.target else ""
        return f"{self.work:<34}{self.figure:<72}{verdict}".rstrip()


@contextmanager
def on_all_cores():
    if not CORES:
        yield
        return
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, CORES)
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def timed(work, repeats=3):
    """The best of a few times in seconds, and the result."""
    times = []
    for _ in range(repeats):
        gc.collect()
        start = perf_counter()
        result = work()
        times.append(perf_counter() - start)
    return min(times), result


def in_turns(*works, repeats=5):
    """The same for each of several works. Taking turns, they share the changes in the machine's speed."""
    rounds = [[timed(work, 1) for work in works] for _ in range(repeats)]
    return [min(own, key=lambda timing: timing[0]) for own in zip(*rounds, strict=True)]


def check(agrees, what):
    if not agrees:
        raise SystemExit(f"{what}: the results differ from the peer's, so its time means nothing.")


def peak_megabytes(*arguments, variables=None):
    """Of a Python process with these arguments."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *arguments]
    if (done := subprocess.run(command, env=variables, capture_output=True, text=True)).returncode:
        raise SystemExit(done.stderr)
    return int(done.stdout) * (1 if sys.platform == "darwin" else 1024) / 1e6
