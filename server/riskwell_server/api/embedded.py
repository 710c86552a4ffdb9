"""Calls the routes in this process, through the same requests that would cross the network."""

from contextlib import suppress
from functools import cached_property

import httpx

from riskwell.sources.connection import loading_server
from riskwell_server.api.direct import Direct
from riskwell_server.api.embedded_service import EmbeddedService
from riskwell_server.api.loops import completed
from riskwell_shared.errors import UnavailableError


class EmbeddedTransport(httpx.BaseTransport):
    """FastAPI is slow to load, so the application is made only for a request that is wrong or unusual."""

    def __init__(self, service: EmbeddedService) -> None:
        self._service, self._direct = service, Direct(service)

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        request.read()
        changes, response = self._service.changes, self._sent(request)
        # A question may have to store a job or a simulation, which a database that is read-only refuses.
        if response.status_code == UnavailableError.status and changes == self._service.changes:
            with suppress(UnavailableError):
                return self._sent(request) if self._service.take_copy() else response
        return response

    def _sent(self, request: httpx.Request) -> httpx.Response:
        return self._direct.answer(request) or completed(self._through_application(request))

    @cached_property
    def _application(self) -> httpx.ASGITransport:
        with loading_server():
            from riskwell_server.api.app import create_app

        return httpx.ASGITransport(create_app(self._service, embedded=True))

    async def _through_application(self, request: httpx.Request) -> httpx.Response:
        application = self._application
        from riskwell_server.api.app import hide_alias_warning

        hide_alias_warning()  # the program may have reset its filters, as test runners do
        response = await application.handle_async_request(request)
        return httpx.Response(response.status_code, headers=response.headers, content=await response.aread())

    def close(self) -> None:
        self._service.close()
