"""The command line and the server, as separate processes."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent


def environment(**variables):
    return os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"} | variables


def riskwell(*arguments, status=0, cwd=None, program=BIN / "riskwell", **variables):
    command = [str(program), *map(str, arguments)]
    done = subprocess.run(command, env=environment(**variables), cwd=cwd, capture_output=True, text=True, timeout=600)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    assert ".py:" not in done.stderr
    return done


@contextmanager
def server(database_url, *arguments, program=BIN / "riskwell", **variables):
    """Yields the process of a server on a free port, with its `url`."""
    command = [str(program), *(arguments or ["serve"]), "--port", "0"]
    variables = environment(RISKWELL_DATABASE_URL=database_url, **variables)
    with subprocess.Popen(command, env=variables, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as it:
        try:
            it.url = next(line for line in it.stderr if line.startswith("Serving")).split()[-1]
            yield it
        finally:
            it.terminate()


@contextmanager
def serving(*arguments, **options):
    with server(*arguments, **options) as process:
        yield process.url


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never came to pass"
        time.sleep(0.02)
    return found


@contextmanager
def cluster(folder):
    """Yields the address of a Dask scheduler on loopback, and a function that starts a worker's process."""
    started, file = [], folder / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def start(*arguments):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        started.append(subprocess.Popen([BIN / "dask", *arguments, *local], cwd=folder, **quiet))
        return started[-1]

    try:
        start("scheduler", "--port", "0", "--scheduler-file", file)
        address = json.loads(until(lambda: file.exists() and file.read_text()))["address"]
        yield address, lambda: start("worker", address, "--nthreads", "1", "--no-nanny", "--memory-limit", "0")
    finally:
        for process in started:
            process.kill()
            process.wait()
