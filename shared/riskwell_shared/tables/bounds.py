"""The largest files that are read. Each bound is checked before the memory for it is taken."""

from typing import NamedTuple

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
SHEETS = 1000


class Expansion(NamedTuple):
    """How much a packed file may come to: so many for each of its bytes, or else the least."""

    what: str
    least: int
    per_byte: int

    def most(self, size: int) -> int:
        return min(BYTES, max(self.least, self.per_byte * size))

    def check(self, name: str, count: int, size: int) -> None:
        if count > self.least and count > (most := self.most(size)):
            fact = f"it expands to more than {most:,} {self.what}, the limit for a file of its size."
            raise InputError(Problem(f"{fact} Remove what is not needed, or give it as a plain CSV file.", name))


FILLED = Expansion("filled cells", 250_000, 20)
EXTENT = Expansion("cells and characters", 20_000_000, 200)
"""Of a workbook's tables, with the gaps within them."""
MARKUP = Expansion("XML tags", 1_000_000, 10)
PACKED_RECORDS = Expansion("rows", 250_000, 1)
"""Of any table but market history."""


def within(name: str, count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(Problem(f"it has more than {most:,} {what}, which is the limit. Split it.", name))
