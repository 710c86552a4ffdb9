"""The description of the routes."""

import ast
from collections.abc import Iterator
from functools import cache
from inspect import cleandoc, getsource
from itertools import pairwise
from textwrap import dedent
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from riskwell_server.pricing.families import families
from riskwell_shared.fields import Model
from riskwell_shared.wire import Reply


def describe(app: FastAPI) -> dict[str, Any]:
    """The routes, and the terms of each instrument type, which the routes read through the table reader."""
    if app.openapi_schema is None:
        document = get_openapi(title=app.title, version=app.version, routes=app.routes)
        models = dict.fromkeys(family.terms for family in families().values())
        references, schemas = models_json_schema(
            [(model, "validation") for model in models], ref_template="#/components/schemas/{model}"
        )
        document["components"]["schemas"] |= schemas["$defs"] | {"Terms": {"oneOf": list(references.values())}}
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        _add_docstrings(document)
        app.openapi_schema = document | {"security": [{"token": []}]}
    return dict(app.openapi_schema)


def _add_docstrings(document: dict[str, Any]) -> None:
    """Pydantic can read the docstrings of fields itself, but does so on import, which then takes twice as long."""
    groups = [
        (schema.get("title"), schema.get("properties", {})) for schema in document["components"]["schemas"].values()
    ]
    for operation in (operation for path in document["paths"].values() for operation in path.values()):
        groups.append((None, {item["name"]: item for item in operation.get("parameters", ()) if item["in"] == "query"}))
    models = [*_descendants(Model), *_descendants(Reply)]
    for title, fields in groups:
        alike = (model for model in models if title in (None, model.__name__) and _names(model) == fields.keys())
        for base in next(alike, object).__mro__ if fields else ():
            for name, text in _docstrings(base).items() if issubclass(base, BaseModel) else ():
                fields.get(name, {}).setdefault("description", text)


def _names(model: type[BaseModel]) -> set[str]:
    return {field.alias or name for name, field in model.model_fields.items()}


def _descendants(model: type[BaseModel]) -> Iterator[type[BaseModel]]:
    for child in model.__subclasses__():
        yield child
        yield from _descendants(child)


@cache
def _docstrings(model: type) -> dict[str, str]:
    try:
        (definition,) = ast.parse(dedent(getsource(model))).body
    except (OSError, TypeError, SyntaxError):  # a plug-in may come without its source
        return {}
    found = {}
    for pair in pairwise(getattr(definition, "body", ())):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                found[name] = cleandoc(text)
    return found
