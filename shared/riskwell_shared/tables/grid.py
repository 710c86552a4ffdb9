"""All the cells of a file or sheet in one buffer, so that forty million take little more room than their text."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, zip_longest

import numpy as np
from numpy.typing import NDArray

from riskwell_shared.arrays import Ints
from riskwell_shared.tables import bounds

TYPED = "\2"
"""Begins a cell that its file stores as a number, so that its decimal mark is certainly a point."""
_CONTROLS = dict.fromkeys(range(3), "\ufffd")
_INVISIBLE = " \t\r\n\v\f\u00a0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_BLOCK = 2**16
"""Small enough for a pass to stay in the processor's cache."""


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
    """UTF-8."""
    marks: str
    """The character that ends a cell, and the one that ends a cell and its line."""
    starts: NDArray[np.int32]
    """Where each cell begins, and then the length of the data."""
    firsts: NDArray[np.int32]
    """Each line's first cell, and then the number of cells."""

    @classmethod
    def of(cls, name: str, data: bytes, marks: str) -> "Grid":
        bounds.within(name, len(data), bounds.BYTES, "bytes")
        every, (cell_end, line_end) = np.frombuffer(data, np.uint8), marks.encode()
        blocks = {offset: every[offset : offset + _BLOCK] for offset in range(0, len(data), _BLOCK)}
        lines, inner = (sum(np.count_nonzero(part == end) for part in blocks.values()) for end in (line_end, cell_end))
        bounds.within(name, int(lines), bounds.ROWS, "rows")
        bounds.within(name, int(lines + inner), bounds.CELLS, "cells")
        starts, firsts, cell, line = np.zeros(lines + inner + 1, np.int32), np.zeros(lines + 1, np.int32), 1, 1
        for offset, block in blocks.items():
            ends = np.flatnonzero((block == cell_end) | (block == line_end))
            last = np.flatnonzero(block.take(ends) == line_end)
            starts[cell : cell + len(ends)], firsts[line : line + len(last)] = ends + (offset + 1), last + cell
            cell, line = cell + len(ends), line + len(last)
        grid = cls(data, marks, starts, firsts)
        bounds.within(name, int(grid.widths.max(initial=0)), bounds.COLUMNS, "columns")
        return grid

    @classmethod
    def of_rows(cls, name: str, rows: Iterable[Iterable[str]]) -> "Grid":
        lines, parts, size = map("\0".join, rows), [], 0
        while batch := list(islice(lines, 1000)):
            parts.append("\1".join([*batch, ""]).encode())
            bounds.within(name, size := size + len(parts[-1]), bounds.BYTES, "bytes")
        return cls.of(name, b"".join(parts), "\0\1")

    def __len__(self) -> int:
        return len(self.firsts) - 1

    @cached_property
    def widths(self) -> NDArray[np.int32]:
        return np.diff(self.firsts)

    @cached_property
    def filled(self) -> Ints:
        """The lines that hold more than separators."""
        return np.flatnonzero(np.diff(self.starts.take(self.firsts)) > self.widths)

    def lines(self, indices: Ints) -> Iterator[list[str]]:
        return (list(map(clean, cells)) for cells in self._split(indices))

    def _split(self, indices: Ints, most: int = -1) -> Iterator[list[str]]:
        spans = (self.starts[self.firsts[indices + step]].tolist() for step in (0, 1))
        for start, end in zip(*spans, strict=True):
            yield self.data[start : end - 1].decode().split(self.marks[0], most)

    def columns(self, lines: Ints, wanted: Sequence[int]) -> list[Sequence[str]]:
        """The cells of these lines as they are written, before `clean`."""
        found = list(zip_longest(*self._split(lines, max(wanted) + 1), fillvalue=""))
        return [found[at] if at < len(found) else [""] * len(lines) for at in wanted]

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

    def distinct(self, lines: Ints, column: int) -> Iterator[str]:
        """The cells of a column in their order, without most of those that repeat an earlier one."""
        for first in range(0, len(lines), _BLOCK):
            spans = (side.tolist() for side in self.spans(lines[first : first + _BLOCK], column))
            yield from (clean(cell.decode()) for cell in dict.fromkeys(map(self.data.__getitem__, map(slice, *spans))))

    def unlike_numbers(self, lines: Ints, column: int, width: int) -> Ints:
        """The places of the lines that are wider than this, or whose cell in this column may not begin with a digit."""
        found, every = [lines[:0]], np.frombuffer(self.data, np.uint8)
        for first in range(0, len(lines), _BLOCK):
            part = lines[first : first + _BLOCK]
            lead, widths = (
                every.take(self.starts.take(self.firsts.take(part) + column, mode="clip"), mode="clip"),
                self.widths.take(part),
            )
            found.append(first + np.flatnonzero((lead - ord("0") > 9) | (widths > width) | (widths <= column)))
        return np.concatenate(found)

    def line_at(self, offsets: Ints) -> Ints:
        """The lines in which these bytes lie."""
        cells = self.starts.searchsorted(offsets.astype(np.int32), "right") - 1
        return self.firsts.searchsorted(cells.astype(np.int32), "right") - 1
