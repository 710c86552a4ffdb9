"""Measures a workbook's sheets as they are read, and only then writes out their repeats and gaps."""

import zipfile
from collections.abc import Iterable
from typing import NamedTuple

from riskwell_shared.tables import bounds
from riskwell_shared.tables.file import InputFile
from riskwell_shared.tables.grid import Grid
from riskwell_shared.tables.unpack import pieces

_ENTITY = b"<!ENTITY"


class Row(NamedTuple):
    number: int
    """From 0."""
    cells: Iterable[tuple[int, str, int]]
    """The column from 0, the text and the repeats of each. Empty cells may be left out."""
    repeats: int = 1


class Measure:
    """One for a whole workbook. What it may come to is in proportion to its file."""

    def __init__(self, file: InputFile) -> None:
        self._file, self._counts = file, dict[bounds.Expansion, int]()

    def take(self, bound: bounds.Expansion, count: int) -> None:
        self._counts[bound] = self._counts.get(bound, 0) + count
        bound.check(self._file.name, self._counts[bound], self._file.size)

    def markup(self, archive: zipfile.ZipFile) -> None:
        """Before any of it is parsed."""
        for item in archive.infolist():
            end = b""
            for piece in pieces(archive, item):
                self.take(bounds.MARKUP, piece.count(b"<"))
                if _ENTITY in (text := end + piece.replace(b"\0", b"")):
                    self._file.refuse("it defines XML entities, as no spreadsheet does. Save it again.")
                end = text[-len(_ENTITY) :]

    def grid(self, rows: Iterable[Row]) -> Grid:
        name, lines, end, filled, widest = self._file.name, list[tuple[int, bytes, int]](), 0, 0, 0
        for row in rows:
            if not (cells := self._cells(row)):
                continue
            if row.number < end:
                self._file.refuse("its rows are out of order. Open it in a spreadsheet, and save it.", row.number + 1)
            bounds.within(name, row.number + row.repeats, bounds.RECORDS, "rows in a sheet")
            area, filled, widest = filled * widest, filled + row.repeats, max(widest, len(cells))
            bounds.within(name, filled * widest, bounds.CELLS, "cells")
            self.take(bounds.EXTENT, row.number - end + filled * widest - area)
            lines.append((row.number - end, "\0".join(cells).encode() + b"\1", row.repeats))
            end = row.number + row.repeats
        return Grid.of(name, b"".join(b"\1" * gap + line * repeats for gap, line, repeats in lines), "\0\1")

    def _cells(self, row: Row) -> list[str]:
        cells, count, size, room = list[str](), 0, 0, bounds.EXTENT.most(self._file.size)
        for column, text, repeats in row.cells:
            if not text:
                continue
            count, size = count + repeats, size + len(text) * repeats
            if size > room:
                break
            if column == len(cells) < bounds.COLUMNS and repeats == 1:
                cells.append(text)
                continue
            bounds.within(self._file.name, column + repeats, bounds.COLUMNS, "columns")
            cells += [""] * (column + repeats - len(cells))
            cells[column : column + repeats] = [text] * repeats
        self.take(bounds.FILLED, count * row.repeats)
        self.take(bounds.EXTENT, size * row.repeats)
        return cells
