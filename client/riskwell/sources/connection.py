"""Requests to a server, or to the same application in this process. Errors come back as themselves."""

import os
import random
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.util import find_spec
from typing import Any
from urllib.parse import quote

import httpx

from riskwell.sources.network import http_client, network_errors
from riskwell_shared.collector import loading_modules
from riskwell_shared.errors import BusyError, InputError, RiskwellError, TooLargeError, UnavailableError, from_document
from riskwell_shared.wire import GOING, Job

Progress = Callable[[int, int], None]
WAITS = (0.25, 0.5, 1.0, 2.0)
TIMEOUT = 600.0
_OUTAGE_SECONDS = 30
VALUE = "riskwell.value"
"""An extension of httpx. A request with it may get, from a server in this process, the value in place of a body."""
_LOADED_LATE = "alembic", "fastapi", "numba", "QuantLib", "scipy"
"""The server would miss these only in the midst of its work."""
_NO_SERVER = (
    'This needs the server. Install it with: pip install "riskwell[server]". '
    "To use a running server instead, set RISKWELL_URL."
)


@contextmanager
def loading_server() -> Iterator[None]:
    """For imports of the server's code, whose libraries may not be installed."""
    try:
        with loading_modules():
            yield
    except ModuleNotFoundError as error:
        if (error.name or "").startswith("riskwell"):  # the installation is broken, not incomplete
            raise
        raise UnavailableError(_NO_SERVER) from error


def server_host() -> Any:
    """The server's side of the command line and of the embedded mode."""
    if not all(map(find_spec, _LOADED_LATE)):
        raise UnavailableError(_NO_SERVER)
    with loading_server():
        return import_module("riskwell_server.host")


def sign(http: httpx.Client) -> None:
    """Adds our name to the library's own, since some publishers do not answer an agent that they do not know."""
    http.headers["User-Agent"] += " riskwell"


def segment(name: str) -> str:
    return quote(name, safe="").replace(".", "%2E")


def _credentials(token: str) -> dict[str, str]:
    """The team counts for a provider's token, whose user may be in several."""
    team = quote(os.environ.get("RISKWELL_TEAM", ""), errors="replace")
    return {"Authorization": f"Bearer {token.strip()}"} | ({"Riskwell-Team": team} if team else {})


class Connection:
    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        timeout: float = TIMEOUT,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        url = url or (None if transport else os.environ.get("RISKWELL_URL"))
        token = token or os.environ.get("RISKWELL_TOKEN")
        self.is_remote = bool(url)
        if url and not url.lower().startswith(("http://", "https://")):
            raise InputError("The server's URL must begin with http:// or https://. Check RISKWELL_URL.")
        if token and not (token.isascii() and token.strip().isprintable()):
            raise InputError("The token has characters that no token has. Check RISKWELL_TOKEN.")
        try:
            self._http = http_client(
                base_url=url or "http://localhost",
                headers=_credentials(token) if token and url else {},
                timeout=httpx.Timeout(timeout, connect=min(timeout, 10)),
                transport=transport or (None if url else server_host().embed()),
            )
        except httpx.InvalidURL as error:
            raise InputError(f"The server's URL is not valid: {error}. Check RISKWELL_URL.") from None
        sign(self._http)

    def close(self) -> None:
        self._http.close()

    def request(
        self, method: str, path: str, params: dict[str, Any] | None = None, *, repeatable: bool = False, **rest: Any
    ) -> httpx.Response:
        """What changes nothing is tried again after any passing fault; a change only where it was not taken."""
        for wait in WAITS if self.is_remote else ():
            try:
                return self._once(method, path, params, rest)
            except UnavailableError as error:
                cause = error.__cause__
                is_unsent = isinstance(error, BusyError) or isinstance(cause, httpx.ConnectError)
                if isinstance(cause, httpx.TimeoutException) or not (is_unsent or repeatable or method == "GET"):
                    raise
            time.sleep(wait * random.uniform(0.75, 1.25))
        return self._once(method, path, params, rest)

    def _once(self, method: str, path: str, params: dict[str, Any] | None, rest: dict[str, Any]) -> httpx.Response:
        where = self._http.base_url.copy_with(username=None, password=None)
        given = {name: value for name, value in (params or {}).items() if value is not None}
        try:
            response = self._http.request(method, f"/v1/{path}", params=given, **rest)
        except network_errors() as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                remedy = "If your firm has its own certificate authority, name its certificate in RISKWELL_CA_FILE."
                raise InputError(f"The certificate of {where} is not trusted: {error}. {remedy}") from None
            remedy = "Check that it is running, and RISKWELL_URL."
            raise UnavailableError(f"No answer from the server at {where}: {error}. {remedy}") from error
        response.stream = httpx.ByteStream(b"")  # its own refers back to it, which would keep a large reply in memory
        media_type = response.headers.get("Content-Type", "")
        if media_type.startswith("application/problem+json"):
            raise from_document(response.json())
        if response.status_code == TooLargeError.status:
            remedy = "Have its limit raised, which for nginx is client_max_body_size."
            raise TooLargeError(f"The request is too large for the proxy at {where}. {remedy}")
        if not response.is_success or media_type.startswith("text/html"):
            raise UnavailableError(f"The server at {where} answered {response.status_code}, and not as Riskwell does.")
        return response

    def get(self, path: str, **params: Any) -> Any:
        return self.request("GET", path, params).json()

    def post(self, path: str, body: dict[str, Any]) -> Any:
        """A question, which changes nothing."""
        return self.request("POST", path, json=body, repeatable=True).json()

    def job(self, path: str, body: dict[str, Any], progress: Progress | None) -> dict[str, Any]:
        """Start a job and wait for its result. An interrupt cancels it."""
        job = Job(**self.request("POST", path, json=body).json())
        try:
            while job.status in GOING:
                job = self._poll(job.id)
                if progress and job.total:
                    progress(job.done, job.total)
        except KeyboardInterrupt:
            with suppress(RiskwellError):
                self.request("DELETE", f"jobs/{job.id}")
            raise
        if job.result is None:
            raise from_document(job.error) if job.error else RiskwellError(f"Job {job.id} was cancelled.")
        return job.result

    def _poll(self, job: int) -> Job:
        """It outlasts a restart, after which the server says what became of the job."""
        deadline = time.monotonic() + _OUTAGE_SECONDS * self.is_remote
        while True:
            try:
                return Job(**self.get(f"jobs/{job}", wait=1))
            except UnavailableError:
                if time.monotonic() >= deadline:
                    raise
