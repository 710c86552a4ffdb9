"""Long work in the background, with progress and cancellation. What a dead process left is cleared by the next."""

import logging
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from datetime import UTC
from time import sleep
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from riskwell_server.jobs.workers import Progress
from riskwell_server.store import jobs, runs
from riskwell_server.store.database import Database
from riskwell_server.store.job_lock import JobLock
from riskwell_shared.errors import BusyError, RiskwellError, UnavailableError, to_document
from riskwell_shared.wire import GOING, Job, JobSummary

Work = Callable[[Progress, int], BaseModel | Mapping[str, Any]]
"""It gets the job's id too."""
_log = logging.getLogger(__name__)
_AT_ONCE = 2
_LOST = UnavailableError("The job was interrupted: its server or the database stopped. Start it again.")


class _Stopped(Exception):
    pass


class Jobs:
    def __init__(self, database: Database, most: int) -> None:
        self._database, self._most, self._lock = database, most, JobLock(database)
        # Runs have threads of their own, so that no queue of reports holds up the night's.
        self._pools = {is_run: ThreadPoolExecutor(_AT_ONCE, "riskwell-job") for is_run in (False, True)}
        self._running: dict[int, Future[None]] = {}
        self._unsaved: dict[int, dict[str, Any]] = {}
        """Outcomes that the database could not take."""
        self._closing = False

    def submit(self, kind: str, work: Work, team: str, who: str) -> Job:
        self.recover()
        owner = self._lock.name()
        with self._database.write(alone=True) as connection:
            if len(jobs.unfinished(connection, team)) >= self._most:
                raise BusyError(
                    f"Your team has {self._most} unfinished jobs, which is the limit. Wait, or cancel some."
                )
            job = jobs.create(connection, kind, team, who, owner)
        future = self._running[job.id] = self._pools[kind in ("run", "daily")].submit(self._do, job.id, work)
        future.add_done_callback(lambda _: self._running.pop(job.id))
        return job

    def get(self, job: int, team: str, seconds: float = 0) -> Job:
        """Waits up to `seconds` for the job to end."""
        if (found := self._load(job, team)).status not in GOING:
            return found
        if future := self._running.get(job):
            wait([future], seconds)
        elif not self._fail_lost() and self._load(job, team) == found:  # another process has it
            sleep(min(seconds, 1))
        return self._load(job, team)

    def listing(self, team: str) -> list[JobSummary]:
        self._fail_lost()
        with self._database.read() as connection:
            rows = jobs.recent(connection, team, None)
        return [
            JobSummary(**row | self._unsaved.get(row["id"], {}) | {"updated_at": row["updated_at"].replace(tzinfo=UTC)})
            for row in rows
        ]

    def _load(self, job: int, team: str) -> Job:
        with self._database.read() as connection:
            return jobs.load(connection, job, team).model_copy(update=self._unsaved.get(job, {}))

    def cancel(self, job: int, team: str) -> Job:
        self._load(job, team)
        self._update(job, cancel=True)
        return self.get(job, team)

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
            self._update(job, status="failed", error=to_document(_LOST))
        return bool(gone)

    def close(self) -> None:
        """Cancels what this process has not finished."""
        self._closing = True
        for pool in self._pools.values():
            pool.shutdown()
        self._lock.close()

    def _update(self, job: int, **values: Any) -> bool:
        with self._database.write() as connection:
            return jobs.update(connection, job, **values)

    def _save_outcome(self, job: int) -> None:
        if outcome := self._unsaved.get(job):
            self._update(job, **outcome)
            self._unsaved.pop(job, None)

    def _do(self, job: int, work: Work) -> None:
        def progress(done: int, total: int) -> None:
            if self._update(job, status="running", done=done, total=total) or self._closing:
                raise _Stopped

        outcome: dict[str, Any]
        try:
            progress(0, 0)
            outcome = {"status": "done", "result": to_jsonable_python(work(progress, job))}
        except _Stopped:
            outcome = {"status": "cancelled"}
        except RiskwellError as error:
            outcome = {"status": "failed", "error": to_document(error)}
        except Exception as error:
            _log.exception("The job failed", extra={"facts": {"job": job}})
            outcome = {"status": "failed", "error": to_document(RiskwellError(f"The job failed: {error!r}"))}
        _log.info("job", extra={"facts": {"job": job, "status": outcome["status"]}})
        self._unsaved[job] = outcome
        with suppress(UnavailableError):
            self._save_outcome(job)
