"""CSV and its relatives."""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from riskwell_shared.tables import bounds
from riskwell_shared.tables.file import InputFile
from riskwell_shared.tables.grid import Grid, clean
from riskwell_shared.tables.header import Headers

_SEPARATORS = ",;\t|"
_TOP_BYTES, _TOP_LINES = 2**22, 200


def _rows(text: bytes, separator: str) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(text), "utf-8", "ignore")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def find_separator(text: bytes, headers: Headers) -> str:
    """The one that gives the best header. Spaces count only where nothing else gives any."""
    top = text[:_TOP_BYTES]
    for separators in (_SEPARATORS, " "):
        found = {mark: _best_header(top, mark, headers) for mark in separators if mark.encode() in top}
        if found and max(found.values())[0]:
            return max(found, key=found.__getitem__)
    return ","


def _best_header(top: bytes, separator: str, headers: Headers) -> tuple[int, int]:
    """Its merit and width."""
    best = (0, 0)
    with suppress(csv.Error):
        for cells in islice(_rows(top, separator), _TOP_LINES):
            cells = list(map(clean, cells))
            if 1 < len(cells) <= bounds.COLUMNS and (merit := headers.merit(cells)):
                best = max(best, (merit, len(cells)))
                if len(cells) > 20 and headers.is_whole(cells):  # no title is so wide
                    break
    return best


def delimited_grid(file: InputFile, text: bytes, separator: str) -> Grid:
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")  # some end in two CRs
    if b'"' not in text and separator != " ":
        return Grid.of(file.name, text if text.endswith(b"\n") else text + b"\n", separator + "\n")
    bounds.within(file.name, text.count(b"\n"), bounds.ROWS, "rows")
    bounds.within(file.name, text.count(separator.encode()), bounds.CELLS, "cells")
    try:
        return Grid.of_rows(file.name, _rows(text, separator))
    except csv.Error as error:
        file.refuse(f"this is not valid CSV ({error}). Look for an unclosed quote.")
