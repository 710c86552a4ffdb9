"""Numbers as people write them. The decimal mark is settled once for a file, and never guessed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from riskwell_shared.tables.grid import TYPED
from riskwell_shared.tables.money import split_money

_LONGEST = 400
_MINUS = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d"), "-")
_SPACES = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_PARTS = re.compile(r"([+-]?)\s?([.,]?[0-9][0-9.,]*)([eE][+-]?[0-9]+)?\s*(%|bps?|)", re.IGNORECASE)
_WRITTEN = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}(,\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?"),
}


def _split(cell: str) -> re.Match[str] | None:
    if len(cell) > _LONGEST:
        return None
    if found := _PARTS.fullmatch(cell):
        return found
    text = _SPACES.sub("", split_money(cell)[0].translate(_MINUS)).strip()
    if text.startswith("(") and text.endswith((")", ")%")):
        text = "-" + text[1:].replace(")", "", 1).strip()
    elif text.endswith("-"):
        text = "-" + text[:-1].strip()
    return _PARTS.fullmatch(text)


def _marks(parts: re.Match[str]) -> list[str]:
    """The decimal marks under which the digits make a number."""
    if (parts[3] or parts[4] == "%") and len(marks := re.findall("[.,]", parts[2])) == 1:
        return marks  # no percentage or mantissa has thousands
    return [mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(parts[2])]


def _pointed(parts: re.Match[str], decimal: str) -> str:
    digits = parts[2].replace("," if decimal == "." else ".", "").replace(",", ".")
    return f"{parts[1]}{digits}{parts[3] or ''}"


def readings(cell: str) -> list[float]:
    """What the cell could be, under either mark and without its unit."""
    parts = _split(cell.removeprefix(TYPED))
    return [float(_pointed(parts, mark)) for mark in _marks(parts)] if parts else []


@dataclass(frozen=True)
class NumberFormat:
    decimal: str | None
    """None where the file gives no clue."""

    @classmethod
    def of(cls, cells: Iterable[str], points_are_usual: bool) -> "NumberFormat":
        """The format of the first cell that can be read only one way. A percentage typed as text may differ."""
        commas = False
        for cell in cells:
            if ("." in cell or "," in cell) and not cell.endswith("%") and (parts := _split(cell)):
                if len(marks := _marks(parts)) == 1:
                    return cls(marks[0])
                commas |= "," in cell
        return cls("." if points_are_usual and not commas else None)

    def plain(self, cell: str) -> str:
        """The number as Python reads it, followed by its unit. Text that is no number comes back as it is."""
        if cell.startswith(TYPED):
            return split_money(cell[1:])[0]
        if cell.isdigit() or not (parts := _split(cell)) or not (marks := _marks(parts)):
            return cell
        mark = marks[0]
        if not parts[2].isdigit() and (parts[4] != "%" or len(marks) > 1):
            if self.decimal is None:
                raise ValueError(
                    f'"{cell}" is ambiguous: the mark could be a decimal or a thousands mark. '
                    "Give --decimal point or --decimal comma."
                )
            if (mark := self.decimal) not in marks:
                raise ValueError(f'"{cell}" does not use the decimal mark "{mark}" of the other numbers.')
        return _pointed(parts, mark) + parts[4].lower()[:2]
