"""Keeps the variations of published runs, which never change, so that only what is lacking is pulled."""

import os
import shutil
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

import numpy as np

from riskwell_shared.variations import Variations

_RUNS_ON_DISK = 8


class Rows:
    """The rows of one run and method that are in memory."""

    def __init__(self) -> None:
        self._parts: list[Variations] = []
        self._row: dict[str, int] = {}
        self._size = 0
        self._room: Variations | None = None
        """A longer table, of which the last part is the beginning."""

    def lacking(self, ids: Sequence[str]) -> list[str]:
        return [name for name in ids if name not in self._row]

    def add(self, table: Variations, coming: int = 0) -> None:
        """Up to `coming` more rows will follow. They go into one table, as joining them later would hold them twice."""
        if self._room is None and coming > 0 and len(table):
            self._room = table.room(len(table) + coming)
            self._parts.append(self._room.take(slice(0)))
        if self._room is not None and (end := len(self._parts[-1]) + len(table)) <= len(self._room):
            for name, column in table.columns().items():
                getattr(self._room, name)[end - len(table) : end] = column
            self._parts[-1] = self._room.take(slice(end))
            self._room = self._room if coming > 0 else None
        else:
            self._room = None
            self._parts.append(table)
        self._row.update(zip(table.instrument.tolist(), range(self._size, self._size + len(table)), strict=True))
        self._size += len(table)

    def take(self, ids: Sequence[str]) -> Variations:
        """The rows that there are of these ids, in any order."""
        self._room = None
        rows = np.sort(np.array([self._row[name] for name in ids if name in self._row], np.intp))
        parts: list[Variations] = []
        first = 0
        for part in self._parts:
            within = rows[slice(*rows.searchsorted((first, first + len(part))))] - first
            if len(within) or not parts:
                parts.append(part if len(within) == len(part) else part.take(within))
            first += len(part)
        table = Variations.concatenate(parts)
        if len(rows) == self._size == len(self._row) == len(set(ids) & self._row.keys()):
            self._parts = [table]  # the same rows in the same order, which need not be held twice
        return table


class Folder:
    """One run's Arrow replies on disk, each beside the list of its ids. Damaged files are ignored."""

    def __init__(self, run_key: str, method: str) -> None:
        from platformdirs import user_cache_path

        root = Path(os.environ.get("RISKWELL_CACHE") or user_cache_path("riskwell", appauthor=False)) / "variations"
        self._path = root / f"{run_key}-{method}".encode().hex()

    def read(self, ids: Sequence[str]) -> Iterator[bytes]:
        wanted = set(ids)
        with suppress(OSError):
            for index in self._path.glob("*.ids"):
                held = index.read_text("utf-8", "replace").split("\n")
                if not wanted.isdisjoint(held):
                    data = index.with_suffix(".arrow").read_bytes()
                    if index.stem.endswith(_checksum(data)):
                        wanted.difference_update(held)
                        yield data

    def write(self, ids: Sequence[str], data: bytes) -> None:
        with suppress(OSError):
            if not self._path.exists():
                self._path.mkdir(parents=True, mode=0o700, exist_ok=True)
                for old in sorted(self._path.parent.iterdir(), key=lambda path: path.stat().st_mtime)[:-_RUNS_ON_DISK]:
                    shutil.rmtree(old, ignore_errors=True)
            file = self._path / f"{uuid4().hex}-{_checksum(data)}.arrow"
            file.write_bytes(data)
            file.with_suffix(".ids").write_text("\n".join(ids), "utf-8")


def _checksum(data: bytes) -> str:
    return f"{zlib.crc32(data):08x}"
