"""Prints a document's tables as text."""

import os
from collections.abc import Iterator
from typing import NamedTuple, TextIO

from riskwell.render.document import Document, heading

_WIDTH = 200
"""Of what is no terminal."""
_GAP = "  "
_FORCING = "FORCE_COLOR", "TTY_COMPATIBLE"
"""The variables that make rich take a file for a terminal."""


class _Table(NamedTuple):
    title: str
    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]


def print_tables(document: Document, file: TextIO) -> None:
    """rich is slow to load and slow for each cell, so it prints only what needs styles, folding or wide characters."""
    tables = list(_tables(document))
    is_bare = not file.isatty() and os.name != "nt" and not any(name in os.environ for name in _FORCING)
    if is_bare and (file.encoding or "utf-8").lower().startswith("utf") and (text := _plain(document.title, tables)):
        file.write(text)
    else:
        _print_styled(document.title, tables, file)


def _tables(document: Document) -> Iterator[_Table]:
    for section in (table.on_terminal(document.is_brief) for table in document.for_reading.tables):
        if shown := section.columns if section.shown is None else section.shown:
            numeric = list(map(section.is_numeric, shown))
            yield _Table(section.title, list(map(heading, shown)), numeric, section.texts(shown))


def _is_plain(text: str) -> bool:
    return text.isascii() and text.isprintable() and not text.endswith(" ")


def _plain(title: str, tables: list[_Table]) -> str | None:
    """What rich would print, if each character takes one column and each row fits on a line."""
    lines = title.split("\n")
    if not all(map(_is_plain, [*lines, *(table.title for table in tables)])):
        return None
    for table in tables:
        columns = list(zip(table.headings, *table.rows, strict=True))
        widths = [max(map(len, cells)) for cells in columns]
        rule = "─" * (sum(widths) + len(_GAP) * (len(widths) - 1))
        if not all(widths) or max(len(rule), len(table.title)) > _WIDTH:
            return None
        if not all(_is_plain(cell) for cells in columns for cell in cells):
            return None
        line = _GAP.join(
            f"{{:{'>' if right else '<'}{width}}}" for right, width in zip(table.numeric, widths, strict=True)
        )
        lines += ["", table.title, line.format(*table.headings), rule, *(line.format(*row) for row in table.rows)]
    return "\n".join([*lines, ""])


def _print_styled(title: str, tables: list[_Table], file: TextIO) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    console = Console(file=file, width=None if file.isatty() else _WIDTH, highlight=False)
    console.print(Text(title, "bold"), soft_wrap=True)
    for table in tables:
        widths = [max(map(len, cells)) for cells in zip(*table.rows, strict=True)]
        # Figures are never cut to fit a narrow terminal.
        columns = [
            Column(Text(name), justify="right", min_width=width)
            if is_numeric
            else Column(Text(name), overflow="fold", min_width=min(12, width))
            for name, is_numeric, width in zip(table.headings, table.numeric, widths, strict=True)
        ]
        drawn = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for row in table.rows:
            drawn.add_row(*map(Text, row))
        console.print(Text(f"\n{table.title}", "bold"))
        console.print(drawn, crop=False)
