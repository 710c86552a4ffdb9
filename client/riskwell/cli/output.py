"""Where results, warnings and progress go."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from riskwell.inputs.files import save
from riskwell.render.document import Document
from riskwell.render.terminal import print_tables
from riskwell.render.writers import WRITERS, format_notices
from riskwell.sources.connection import Progress
from riskwell_shared.errors import InputError
from riskwell_shared.notices import Notice

_BINARY = {"xlsx": "A workbook", "pdf": "A PDF"}


def _is_same(file: Path, argument: str) -> bool:
    try:
        return file.samefile(argument.partition("=")[2] if argument.startswith("--") else argument)
    except (OSError, ValueError):
        return False


def write(output: Path, data: bytes) -> None:
    if sum(map(partial(_is_same, output), sys.argv[1:])) > 1 and output.is_file():
        raise InputError(f"{output} is an input of this command. Give another --output.")
    save(output, data)


def warn(notices: Iterable[Notice]) -> None:
    for notice in notices:
        print(f"Warning: {notice.message}", file=sys.stderr)


def emit(document: Document, format: str | None = None, output: Path | None = None) -> None:
    suffix = output.suffix.lower().removeprefix(".") if output else ""
    format = format or (suffix if suffix in WRITERS else "table")
    if output:
        write(output, WRITERS[format](document))
    elif format == "table":
        print_tables(document, sys.stdout)
    elif format in _BINARY and sys.stdout.isatty():
        raise InputError(f"{_BINARY[format]} cannot be shown on a terminal. Give --output FILE.{format}.")
    else:
        sys.stdout.buffer.write(WRITERS[format](document))
    sys.stdout.flush()
    for warning in document.terminal_warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    warn(format_notices(document, format))


@contextmanager
def progress_bar(description: str) -> Iterator[Progress]:
    """Shown on a terminal alone. It pulses until it is told a total."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich import progress
    from rich.console import Console

    columns = (progress.TextColumn(description), progress.BarColumn(), progress.TaskProgressColumn())
    console = Console(stderr=True)
    with progress.Progress(
        *columns, progress.TimeElapsedColumn(), console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
