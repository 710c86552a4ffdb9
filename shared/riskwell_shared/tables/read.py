"""From a file of any form to its table, with a warning for each line that is skipped."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from riskwell_shared.arrays import Ints
from riskwell_shared.errors import Problem, did_you_mean, listing, refuse
from riskwell_shared.notices import Code, Notice
from riskwell_shared.tables import bounds
from riskwell_shared.tables.delimited import delimited_grid, find_separator
from riskwell_shared.tables.file import InputFile
from riskwell_shared.tables.grid import Grid, as_text
from riskwell_shared.tables.header import Headers, Shape, folded
from riskwell_shared.tables.json_rows import is_json, json_grid
from riskwell_shared.tables.non_data_rows import NonDataRows
from riskwell_shared.tables.table import Table
from riskwell_shared.tables.unpack import to_utf8, unpacked
from riskwell_shared.tables.workbooks import is_workbook, sheet_grids

_MOST_QUOTED = 50
_MOST_PROBLEMS = 1000
_SKIPPED: dict[str, Code] = {
    "a title": "file-read",
    "a comment": "file-read",
    "a total": "row-skipped",
    "a note": "row-skipped",
}
"""A total or a note is told by its looks, and so could be data."""


def read_table(
    file: InputFile,
    *needed: str,
    corner: bool = False,
    dated: bool = False,
    prefer: Callable[[Grid], bool] | None = None,
) -> Table:
    """`prefer` may tell the one to read of several suitable sheets. The other arguments are those of `Shape`."""
    file, headers = unpacked(file), Headers(Shape(needed, corner, dated), file.options)
    if is_workbook(file.data):
        grid, notes = _sheet(file, headers, prefer)
        return _table(file, grid, headers, "", notes)
    text, notes = to_utf8(file)
    if not re.search(rb"\S", text):
        file.refuse("the file is empty.")
    if re.match(rb"\s*<(!doctype|html|\?xml|table)|%PDF", text, re.IGNORECASE):
        file.refuse("this is a web page, XML or PDF. Open it in a spreadsheet, and save it as CSV or xlsx.")
    if is_json(text):
        grid = json_grid(file, text)
        if not dated:
            _check_expansion(file, len(grid), int(grid.widths.max(initial=0)))
        table = Table(file.name, file.options, grid, [], [], np.arange(1, len(grid)), None, True, [], notes)
        return _with_columns(table, grid.line(0), headers, [])
    separator = find_separator(text, headers)
    return _table(file, delimited_grid(file, text, separator), headers, separator, notes)


def _sheet(file: InputFile, headers: Headers, prefer: Callable[[Grid], bool] | None) -> tuple[Grid, list[Notice]]:
    grids = sheet_grids(file)
    if wanted := file.options.sheet:
        if wanted not in grids:
            file.refuse(f'there is no sheet "{wanted}".{did_you_mean(wanted, grids)} It has: {listing(grids)}.')
        return grids[wanted], []
    grids = {name: grid for name, grid in grids.items() if len(grid.filled)}
    if not grids:
        file.refuse("the file is empty.")
    merits = {
        name: 0 if (line := headers.first(grid)) is None else headers.merit(grid.line(line))
        for name, grid in grids.items()
    }
    best, *rivals = (name for name, merit in merits.items() if merit == max(merits.values()))
    if prefer and len(preferred := [name for name in (best, *rivals) if prefer(grids[name])]) == 1:
        best = preferred[0]
    elif rivals and merits[best]:
        file.refuse(f"several sheets have such a table: {listing([best, *rivals])}. Choose one with --sheet.")
    others = listing(f'"{name}"' for name in grids if name != best)
    return grids[best], [
        Notice("file-assumption", f'{file.name}: the sheet "{best}" is read, and not {others}.')
    ] if others else []


def _table(file: InputFile, grid: Grid, headers: Headers, separator: str, notes: list[Notice]) -> Table:
    if (first := headers.first(grid)) is None:
        wanted = headers.shape.needed[0].partition("|")[0]
        file.refuse(f'no header row was found. It needs a column named "{wanted}", or --column "HEADING={wanted}".')
    filled, heads = grid.filled, headers.repeats(grid, first)
    head, lines, elsewhere = _chosen(file, grid, *_without_repeated_titles(grid, filled, heads), heads)
    bounds.within(file.name, len(lines), bounds.ROWS if headers.shape.dated else bounds.RECORDS, "rows")
    cells, top = headers.headings(grid, head)
    bounds.within(file.name, len(lines) * len(cells), bounds.CELLS, "cells")
    if not headers.shape.dated:
        _check_expansion(file, len(lines), len(cells))
    above = filled[: filled.searchsorted(top) if head == first else 0]
    titles = {line: text for line in above.tolist() if (text := _joined(grid.line(line)))}
    skipped = {line: "a title" for line, text in titles.items() if not re.fullmatch("sep=.?", text)}
    needed = headers.needed_columns(headers.renamed(cells))
    lines, non_data_rows, problems = _without_non_data_rows(
        file, grid, lines, len(cells), needed or [[0]], headers.shape, separator
    )
    table = Table(file.name, file.options, grid, [], [], lines, head + 1, separator == ",", [*titles.values()], notes)
    notes += elsewhere
    table.titles.extend(_joined(grid.line(line)) for line, kind in non_data_rows.items() if kind == "a comment")
    for line, kind in list((skipped := skipped | non_data_rows).items())[:_MOST_QUOTED]:
        text = _joined(grid.line(line))
        notes.append(
            Notice(
                _SKIPPED[kind],
                f'{file.name} row {line + 1}: skipped as {kind}: "{text[:60]}{"..." * (len(text) > 60)}".',
            )
        )
    if rest := list(skipped)[_MOST_QUOTED:]:
        table.warn("row-skipped", f"also skipped: rows {listing((line + 1 for line in rest), None)}.")
    return _with_columns(table, cells, headers, problems)


def _check_expansion(file: InputFile, rows: int, columns: int) -> None:
    """Each row becomes an object, which takes far more room than its text."""
    bounds.PACKED_RECORDS.check(file.name, rows, file.size)
    bounds.EXTENT.check(file.name, rows * columns, file.size)


def _joined(cells: list[str]) -> str:
    return " ".join(" ".join(map(as_text, cells)).split())


def _without_repeated_titles(grid: Grid, filled: Ints, heads: Ints) -> tuple[Ints, bool]:
    """The lines, less the first table's titles where they recur above a later one; and whether all recur unchanged."""
    titles = [cells for cells in grid.lines(filled[filled < heads[0]]) if any(cells)] if len(heads) > 1 else []
    labels, again, is_same = {cells[0] for cells in titles}, list[int](), len(titles) > 1
    for before, head in pairwise(heads.tolist()):
        above, seen = filled[(filled > before) & (filled < head)][::-1][: 2 * len(titles)], list[list[str]]()
        for line, cells in zip(above.tolist(), grid.lines(above), strict=True):
            if any(cells) and (cells[0] not in labels or len(seen) == len(titles)):
                break
            again.append(line)
            seen += [cells] if any(cells) else []
        is_same &= seen[::-1] == titles
    return np.setdiff1d(filled, again) if again else filled, is_same


def _chosen(file: InputFile, grid: Grid, filled: Ints, is_same: bool, heads: Ints) -> tuple[int, Ints, list[Notice]]:
    """The header's line, the lines below it, and a warning on any other tables."""
    choice, where = file.options.table, f"{len(heads)} tables, with headers in rows {listing(heads + 1)}"
    if len(heads) == 1:
        return int(heads[0]), filled[filled.searchsorted(heads[0], "right") :], []
    if choice is None and is_same:  # a fund's own holdings, and then the same with its funds looked through
        fact = f"it holds {where}, under the same titles. The first is read; --table chooses another."
        lines = filled[(filled > heads[0]) & (filled < heads[1])]
        return int(heads[0]), lines, [Notice("file-assumption", f"{file.name}: {fact}")]
    if choice is None or (choice != "all" and choice > len(heads)):
        file.refuse(f"it holds {where}. Choose one with --table 1, or add them together with --table all.")
    if choice == "all":
        if len({tuple(cells) for cells in grid.lines(heads)}) > 1:
            file.refuse(f"it holds {where}, whose columns differ. Choose one with --table 1.")
        return (
            int(heads[0]),
            np.setdiff1d(filled[filled > heads[0]], heads),
            [Notice("file-read", f"{file.name}: joined its {where}.")],
        )
    head, end = np.append(heads, len(grid))[choice - 1 : choice + 1]
    note = Notice("file-read", f"{file.name}: it holds {where}. Table {choice} is read, and the others are skipped.")
    return int(head), filled[(filled > head) & (filled < end)], [note]


def _without_non_data_rows(
    file: InputFile, grid: Grid, lines: Ints, width: int, needed: list[list[int]], shape: Shape, separator: str
) -> tuple[Ints, dict[int, str], list[Problem]]:
    non_data_rows = NonDataRows(grid, lines, needed, shape.dated)
    if shape.dated and separator != " " and ("\n" in grid.marks or b"\n" not in grid.data):
        places = grid.unlike_numbers(lines, needed[0][0], width)  # there are too many to look at each
    elif separator != " ":
        places = np.flatnonzero(non_data_rows.doubtful() | (grid.widths[lines] > width))
    else:
        places = np.arange(len(lines))
    faults = {}
    for place, cells in zip(places.tolist(), grid.lines(lines[places]), strict=True):
        if non_data_rows.inspect(place, cells):
            continue
        if any(cells[width:]):
            remedy = f'Put quotes around a cell that holds "{separator}".' if separator else "Give the column a name."
            faults[place] = f"it has more cells than the header. {remedy}"
        elif separator == " " and len(list(filter(None, cells))) < width:
            faults[place] = "a cell is missing, and spaces do not say which. Save it as CSV."
        elif separator and any(_swallows_rows(cell, separator, width) for cell in cells if "\n" in cell):
            file.refuse("a quote opened in this row swallows whole rows. Close it.", int(lines[place]) + 1)
    non_data_rows.close()
    faulty = [place for place in faults if place not in non_data_rows.found][:_MOST_PROBLEMS]
    problems = [Problem(faults[place], file.name, int(lines[place]) + 1) for place in faulty]
    found = {int(lines[place]): kind for place, kind in sorted(non_data_rows.found.items()) if kind}
    return np.delete(lines, list(non_data_rows.found)) if non_data_rows.found else lines, found, problems


def _swallows_rows(cell: str, separator: str, width: int) -> bool:
    rows = (line.split(separator) for line in cell.splitlines()[1:])
    return any(len(row) > 1 and len(row) >= width - 1 and not row[1].startswith(" ") for row in rows)


def _with_columns(table: Table, cells: list[str], headers: Headers, problems: list[Problem]) -> Table:
    refuse(problems)
    header, seen = headers.renamed(cells), set()
    taken = {name.casefold() for name, cell in zip(header, cells, strict=True) if headers.is_renamed(cell)}
    for index, (heading, cell) in enumerate(zip(header, cells, strict=True)):
        if heading.casefold() in taken and heading and not headers.is_renamed(cell):
            header[index] = heading = f"{heading} in file"
        if not cell and any(values := list(map(as_text, table.grid.cells(table.lines, index)))):
            if any(cells[:index]) or not all(value.isdigit() for value in values):
                row = next(row for row, value in enumerate(values) if value)
                problems.append(table.problem("this column has no header. Name it.", row, f"column {index + 1}"))
            table.warn("file-read", "the first column has no header, and is skipped as row numbers.")
        elif heading and heading in seen:
            problems.append(table.problem("this column appears twice. Keep one.", column=heading))
        seen.add(heading)
    refuse(problems)
    for heading in headers.renames.keys() - set(map(folded, cells)):
        table.warn("unused-input", f'--column names "{heading}", which this file lacks.{did_you_mean(heading, cells)}')
    kept = [index for index, heading in enumerate(header) if heading]
    return replace(table, header=[header[index] for index in kept], columns=kept)
