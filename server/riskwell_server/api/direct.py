"""Answers a plain request of this process on its own thread, by calling the route's function."""

from inspect import iscoroutine, signature
from typing import Any

import httpx

from riskwell.sources.connection import VALUE
from riskwell_server.api.binding import Arguments, adapter, find_route
from riskwell_server.api.embedded_service import EmbeddedService
from riskwell_server.api.loops import completed
from riskwell_server.api.outages import Outages
from riskwell_server.api.routing import Encoded, Route, takes_values
from riskwell_server.api.service import Desk, in_process
from riskwell_server.api.shares import Shares, claim_json
from riskwell_server.api.trail import Trail
from riskwell_shared.errors import RiskwellError, to_document
from riskwell_shared.validation import not_unicode


class Direct:
    def __init__(self, service: EmbeddedService) -> None:
        self._service, self._caller = service, in_process(service)
        self._shares, self._outages = Shares(service.settings.max_memory_mb * 1e6), Outages(service.settings)

    def answer(self, request: httpx.Request) -> httpx.Response | None:
        """None for a request that needs FastAPI, of which nothing has then been done."""
        trail, path = Trail(request.method, request.headers), request.url.path
        with self._shares.for_request(lambda: None if trail.is_in_change else self._caller.team, is_timed=False):
            try:
                route, in_path = find_route(request.method, path)
                if length := self._shares.large_json(path, request.headers):
                    claim_json(length)
                arguments = Arguments(route, in_path, request)
            except Exception:  # FastAPI meets the same fault, and words it
                return None
            taking = takes_values.set(bool(request.extensions.get(VALUE)))
            try:
                status, reply = route.options.get("status_code", 200), self._call(route, path, arguments, trail)
            except Exception as error:
                document = to_document(self._refusal(request, error, trail))
                status, reply = document["status"], Encoded.problem(document)
            finally:
                takes_values.reset(taking)
        trail.finish_change(status, body := b"".join(reply.pieces))
        trail.end(f"/v1{route.path}", status, self._caller)
        headers = {"Content-Type": reply.media_type} | reply.headers | trail.headers
        return httpx.Response(status, headers=headers, content=body, extensions={VALUE: reply.value})

    def _call(self, route: Route, path: str, arguments: Arguments, trail: Trail) -> Encoded:
        if route.need.is_change:
            self._service.before_change()
        else:
            self._service.before_reading(path)
        desk = Desk(self._service, self._caller, query=arguments.query)
        if route.need.is_audited:
            trail.begin_change(desk, path, arguments.query)
        route.need.check(self._caller)
        answer = arguments.bound(desk)()
        answer = completed(answer) if iscoroutine(answer) else answer
        return (
            answer
            if isinstance(answer, Encoded)
            else Encoded(_json(route, answer), headers={**arguments.reply_headers})
        )

    def _refusal(self, request: httpx.Request, error: Exception, trail: Trail) -> RiskwellError:
        if self._outages.is_due(request.method, request.url.path, error):
            self._outages.alert(error)
        if isinstance(error, UnicodeEncodeError) and error.encoding == "utf-8":
            return not_unicode(error)
        return error if isinstance(error, RiskwellError) else trail.failure(error)


def _json(route: Route, answer: Any) -> list[bytes]:
    if (kind := route.options.get("response_model", signature(route.function).return_annotation)) is None:
        return []
    return [adapter(kind).dump_json(adapter(kind).validate_python(answer, from_attributes=True), by_alias=True)]
