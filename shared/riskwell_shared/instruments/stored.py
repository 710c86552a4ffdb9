"""Reads terms that were checked when they were stored, by their types alone and without the checks in Python.

`model_validate_json` and a `TypeAdapter` of a list take 2 to 4 times as long, and `model_construct` 3 times
(`python -m benchmarks libraries:terms`).
"""

from collections.abc import Callable
from datetime import date
from functools import cache
from types import NoneType
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import ConfigDict, TypeAdapter, ValidationError
from pydantic_core import CoreSchema, SchemaValidator, core_schema

from riskwell_shared.instruments.terms import Terms

T = TypeVar("T", bound=Terms)
_new, _set = object.__new__, object.__setattr__
_PLAIN: dict[Any, CoreSchema] = {
    str: core_schema.str_schema(),
    int: core_schema.int_schema(),
    bool: core_schema.bool_schema(),
    date: core_schema.date_schema(),
}


@cache
def reader(model: type[Terms]) -> Callable[[str], Terms]:
    """A document that does not fit the model's fields takes the full check, which fills it in or says what is wrong."""
    fields = {name: core_schema.model_field(_schema(model, name)) for name in model.model_fields}
    validator = SchemaValidator(core_schema.model_fields_schema(fields, extra_behavior="forbid"))

    def read(document: str) -> Terms:
        try:
            values, _, given = validator.validate_json(document)
        except ValidationError:
            return model.model_validate_json(document)
        return assembled(model, values, given)

    return read


def assembled(model: type[T], values: dict[str, Any], given: set[str]) -> T:
    """Terms with these values of all their fields, unchecked."""
    terms = _new(model)
    _set(terms, "__dict__", values)
    _set(terms, "__pydantic_fields_set__", given)
    _set(terms, "__pydantic_extra__", None)
    _set(terms, "__pydantic_private__", None)
    return terms


def with_values(terms: T, values: dict[str, Any]) -> T:
    """For a built-in type, what `model_copy` gives, in a third of its time."""
    return assembled(type(terms), terms.__dict__ | values, terms.model_fields_set.union(values))


def _schema(model: type[Terms], name: str) -> CoreSchema:
    """Anything but dates and plain values, such as a rate with its unit or a list, takes its field's own check."""
    field = model.model_fields[name]
    kind = _plain_type(field.annotation)
    checked = core_schema.no_info_plain_validator_function(
        lambda value: field_checker(model, name).validate_python(value)
    )
    usual = core_schema.float_schema(strict=True) if kind is float else core_schema.tuple_schema([])
    if name == "assumed":  # which most floaters have
        usual = core_schema.tuple_schema([core_schema.str_schema()], variadic_item_index=0)
    schema = _PLAIN.get(kind) or core_schema.union_schema([usual, checked], mode="left_to_right")
    return schema if field.is_required() else core_schema.with_default_schema(schema, default=field.default)


def _plain_type(annotation: Any) -> Any:
    """The type that a value has when it is not None."""
    origin, parts = get_origin(annotation), [part for part in get_args(annotation) if part is not NoneType]
    if origin is Literal:
        return type(parts[0])
    if origin is Annotated or (NoneType in get_args(annotation) and len(parts) == 1):
        return _plain_type(parts[0])
    return annotation


@cache
def field_checker(model: type[Terms], name: str) -> TypeAdapter[Any]:
    return TypeAdapter(model.model_fields[name].rebuild_annotation(), config=ConfigDict(allow_inf_nan=False))
