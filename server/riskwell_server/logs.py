"""The server's log: a JSON object on each line of standard error."""

import json
import logging
import os
from contextlib import suppress
from datetime import UTC, datetime
from queue import Full, Queue
from threading import Thread

_BACKLOG = 10_000


class JsonLines(logging.Handler):
    """A thread writes the lines, so that a full pipe or disk costs lines and holds up no request."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: Queue[bytes | None] = Queue(_BACKLOG)
        self._writer = Thread(target=self._write, name="riskwell-log", daemon=True)
        self._writer.start()

    def emit(self, record: logging.LogRecord) -> None:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        line = {"time": time, "level": record.levelname.lower(), "message": record.getMessage()}
        line |= getattr(record, "facts", {})
        line |= {"error": logging.Formatter().formatException(record.exc_info)} if record.exc_info else {}
        with suppress(Full):
            self._lines.put_nowait(f"{json.dumps(line)}\n".encode())

    def _write(self) -> None:
        while line := self._lines.get():
            with suppress(OSError):
                os.write(2, line)

    def close(self) -> None:
        with suppress(Full):
            self._lines.put_nowait(None)
        self._writer.join(1)
        super().close()
