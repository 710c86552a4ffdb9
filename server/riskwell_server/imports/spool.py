"""Holds the instruments of an import until they are stored. A million of them would not fit in memory."""

import marshal
from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress
from sys import intern
from tempfile import SpooledTemporaryFile, gettempdir

from riskwell_server.store.instruments import StoredInstrument
from riskwell_shared.errors import UnavailableError

_BYTES_IN_MEMORY = 64 * 2**20


class Spool:
    def __init__(self, items: Iterable[StoredInstrument] = ()) -> None:
        self._file = SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115 (see `close`)
        self._edges, self._buckets = array("q", [0]), list[str]()
        self.ids: list[str] = []
        """In the order in which they came."""
        self.add(items)

    def add(self, items: Iterable[StoredInstrument]) -> None:
        records = []
        for item in items:
            records.append(record := marshal.dumps(item[:]))
            self._edges.append(self._edges[-1] + len(record))
            self._buckets.append(intern(item.bucket))
            self.ids.append(item.id)
        try:
            self._file.write(b"".join(records))
            self._file.flush()
        except OSError as error:
            fact = f"A large import is held in {gettempdir()} until it is stored, and that failed: {error.strerror}."
            raise UnavailableError(f"{fact} Free some space there, or set TMPDIR.") from None

    def __iter__(self) -> Iterator[StoredInstrument]:
        """By their buckets, so that a chunk is later read from adjacent pages."""
        for at in sorted(range(len(self.ids)), key=self._buckets.__getitem__):
            self._file.seek(first := self._edges[at])
            yield StoredInstrument._make(marshal.loads(self._file.read(self._edges[at + 1] - first)))

    def close(self) -> None:
        with suppress(OSError):  # what it could not write is no longer needed
            self._file.close()
