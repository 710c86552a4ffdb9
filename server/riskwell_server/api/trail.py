"""What a request leaves behind: its id, its lines in the log, and for a change its entry in the audit log."""

import json
import logging
import re
from collections.abc import Mapping
from contextlib import suppress
from time import perf_counter
from typing import Any
from urllib.parse import unquote
from uuid import uuid4

from riskwell_server.api.service import Caller, Desk
from riskwell_server.store import audit
from riskwell_server.store.database import Database
from riskwell_shared.errors import RiskwellError, UnavailableError

_log = logging.getLogger(__name__)
_AUDITED_KEYS = (
    *("version", "items", "added", "changed", "id", "kind"),
    *("name", "role", "team", "portfolio", "positions", "runs"),
)
_MOST_ITEMS = 100


class Trail:
    def __init__(self, method: str, headers: Mapping[str, str]) -> None:
        given = headers.get("X-Request-ID", "")
        self.id = given if re.fullmatch(r"[\w.-]{1,64}", given, re.ASCII) else uuid4().hex
        self._method, self._file, self._began = method, headers.get("File-Name"), perf_counter()
        self._entry: tuple[Database, int] | None = None
        self.detail: dict[str, Any] = {}
        """Of a change. What is added to it goes into the entry."""

    @property
    def headers(self) -> dict[str, str]:
        """Of every reply."""
        return {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff", "X-Request-ID": self.id}

    @property
    def is_in_change(self) -> bool:
        return self._entry is not None

    def begin_change(self, desk: Desk, path: str, query: Mapping[str, str], subject: str | None = None) -> None:
        self.detail = dict(query) | ({"file": unquote(self._file)} if self._file else {})
        self.detail |= {} if subject is None else {"subject": subject}
        action = f"{self._method} {path}".replace("\0", "")
        facts = {"who": desk.caller.name, "team": desk.team, "action": action, "request": self.id}
        with desk.database.write() as connection:
            entry = audit.begin(connection, detail=self.detail, **facts)
        self._entry = desk.database, entry

    def finish_change(self, status: int, body: bytes) -> None:
        if self._entry is None:
            return
        (database, entry), self._entry = self._entry, None
        answer = json.loads(body) if status < 300 and body.startswith(b"{") else {}
        kept = {key: answer[key] for key in _AUDITED_KEYS if answer.get(key) is not None}
        kept |= {key: value[:_MOST_ITEMS] for key, value in kept.items() if isinstance(value, list)}
        with suppress(UnavailableError), database.write() as connection:
            audit.finish(connection, entry, status, self.detail | kept)

    def failure(self, error: Exception) -> RiskwellError:
        """Logs an error that nobody expected, and gives what the caller is told."""
        _log.error("The request failed", exc_info=error, extra={"facts": {"request": self.id}})
        return RiskwellError(f"The server failed with {type(error).__name__}. See its log for {self.id}.")

    def end(self, route: str | None, status: int, caller: Caller | None) -> float:
        """Gives its seconds. Neither the query nor the path is logged: a token may have been typed into them."""
        seconds = perf_counter() - self._began
        facts = {"request": self.id, "method": self._method, "route": route, "status": status}
        _log.info("request", extra={"facts": facts | {"who": caller and caller.name, "ms": round(1000 * seconds, 1)}})
        return seconds
