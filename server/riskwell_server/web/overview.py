"""Every portfolio on the latest run. A page reads stored standings, so its cost hardly grows with their number."""

import math
from contextlib import suppress
from functools import partial

from fastapi import APIRouter, Response
from fastapi.concurrency import run_in_threadpool

from riskwell_server.api import work
from riskwell_server.api.jobs import awaited
from riskwell_server.api.service import Desk
from riskwell_server.monitoring.figures import measure
from riskwell_server.store import portfolio_status, runs
from riskwell_server.web.pages import ROWS_A_PAGE, Paging, render
from riskwell_server.web.visitors import Visit, Visiting
from riskwell_shared.errors import BusyError
from riskwell_shared.wire import GOING, Job

router = APIRouter()
_JOB, _PATIENCE_SECONDS = "overview", 2


@router.get("/")
async def overview(visit: Visiting) -> Response:
    if job := await run_in_threadpool(_catch_up, visit.desk):
        await awaited(visit.desk, job.id, _PATIENCE_SECONDS)
    return await run_in_threadpool(_page, visit)


def _page(visit: Visit) -> Response:
    desk, query = visit.desk, visit.query
    with desk.database.read() as connection:
        run = next(iter(runs.current(connection)), None)
        counts = portfolio_status.counts(connection, desk.team, run.id if run else 0)
    if not run or not counts.stored:
        return render(visit.request, "start", run=run, stored=counts.stored)
    sort = query.get("sort", "")
    order, falling = (
        sort.removeprefix("-") if sort.removeprefix("-") in portfolio_status.ORDERS else None,
        sort[:1] == "-",
    )
    search = query.get("q", "")[:200]
    with desk.database.read() as connection:
        total = (
            portfolio_status.matching(connection, desk.team, run.id, search)
            if search
            else sum(counts.by_urgency.values())
        )
        paging = Paging.of(visit.number("page"), total)
        rows = portfolio_status.page(connection, desk.team, run.id, search, order, falling, paging.rows)
        going = portfolio_status.open_breaches(connection, desk.team, [row["portfolio"] for row in rows])
    for row in rows:
        row["breaches"] = going.get(row["portfolio"], [])
        row["trend"] = [math.nan if var is None else var for var in row["trend"]]
    urgent = {
        name: counts.by_urgency.get(key, 0)
        for name, key in (("breaches", portfolio_status.BREACH), ("doubts", portfolio_status.DOUBT))
    }
    shown = {"search": search, "order": order, "falling": falling, "paging": paging, "rows": rows}
    return render(visit.request, "overview", run=run, counts=counts, **urgent, **shown)


def _catch_up(desk: Desk) -> Job | None:
    """Measures the portfolios that changed since the run: a page of them at once, and more as a job."""
    with desk.database.read() as connection:
        run = next(iter(runs.current(connection)), None)
        if not run or not (names := portfolio_status.unmeasured(connection, desk.team, run.id)):
            return None
    if len(names) <= ROWS_A_PAGE:
        measure(desk.database, desk.published, desk.team, run, names)
    elif not any(job.kind == _JOB and job.status in GOING for job in desk.jobs.page(desk.team, 100)[0]):
        with suppress(BusyError):
            return desk.start(_JOB, partial(work.standings, run, names))
    return None
