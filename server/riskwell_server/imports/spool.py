"""Holds the instruments of an import until they are stored. A million of them would not fit in memory."""

import marshal
from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress
from sys import intern
from tempfile import TemporaryFile, gettempdir
from typing import IO

from riskwell_server.store.instruments import StoredInstrument
from riskwell_shared.errors import UnavailableError

_IN_MEMORY = 30_000
"""The first so many stay in memory, and the rest go to a file."""


class Spool:
    def __init__(self, items: Iterable[StoredInstrument] = ()) -> None:
        self._first, self._edges, self._buckets = list[StoredInstrument](), array("q", [0]), list[str]()
        self._file: IO[bytes] | None = None
        self.ids: list[str] = []
        """In the order in which they came."""
        self.add(list(items))

    def add(self, items: list[StoredInstrument]) -> None:
        self.ids += [item.id for item in items]
        self._buckets += [intern(item.bucket) for item in items]
        room = _IN_MEMORY - len(self._first)
        self._first += items[:room]
        try:
            for item in items[room:]:
                self._file = self._file or TemporaryFile()  # noqa: SIM115 (see `close`)
                self._edges.append(self._edges[-1] + self._file.write(marshal.dumps(item[:])))
            if self._file:
                self._file.flush()
        except OSError as error:
            fact = f"A large import is held in {gettempdir()} until it is stored, and that failed: {error.strerror}."
            raise UnavailableError(f"{fact} Free some space there, or set TMPDIR.") from None

    def __iter__(self) -> Iterator[StoredInstrument]:
        """By their buckets, so that a chunk is later read from adjacent pages."""
        for at in sorted(range(len(self.ids)), key=self._buckets.__getitem__):
            if not self._file or (place := at - len(self._first)) < 0:
                yield self._first[at]
            else:
                self._file.seek(first := self._edges[place])
                yield StoredInstrument._make(marshal.loads(self._file.read(self._edges[place + 1] - first)))

    def close(self) -> None:
        with suppress(OSError):  # what it could not write is no longer needed
            if self._file:
                self._file.close()
