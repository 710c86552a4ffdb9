"""Opens the source of a command's data, and the portfolios that it names."""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from os import fspath
from pathlib import Path
from typing import Any

from riskwell.cli.flags import pairs
from riskwell.inputs.files import File
from riskwell.pnl.stored import stored_table
from riskwell.positions.table import PositionTable
from riskwell.sources.connection import Connection
from riskwell.sources.protocol import Source
from riskwell.sources.remote import Remote
from riskwell_shared.errors import InputError, NotFoundError


@contextmanager
def connected() -> Iterator[Source]:
    with closing(Connection()) as connection:
        yield Remote(connection, on_disk=connection.is_remote)


def open_book(
    source: Source,
    given: str | File,
    options: Mapping[str, Any],
    currency: str | None,
    fx: list[str] | None = None,
    total: float | None = None,
) -> PositionTable:
    """`options` are those that the user gave, which choose a stored portfolio's date."""
    rates, book = pairs("--fx", fx, "EURUSD=1.07"), fspath(given)
    path = Path(book)
    is_file = len(book) < 255 and path.exists() and not path.is_dir()
    if (is_file or "/" in book) and currency:
        return PositionTable.read(given, currency, fx=rates, total=total)
    try:
        if "/" in book:
            raise NotFoundError("A stored portfolio's name has no slash.")
        stored = stored_table(source, book, options)
    except NotFoundError as error:
        if book in source.portfolio_names():  # it is the run that is missing
            raise
        if is_file:
            raise InputError(f"{book}: a positions file needs the currency to report in. Give --currency.") from None
        raise NotFoundError(f'There is no file "{book}". {error}') from None
    return stored.in_currency(currency or None, rates, total)
