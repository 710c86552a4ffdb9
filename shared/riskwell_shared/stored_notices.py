"""Notices in the store's text and JSON columns. It alone reads prose: release 0.1.0 stored messages with no codes."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, cast

from riskwell_shared.notices import Code, Notice, noticed, notices_of

_CODED = re.compile(r"([a-z0-9-]+)\t(.*)", re.DOTALL)
_OLD_NOTES: dict[str, Code] = {
    "Suspect data: ": "suspect-data",
    "Rests on the proxy ": "proxy",
    "Added to the run after it was published.": "added-later",
}
"""How the server's notes on an instrument began."""
_OLD_WEIGHTS = re.compile(r"The weights sum to \S+, and are (read as percentages|not scaled to 100%)\.")
_OTHER_PORTFOLIO = re.compile(r'(There is no portfolio "[^\n]*?"\.) Did you mean "[^\n]*?"\?')


def without_other_portfolios(message: str) -> str:
    """What is said of a stored portfolio reaches tokens that may know of no other, so it suggests none."""
    return _OTHER_PORTFOLIO.sub(r"\1", message)


def to_line(note: Notice) -> str:
    """Its code, a tab and its message. One with no code stays as it was stored, since simulations' keys rest on it."""
    return note.message if note.code == "unclassified" else f"{note.code}\t{note.message}"


def to_lines(notes: Iterable[Notice]) -> str:
    return "\n".join(map(to_line, notes))


def from_line(line: str) -> Notice:
    """One of the server's own notes on an instrument or a series."""
    if coded := _CODED.fullmatch(line):
        return Notice(cast(Code, coded[1]), coded[2])
    return Notice(next((code for start, code in _OLD_NOTES.items() if line.startswith(start)), "unclassified"), line)


@lru_cache(maxsize=4096)
def from_lines(text: str) -> tuple[Notice, ...]:
    return tuple(map(from_line, text.splitlines()))


def from_book_note(text: str) -> Notice:
    """It may quote anything in a user's file, so it is never taken for a finding of the server's."""
    return Notice("weights-sum" if _OLD_WEIGHTS.fullmatch(text) else "unclassified", text)


def from_column(items: Iterable[str | Mapping[str, Any]], otherwise: Code = "unclassified") -> list[Notice]:
    """A JSON column of notices, or of bare messages, which take the code `otherwise`."""
    return [
        Notice(otherwise, without_other_portfolios(item))
        if isinstance(item, str)
        else Notice.from_json({**item, "message": without_other_portfolios(item["message"])})
        for item in items
    ]


def to_column(notices: Iterable[Notice]) -> list[Any]:
    return [notice.to_json() for notice in notices]


def from_job_result(result: dict[str, Any]) -> dict[str, Any]:
    """With `notices` wherever it has only `warnings`."""
    if not isinstance(result.get("warnings"), list) or "notices" in result:
        return result
    run = {"run": from_job_result(result["run"])} if isinstance(result.get("run"), dict) else {}
    return result | run | noticed(notices_of(result))
