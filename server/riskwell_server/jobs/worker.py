"""The program of a worker process: orders come on standard input, and outcomes go to standard output."""

import logging
import os
import pickle
import signal
import sys
from contextlib import suppress
from queue import SimpleQueue
from threading import Thread
from typing import IO

from riskwell_server.jobs.processes import Order
from riskwell_server.jobs.work import failed, perform
from riskwell_server.jobs.workers import shared_database
from riskwell_server.logs import JsonLines

_NICENESS = 10
"""A tenth of a busy core. With less, it would hold the database's locks for long."""


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server decides what an interrupt means
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for stream in (0, 1):  # a plug-in's print must not get among the outcomes
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    if "yields" in sys.argv and hasattr(os, "nice"):
        os.nice(_NICENESS)
    logging.getLogger().addHandler(JsonLines())
    logging.captureWarnings(True)
    orders: SimpleQueue[Order] = SimpleQueue()
    Thread(target=_listen, args=(incoming, orders), daemon=True).start()
    while True:
        order = orders.get()
        try:
            outcome = perform(shared_database(order.database_url), order.job, pickle.loads(order.work))
        except Exception as error:
            outcome = failed(order.job, error)
        pickle.dump(outcome, outgoing)
        outgoing.flush()


def _listen(incoming: IO[bytes], orders: SimpleQueue[Order]) -> None:
    """The pipe closes when the server dies, and its work must not go on without it."""
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        while True:
            orders.put(pickle.load(incoming))
    os._exit(0)


if __name__ == "__main__":
    main()
