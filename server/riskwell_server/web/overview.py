"""Every portfolio on the latest run. A page reads stored standings, so its cost hardly grows with their number."""

import math
from contextlib import suppress

from fastapi import APIRouter, Response

from riskwell_server.api.service import Desk
from riskwell_server.jobs.workers import Progress
from riskwell_server.monitoring.figures import MeasuredPortfolios, measure
from riskwell_server.store import jobs, portfolio_status, runs
from riskwell_server.web.pages import ROWS_A_PAGE, Paging, render
from riskwell_server.web.visitors import Visiting
from riskwell_shared.errors import BusyError
from riskwell_shared.wire import GOING, Run

router = APIRouter()
_JOB = "overview"


@router.get("/")
def overview(visit: Visiting) -> Response:
    desk, query = visit.desk, visit.query
    with desk.database.read() as connection:
        run = next(iter(runs.current(connection)), None)
        counts = portfolio_status.counts(connection, desk.team, run.id if run else 0)
    if not run or not counts.stored:
        return render(visit.request, "start", run=run, stored=counts.stored)
    if counts.unmeasured:
        _catch_up(desk, run)
    sort = query.get("sort", "")
    order, falling = (
        sort.removeprefix("-") if sort.removeprefix("-") in portfolio_status.ORDERS else None,
        sort[:1] == "-",
    )
    search = query.get("q", "")[:200]
    with desk.database.read() as connection:
        counts = portfolio_status.counts(connection, desk.team, run.id) if counts.unmeasured else counts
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


def _catch_up(desk: Desk, run: Run) -> None:
    """Measures the portfolios that changed since the run: a page of them at once, and more as a job."""
    with desk.database.read() as connection:
        names, started = (
            portfolio_status.unmeasured(connection, desk.team, run.id),
            jobs.recent(connection, desk.team, 100),
        )

    def work(progress: Progress, _: int) -> MeasuredPortfolios:
        measure(desk.database, desk.published, desk.team, run, names, progress)
        return {"portfolios": len(names)}

    going = (desk.jobs.get(job["id"], desk.team) for job in started if job["kind"] == _JOB and job["status"] in GOING)
    if len(names) <= ROWS_A_PAGE:
        measure(desk.database, desk.published, desk.team, run, names)
    elif not any(job.status in GOING for job in going):
        with suppress(BusyError):
            desk.jobs.get(desk.start(_JOB, work).id, desk.team, 2)
