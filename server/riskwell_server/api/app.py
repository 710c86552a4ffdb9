"""The application."""

from functools import partial
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from fastapi.responses import RedirectResponse
from pydantic.json_schema import models_json_schema

from riskwell_server.api import credit, data, outlook, problems, questions, reports, runs, simulation
from riskwell_server.api.service import Service, Serving
from riskwell_server.pricing.families import families
from riskwell_server.store.database import latest_version


def create_app(service: Service) -> FastAPI:
    app = FastAPI(title="Riskwell", version=version("riskwell"), responses=problems.RESPONSES, redoc_url=None)
    app.state.service = service
    problems.install(app)
    for routes in (data, runs, reports, questions, simulation, credit, outlook):
        app.include_router(routes.router, prefix="/v1")
    app.get("/health", tags=["operation"])(health)
    app.get("/", include_in_schema=False)(home)
    app.openapi = partial(_describe, app)  # type: ignore[method-assign]
    return app


def health(service: Serving) -> dict[str, str]:
    """Succeeds while the database answers."""
    with service.database.read() as connection:
        latest_version(connection)
    return {"status": "ok"}


def home() -> RedirectResponse:
    return RedirectResponse("docs")


def _describe(app: FastAPI) -> dict[str, Any]:
    """The routes, and the terms of each instrument type, which the routes read through the table reader."""
    if app.openapi_schema is None:
        document = get_openapi(title=app.title, version=app.version, routes=app.routes)
        models = dict.fromkeys(family.terms for family in families().values())
        references, schemas = models_json_schema(
            [(model, "validation") for model in models], ref_template="#/components/schemas/{model}"
        )
        document["components"]["schemas"] |= schemas["$defs"] | {"Terms": {"oneOf": list(references.values())}}
        app.openapi_schema = document
    return app.openapi_schema
