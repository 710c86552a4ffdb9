"""What every request passes: its id, the caller's identity and limits, and afterwards the records of it."""

import json
import logging
import re
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from functools import partial
from time import perf_counter
from typing import Any
from uuid import uuid4

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from riskwell_server.api import access
from riskwell_server.api.metrics import Metrics
from riskwell_server.api.service import Caller, Service
from riskwell_server.api.throttles import bounded
from riskwell_server.store import audit
from riskwell_shared.errors import AccessError, RiskwellError, UnavailableError
from riskwell_shared.tables import bounds

_log = logging.getLogger(__name__)
_GUARDED = ("/v1", "/metrics")
"""The dashboard's pages identify their visitors themselves, and the other paths hold no data."""
_UNQUEUED = re.compile(r"\w+ /v1/jobs/.*|POST /v1/(runs|daily)|GET /metrics")
"""A wait for a job takes no thread, and neither a run nor a cancel must queue behind reports."""
_AUDITED_KEYS = (
    "version",
    "items",
    "added",
    "changed",
    "id",
    "kind",
    "name",
    "role",
    "team",
    "portfolio",
    "positions",
    "runs",
)
_MOST_ITEMS = 100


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
        self._local = access.in_process(service) if embedded else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, in_url, request, status = perf_counter(), access.take_url_token(scope), Request(scope), 500
        given, state = request.headers.get("X-Request-ID", ""), scope.setdefault("state", {})
        state["id"] = given if re.fullmatch(r"[\w.-]{1,64}", given, re.ASCII) else uuid4().hex
        held: list[Message] = []

        async def stamped(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                fixed = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}
                MutableHeaders(scope=message).update(fixed | {"X-Request-ID": state["id"]})
            held.append(message)
            if "audited" in state and message["type"] == "http.response.body" and not message.get("more_body"):
                entry, detail = state.pop("audited")
                await run_in_threadpool(self._audit, entry, detail, status, message.get("body", b""))
            while held and "audited" not in state:  # the entry is whole before the caller hears of the change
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
            _log.exception("The request failed", extra={"facts": {"request": state["id"]}})
            fault = RiskwellError(f"The server failed with {type(error).__name__}. See its log for {state['id']}.")
            await refuse(fault)
        seconds, route = perf_counter() - began, getattr(scope.get("route"), "path", None)
        self._metrics.observe(request.method if route else "", route or "", status, seconds)
        # Neither the query nor a path that matches no route is logged: a token may have been typed into them.
        facts = {"request": state["id"], "method": request.method, "route": route, "status": status}
        who = state["caller"].name if "caller" in state else None
        _log.info("request", extra={"facts": facts | {"who": who, "ms": round(1000 * seconds, 1)}})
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

    def _audit(self, entry: int, detail: dict[str, Any], status: int, body: bytes) -> None:
        answer = json.loads(body) if status < 300 and body.startswith(b"{") else {}
        kept = {key: answer[key] for key in _AUDITED_KEYS if answer.get(key) is not None}
        kept |= {key: value[:_MOST_ITEMS] for key, value in kept.items() if isinstance(value, list)}
        with suppress(UnavailableError), self._service.database.write() as connection:
            audit.finish(connection, entry, status, detail | kept)
