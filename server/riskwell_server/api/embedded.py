"""Calls the application in this process, through the same requests that would cross the network."""

import asyncio
from contextlib import suppress

import httpx
from anyio.from_thread import start_blocking_portal

from riskwell_server.api.app import create_app, hide_alias_warning
from riskwell_server.api.embedded_service import EmbeddedService
from riskwell_shared.errors import UnavailableError


def _has_a_loop() -> bool:
    """As a notebook's thread has. The request then needs a thread of its own."""
    try:
        return asyncio.get_running_loop() is not None
    except RuntimeError:
        return False


class EmbeddedTransport(httpx.BaseTransport):
    def __init__(self, service: EmbeddedService) -> None:
        self._transport = httpx.ASGITransport(create_app(service, embedded=True))
        self._service = service

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        request.read()
        hide_alias_warning()  # the program may have reset its filters, as test runners do
        changes, response = self._service.changes, self._sent(request)
        # A question may have to store a job or a simulation, which a database that is read-only refuses.
        if response.status_code == UnavailableError.status and changes == self._service.changes:
            with suppress(UnavailableError):
                return self._sent(request) if self._service.take_copy() else response
        return response

    def _sent(self, request: httpx.Request) -> httpx.Response:
        # A loop for each request: one that outlived it would keep a program from exiting unless the client is closed.
        if not _has_a_loop():
            with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:  # the factory spares the thread's own
                return runner.run(self._answer(request))
        with start_blocking_portal() as portal:
            return portal.call(self._answer, request)

    async def _answer(self, request: httpx.Request) -> httpx.Response:
        response = await self._transport.handle_async_request(request)
        return httpx.Response(response.status_code, headers=response.headers, content=await response.aread())

    def close(self) -> None:
        self._service.close()
