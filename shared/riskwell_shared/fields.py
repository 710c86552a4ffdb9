"""Field types for the models that users fill in. Each one's errors say how to put the value right."""

import re
from datetime import date
from decimal import Decimal
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, WithJsonSchema

from riskwell_shared.currencies import quote_currency, whole_currency

LARGEST = 1e30
"""No number that a user gives reaches this, so that products of several stay finite."""
LONGEST_NAME = 200
LARGEST_BARE_RATE = 0.12
UNITS = {"%": 100, "bp": 10_000}
_WITH_UNIT = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(%|bp|)s?", re.IGNORECASE)
_FIRST_YEAR, _LAST_YEAR = 1902, 2198


class Model(BaseModel):
    """Immutable, with no unknown names and no NaN."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def part(self, model: type[BaseModel]) -> dict[str, Any]:
        """The values of the fields that another model has too."""
        return self.model_dump(include=set(model.model_fields))


def with_unit(value: object) -> tuple[float, bool]:
    """A number as a fraction, and whether it carried a unit (`%` or `bp`)."""
    found = None if isinstance(value, bool) else _WITH_UNIT.fullmatch(str(value).strip())
    if not found:
        raise ValueError(f'"{value}" is not a number. Write it like 0.04125, 4.125% or 25bp.')
    if abs(number := float(Decimal(found[1]) / UNITS[found[2].lower()] if found[2] else found[1])) >= LARGEST:
        raise ValueError(f'"{str(value)[:60]}" is too large.')
    return number, bool(found[2])


def ambiguous(value: object) -> ValueError:
    return ValueError(
        f"{value} is ambiguous without a unit. Write {value}% or {value}bp, or put (%) in the column's header."
    )


def _bare_up_to(largest: float) -> BeforeValidator:
    def parse(value: object) -> float:
        number, has_unit = (value, False) if isinstance(value, float) else with_unit(value)
        if not has_unit and abs(number) > largest:
            raise ambiguous(value)
        return number

    return BeforeValidator(parse)


def unambiguous(value: float) -> float | str:
    """A rate in a form that reads back as itself."""
    return value if abs(value) <= LARGEST_BARE_RATE else f"{(Decimal(repr(value)) * 100).normalize():f}%"


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f'"{value}" is not a number.')
    return value


def _not_tiny(value: float) -> float:
    if value < 1e-12:
        raise ValueError(f"{value:g} is too small.")
    return value


def _encodable(value: str) -> str:
    if value.encode(errors="replace").decode() != value:
        raise ValueError("this is not valid Unicode text.")
    return value


def _not_a_timestamp(value: object) -> object:
    if isinstance(value, int | float) or (isinstance(value, str) and "-" not in value[1:]):
        raise ValueError(f'"{value}" is not a date. Write it like 2032-11-15.')
    return value


def _in_range(value: date) -> date:
    if not _FIRST_YEAR <= value.year <= _LAST_YEAR:
        raise ValueError(f"{value} is outside the years {_FIRST_YEAR} to {_LAST_YEAR}.")
    return value


def checked_name(value: str) -> str:
    name = value.strip()
    if not 0 < len(name) <= LONGEST_NAME or not name.isprintable():
        raise ValueError(f"{value[:40]!r} cannot be a name. Use 1 to {LONGEST_NAME} printable characters.")
    return name


def _path_segment(name: str) -> str:
    if "/" in name or not name.strip("."):
        raise ValueError(f'"{name}" cannot be part of a URL. Use a name with a letter or digit, and no "/".')
    return name


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


_NUMBER_OR_TEXT = WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "string", "examples": ["4.125%", "25bp"]}]})

AnyCase = BeforeValidator(_lower)
Name = Annotated[str, AfterValidator(checked_name)]
Text = Annotated[str, AfterValidator(_encodable)]
PortfolioName = Annotated[Name, AfterValidator(_path_segment)]
Number = Annotated[float, Field(gt=-LARGEST, lt=LARGEST), BeforeValidator(_not_boolean)]
Positive = Annotated[float, Field(gt=0, lt=LARGEST), AfterValidator(_not_tiny), BeforeValidator(_not_boolean)]
Date = Annotated[date, BeforeValidator(_not_a_timestamp), AfterValidator(_in_range)]
Rate = Annotated[float, _bare_up_to(LARGEST_BARE_RATE), PlainSerializer(unambiguous, return_type=Any), _NUMBER_OR_TEXT]
Share = Annotated[float, _bare_up_to(1), PlainSerializer(unambiguous, return_type=Any), _NUMBER_OR_TEXT]
QuoteCurrency = Annotated[str, AfterValidator(quote_currency)]
Currency = Annotated[str, AfterValidator(whole_currency)]
Lookback = Annotated[int, Field(ge=1, le=36_600)]
Weight = Annotated[Number, BeforeValidator(lambda value: with_unit(value)[0]), _NUMBER_OR_TEXT]
