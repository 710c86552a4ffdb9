from contextlib import ExitStack

import pytest

from riskwell import Client
from riskwell_server.host import embed
from riskwell_server.nightly import outbox
from tests.support.receivers import webhook


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setattr(outbox, "WAITS", (0.0, 0.0))
    with webhook() as server:
        monkeypatch.setenv("RISKWELL_ALERT_URLS", server.url())
        yield server


@pytest.fixture
def start(hook, monkeypatch, sqlite_url):
    """Starts a service with these further settings."""
    with ExitStack() as stack:

        def opened(url=sqlite_url, **settings):
            for name, value in settings.items():
                monkeypatch.setenv(f"RISKWELL_{name.upper()}", value)
            return stack.enter_context(Client(transport=embed(url)))

        yield opened
