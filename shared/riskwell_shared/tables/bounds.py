"""The largest files that are read. Each bound is checked before the memory for it is taken."""

from riskwell_shared.errors import InputError, Problem

BYTES = 2_000_000_000
"""Of a file, and of what it unpacks to."""
PACKING, ANY_PACKING_BYTES = 200, 100_000_000
"""An archive may unpack to this multiple of its size, or else to so many bytes."""
JSON_BYTES = 500_000_000
JSON_DEPTH = 16
ROWS = 50_000_000
"""Of market history."""
RECORDS = 5_000_000
"""Rows of any other file."""
COLUMNS = 50_000
CELLS = 250_000_000
"""Rows times columns."""


def within(name: str, count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(Problem(f"it has more than {most:,} {what}, which is the limit. Split it.", name))
