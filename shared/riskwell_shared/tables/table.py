"""A table of text cells that remember their row in the file."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from riskwell_shared.arrays import Ints
from riskwell_shared.errors import Problem, listing
from riskwell_shared.notices import Code, Notice
from riskwell_shared.tables.dates import DateFormat
from riskwell_shared.tables.file import FileOptions
from riskwell_shared.tables.grid import Grid, as_text
from riskwell_shared.tables.headings import is_named, matches
from riskwell_shared.tables.numbers import NumberFormat


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    options: FileOptions
    grid: Grid
    header: list[str]
    columns: list[int]
    """Where each heading stands in the grid."""
    lines: Ints
    """Where each row does."""
    header_row: int | None
    """From 1; None in JSON, whose first object is row 1."""
    points_are_usual: bool
    """Spreadsheets write semicolons or tabs where the comma is the decimal mark, so those files give no such hint."""
    titles: list[str] = field(default_factory=list)
    """The lines above the header, and any comments below it."""
    notices: list[Notice] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def rows(self) -> Iterator[list[str]]:
        """Each as long as the header. A number that the file stores as one is marked `TYPED`."""
        for cells in self.grid.lines(self.lines):
            yield [cells[at] if at < len(cells) else "" for at in self.columns]

    def cells(self, index: int) -> list[str]:
        """A column, marked as rows are."""
        return self.grid.cells(self.lines, self.columns[index])

    def column(self, index: int) -> list[str]:
        return list(map(as_text, self.cells(index)))

    def number(self, row: int) -> int:
        """Where a row stands in the file, from 1."""
        return int(self.lines[row]) + bool(self.header_row)

    @cached_property
    def numbers(self) -> list[int]:
        return list(map(self.number, range(len(self))))

    def problem(self, message: str, row: int | None = None, column: str | None = None) -> Problem:
        """A problem in the data row of this index, or in the header where there is none."""
        return Problem(message, self.name, self.header_row if row is None else self.number(row), column)

    def find(self, names: Collection[str]) -> dict[str, int]:
        """The column that has each name or a synonym of it. A choice among synonyms gets a warning."""
        found = matches(self.header, names)
        for name, (first, *rivals) in found.items():
            if rivals and not is_named(self.header[first], name):
                others = listing(f'"{self.header[at]}"' for at in rivals)
                self.warn(
                    "file-assumption",
                    f'"{self.header[first]}" is read as {name}, and not {others}. --column chooses another.',
                )
        return {name: rivals[0] for name, rivals in found.items()}

    def warn(self, code: Code, message: str, instruments: Iterable[str] = ()) -> None:
        if (notice := Notice(code, f"{self.name}: {message}", tuple(instruments))) not in self.notices:
            self.notices.append(notice)

    def number_format(self, cells: Iterable[str]) -> NumberFormat:
        if self.options.decimal:
            return NumberFormat("." if self.options.decimal == "point" else ",")
        return NumberFormat.of(cells, self.points_are_usual)

    def date_format(self, cells: Iterable[str], last_short_year: int | None = None) -> DateFormat:
        if self.options.dates:
            return DateFormat(self.options.dates == "day-first", last_short_year, self.options.dates == "year-first")
        return DateFormat.of(cells, last_short_year)
