"""Empty databases, and the command that makes a run on one."""

import os
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.timing import peak_megabytes
from tests.support.postgres import running_postgres


@contextmanager
def sqlite():
    with TemporaryDirectory() as folder:
        yield f"sqlite:///{Path(folder, 'bench.db')}"


@contextmanager
def postgres():
    with running_postgres() as server:
        yield server.url()


def run_command(url, *flags, **settings):
    """The seconds and peak megabytes of `riskwell run`."""
    variables = os.environ | {"RISKWELL_DATABASE_URL": url, "RISKWELL_URL": ""} | settings
    start = perf_counter()
    megabytes = peak_megabytes("-m", "riskwell", "run", *flags, variables=variables)
    return perf_counter() - start, megabytes
