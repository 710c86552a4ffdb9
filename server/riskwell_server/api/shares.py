"""Large requests share the server's memory: each team has one budget, and all teams together have two."""

import math
from collections import Counter
from threading import Condition
from time import monotonic

from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from riskwell_shared import budget
from riskwell_shared.errors import BusyError, InputError

_BUDGETS = 2
_SMALL = 1 / 50
"""Of the budget. Forty threads of such requests take less than one."""
_MOST_WAITING, _PATIENCE_SECONDS = 8, 10
"""Each that waits holds one of the threads."""
_LONGEST_SECONDS = 600
"""As long as the SDK waits. Unlike a job, a request cannot be cancelled."""
_PARSED = 12
"""The bytes that one byte of JSON takes once it is read and checked."""


class Shares:
    def __init__(self, each: float, patience: float = _PATIENCE_SECONDS) -> None:
        self._each, self._patience, self._changed = each, patience, Condition()
        self._taken: Counter[str] = Counter()
        self._waiting: Counter[str] = Counter()

    def exchange(self, team: str, held: int, wanted: int) -> None:
        """What is held is given up first, so that two requests that grow do not wait for each other."""

        def fits() -> bool:
            return self._taken[team] + wanted <= self._each and self._taken.total() + wanted <= _BUDGETS * self._each

        with self._changed:
            self._taken[team] -= held
            self._changed.notify_all()
            if wanted and not fits():
                may_wait = self._waiting[team] < _MOST_WAITING and self._waiting.total() < _BUDGETS * _MOST_WAITING
                self._waiting[team] += 1
                has_room = may_wait and self._changed.wait_for(fits, self._patience)
                self._waiting[team] -= 1
                if not has_room:
                    fact = f"This request needs about {budget.megabytes(wanted)} of memory, which others are using"
                    raise BusyError(f"{fact}. Send it again shortly.")
            self._taken[team] += wanted


def _json_length(scope: Scope) -> int:
    """Imports have limits of their own."""
    headers = Headers(scope=scope)
    is_json = "json" in headers.get("Content-Type", "") and "/imports/" not in scope["path"]
    return int(length) if is_json and (length := headers.get("Content-Length", "")).isdecimal() else 0


class ShareMemory:
    """A request keeps its largest claim until its reply is sent. A change, once begun, never waits or stops."""

    def __init__(self, app: ASGIApp, megabytes: float, embedded: bool) -> None:
        self._seconds = math.inf if embedded else _LONGEST_SECONDS
        self._app, self._each, self._shares = app, megabytes * 1e6, Shares(megabytes * 1e6)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        state, held, end = scope["state"], 0, monotonic() + self._seconds

        def take(size: float) -> None:
            nonlocal held
            if "caller" not in state or "audited" in state:
                return
            if monotonic() > end:
                fact = f"The request was stopped after {self._seconds:g} seconds, which is the limit"
                raise InputError(f"{fact}. Give fewer --trials, or ask for fewer instruments at a time.")
            if (wanted := int(min(size, self._each))) > max(held, _SMALL * self._each):
                before, held = held, 0
                self._shares.exchange(state["caller"].team, before, wanted)
                held = wanted

        token = budget.sharing.set(take)
        try:
            if _PARSED * (length := _json_length(scope)) > _SMALL * self._each:
                subject = f"{budget.megabytes(length)} of JSON"
                await run_in_threadpool(budget.claim, _PARSED * length, subject, "Send less in each request.")
            return await self._app(scope, receive, send)
        finally:
            budget.sharing.reset(token)
            if held:
                self._shares.exchange(state["caller"].team, held, 0)
