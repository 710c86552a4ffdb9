"""The description of the routes."""

from collections.abc import Iterator
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel, TypeAdapter
from pydantic.json_schema import models_json_schema

from riskwell.questions.workbook.writer import MEDIA_TYPE
from riskwell_server.api.formats import BYTES
from riskwell_server.api.routing import PROBLEM_JSON
from riskwell_server.api.schemas import JOB_RESULT, REPLY, TYPES, job_result
from riskwell_server.monitoring.figures import MeasuredPortfolios
from riskwell_server.pricing.families import families
from riskwell_shared.docstrings import field_docstrings
from riskwell_shared.fields import Model
from riskwell_shared.wire import Reply

_REFERENCE = "#/components/schemas/{model}"
_PROBLEM = {"$ref": _REFERENCE.format(model="ProblemDocument")}


def describe(app: FastAPI) -> dict[str, Any]:
    """The routes, and the terms of each instrument type, which the routes read through the table reader."""
    if app.openapi_schema is None:
        document = get_openapi(title=app.title, version=app.version, routes=app.routes, servers=app.servers)
        models = dict.fromkeys(family.terms for family in families().values())
        references, schemas = models_json_schema([(model, "validation") for model in models], ref_template=_REFERENCE)
        document["components"]["schemas"] |= schemas["$defs"] | {"Terms": {"oneOf": list(references.values())}}
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        _add_replies(document)
        _add_docstrings(document)
        _suit_generators(document)
        app.openapi_schema = document | {"security": [{"token": []}]}
    return dict(app.openapi_schema)


def _operations(document: dict[str, Any]) -> Iterator[dict[str, Any]]:
    return (operation for path in document["paths"].values() for operation in path.values())


def _add_replies(document: dict[str, Any]) -> None:
    unrouted = job_result(MeasuredPortfolios)[JOB_RESULT]  # the dashboard starts that job, and the routes list it
    kinds: list[Any] = [(name, "serialization", TypeAdapter(kind)) for name, kind in TYPES.items()]
    found, definitions = TypeAdapter.json_schemas(kinds, ref_template=_REFERENCE)
    schemas, results = document["components"]["schemas"], []
    for name, schema in definitions["$defs"].items():
        if schemas.setdefault(name, schema).get("properties", {}).keys() != schema.get("properties", {}).keys():
            raise TypeError(f"Two replies are called {name}. Rename one.")
    for operation in _operations(document):
        if name := operation.pop(REPLY, None):
            operation["responses"]["200"]["content"]["application/json"] = {"schema": found[name, "serialization"]}
        if name := operation.get(JOB_RESULT):
            operation[JOB_RESULT] = found[name, "serialization"]
            results.append(operation[JOB_RESULT])
    results.append(found[unrouted, "serialization"])
    problem = {"anyOf": [_PROBLEM, {"type": "null"}]}
    schemas["Job"]["properties"] |= {"result": {"anyOf": [*results, {"type": "null"}]}, "error": problem}
    schemas["JobSummary"]["properties"]["error"] = dict(problem)


def _add_docstrings(document: dict[str, Any]) -> None:
    groups = [
        (schema.get("title"), schema.get("properties", {})) for schema in document["components"]["schemas"].values()
    ]
    for operation in _operations(document):
        groups.append((None, {item["name"]: item for item in operation.get("parameters", ()) if item["in"] == "query"}))
    models = [*_descendants(Model), *_descendants(Reply)]
    for title, fields in groups:
        alike = (model for model in models if title in (None, model.__name__) and _names(model) == fields.keys())
        for name, text in field_docstrings(next(alike, object)).items() if fields else ():
            fields.get(name, {}).setdefault("description", text)


def _suit_generators(document: dict[str, Any]) -> None:
    """A generator of clients names a class by its title, so titles must differ and a field needs none."""
    for name, schema in document["components"]["schemas"].items():
        schema["title"] = name.replace("-", "")
        for field in schema.get("properties", {}).values():
            field.pop("title", None)
    for operation in _operations(document):
        content = operation["responses"].get("200", {}).get("content", {})
        if MEDIA_TYPE in content:  # generators know no workbook, and would leave the reply out
            content |= {name: {"schema": BYTES} for name in (MEDIA_TYPE, "application/octet-stream")}
        if problem := operation["responses"].get("4XX"):
            problem["content"] = {PROBLEM_JSON: {"schema": _PROBLEM}}


def _names(model: type[BaseModel]) -> set[str]:
    return {field.alias or name for name, field in model.model_fields.items()}


def _descendants(model: type[BaseModel]) -> Iterator[type[BaseModel]]:
    for child in model.__subclasses__():
        yield child
        yield from _descendants(child)
