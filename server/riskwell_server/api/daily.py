"""Routes for the night and its alerts."""

from functools import partial

from riskwell_server.api import work
from riskwell_server.api.jobs import accepted
from riskwell_server.api.needs import ANALYSTS_CHANGE
from riskwell_server.api.paging import Page
from riskwell_server.api.routing import ReplyHeaders, Router
from riskwell_server.api.schemas import job_result
from riskwell_server.api.service import Desk
from riskwell_server.nightly.outbox import alert_failure
from riskwell_server.store import alerts
from riskwell_shared.nights import Alert, DailyRequest, Night
from riskwell_shared.wire import Job

router = Router("runs")
_ALERTS_A_PAGE = 1000


@router.post("/daily", status_code=202, need=ANALYSTS_CHANGE, openapi_extra=job_result(Night))
def start_night(service: Desk, headers: ReplyHeaders, request: DailyRequest | None = None) -> Job:
    """Pulls, checks, runs, measures and alerts. The job's result has the `status` that a scheduler can act on."""
    from riskwell_server.nightly.night import NightJob  # no other request needs all that it loads

    settings, request = service.settings, request or DailyRequest()
    NightJob(service.published, settings, request)  # a wrong date or source is refused at once
    alert = partial(alert_failure, service.database, settings, earlier=())
    return accepted(service.start("daily", partial(work.night, settings, request), cut_short=alert), headers)


@router.get("/alerts")
def list_alerts(service: Desk, page: Page) -> list[Alert]:
    """Your team's and those for all: the undelivered first, and then the latest; by default a thousand."""
    with service.database.read() as connection:
        return page.described(*alerts.page(connection, service.team, page.limit or _ALERTS_A_PAGE, page.offset))
