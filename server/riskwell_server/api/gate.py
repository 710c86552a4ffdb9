"""What every request passes: its id, the caller's identity and limits, and afterwards the records of it."""

import re
from collections.abc import Callable
from contextlib import AsyncExitStack
from functools import partial

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from riskwell_server.api import access
from riskwell_server.api.metrics import Metrics
from riskwell_server.api.service import Caller, Service, in_process
from riskwell_server.api.shares import Shares, claim_json
from riskwell_server.api.throttles import bounded
from riskwell_server.api.trail import Trail
from riskwell_shared.errors import AccessError, RiskwellError
from riskwell_shared.tables import bounds

_GUARDED = ("/v1", "/metrics")
"""The dashboard's pages identify their visitors themselves, and the other paths hold no data."""
_UNQUEUED = re.compile(r"\w+ /v1/jobs/.*|POST /v1/(runs|daily)|GET /metrics")
"""A wait for a job takes no thread, and neither a run nor a cancel must queue behind reports."""


def address_of(request: Request) -> str:
    """Behind a trusted proxy, the visitor's own."""
    return f"address/{request.client and request.client.host}"


async def admitted(request: Request, identify: Callable[[], Caller]) -> Caller:
    """The caller, within their rate of requests and their team's threads. A refusal counts against the address."""
    try:
        request.state.caller = caller = await run_in_threadpool(identify)
    except AccessError:
        request.app.state.rates.take(address_of(request))
        raise
    request.app.state.rates.take(caller.name)
    if not _UNQUEUED.fullmatch(f"{request.method} {request.scope['path']}"):
        await request.state.until_answered.enter_async_context(request.app.state.threads[caller.team])
    return caller


class Gate:
    def __init__(self, app: ASGIApp, service: Service, metrics: Metrics, embedded: bool) -> None:
        self._app, self._service, self._metrics = app, service, metrics
        self._local = in_process(service) if embedded else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        in_url, request, status = access.take_url_token(scope), Request(scope), 500
        state = scope.setdefault("state", {})
        state["trail"] = trail = Trail(request.method, request.headers)
        held: list[Message] = []

        async def stamped(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                MutableHeaders(scope=message).update(trail.headers)
            held.append(message)
            if trail.is_in_change and message["type"] == "http.response.body" and not message.get("more_body"):
                await run_in_threadpool(trail.finish_change, status, message.get("body", b""))
            while held and not trail.is_in_change:  # the entry is whole before the caller hears of the change
                await send(held.pop(0))

        async def refuse(error: RiskwellError) -> None:
            response = await request.app.exception_handlers[RiskwellError](request, error)
            await response(scope, receive, stamped)

        try:
            async with AsyncExitStack() as state["until_answered"]:
                await self._app(scope, await self._admit(request, in_url, receive), stamped)
        except RiskwellError as error:
            await refuse(error)
        except Exception as error:
            await refuse(trail.failure(error))
        route = getattr(scope.get("route"), "path", None)
        seconds = trail.end(route, status, state.get("caller"))
        self._metrics.observe(request.method if route else "", route or "", status, seconds)
        return None

    async def _admit(self, request: Request, in_url: str | None, receive: Receive) -> Receive:
        if self._local:
            request.state.caller = self._local
            return receive
        path, most = request.scope["path"], int(self._service.settings.max_body_mb * 1e6)
        if path.startswith(_GUARDED):
            caller = await admitted(request, partial(access.identify, self._service, request, in_url))
            most = bounds.BYTES if path.startswith("/v1/imports/") and caller.role != "reader" else most
        return bounded(receive, request.headers.get("Content-Length", ""), most)


class ShareMemory:
    """A request keeps its share until its reply is sent."""

    def __init__(self, app: ASGIApp, megabytes: float, embedded: bool) -> None:
        self._app, self._shares, self._is_timed = app, Shares(megabytes * 1e6), not embedded

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        state = scope["state"]

        def team() -> str | None:
            return state["caller"].team if "caller" in state and not state["trail"].is_in_change else None

        with self._shares.for_request(team, is_timed=self._is_timed):
            if length := self._shares.large_json(scope["path"], Headers(scope=scope)):
                await run_in_threadpool(claim_json, length)
            return await self._app(scope, receive, send)
