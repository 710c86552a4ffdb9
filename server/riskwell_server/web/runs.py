"""Runs with their failures and data findings, and jobs with their progress."""

from functools import lru_cache

from fastapi import APIRouter, Response

from riskwell.render.document import Section
from riskwell_server.api import jobs as job_routes
from riskwell_server.api import runs as routes
from riskwell_server.api.needs import ANALYSTS_CHANGE, READERS_CHANGE
from riskwell_server.api.routing import ReplyHeaders
from riskwell_server.api.served import checks
from riskwell_server.questions.check import check
from riskwell_server.store import runs
from riskwell_server.store.database import Database
from riskwell_server.web.pages import Paging, redirect, render
from riskwell_server.web.visitors import Visiting
from riskwell_shared.errors import InputError
from riskwell_shared.validation import validated
from riskwell_shared.wire import GOING, CheckRequest, Finding, RunRequest

router = APIRouter()
_JOBS_SHOWN, _MOST_GOING, _REFRESH_SECONDS = 8, 100, 2


@router.get("/runs")
def runs_page(visit: Visiting) -> Response:
    desk = visit.desk
    with desk.database.read() as connection:
        published = runs.published(connection)
    recent, _ = desk.jobs.page(desk.team, _JOBS_SHOWN)
    going = [job for job in recent if job.status in GOING]
    if desk.caller.is_at_least("admin"):
        going += [job for job in desk.jobs.page(None, _MOST_GOING)[0] if job.status in GOING and job.team != desk.team]
    paging = Paging.of(visit.number("page"), len(published))
    ended = [job for job in recent if job not in going]
    lists = {"runs": paging.cut(published), "going": going, "ended": ended}
    return render(visit.request, "runs", paging=paging, refresh=going and _REFRESH_SECONDS, **lists)


@router.post("/runs", dependencies=checks(ANALYSTS_CHANGE))
def start_run(visit: Visiting) -> Response:
    routes.start_run(visit.desk, ReplyHeaders({}), validated(RunRequest, **visit.form.fields))
    return redirect("/runs")


@router.post("/jobs/{job}/cancel", dependencies=checks(READERS_CHANGE))
def cancel_job(visit: Visiting, job: int) -> Response:
    job_routes.cancel_job(visit.desk, job)
    return redirect("/runs")


@lru_cache(maxsize=4)
def _findings(database: Database, version: int, request: str) -> list[Finding]:
    try:
        return check(database, CheckRequest.model_validate_json(request), version).findings
    except InputError:  # there is no market history
        return []


@router.get("/runs/{number}")
def run_page(visit: Visiting, number: int) -> Response:
    with visit.desk.database.read() as connection:
        run = runs.pruned(connection, number) or runs.by_id(connection, number)
        failed = runs.failures_of(connection, run.id)
    names = visit.desk.published.naming.spelled(item.instrument for item in failed)
    failures = [dict(item) | {"instrument": name} for item, name in zip(failed, names, strict=True)]
    request = CheckRequest(date=run.date, lookback=run.lookback).model_dump_json()
    findings = [dict(finding) for finding in _findings(visit.desk.database, run.version, request)]
    counts = {
        "priced": run.priced,
        "failed": run.failed,
        "data_findings": len(findings),
        "days_of_history": run.lookback,
    }
    sections = Section("Summary", [counts]), Section("Failures", failures), Section("Data findings", findings)
    return render(visit.request, "run", run=run, sections=sections)
