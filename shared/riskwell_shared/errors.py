"""Errors, named by their cause. Each crosses HTTP as an RFC 9457 problem document and comes back as itself."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar

from riskwell_shared.spelling import Surface, spelled

_TYPE_PREFIX = "urn:riskwell:error:"
_PROBLEMS_SHOWN = 25


@dataclass(frozen=True)
class Problem:
    """One fault in the input: where it is, what it is and what to do."""

    message: str
    file: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        line = " ".join(part for part in (self.file, self.row and f"row {self.row}") if part)
        place = ", ".join(part for part in (line, self.column) if part)
        return f"{place}: {self.message}" if place else self.message


def _lines(problems: Sequence[Problem]) -> str:
    lines = [str(problem) for problem in problems[:_PROBLEMS_SHOWN]]
    if (rest := len(problems) - _PROBLEMS_SHOWN) > 0:
        lines.append(f"... and {rest:,} more.")
    return "\n".join(lines)


class RiskwellError(Exception):
    """The base of every error that Riskwell raises on purpose. `problems` lists each fault found."""

    code: ClassVar[str] = "failure"
    status: ClassVar[int] = 500
    waivable = True
    """False where the option that usually gets past this kind of error would not."""

    def __init__(self, *problems: Problem | str) -> None:
        super().__init__(*problems)
        self.problems = [Problem(item) if isinstance(item, str) else item for item in problems]
        self._as_written = self.problems

    def __str__(self) -> str:
        return _lines(self.problems)


def as_written(error: RiskwellError) -> list[Problem]:
    """Its problems, with options named by their flags."""
    return error._as_written  # noqa: SLF001 - kept out of the public class


def spelled_for(surface: Surface, error: RiskwellError) -> list[Problem]:
    return [replace(problem, message=spelled(problem.message, surface)) for problem in as_written(error)]


class InputError(RiskwellError, ValueError):
    """A file, an argument or a request is wrong. Nothing was changed."""

    code = "bad-input"
    status = 422


class UncoveredError(InputError):
    """The run has no variations or no exchange rate for some of the positions."""

    code = "uncovered"


class ShortHistoryError(InputError):
    """There are too few scenarios for the figure that was asked for."""

    code = "short-history"


class TooLargeError(InputError):
    code = "too-large"
    status = 413


class AccessError(RiskwellError):
    """The token is missing or no longer valid, or does not allow this."""

    code = "forbidden"
    status = 403


class UnauthenticatedError(AccessError):
    code = "unauthenticated"
    status = 401


class NotFoundError(RiskwellError, LookupError):
    """There is no such run, portfolio, instrument or job."""

    code = "not-found"
    status = 404


class UnavailableError(RiskwellError):
    """The server or its database cannot be reached."""

    code = "unavailable"
    status = 503


class BusyError(UnavailableError):
    """The request was not taken, and can be sent again later."""

    code = "busy"
    status = 429


def _kinds(base: type[RiskwellError]) -> list[type[RiskwellError]]:
    return [kind for child in base.__subclasses__() for kind in (child, *_kinds(child))]


def to_document(error: RiskwellError) -> dict[str, Any]:
    """A message that names an option comes with its wording for the command line, from which a client spells it."""
    problems = spelled_for("rest", error)
    return {
        "type": _TYPE_PREFIX + error.code,
        "title": error.code.replace("-", " ").capitalize(),
        "status": error.status,
        "detail": _lines(problems),
        "problems": [
            asdict(problem) | ({} if problem == written else {"with_flags": written.message})
            for problem, written in zip(problems, as_written(error), strict=True)
        ],
    } | ({} if error.waivable else {"waivable": False})


def from_document(document: Mapping[str, Any]) -> RiskwellError:
    kinds = _kinds(RiskwellError)
    untyped = NotFoundError if document.get("status") == NotFoundError.status else RiskwellError  # as of no route
    kind = next((kind for kind in kinds if _TYPE_PREFIX + kind.code == document.get("type")), untyped)
    problems = [
        Problem(item.get("with_flags") or item["message"], item.get("file"), item.get("row"), item.get("column"))
        for item in document.get("problems", ())
    ]
    error = kind(*problems) if problems else kind(str(document.get("detail") or document.get("title")))
    error.waivable = document.get("waivable", True)
    return error


def refuse(problems: Sequence[Problem | str]) -> None:
    """Raise the problems together, if there are any."""
    if problems:
        raise InputError(*problems)


def short_history(message: str, allowed: bool) -> str:
    """Refuses, or gives the warning to go on with."""
    if not allowed:
        raise ShortHistoryError(f"{message} To go on all the same, give --allow-short-history.")
    return f"{message} The figures may understate the risk."


def did_you_mean(name: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """A sentence, with a leading space, that offers the nearest known name; empty where none is near."""
    from difflib import get_close_matches

    folded = {candidate.casefold(): candidate for candidate in known if candidate != name}
    nearest = get_close_matches(name.casefold(), folded, n=1, cutoff=cutoff)
    return f' Did you mean "{folded[nearest[0]]}"?' if nearest else ""


def listing(names: Iterable[object], most: int | None = 8) -> str:
    """The first few names, and how many more there are."""
    items = [str(name) for name in names]
    shown = ", ".join(items[:most])
    return shown if most is None or len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
