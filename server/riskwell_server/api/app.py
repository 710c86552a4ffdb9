"""The application."""

import warnings
from functools import partial
from importlib.metadata import version

from fastapi import Depends, FastAPI, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST
from typing_extensions import TypedDict

from riskwell_server.api import (
    admin,
    cells,
    daily,
    data,
    docs,
    jobs,
    packs,
    paths,
    problems,
    questions,
    record,
    reports,
    runs,
    simulation,
)
from riskwell_server.api.gate import Gate, ShareMemory
from riskwell_server.api.metrics import Metrics
from riskwell_server.api.openapi import describe
from riskwell_server.api.root_path import UnderRootPath
from riskwell_server.api.served import before_reading, served
from riskwell_server.api.service import Service
from riskwell_server.api.throttles import RateLimit, team_threads
from riskwell_server.api.unknown_names import NoticeUnknownNames
from riskwell_server.settings import SignInSettings
from riskwell_server.store.migrate import check_format


def hide_alias_warning() -> None:
    """FastAPI hides this warning of its own making, but not for a model that is built when it is first used."""
    warnings.filterwarnings(
        "ignore", "The '(validation_|serialization_)?alias' attribute with value", module="pydantic"
    )


def create_app(service: Service, *, embedded: bool = False, sign_in: SignInSettings | None = None) -> FastAPI:
    """Embedded, it asks for no token."""
    hide_alias_warning()
    app = FastAPI(
        title="Riskwell", version=version("riskwell"), responses=problems.RESPONSES, docs_url=None, redoc_url=None
    )
    app.state.service, app.state.metrics = service, Metrics()
    app.state.rates, app.state.threads = RateLimit(service.settings.max_rate), team_threads()
    app.state.provider = None
    if sign_in:
        from riskwell_server.api.provider import Provider

        app.state.provider = Provider(sign_in)
    app.router.dependencies += [Depends(before_reading)] * embedded
    problems.install(app)
    app.add_middleware(NoticeUnknownNames)
    app.add_middleware(ShareMemory, megabytes=service.settings.max_memory_mb, embedded=embedded)
    app.add_middleware(Gate, service=service, metrics=app.state.metrics, embedded=embedded)
    if not embedded:
        app.add_middleware(UnderRootPath, root=(root := service.settings.root_path))
        app.servers = [{"url": root}] if root else []
    for routes in (data, runs, jobs, daily, record, reports, cells, questions, packs, simulation, paths, admin):
        app.include_router(served(routes.router), prefix="/v1")
    for route in (health, ready):
        app.get(f"/{route.__name__}", tags=["operation"], openapi_extra={"security": []})(route)
    app.get("/metrics", tags=["operation"], response_class=PlainTextResponse)(metrics)
    app.include_router(docs.router, include_in_schema=False)
    app.openapi = partial(describe, app)  # type: ignore[method-assign]
    return app


class Health(TypedDict):
    status: str


async def health() -> Health:
    """Succeeds while the process answers."""
    return {"status": "ok"}


def ready(request: Request) -> Health:
    """Succeeds while the database answers too, and has this release's format."""
    check_format(request.app.state.service.database)
    return {"status": "ok"}


def metrics(request: Request) -> Response:
    """For Prometheus. Breaches, exceptions and alerts are those of the token's team, or for an admin of every team."""
    state = request.app.state
    return Response(state.metrics.text(state.service.database, request.state.caller), media_type=CONTENT_TYPE_LATEST)
