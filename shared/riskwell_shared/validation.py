"""Turns pydantic's validation errors into problems that a user can act on."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from riskwell_shared.errors import InputError, Problem, did_you_mean

M = TypeVar("M", bound=BaseModel)


class TermError(ValueError):
    """Raised by a check across fields, to say which column to mend."""

    def __init__(self, column: str, message: str) -> None:
        super().__init__(message)
        self.column = column


def _message(error: Mapping[str, Any]) -> str:
    kind, value = error["type"], error.get("input")
    if kind == "value_error":
        return str(error["msg"]).removeprefix("Value error, ")
    if kind == "missing":
        return "a value is needed here."
    if kind == "extra_forbidden" and "positions" in error["loc"]:
        return 'a position has no such column. Put it in "tags", as {"tags": {"sector": "tech"}}.'
    if kind == "extra_forbidden":
        return "this does not apply here. Leave it empty."
    if kind in ("float_parsing", "float_type", "finite_number"):
        return f'"{value}" is not a number.'
    if kind.startswith("date_"):
        return f'"{value}" is not a date. Write it like 2032-11-15.'
    wanted = str(error["msg"])
    return f'"{str(value)[:60]}" is not accepted: {wanted[0].lower()}{wanted[1:]}.'


def problems_of(errors: Iterable[Mapping[str, Any]], file: str | None = None, row: int | None = None) -> list[Problem]:
    problems = []
    for error in errors:
        cause = error.get("ctx", {}).get("error")
        place = [*error["loc"], cause.column] if isinstance(cause, TermError) else error["loc"]
        problems.append(Problem(_message(error), file, row, ".".join(map(str, place)) or None))
    return problems


def unknown_option(name: str, known: Collection[str]) -> InputError:
    remedy = did_you_mean(name, known) or f" Use any of {', '.join(known)}."
    return InputError(Problem(f"there is no such option here.{remedy}", column=name))


def not_unicode(error: UnicodeEncodeError) -> InputError:
    """JSON can hold half of a surrogate pair, and pydantic cannot give a message that quotes one."""
    return InputError(f"{error.object[error.start]!a} is half of a character, and not valid Unicode text. Remove it.")


def validated(model: type[M], /, **values: Any) -> M:
    """The model with these values, or an `InputError` that names each bad one."""
    if unknown := [name for name in values if name not in model.model_fields]:
        raise unknown_option(unknown[0], model.model_fields)
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise InputError(*problems_of(error.errors())) from None
    except UnicodeEncodeError as error:
        raise not_unicode(error) from None
