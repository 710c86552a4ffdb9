"""An instrument's variations as one binary record."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from riskwell_shared.arrays import Days, Ints
from riskwell_shared.variations import COLUMNS, Variations

TEXT_COLUMNS = ("instrument", "type", "currency", "proxy", "notes")
RECORD = [
    [name, np.dtype(dtype).newbyteorder("<").str] for name, (dtype, _) in COLUMNS.items() if name not in TEXT_COLUMNS
]
"""The fields of a record, in order. A run keeps this list, so that it can be read when the list has changed."""
_BYTES_AT_ONCE = 1_000_000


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

    @property
    def rows_at_once(self) -> int:
        """So many records stay in the processor's cache while they are copied."""
        return _BYTES_AT_ONCE // self.dtype.itemsize + 1

    def pack(self, table: Variations) -> Iterator[tuple[Any, ...]]:
        records = np.empty(len(table), self.dtype)
        for name, _ in self.record:
            records[name] = np.packbits(table.mask, axis=1) if name == "mask" else getattr(table, name)
        data, size = records.view(np.uint8).data, self.dtype.itemsize
        blobs = (data[first : first + size] for first in range(0, len(data), size))
        return zip(*(getattr(table, name).tolist() for name in TEXT_COLUMNS), blobs, strict=True)

    def unpack(self, rows: Sequence[Sequence[Any]]) -> Variations:
        gathered = Gathered(self, len(rows))
        gathered.unpack(rows)
        return gathered.table


class Gathered:
    """A table with room for so many rows, filled in parts. Touching new memory is most of the cost of a large one."""

    def __init__(self, layout: Layout, room: int) -> None:
        self._layout, self._count = layout, 0
        self._columns: dict[str, Any] = {
            name: np.empty((room, len(getattr(layout, axis))) if axis else room, dtype)
            for name, (dtype, axis) in COLUMNS.items()
        }

    @property
    def table(self) -> Variations:
        filled = {name: column[: self._count] for name, column in self._columns.items()}
        return Variations(self._layout.dates, self._layout.scenarios, self._layout.conditions, **filled)

    def unpack(self, rows: Sequence[Sequence[Any]], places: Ints | None = None) -> None:
        """Packed rows go after the others, or else to their places, of which none may be left out in the end."""
        layout, step = self._layout, self._layout.rows_at_once
        for first in range(0, len(rows), step):
            *texts, blobs = zip(*rows[first : first + step], strict=True)
            records = np.frombuffer(b"".join(blobs), layout.dtype)
            columns = {name: records[name] for name, _ in layout.record}
            columns["mask"] = np.unpackbits(columns["mask"], axis=1, count=len(layout.dates)).view(np.bool_)
            columns |= {name: np.array(own, object) for name, own in zip(TEXT_COLUMNS, texts, strict=True)}
            self._put(columns, None if places is None else places[first : first + step])

    def join(self, parts: Sequence[Variations]) -> Variations:
        """The table with these after it."""
        for part in parts:
            self._put(part.columns(), None)
        return self.table

    def _put(self, columns: Mapping[str, Any], places: Ints | None) -> None:
        first, self._count = self._count, self._count + len(columns["instrument"])
        for name, column in self._columns.items():
            column[slice(first, self._count) if places is None else places] = columns[name]
