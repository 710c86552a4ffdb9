"""Reads terms that were checked when they were stored. Checking them again would cost more than pricing them."""

from collections.abc import Callable
from datetime import date
from functools import cache
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import TypeAdapter
from pydantic_core import from_json

from riskwell_shared.instruments.terms import Terms


def _plain_type(annotation: Any) -> Any:
    """The type that a value has when it is not None."""
    origin, parts = get_origin(annotation), [part for part in get_args(annotation) if part is not NoneType]
    if origin is Literal:
        return type(parts[0])
    if origin is Annotated or (NoneType in get_args(annotation) and len(parts) == 1):
        return _plain_type(parts[0])
    return annotation


@cache
def _checker(model: type[Terms], name: str) -> TypeAdapter[Any]:
    return TypeAdapter(model.model_fields[name].rebuild_annotation())


@cache
def reader(model: type[Terms]) -> Callable[[str], Terms]:
    """Anything but dates and plain values, such as a rate with its unit or a list, takes its field's own check."""
    fields = model.model_fields
    types = {name: _plain_type(field.annotation) for name, field in fields.items()}
    dates = [name for name, kind in types.items() if kind is date]
    floats = [name for name, kind in types.items() if kind is float]
    others = {name for name, kind in types.items() if kind not in (date, float, str, int, bool)}
    defaults = {name: field.default for name, field in fields.items() if not field.is_required()}
    lists = [name for name, default in defaults.items() if default == ()]

    def read(document: str) -> Terms:
        given = from_json(document)
        for name in lists:
            if given.get(name) == []:
                del given[name]
        values = defaults | given
        if len(values) != len(fields):
            return model.model_validate_json(document)
        if not others.isdisjoint(given) or str in map(type, map(given.get, floats)):
            for name in given.keys() & others | {name for name in floats if type(given.get(name)) is str}:
                values[name] = _checker(model, name).validate_python(given[name])
        for name in dates:
            if name in given:
                values[name] = date.fromisoformat(given[name])
        terms = model.__new__(model)
        terms.__setstate__({"__dict__": values, "__pydantic_fields_set__": set(given)})
        return terms

    return read
