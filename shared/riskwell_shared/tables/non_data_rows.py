"""Tells the lines below a header that are no data: totals, comments and closing notes.

A row that could be data stays, so that what is wrong with it is an error and not an omission.
"""

import re
from collections.abc import Sequence

import numpy as np

from riskwell_shared.arrays import Bools, Ints
from riskwell_shared.tables.dates import looks_like_a_date
from riskwell_shared.tables.grid import Grid, as_text
from riskwell_shared.tables.numbers import readings

_TOTAL = re.compile(
    r"\b((sub-?)?tota(l|ls|le|al|ux)|sum|(zwischen|gesamt)?summe|(ins)?gesamt(wert|ergebnis)?|合計)\b", re.IGNORECASE
)
_LABEL = re.compile(rf"(grand )?{_TOTAL.pattern}:?", re.IGNORECASE)
_IN_A_TOTAL = (b"tota", b"sum", b"gesamt")
"""Each of those words that is ASCII holds one of these."""
_MOST_SUMS = 2000
"""Each costs a pass over the rows above it. A file with more is full of names like Total Return Fund."""


class NonDataRows:
    def __init__(self, grid: Grid, lines: Ints, needed: Sequence[Sequence[int]], dated: bool) -> None:
        """`lines` lie below the header. A row has a cell in each group of `needed` columns; the first names it."""
        self._grid, self._lines, self._needed, self._dated = grid, lines, needed, dated
        self._key = needed[0][0]
        self._figures: dict[int, list[list[float]]] = {}
        self._sums = 0
        self.found: dict[int, str] = {}
        """What each such line is, by its place among the lines. One of blanks alone is an empty string."""

    def doubtful(self) -> Bools:
        """The lines that `inspect` might take, and those with a line break in a cell. It passes all others."""
        grid = self._grid
        text, signs = grid.data.lower(), _IN_A_TOTAL + (b"\n",) * ("\n" not in grid.marks)
        every = np.frombuffer(text, np.uint8)
        found = [sign.start() for word in signs for sign in re.finditer(word, text)]
        is_marked = np.zeros(len(grid), np.bool_)
        is_marked[grid.line_at(np.append(np.array(found, np.intp), np.flatnonzero(every > 127)))] = True
        lead = every[grid.starts[grid.firsts[self._lines]]]
        return np.asarray(is_marked[self._lines] | ((lead - ord("0") > 9) & (lead - ord("a") > 25)))

    def inspect(self, place: int, cells: list[str]) -> bool:
        """Whether the line is an aside. Call it for the lines in order."""
        label = next(filter(None, cells), "")
        if not label:
            self.found[place] = ""
        elif self._dated and looks_like_a_date(as_text(_at(cells, self._key))):
            return False
        elif label.startswith(("# ", "// ")) or (label.startswith("#") and not any(cells[1:]) and " " in label):
            self.found[place] = "a comment"
        elif (len(label) < 80 and _TOTAL.search(label) and self._is_total(place, label, cells)) or (
            not self._dated and self._is_labelled_total(place, cells)
        ):
            self.found[place] = "a total"
        return place in self.found

    def close(self) -> None:
        """Adds the notes that follow the last row."""
        tail: list[tuple[int, list[str]]] = []
        last = len(self._lines) - 1
        while last >= 0 and (
            last in self.found or not self._could_be_data(cells := self._grid.line(self._lines[last]))
        ):
            tail += [] if last in self.found else [(last, cells)]
            last -= 1
        apart = False
        for place, cells in reversed(tail):
            apart |= bool(place) and (place - 1 in self.found or self._lines[place] > self._lines[place - 1] + 1)
            text = " ".join(filter(None, cells))
            if apart or self._dated or text.endswith(".") or ":" in text or len(text.split()) > 5:
                self.found[place] = "a note"

    def _could_be_data(self, cells: list[str]) -> bool:
        filled = list(filter(None, cells))
        if self._dated:
            return looks_like_a_date(as_text(_at(cells, self._key))) or any(map(readings, filled))
        if len(filled) == 1:
            return len(filled[0].split()) < 2 and not filled[0].endswith((".", ":", "--"))
        words, ends = len(filled[0].split()), filled[-1].endswith(".")
        is_prose = (words > 2 and ends and " " in filled[-1]) or (words > 4 and ends and filled[-1].islower())
        return not (filled[0].endswith(":") or (is_prose and not any(map(readings, filled))))

    def _is_total(self, place: int, label: str, cells: list[str]) -> bool:
        """TOTAL and SUM are tickers too, so a row that has all it needs must add up."""
        if self._dated:
            return True
        is_word = bool(_LABEL.fullmatch(label))
        if label != _at(cells, self._key) and not _at(cells, self._key):
            return is_word or label.lower().endswith("total") or self._adds_up(place, cells)
        if label != _at(cells, self._key):
            return False
        if not all(any(_at(cells, at) for at in group) for group in self._needed):
            is_last = place == len(self._lines) - 1
            return (is_word and not label.isupper()) or is_last or self._adds_up(place, cells)
        return self._adds_up(place, cells)

    def _is_labelled_total(self, place: int, cells: list[str]) -> bool:
        """A row with the name of those above it, and the word in another column."""
        if not any(len(cell) < 20 and _LABEL.fullmatch(cell) for at, cell in enumerate(cells) if at != self._key):
            return False
        first = place
        while first and self._grid.cells(self._lines[first - 1 : first], self._key) == [_at(cells, self._key)]:
            first -= 1
        return first < place and self._adds_up(place, cells, first)

    def _adds_up(self, place: int, cells: list[str], first: int = 0) -> bool:
        """Whether a number is the sum of all rows above it, of those since the last total, or from `first` on."""
        self._sums += 1
        figures = [(at, own) for at, cell in enumerate(cells) if (own := readings(cell))]
        above = [index for index in range(place) if index not in self.found] if self._sums < _MOST_SUMS else []
        since = max((index for index, kind in self.found.items() if kind == "a total"), default=-1)
        for rows in ([index for index in above if index >= start] for start in {0, since + 1, first}):
            agree = [self._is_sum(at, own, rows) for at, own in figures] if rows else []
            if agree and (any(agree) if len(rows) > 1 else all(agree)):
                return True
        return False

    def _is_sum(self, column: int, own: list[float], rows: list[int]) -> bool:
        if column not in self._figures:
            self._figures[column] = [readings(cell) or [0.0] for cell in self._grid.cells(self._lines, column)]
        for way in (0, -1):  # under a decimal point, and under a decimal comma
            total = sum(self._figures[column][row][way] for row in rows)
            if own[way] and np.isfinite(total) and abs(total - own[way]) <= 1e-4 * abs(own[way]):
                return True
        return False


def _at(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""
