"""Large requests share the server's memory: each team has one budget, and all teams together have two."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from threading import Condition
from time import monotonic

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

    @contextmanager
    def for_request(self, team: Callable[[], str | None], *, is_timed: bool) -> Iterator[None]:
        """It keeps its largest claim to the end. While it has no `team`, as in a change, it never waits or stops."""
        held, holder, end = 0, "", monotonic() + (_LONGEST_SECONDS if is_timed else math.inf)

        def take(size: float) -> None:
            nonlocal held, holder
            if (own := team()) is None:
                return
            if monotonic() > end:
                fact = f"The request was stopped after {_LONGEST_SECONDS:g} seconds, which is the limit"
                raise InputError(f"{fact}. Give fewer --trials, or ask for fewer instruments at a time.")
            if (wanted := int(min(size, self._each))) > max(held, _SMALL * self._each):
                before, held, holder = held, 0, own
                self.exchange(own, before, wanted)
                held = wanted

        token = budget.sharing.set(take)
        try:
            yield
        finally:
            budget.sharing.reset(token)
            if held:
                self.exchange(holder, held, 0)

    def large_json(self, path: str, headers: Mapping[str, str]) -> int:
        """The length of a body that needs a claim, or else 0. Imports have limits of their own."""
        is_json = "json" in headers.get("Content-Type", "") and "/imports/" not in path
        length = int(given) if is_json and (given := headers.get("Content-Length", "")).isdecimal() else 0
        return length if _PARSED * length > _SMALL * self._each else 0


def claim_json(length: int) -> None:
    budget.claim(_PARSED * length, f"{budget.megabytes(length)} of JSON", "Send less in each request.")
