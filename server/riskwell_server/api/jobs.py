"""Routes for jobs."""

import asyncio
from time import monotonic
from typing import Annotated

from riskwell_server.api.needs import READERS_CHANGE
from riskwell_server.api.paging import Page
from riskwell_server.api.routing import Query, ReplyHeaders, Router
from riskwell_server.api.service import Desk
from riskwell_server.store import jobs
from riskwell_shared.errors import AccessError
from riskwell_shared.wire import GOING, Job, JobSummary

router = Router("runs", "jobs")
_LOOK_SECONDS = 1.0
"""How often the database is asked about a job that another process may have ended."""


def accepted(job: Job, headers: ReplyHeaders) -> Job:
    headers["Location"] = f"/v1/jobs/{job.id}"
    return job


async def awaited(desk: Desk, job: int, seconds: float) -> Job:
    """The job as soon as it has ended, or else after so long. No thread is held meanwhile."""
    deadline = monotonic() + seconds
    while True:
        ending = desk.jobs.ending(job)
        found = await asyncio.to_thread(desk.jobs.get, job, desk.team)
        if found.status not in GOING or (left := deadline - monotonic()) <= 0:
            return found
        ended = asyncio.wrap_future(ending) if ending else asyncio.Future[None]()
        try:
            await asyncio.wait([ended], timeout=min(left, _LOOK_SECONDS))
        finally:
            ended.cancel()


@router.get("/jobs")
def list_jobs(service: Desk, page: Page, all_teams: bool = False) -> list[JobSummary]:
    """Your team's, without their results: the unfinished first, and then the latest. An admin can list all teams'."""
    if all_teams and not service.caller.is_at_least("admin"):
        raise AccessError("Only an admin can list the jobs of all teams.")
    found, total = service.jobs.page(None if all_teams else service.team, page.limit, page.offset)
    shown = [job if job.team == service.team else job.model_copy(update={"error": None}) for job in found]
    return page.described(shown, total)


@router.get("/jobs/{job}")
async def get_job(service: Desk, job: int, wait: Annotated[float, Query(ge=0, le=10)] = 0) -> Job:
    """`wait` holds the answer for up to that many seconds, until the job ends."""
    return await awaited(service, job, wait)


@router.delete("/jobs/{job}", status_code=202, need=READERS_CHANGE)
def cancel_job(service: Desk, job: int) -> Job:
    """The job stops within seconds, unless it has already published its run.

    A reader can cancel only their own, and an admin any team's, whose result is not shown.
    """
    caller = service.caller
    with service.database.read() as connection:
        started = jobs.summary(connection, job, None if caller.is_at_least("admin") else caller.team)
    if caller.role == "reader" and started.who != caller.name:
        raise AccessError("A reader can cancel only their own jobs.")
    service.jobs.cancel(job)
    found = service.jobs.get(job, None)
    return found if started.team == caller.team else found.model_copy(update={"result": None, "error": None})
