"""Long work in the background, with progress and cancellation. What a dead process left is cleared by the next."""

import logging
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from threading import Lock, Thread

from riskwell_server.jobs.places import InProcesses, OnCluster, OnThread, Place
from riskwell_server.jobs.turns import Turns
from riskwell_server.jobs.work import CANCELLED, Outcome, Work, failed
from riskwell_server.settings import Settings
from riskwell_server.store import jobs, runs
from riskwell_server.store.database import Database
from riskwell_server.store.job_lock import JobLock
from riskwell_shared.errors import BusyError, RiskwellError, UnavailableError, from_document, to_document
from riskwell_shared.wire import GOING, Job, JobSummary

CutShort = Callable[[RiskwellError], None]
"""Told why, if a job that has begun is cancelled or loses its process."""
_log = logging.getLogger(__name__)
_RUNS, _RUNS_AT_ONCE = ("run", "daily"), 2
_LOST = UnavailableError("The job was interrupted: its server or the database stopped. Start it again.")


@dataclass
class _Lane:
    turns: Turns
    place: Place


@dataclass
class _Taken:
    """A job of this process."""

    lane: _Lane
    work: Work
    cut_short: CutShort | None
    ended: Future[None] = field(default_factory=Future)


class Jobs:
    def __init__(self, database: Database, settings: Settings, *, in_processes: bool = False) -> None:
        self._database, self._most, self._lock = database, settings.max_jobs, JobLock(database)
        # Runs have places of their own, so that no queue of reports holds up the night's.
        self._runs, self._others = _Lane(Turns(_RUNS_AT_ONCE), OnThread()), _Lane(Turns(settings.workers), OnThread())
        if in_processes:
            self._runs.place = InProcesses(yields=False)
            self._others.place = OnCluster(settings.scheduler) if settings.scheduler else InProcesses(yields=True)
        self._taken: dict[int, _Taken] = {}
        self._turning = Lock()
        self._unsaved: dict[int, Outcome] = {}
        """Those that the database could not take."""

    def submit(self, kind: str, work: Work, team: str, who: str, cut_short: CutShort | None = None) -> Job:
        self.recover()
        owner = self._lock.name()
        with self._database.write(alone=True) as connection:
            if len(jobs.unfinished(connection, team)) >= self._most:
                raise BusyError(
                    f"Your team has {self._most} unfinished jobs, which is the limit. Wait, or cancel some."
                )
            job = jobs.create(connection, kind, team, who, owner)
        taken = _Taken(self._runs if kind in _RUNS else self._others, work, cut_short)
        taken.ended.set_running_or_notify_cancel()  # so that no one who waits for it can cancel it
        with self._turning:
            self._taken[job.id] = taken
            taken.lane.turns.add(job.id, team)
            self._start_next(taken.lane)
        return job

    def get(self, job: int, team: str | None) -> Job:
        """With no team, any team's."""
        found = self._load(job, team)
        is_lost = found.status in GOING and job not in self._taken and self._fail_lost()
        return self._load(job, team) if is_lost else found

    def ending(self, job: int) -> Future[None] | None:
        """What is done when the job ends, if this process has it."""
        return taken.ended if (taken := self._taken.get(job)) else None

    def page(self, team: str | None, limit: int | None, offset: int = 0) -> tuple[list[JobSummary], int]:
        """With the number of all."""
        self._fail_lost()
        with self._database.read() as connection:
            found, total = jobs.page(connection, team, limit, offset)
        for at, job in enumerate(found):
            if outcome := self._unsaved.get(job.id):
                found[at] = job.model_copy(update={"status": outcome["status"], "error": outcome.get("error")})
        return found, total

    def _load(self, job: int, team: str | None) -> Job:
        with self._database.read() as connection:
            return jobs.load(connection, job, team).model_copy(update=self._unsaved.get(job, {}))

    def cancel(self, job: int) -> None:
        with self._database.write() as connection:
            jobs.cancel(connection, job)
        self._withdraw(job)

    def recover(self) -> None:
        """Ends the jobs of processes that are gone, and discards the runs that ended jobs left unpublished."""
        for job in list(self._unsaved):
            self._save_outcome(job)
        self._fail_lost()
        with self._database.read() as connection:
            abandoned = runs.abandoned(connection)
        for run in abandoned:
            with self._database.write(alone=True) as connection:
                if run in runs.abandoned(connection):
                    runs.discard(connection, run)

    def _fail_lost(self) -> bool:
        with self._database.read() as connection:
            owners = jobs.unfinished(connection)
        gone = set(filter(self._lock.is_gone, set(owners.values())))
        for job in (job for job, owner in owners.items() if owner in gone):
            self._update(job, {"status": "failed", "error": to_document(_LOST)})
        return bool(gone)

    def close(self) -> None:
        """Cancels what this process has not finished."""
        own = dict(self._taken)
        for job in own:
            self._withdraw(job)
        with suppress(UnavailableError):
            for job in own:
                self.cancel(job)
        wait([taken.ended for taken in own.values()])
        for lane in (self._runs, self._others):
            lane.place.close()
        self._lock.close()

    def _withdraw(self, job: int) -> None:
        with self._turning:
            if (taken := self._taken.get(job)) and taken.lane.turns.withdraw(job):
                self._taken.pop(job).ended.set_result(None)

    def _start_next(self, lane: _Lane) -> None:
        while (job := lane.turns.start_next()) is not None:
            Thread(target=self._do, args=(job, self._taken[job]), name="riskwell-job").start()

    def _update(self, job: int, values: Outcome) -> bool:
        with self._database.write() as connection:
            return jobs.update(connection, job, **values)

    def _save_outcome(self, job: int) -> None:
        if outcome := self._unsaved.get(job):
            self._update(job, outcome)
            self._unsaved.pop(job, None)

    def _do(self, job: int, taken: _Taken) -> None:
        try:
            outcome = self._unsaved[job] = self._outcome(job, taken)
            _log.info("job", extra={"facts": {"job": job, "status": outcome["status"]}})
            with suppress(UnavailableError):
                self._save_outcome(job)
                if taken.lane is self._runs and outcome["status"] != "done":
                    self.recover()
        finally:
            with self._turning:
                taken.lane.turns.finish(job)
                self._taken.pop(job).ended.set_result(None)
                self._start_next(taken.lane)

    def _outcome(self, job: int, taken: _Taken) -> Outcome:
        try:
            if self._update(job, {"status": "running"}):
                return CANCELLED
            if (outcome := taken.lane.place.do(self._database, job, taken.work)) != CANCELLED:
                return outcome
            cause = RiskwellError("It was cancelled.")
        except Exception as error:
            outcome = failed(job, error)
            cause = from_document(outcome["error"])
        if taken.cut_short:
            try:
                taken.cut_short(cause)
            except Exception:
                _log.exception("The end of a job could not be reported", extra={"facts": {"job": job}})
        return outcome
