"""Which of the waiting jobs starts next."""

from collections import Counter
from itertools import count


class Turns:
    """Teams share a number of places. It is for one thread at a time."""

    def __init__(self, places: int) -> None:
        self._places, self._clock = places, count(1)
        self._waiting: dict[int, str] = {}
        self._running: dict[int, str] = {}
        self._last_turn: dict[str, int] = {}

    def add(self, job: int, team: str) -> None:
        self._waiting[job] = team

    def withdraw(self, job: int) -> bool:
        """Whether it was still waiting."""
        return self._waiting.pop(job, None) is not None

    def finish(self, job: int) -> None:
        del self._running[job]

    def start_next(self) -> int | None:
        """Half of the places are kept for teams that have nothing running, and the longest unserved goes first."""
        held, taken = Counter(self._running.values()), len(self._running)
        allowed = [job for job, team in self._waiting.items() if not held[team] or 2 * taken < self._places]
        if not allowed or taken >= self._places:
            return None
        job = min(allowed, key=lambda job: (held[self._waiting[job]], self._last_turn.get(self._waiting[job], 0)))
        team = self._running[job] = self._waiting.pop(job)
        self._last_turn[team] = next(self._clock)
        return job
