"""What the routes work with."""

import getpass
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import get_args

from riskwell.pnl.stored import stored_table
from riskwell.positions.table import PositionTable
from riskwell_server.api.work import Assignment, TeamWork
from riskwell_server.jobs.queue import CutShort, Jobs
from riskwell_server.jobs.workers import Workers
from riskwell_server.questions.source import LocalSource
from riskwell_server.settings import Settings
from riskwell_server.store.database import Database
from riskwell_server.store.migrate import migrate
from riskwell_shared.access import Role
from riskwell_shared.fields import Currency, Model
from riskwell_shared.notices import Notice
from riskwell_shared.wire import Job


class Service:
    def __init__(self, settings: Settings, database: Database | None = None, *, in_processes: bool = False) -> None:
        """A `database` is taken as it is. Otherwise that of the settings is made or upgraded.

        With `in_processes`, jobs are done by worker processes, and not on threads of this one.
        """
        self.settings = settings
        self.database = database or Database(settings.database)
        if database is None:
            migrate(self.database)
        self.published = LocalSource(self.database, Workers(settings.threads, settings.scheduler))
        self.jobs = Jobs(self.database, settings, in_processes=in_processes)

    def close(self) -> None:
        self.jobs.close()
        self.database.close()


@dataclass(frozen=True)
class Caller:
    name: str
    role: Role
    team: str

    def is_at_least(self, role: Role) -> bool:
        return get_args(Role).index(self.role) >= get_args(Role).index(role)


def in_process(service: Service) -> Caller:
    """Whoever can open the database can do anything to it."""
    user = "unknown"
    with suppress(KeyError, OSError, ImportError):
        user = getpass.getuser()
    return Caller(f"local/{user}", "admin", service.settings.team)


class InCurrency(Model):
    currency: Currency | None = None
    """By default the portfolio's own."""


class Desk:
    """The service as one caller sees it."""

    def __init__(
        self, service: Service, caller: Caller, notices: Callable[[], list[Notice]] = list, query: Collection[str] = ()
    ) -> None:
        """`notices` gives those about the request itself, which go into the result of any job that it starts.

        `query` has the names in the request's address. A model of it cannot tell them from its defaults.
        """
        self.database, self.jobs, self.caller, self.team = service.database, service.jobs, caller, caller.team
        self.published = service.published.for_team(caller.team)
        self.settings, self._notices, self._query = service.settings, notices, query

    def book(self, name: str, choice: InCurrency) -> PositionTable:
        given = {key: value for key, value in choice if key in self._query}
        return stored_table(self.published, name, given).in_currency(choice.currency)

    def whole_book(self, name: str, choice: InCurrency) -> PositionTable:
        """For a bare figure, which cannot say that something is left out of it."""
        return self.book(name, choice).strict()

    def start(
        self, kind: str, work: TeamWork, notices: Sequence[Notice] = (), cut_short: CutShort | None = None
    ) -> Job:
        assigned = Assignment(self.published, work, [*notices, *self._notices()])
        return self.jobs.submit(kind, assigned, self.team, self.caller.name, cut_short)
