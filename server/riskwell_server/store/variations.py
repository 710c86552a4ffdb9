"""Variations in bulk: one binary record for each instrument, written by COPY on Postgres."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from riskwell_server.store.database import batches, insert_rows, select_rows
from riskwell_server.store.schema import variations
from riskwell_shared.arrays import Days
from riskwell_shared.variations import COLUMNS, Variations

_TEXTS = ("instrument", "type", "currency", "proxy", "notes")
_NAMES = ", ".join([*_TEXTS, "data"])
RECORD = [[name, np.dtype(dtype).newbyteorder("<").str] for name, (dtype, _) in COLUMNS.items() if name not in _TEXTS]
"""The fields of a record, in order. A run keeps this list, so that it can be read when the list has changed."""


@dataclass(frozen=True, eq=False)
class Layout:
    """The axes of one run's table, and how its records are packed. A mask takes a bit for each date."""

    dates: Days
    scenarios: tuple[str, ...]
    conditions: tuple[str, ...]
    record: Sequence[Sequence[str]]

    @cached_property
    def dtype(self) -> np.dtype[np.void]:
        fields: list[tuple[Any, ...]] = []
        for name, kind in self.record:
            axis = COLUMNS[name][1]
            if name == "mask":
                fields.append((name, "u1", (-(-len(self.dates) // 8),)))
            else:
                fields.append((name, kind, (len(getattr(self, axis)),) if axis else ()))
        return np.dtype(fields)

    def pack(self, table: Variations) -> Iterator[tuple[Any, ...]]:
        records = np.empty(len(table), self.dtype)
        for name, _ in self.record:
            records[name] = np.packbits(table.mask, axis=1) if name == "mask" else getattr(table, name)
        data, size = records.view(np.uint8).data, self.dtype.itemsize
        blobs = (data[first : first + size] for first in range(0, len(data), size))
        return zip(*(getattr(table, name).tolist() for name in _TEXTS), blobs, strict=True)

    def unpack(self, rows: Sequence[Sequence[Any]]) -> Variations:
        records = np.frombuffer(b"".join([row[-1] for row in rows]), self.dtype)
        columns: dict[str, Any] = {name: records[name].copy() for name, _ in self.record}
        columns["mask"] = np.unpackbits(columns["mask"], axis=1, count=len(self.dates)).view(np.bool_)
        columns |= {name: np.array([row[index] for row in rows], object) for index, name in enumerate(_TEXTS)}
        return Variations(self.dates, self.scenarios, self.conditions, **columns)


def save(connection: Connection, run: int, method: str, layout: Layout, table: Variations) -> None:
    insert_rows(connection, variations, [(run, method, *row) for row in layout.pack(table)])


def load(connection: Connection, run: int, method: str, layout: Layout, instruments: Collection[str]) -> Variations:
    """The rows of those instruments that have one, in the order asked."""
    query = f"SELECT {_NAMES} FROM variations WHERE run = ? AND method = ? AND instrument"
    by_id = {row[0]: row for row in select_rows(connection, query, (run, method), instruments)}
    return layout.unpack([by_id[name] for name in instruments if name in by_id])


def instruments_of(connection: Connection, run: int) -> list[str]:
    query = select(variations.c.instrument).where(variations.c.run == run, variations.c.method == "historical")
    return sorted(connection.scalars(query))


def among(connection: Connection, run: int, instruments: Collection[str]) -> set[str]:
    """Those of the instruments that the run has priced."""
    query = select(variations.c.instrument).where(variations.c.run == run, variations.c.method == "historical")
    return {
        name
        for batch in batches(instruments)
        for name in connection.scalars(query.where(variations.c.instrument.in_(batch)))
    }
