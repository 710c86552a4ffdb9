"""Gives the declared routes to FastAPI."""

from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from functools import cache, partial
from inspect import Parameter, iscoroutinefunction, signature
from typing import Annotated, Any, get_args, get_origin
from urllib.parse import unquote

import fastapi
from fastapi import APIRouter, Depends, File, Request, Response, UploadFile
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from riskwell_server.api.embedded_service import EmbeddedService
from riskwell_server.api.needs import READERS_READ, Need
from riskwell_server.api.paging import Page
from riskwell_server.api.routing import JSON, Body, Encoded, Header, Query, ReplyHeaders, Router, Sent
from riskwell_server.api.service import Desk
from riskwell_server.api.unknown_names import query_names, unknown_names
from riskwell_shared.errors import InputError


def served(router: Router) -> APIRouter:
    made = APIRouter(tags=list(router.tags))
    for method, path, function, need, options in router.routes:
        made.add_api_route(path, _endpoint(function), methods=[method], dependencies=checks(need), **options)
    return made


def checks(need: Need) -> list[Any]:
    """The dependencies that hold a request to this need."""

    def check(desk: Annotated[Desk, Depends(_desk)], request: Request) -> None:
        if need.is_audited:
            member = getattr(request.state, "member", None)
            request.state.trail.begin_change(
                desk, request.scope["path"], request.query_params, member and member.subject
            )
        need.check(desk.caller)

    return [] if need == READERS_READ else [Depends(_before_change)] * need.is_change + [Depends(check)]


async def before_reading(request: Request) -> None:
    """Every route of an embedded application depends on this. A change needs no stand-in."""
    if not isinstance(service := request.app.state.service, EmbeddedService) or service.is_current:
        return
    is_change = any(need.dependency is _before_change for need in request.scope["route"].dependencies)
    if not is_change or await _is_dry_run(request):
        await run_in_threadpool(service.before_reading, request.scope["path"])


async def _before_change(request: Request) -> None:
    if isinstance(service := request.app.state.service, EmbeddedService) and not await _is_dry_run(request):
        await run_in_threadpool(service.before_change)


async def _is_dry_run(request: Request) -> bool:
    """Only where the route heeds it: a change that went to a stand-in would be lost."""
    if request.scope["path"] == "/v1/prune":
        with suppress(ValueError, AttributeError):
            return (await request.json()).get("dry_run") is True
    is_asked = request.query_params.get("dry_run") == "true"
    return is_asked and "dry_run" in query_names(request.scope["route"].dependant)


async def _desk(request: Request) -> Desk:
    return Desk(
        request.app.state.service, request.state.caller, partial(unknown_names, request.scope), request.query_params
    )


async def _reply_headers(response: Response) -> Any:
    return response.headers


async def _body(request: Request) -> bytes:
    return await request.body()


async def _sent(
    request: Request,
    file: Annotated[list[UploadFile] | None, File()] = None,
    file_name: Annotated[
        str, fastapi.Header(description="For messages, where the body is the file itself.")
    ] = "upload",
) -> list[tuple[str, bytes]]:
    if not request.headers.get("Content-Type", "").startswith(("multipart/", "application/x-www-form")):
        return [(unquote(file_name), await _body(request))]
    if not file:
        raise InputError('Send a form with a part named "file", or the file itself as application/octet-stream.')
    return [(item.filename or "upload", await item.read()) for item in file]


_SUPPLIERS: dict[Any, Callable[..., Any]] = {Desk: _desk, ReplyHeaders: _reply_headers, Body: _body, Sent: _sent}


def _marker(given: Any) -> Any:
    if isinstance(given, Query):
        return fastapi.Query(**given.keywords)
    return fastapi.Header(description=given.description) if isinstance(given, Header) else given


def _parameter(declared: Parameter) -> Parameter:
    kind: Any = declared.annotation
    if get_origin(kind) is Annotated:
        kind = Annotated[*map(_marker, get_args(kind))]
    elif supplier := _endpoint(Page) if kind is Page else _SUPPLIERS.get(kind):
        kind = Annotated[Any, Depends(supplier)]
    return declared.replace(annotation=kind)


@cache
def _endpoint(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function in FastAPI's terms."""

    def call(**arguments: Any) -> Any:
        return _response(function(**arguments))

    async def call_async(**arguments: Any) -> Any:
        return _response(await function(**arguments))

    declared = signature(function)
    endpoint: Any = call_async if iscoroutinefunction(function) else call
    endpoint.__name__, endpoint.__doc__ = function.__name__, function.__doc__
    endpoint.__signature__ = declared.replace(
        parameters=list(map(_parameter, declared.parameters.values())),
        return_annotation=Response if declared.return_annotation is Encoded else declared.return_annotation,
    )
    return endpoint  # type: ignore[no-any-return]


def _response(answer: Any) -> Any:
    if not isinstance(answer, Encoded):
        return answer
    if answer.media_type == JSON:
        return Response(b"".join(answer.pieces), headers=answer.headers, media_type=JSON)

    async def body() -> AsyncIterator[bytes]:
        for piece in answer.pieces:
            yield piece

    headers = answer.headers | {"Content-Length": str(sum(map(len, answer.pieces)))}
    return StreamingResponse(body(), headers=headers, media_type=answer.media_type)
