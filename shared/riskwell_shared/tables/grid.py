"""All the cells of a file or sheet in one buffer, so that forty million take little more room than their text."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from riskwell_shared.arrays import Ints
from riskwell_shared.tables import bounds

TYPED = "\2"
"""Begins a cell that its file stores as a number, so that its decimal mark is certainly a point."""
_CONTROLS = dict.fromkeys(range(3), "\ufffd")
_INVISIBLE = " \t\r\n\v\f\u00a0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_BLOCK = 2**24


def as_text(cell: str) -> str:
    return cell.removeprefix(TYPED)


def text_cell(text: str) -> str:
    """Text of any origin, made fit for a grid."""
    return text if text.isprintable() else text.translate(_CONTROLS).encode(errors="replace").decode()


def clean(cell: str) -> str:
    cell = cell.strip(_INVISIBLE)
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell  # Excel's guard for leading zeros


@dataclass(frozen=True, eq=False)
class Grid:
    data: bytes
    """UTF-8. Byte 0 ends a cell, and byte 1 a cell and its line."""
    starts: NDArray[np.int32]
    """Where each cell begins, and then the length of the data."""
    firsts: NDArray[np.int32]
    """Each line's first cell, and then the number of cells."""

    @classmethod
    def of(cls, name: str, data: bytes) -> "Grid":
        bounds.within(name, len(data), bounds.BYTES, "bytes")
        bounds.within(name, lines := data.count(1), bounds.ROWS, "rows")
        bounds.within(name, cells := lines + data.count(0), bounds.CELLS, "cells")
        starts, firsts, cell, line = np.zeros(cells + 1, np.int32), np.zeros(lines + 1, np.int32), 1, 1
        for offset in range(0, len(data), _BLOCK):
            block = np.frombuffer(data, np.uint8)[offset : offset + _BLOCK]
            ends = np.flatnonzero(block < 2)
            last = np.flatnonzero(block[ends])
            starts[cell : cell + len(ends)], firsts[line : line + len(last)] = ends + (offset + 1), last + cell
            cell, line = cell + len(ends), line + len(last)
        grid = cls(data, starts, firsts)
        bounds.within(name, int(grid.widths.max(initial=0)), bounds.COLUMNS, "columns")
        return grid

    @classmethod
    def of_rows(cls, name: str, rows: Iterable[Iterable[str]]) -> "Grid":
        lines, parts, size = map("\0".join, rows), [], 0
        while batch := list(islice(lines, 1000)):
            parts.append("\1".join([*batch, ""]).encode())
            bounds.within(name, size := size + len(parts[-1]), bounds.BYTES, "bytes")
        return cls.of(name, b"".join(parts))

    def __len__(self) -> int:
        return len(self.firsts) - 1

    @property
    def widths(self) -> NDArray[np.int32]:
        return np.diff(self.firsts)

    def filled(self) -> Ints:
        """The lines that hold more than separators."""
        return np.flatnonzero(np.diff(self.starts[self.firsts]) > self.widths)

    def lines(self, indices: Ints) -> Iterator[list[str]]:
        spans = (self.starts[self.firsts[indices + step]].tolist() for step in (0, 1))
        for start, end in zip(*spans, strict=True):
            yield list(map(clean, self.data[start : end - 1].decode().split("\0")))

    def line(self, index: int) -> list[str]:
        return next(self.lines(np.array([index])))

    def spans(self, lines: Ints, columns: Ints | int) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Where these cells begin and end. One beyond the end of its line is empty."""
        wanted, last = self.firsts[lines] + columns, self.firsts[lines + 1] - 1
        cells = np.minimum(wanted, last)
        ends = self.starts[cells + 1] - 1
        return np.where(wanted > last, ends, self.starts[cells]), ends

    def cells(self, lines: Ints, columns: Ints | int) -> list[str]:
        starts, ends = (side.tolist() for side in self.spans(lines, columns))
        return [clean(self.data[start:end].decode()) for start, end in zip(starts, ends, strict=True)]

    def line_at(self, offsets: Ints) -> Ints:
        """The lines in which these bytes lie."""
        cells = self.starts.searchsorted(offsets.astype(np.int32), "right") - 1
        return self.firsts.searchsorted(cells.astype(np.int32), "right") - 1
