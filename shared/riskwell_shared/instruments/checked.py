"""Checks the terms of many instruments of one type a column at a time, with the model's own validators."""

from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any

from pydantic import ValidationError

from riskwell_shared.instruments.defaults import ConventionalTerms, Given
from riskwell_shared.instruments.stored import assembled, field_checker
from riskwell_shared.instruments.terms import Terms
from riskwell_shared.validation import TermError

_BUILT_IN = "riskwell_shared."
"""A plug-in may have validators of any kind, and is checked a row at a time."""
_FEWEST = 200
"""Fewer rows do not repay the making of a validator for each column."""
_NONE = object()
"""In place of a value, since None is one."""


def checked(model: type[Terms], rows: Sequence[dict[str, Any]]) -> Iterator[Terms | ValidationError | TermError]:
    """What `model_validate` gives, or raises, for each row. It is called only for those that a column refuses."""
    is_quick = len(rows) >= _FEWEST and model.__module__.startswith(_BUILT_IN)
    for row, terms in zip(rows, _by_columns(model, rows) if is_quick else repeat(None), strict=False):
        try:
            yield terms or model.model_validate(row)
        except (ValidationError, TermError) as error:
            yield error


def _by_columns(model: type[Terms], rows: Sequence[dict[str, Any]]) -> Iterator[Terms | None]:
    if issubclass(model, ConventionalTerms):
        rows = [_completed(model, row) for row in rows]
    defaults = {name: _NONE if field.is_required() else field.default for name, field in model.model_fields.items()}
    given = set[str]().union(*rows)
    foreign = given.difference(defaults)
    refused = {at for at, row in enumerate(rows) if not foreign.isdisjoint(row)} if foreign else set()
    names = [name for name, default in defaults.items() if name in given or default is _NONE]
    columns = [_column(model, name, defaults[name], rows, refused) for name in names]
    checks = [own.func for own in model.__pydantic_decorators__.model_validators.values() if own.info.mode == "after"]
    for at, (row, values) in enumerate(zip(rows, zip(*columns, strict=True), strict=True)):
        (fields := defaults.copy()).update(zip(names, values, strict=True))
        terms = None if at in refused else assembled(model, fields, set(row))
        try:
            for check in checks if terms else ():
                check(terms)
        except ValueError:
            terms = None
        yield terms


def _completed(model: type[ConventionalTerms], row: dict[str, Any]) -> dict[str, Any]:
    try:
        return model.completed(Given(row))
    except ValueError:
        return {}


def _column(
    model: type[Terms], name: str, default: Any, rows: Sequence[dict[str, Any]], refused: set[int]
) -> list[Any]:
    """Each distinct cell is checked once. The rows of those that fail, or that lack a needed one, join `refused`."""
    cells, values, check = (
        [row.get(name, _NONE) for row in rows],
        {},
        field_checker(model, name).validator.validate_python,
    )
    for cell in set(cells):
        try:
            values[cell] = default if cell is _NONE else check(cell)
        except ValidationError:
            values[cell] = _NONE
    if any(value is _NONE for value in values.values()):
        refused.update(at for at, cell in enumerate(cells) if values[cell] is _NONE)
    return list(map(values.__getitem__, cells))
