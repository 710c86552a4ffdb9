"""Does a job's work in this process, and says how it ended."""

import logging
from collections.abc import Callable, Mapping
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from riskwell_server.store import jobs
from riskwell_server.store.database import Database
from riskwell_shared.errors import RiskwellError, UnavailableError, to_document

Progress = Callable[[int, int], None]
"""Told how much is done, of how much. It may raise to stop the work."""
Result = BaseModel | Mapping[str, Any]
Work = Callable[[Progress, int], Result]
"""It gets the job's id too, and can be pickled."""
Outcome = dict[str, Any]
"""The job's status, with its result or its error."""
CANCELLED: Outcome = {"status": "cancelled"}
_log = logging.getLogger(__name__)


class Stopped(BaseException):
    """The job is cancelled. Like an interrupt, it passes the code that carries on after a portfolio's fault."""


def perform(database: Database, job: int, work: Work) -> Outcome:
    def progress(done: int, total: int) -> None:
        with database.write() as connection:
            if jobs.update(connection, job, done=done, total=total):
                raise Stopped

    try:
        return {"status": "done", "result": to_jsonable_python(work(progress, job))}
    except Stopped:
        return CANCELLED
    except Exception as error:
        return failed(job, error)


def failed(job: int, error: Exception) -> Outcome:
    if not isinstance(error, RiskwellError):
        _log.error("The job failed", exc_info=error, extra={"facts": {"job": job}})
        error = RiskwellError(f"The job failed: {error!r}")
    return {"status": "failed", "error": to_document(error)}


def is_to_stop(database: Database, job: int) -> bool:
    """An outage is no reason: the work finds out about that for itself."""
    try:
        with database.read() as connection:
            return jobs.is_to_stop(connection, job)
    except UnavailableError:
        return False
