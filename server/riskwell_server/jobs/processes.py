"""Worker processes. Each does one job at a time, outside the server's interpreter lock, and a cancel can kill it."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from threading import Lock, Timer
from typing import IO, NamedTuple, cast

from riskwell_server.jobs.work import CANCELLED, Outcome
from riskwell_shared.errors import RiskwellError, UnavailableError

WATCH_SECONDS = 0.5
"""How often a job is looked at for a cancel. One that has not stopped by the next look is killed."""
_IDLE_SECONDS = 900


class Order(NamedTuple):
    database_url: str
    job: int
    work: bytes
    """Pickled, so that only the process that does it loads its code."""


class _Process:
    def __init__(self, *, yields: bool) -> None:
        command = [sys.executable, "-P", "-m", "riskwell_server.jobs.worker", *["yields"] * yields]
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0) * yields,  # on Windows
            )
        except OSError as error:
            raise UnavailableError(f"No worker process can be started: {error.strerror}.") from None
        self._orders, self._outcomes = cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout)

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def do(self, order: Order, is_to_stop: Callable[[], bool]) -> Outcome:
        with ThreadPoolExecutor(1, "riskwell-pipe") as thread:
            answer, is_asked = thread.submit(self._ask, order), False
            while not wait([answer], WATCH_SECONDS).done:
                if is_asked:
                    self._process.kill()
                is_asked = is_asked or is_to_stop()
        if (outcome := answer.result()) is not None:
            return outcome
        self.end()
        if is_asked:
            return CANCELLED
        status = self._process.returncode
        how = f"was ended by signal {-status}" if status < 0 else f"exited with status {status}"
        remedy = "Start it again. If the machine ran out of memory, lower RISKWELL_WORKERS."
        raise RiskwellError(f"The job's process {how}. {remedy}")

    def _ask(self, order: Order) -> Outcome | None:
        try:
            pickle.dump(order, self._orders)
            self._orders.flush()
            return cast(Outcome, pickle.load(self._outcomes))
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in (self._orders, self._outcomes):
            with suppress(OSError):
                pipe.close()


class Processes:
    """As many as there are callers at once. Each is kept a while for the next job, with its code and caches loaded."""

    def __init__(self, *, yields: bool) -> None:
        """Those that yield get the cores only when requests and runs leave them free."""
        self._yields, self._lock = yields, Lock()
        self._idle: dict[_Process, Timer] = {}

    def do(self, order: Order, is_to_stop: Callable[[], bool]) -> Outcome:
        process = self._take()
        try:
            outcome = process.do(order, is_to_stop)
        except BaseException:
            process.end()
            raise
        if outcome.get("error", {}).get("status", 0) >= RiskwellError.status:  # the fault may lie in the process
            process.end()
        else:
            self._keep(process)
        return outcome

    def _take(self) -> _Process:
        with self._lock:
            while self._idle:
                process, timer = self._idle.popitem()
                timer.cancel()
                if process.is_alive():
                    return process
                process.end()
        return _Process(yields=self._yields)

    def _keep(self, process: _Process) -> None:
        with self._lock:
            timer = self._idle[process] = Timer(_IDLE_SECONDS, self._retire, [process])
            timer.daemon = True
            timer.start()

    def _retire(self, process: _Process) -> None:
        with self._lock:
            if timer := self._idle.pop(process, None):
                timer.cancel()
                process.end()

    def close(self) -> None:
        for process in list(self._idle):
            self._retire(process)
