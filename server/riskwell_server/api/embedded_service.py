"""The service of a command or a program, which makes or upgrades its database only for a change."""

import logging
from contextlib import ExitStack
from threading import RLock

from riskwell_server.api.service import Service
from riskwell_server.settings import Settings
from riskwell_server.store import jobs
from riskwell_server.store.database import Database
from riskwell_server.store.migrate import HEAD, format_of, migrate
from riskwell_server.store.stand_in import StandIn, is_read_only, state_of

_log = logging.getLogger(__name__)


class EmbeddedService(Service):
    """Until then a stand-in answers, unless the database has today's format."""

    def __init__(self, settings: Settings) -> None:
        self._own, self._lock, self._retired = Database(settings.database), RLock(), ExitStack()
        super().__init__(settings, self._own)
        self._scheduler = settings.scheduler
        self.changes, self._has_warned, self._copied_jobs = 0, False, set[int]()
        try:
            self.is_current = format_of(self._own) == HEAD
        except BaseException:
            self.close()
            raise

    def follow(self) -> None:
        """Before a request: takes up what other processes have done to the database."""
        with self._lock:
            if self.is_current or self._has_jobs():
                return
            state = state_of(self._own)
            if isinstance(self.database, StandIn) and self.database.state == state:
                return
            if state and state[0] == HEAD:
                self._use(self._own)
                return
            if state and not self._has_warned:
                fact = "is of an earlier release, so a temporary copy of it is read. To upgrade it, run:"
                _log.warning("Warning: The database at %s %s riskwell migrate", self._own, fact)
                self._has_warned = True
            self._use(StandIn(self._own, state))

    def take_copy(self) -> bool:
        """Goes on with a copy if the database is read-only."""
        with self._lock:
            if not self.is_current or not is_read_only(self._own):
                return False
            self._use(StandIn(self._own, state_of(self._own)))
            return True

    def before_reading(self, path: str) -> None:
        """A job is found only where it was started."""
        if not self.is_current and not (path.startswith("/v1/jobs/") and isinstance(self.database, StandIn)):
            self.follow()

    def before_change(self) -> None:
        with self._lock:
            self.changes += 1
            if not self.is_current:
                migrate(self._own)
                self._use(self._own)

    def _has_jobs(self) -> bool:
        if not isinstance(self.database, StandIn):
            return False
        with self.database.read() as connection:
            return bool(jobs.unfinished(connection).keys() - self._copied_jobs)

    def _use(self, database: Database) -> None:
        """What is replaced stays open until the next time, as another thread's request may be reading it."""
        self._retired.close()
        if isinstance(self.database, StandIn):
            self._retired.callback(self.database.close)
        self._retired.callback(self.jobs.close)
        self.is_current = database is self._own
        scheduler = self._scheduler if self.is_current else None  # other machines cannot open a stand-in
        super().__init__(self.settings.model_copy(update={"scheduler": scheduler}), database)
        with database.read() as connection:
            self._copied_jobs = set(jobs.unfinished(connection))

    def close(self) -> None:
        self._retired.close()
        super().close()
        self._own.close()
