"""Routes for the night and its alerts."""

from functools import partial
from time import monotonic
from typing import Any

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool

from riskwell_server.api import work
from riskwell_server.api.access import ANALYSTS_CHANGE
from riskwell_server.api.jobs import accepted
from riskwell_server.api.paging import Paged
from riskwell_server.api.schemas import job_result
from riskwell_server.api.service import Serving
from riskwell_server.nightly.outbox import alert_failure, alert_unstored
from riskwell_server.store import alerts
from riskwell_shared.errors import BusyError, RiskwellError, UnavailableError
from riskwell_shared.nights import Alert, DailyRequest, Night
from riskwell_shared.wire import Job

router = APIRouter(tags=["runs"])
_ALERTS_A_PAGE = 1000
_QUIET_SECONDS = 6 * 3600


@router.post("/daily", status_code=202, dependencies=ANALYSTS_CHANGE, openapi_extra=job_result(Night))
def start_night(service: Serving, http: Request, response: Response, request: DailyRequest | None = None) -> Job:
    """Pulls, checks, runs, measures and alerts. The job's result has the `status` that a scheduler can act on."""
    from riskwell_server.nightly.night import NightJob  # no other request needs all that it loads

    settings, request = http.app.state.service.settings, request or DailyRequest()
    NightJob(service.published, settings, request)  # a wrong date or source is refused at once
    alert = partial(alert_failure, service.database, settings, earlier=())
    return accepted(service.start("daily", partial(work.night, settings, request), cut_short=alert), response)


@router.get("/alerts")
def list_alerts(service: Serving, page: Paged) -> list[Alert]:
    """Your team's and those for all: the undelivered first, and then the latest; by default a thousand."""
    with service.database.read() as connection:
        return page.described(*alerts.page(connection, service.team, page.limit or _ALERTS_A_PAGE, page.offset))


def alert_on_outage(app: FastAPI) -> None:
    """For a night that cannot start for want of the database. No token can be checked then, so it alerts seldom."""
    answer: Any = app.exception_handlers[RiskwellError]
    quiet_until = 0.0

    async def handle(request: Request, error: Exception) -> Any:
        nonlocal quiet_until
        is_outage = isinstance(error, UnavailableError) and not isinstance(error, BusyError)
        if is_outage and (request.method, request.scope["path"]) == ("POST", "/v1/daily") and monotonic() > quiet_until:
            quiet_until = monotonic() + _QUIET_SECONDS
            await run_in_threadpool(alert_unstored, app.state.service.settings, error)
        return await answer(request, error)

    app.add_exception_handler(RiskwellError, handle)
