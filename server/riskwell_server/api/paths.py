"""Routes for paths through time, on which the credit reports rest."""

from functools import partial

from riskwell_server.api import work
from riskwell_server.api.formats import ARROW_OR_JSON, Accept, Arrays, encoded
from riskwell_server.api.jobs import accepted
from riskwell_server.api.routing import Encoded, ReplyHeaders, Router
from riskwell_server.api.schemas import job_result, reply
from riskwell_server.api.service import Desk
from riskwell_shared.simulation.paths import PathPlan, PathRates, PathsRequest, PathValues, RatesRequest
from riskwell_shared.wire import Job

router = Router("credit")


class PathValuesJson(PathValues, Arrays):
    pass


class PathRatesJson(PathRates, Arrays):
    pass


@router.post("/runs/{run}/paths", status_code=202, openapi_extra=job_result(PathPlan))
def simulate_paths(service: Desk, headers: ReplyHeaders, run: int, request: PathsRequest) -> Job:
    """Prices the instruments that have no paths yet. The job's result has the dates."""
    found = service.published.kept_run(run)
    service.published.check_paths(found, request)
    return accepted(service.start("paths", partial(work.paths, found, request)), headers)


@router.post("/runs/{run}/paths/values", responses=ARROW_OR_JSON, openapi_extra=reply(PathValuesJson))
def path_values(service: Desk, run: int, request: PathsRequest, accept: Accept = "") -> Encoded:
    return encoded(service.published.path_values(service.published.kept_run(run), request), accept)


@router.post("/runs/{run}/paths/fx", responses=ARROW_OR_JSON, openapi_extra=reply(PathRatesJson))
def path_rates(service: Desk, run: int, request: RatesRequest, accept: Accept = "") -> Encoded:
    return encoded(service.published.path_rates(service.published.kept_run(run), request), accept)
