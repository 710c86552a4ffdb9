"""CSV and its relatives."""

import csv
import io
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from riskwell_shared.tables import bounds
from riskwell_shared.tables.file import InputFile
from riskwell_shared.tables.grid import Grid, clean

_SEPARATORS = ",;\t|"
_TOP_BYTES, _TOP_LINES = 2**22, 200


def _rows(text: bytes, separator: str) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(text), "utf-8", "ignore")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def find_separator(text: bytes, merit: Callable[[list[str]], int]) -> str:
    """The one that gives the best header. Spaces count only where nothing else gives any."""
    found = []
    for separator in _SEPARATORS + " ":
        best = (0, 0)
        with suppress(csv.Error):
            for cells in islice(_rows(text[:_TOP_BYTES], separator), _TOP_LINES):
                if len(cells) <= bounds.COLUMNS and (separator != " " or len(cells) > 1):
                    best = max(best, (merit(list(map(clean, cells))), len(cells)))
        if best[0]:
            found.append((best, separator))
        if found and separator == _SEPARATORS[-1]:
            break
    return max(found, key=lambda item: item[0])[1] if found else ","


def delimited_grid(file: InputFile, text: bytes, separator: str) -> Grid:
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b'"' not in text and separator != " ":
        cells = text.translate(bytes.maketrans(separator.encode() + b"\n", b"\0\1"))
        return Grid.of(file.name, cells if cells.endswith(b"\1") else cells + b"\1")
    bounds.within(file.name, text.count(b"\n"), bounds.ROWS, "rows")
    bounds.within(file.name, text.count(separator.encode()), bounds.CELLS, "cells")
    try:
        return Grid.of_rows(file.name, _rows(text, separator))
    except csv.Error as error:
        file.refuse(f"this is not valid CSV ({error}). Look for an unclosed quote.")
