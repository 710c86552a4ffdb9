"""What the client asks of the server's code. It loads this module by name, and only when it needs it."""

import logging
import socket
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import httpx

from riskwell.sources.connection import Progress, loading_server
from riskwell_server.api.embedded import EmbeddedTransport
from riskwell_server.api.embedded_service import EmbeddedService
from riskwell_server.api.service import Service
from riskwell_server.demo.generate import DATE as DEMO_DATE
from riskwell_server.settings import Settings, SignInSettings, is_loopback, sqlite_url
from riskwell_server.store.database import Database
from riskwell_server.store.migrate import migrate as migrate_tables
from riskwell_shared.errors import InputError, UnavailableError
from riskwell_shared.notices import Notice
from riskwell_shared.wire import Run

if TYPE_CHECKING:
    from riskwell import Client

__all__ = [
    "DEMO_DATE",
    "back_up",
    "demo_database",
    "embed",
    "load_demo",
    "migrate",
    "report_failure",
    "restore",
    "serve",
]


def _settings(database_url: str | None) -> Settings:
    settings = Settings.from_environment()
    return settings.model_copy(update={"database_url": database_url or settings.database_url})


def _service(database_url: str | None) -> Service:
    return Service(_settings(database_url))


def _database() -> "closing[Database]":
    return closing(Database(Settings.from_environment().database))


def embed(database_url: str | None = None) -> httpx.BaseTransport:
    return EmbeddedTransport(EmbeddedService(_settings(database_url)))


def demo_database() -> str:
    """The demo takes the database that is set only where that holds no market history but its own."""
    from riskwell_server.store import market

    if url := Settings.from_environment().database_url:
        with closing(EmbeddedService(_settings(url))) as service:
            service.follow()
            with service.database.read() as connection:
                series = market.declarations(connection).values()
        if not series or any(item.generated for item in series):
            return url
    return sqlite_url("demo")


def load_demo(client: "Client", progress: Progress) -> tuple[Run, list[str]]:
    from riskwell_server.demo import load

    return load.load_demo(client, progress)


def migrate() -> str:
    with _database() as database:
        migrate_tables(database, may_share=True)
        return str(database)


def report_failure(error: Exception) -> list[Notice]:
    """Of a night that could not open the database."""
    from riskwell_server.nightly.outbox import alert_unstored

    return alert_unstored(Settings.from_environment(), error)


def back_up(file: Path) -> str:
    from riskwell_server.store import backup

    with _database() as database:
        backup.back_up(database, file)
        return str(database)


def restore(file: Path) -> str:
    from riskwell_server.store import backup

    with _database() as database:
        backup.restore(database, file)
        return str(database)


def serve(
    host: str, port: int, database_url: str | None, announce: Callable[[str], None], root_path: str | None = None
) -> None:
    with loading_server():
        import uvicorn

        from riskwell_server.api.access import OPEN, is_open
        from riskwell_server.api.app import create_app
        from riskwell_server.logs import JsonLines
        from riskwell_server.web.site import with_dashboard

    sign_in, settings = (
        SignInSettings.if_any(),
        Settings.from_environment(database_url=database_url, root_path=root_path),
    )
    with closing(Service(settings, in_processes=True)) as service:
        app = with_dashboard(create_app(service, sign_in=sign_in))
        if (starts_open := is_open(app)) and not is_loopback(host):
            remedy = "First make one: riskwell token create --name NAME --role admin"
            raise InputError(f"With no token the server listens on loopback alone, and not on {host}. {remedy}")
        with suppress(UnavailableError):  # on a full disk it can still serve
            service.jobs.recover()
        try:
            listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        except OSError as error:
            raise UnavailableError(f"Cannot listen on {host}:{port}: {error.strerror}. Try another --port.") from None
        with listener, closing(JsonLines()) as log:
            # asyncio leaves Nagle's algorithm on for a socket that it did not make, and small replies wait 40 ms.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            address = f"[{host}]" if ":" in host else host
            announce(f"Serving {service.database} at http://{address}:{listener.getsockname()[1]}")
            logging.getLogger().addHandler(log)
            logging.getLogger("riskwell_server").setLevel(logging.INFO)
            logging.captureWarnings(True)
            if starts_open:
                logging.getLogger(__name__).warning(OPEN)
            proxies = settings.trusted_proxies or None
            config = uvicorn.Config(app, log_config=None, access_log=False, ws="none", forwarded_allow_ips=proxies)
            uvicorn.Server(config).run([listener])
