"""A user's file, and the options that settle what it leaves open."""

from dataclasses import dataclass, field
from typing import Annotated, Literal, NoReturn

from pydantic import AfterValidator, BeforeValidator, Field

from riskwell_shared.errors import InputError, Problem
from riskwell_shared.fields import AnyCase, Model, Name, Text

_DECIMAL_MARKS = {".": "point", ",": "comma"}


def _known_encoding(name: str) -> str:
    try:
        b"\n\n\n\n".decode(name, "ignore")
    except (LookupError, ValueError):
        raise ValueError(f'"{name}" is no encoding. Give one such as cp1250, cp1251, shift_jis or gbk.') from None
    return name


def _mapping(item: str) -> str:
    if "=" not in item:
        raise ValueError('write it like "Units held=quantity", or "Comment=" to leave a column out.')
    return item


def _listed(value: object) -> object:
    if isinstance(value, dict):
        return [f"{heading}={name or ''}" for heading, name in value.items()]
    return [value] if isinstance(value, str) else value


class FileOptions(Model):
    """Each is needed only where a message asks for it."""

    sheet: Name | None = None
    """A workbook's sheet, or a file in a zip archive."""
    table: Annotated[int, Field(ge=1)] | Literal["all"] | None = None
    """Which of several tables, from 1."""
    encoding: Annotated[Name, AfterValidator(_known_encoding)] | None = None
    decimal: Annotated[Literal["point", "comma"], BeforeValidator(lambda v: _DECIMAL_MARKS.get(str(v), v))] | None = (
        None
    )
    dates: Annotated[Literal["day-first", "month-first", "year-first"], AnyCase] | None = None
    column: Annotated[list[Annotated[Text, AfterValidator(_mapping)]], BeforeValidator(_listed)] = []
    """`Heading=name` reads a column under another name. `Heading=` leaves it out."""


@dataclass(frozen=True)
class InputFile:
    name: str
    data: bytes = field(repr=False)
    options: FileOptions = field(default_factory=FileOptions)
    packed: int | None = None
    """The size of the archive that it came in."""

    @property
    def size(self) -> int:
        return self.packed or len(self.data)

    def refuse(self, message: str, row: int | None = None) -> NoReturn:
        raise InputError(Problem(message, self.name, row)) from None
