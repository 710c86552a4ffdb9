"""Routes for runs and their variations."""

from functools import partial
from typing import Annotated

from riskwell_server.api import work
from riskwell_server.api.formats import ARROW_OR_JSON, Accept, KindsJson, VariationsJson, encoded
from riskwell_server.api.jobs import accepted
from riskwell_server.api.needs import ADMINS_CHANGE, ANALYSTS_CHANGE
from riskwell_server.api.paging import Page
from riskwell_server.api.routing import Encoded, Query, ReplyHeaders, Router
from riskwell_server.api.schemas import job_result, reply
from riskwell_server.api.service import Desk
from riskwell_server.store import runs, variations
from riskwell_shared.encoding import RUN_KEY_HEADER
from riskwell_shared.equivalents import InstrumentFacts
from riskwell_shared.fields import Currency, Date, Name
from riskwell_shared.notices import NoticeJson
from riskwell_shared.questions import (
    InstrumentsRequest,
    KindsRequest,
    Move,
    MovesRequest,
    RepricingRequest,
    Sensitivities,
)
from riskwell_shared.rate_figures import MaturityRisk, PricedRequest, RateFigures
from riskwell_shared.trading import Trading, TradingRequest
from riskwell_shared.wire import (
    Completed,
    Extended,
    ExtendRequest,
    Failure,
    Job,
    Run,
    RunRequest,
    VariationsRequest,
    View,
)

router = Router("runs")


@router.post("/runs", status_code=202, need=ANALYSTS_CHANGE, openapi_extra=job_result(Completed))
def start_run(service: Desk, headers: ReplyHeaders, request: RunRequest | None = None) -> Job:
    """The job's result is the published run."""
    return accepted(service.start("run", partial(work.run, request or RunRequest())), headers)


@router.post("/runs/{run}/instruments", status_code=202, need=ANALYSTS_CHANGE, openapi_extra=job_result(Extended))
def extend_run(service: Desk, headers: ReplyHeaders, run: int, request: ExtendRequest | None = None) -> Job:
    """Price instruments that the run lacks on its scenarios, and add them."""
    wanted, found = request.instruments if request else None, service.published.find_run(run, None)
    return accepted(service.start("extend", partial(work.extension, found.id, wanted)), headers)


@router.get("/runs")
def list_runs(service: Desk, page: Page) -> list[Run]:
    """The latest first."""
    with service.database.read() as connection:
        return page.of(runs.published(connection))


@router.get("/runs/latest")
def latest_run(service: Desk, date: Date | None = None) -> Run:
    return service.published.find_run(None, date)


@router.get("/runs/{run}")
def get_run(service: Desk, run: int) -> Run:
    return service.published.find_run(run, None)


@router.delete("/runs/{run}", status_code=204, need=ADMINS_CHANGE)
def delete_run(service: Desk, run: int) -> None:
    from riskwell_server.monitoring.causes import review_causes

    with service.database.write(alone=True) as connection:
        runs.discard(connection, (gone := runs.by_id(connection, run)).id)
        dates = [date for date in runs.kept_dates(connection) if date <= gone.date]
    review_causes(service.database, service.published.for_team, dates[:1])


@router.get("/runs/{run}/failures")
def list_failures(service: Desk, run: int, page: Page) -> list[Failure]:
    with service.database.read() as connection:
        found = runs.failures_of(connection, runs.by_id(connection, run).id)
    names = service.published.naming.spelled(item.instrument for item in found)
    return page.of([item.model_copy(update={"instrument": name}) for item, name in zip(found, names, strict=True)])


@router.get("/runs/{run}/instruments")
def list_priced(service: Desk, run: int, page: Page) -> list[str]:
    with service.database.read() as connection:
        keys = variations.instruments_of(connection, runs.by_id(connection, run).id)
    return page.of(sorted(service.published.naming.spelled(keys)))


class VariationsQuery(View):
    instrument: list[Name]


class RatesQuery(View):
    currency: list[Currency]
    into: Currency


def _view(request: View) -> View:
    return View(**request.part(View))


def _keyed(service: Desk, run: Run, response: Encoded) -> Encoded:
    response.headers[RUN_KEY_HEADER] = run.key + service.published.naming.mark
    return response


@router.get("/runs/{run}/variations", responses=ARROW_OR_JSON, openapi_extra=reply(VariationsJson))
def get_variations(service: Desk, run: int, query: Annotated[VariationsQuery, Query()], accept: Accept = "") -> Encoded:
    kept = service.published.kept_run(run)
    return _keyed(service, kept, encoded(service.published.variations(kept, query.instrument, _view(query)), accept))


@router.post("/runs/{run}/variations", responses=ARROW_OR_JSON, openapi_extra=reply(VariationsJson))
def pull_variations(service: Desk, run: int, request: VariationsRequest, accept: Accept = "") -> Encoded:
    """For lists of instruments that are too long for a URL, and for variations at your own exchange rates."""
    kept = service.published.kept_run(run)
    found = service.published.at_rates(kept, request.instruments, _view(request), request.fx)
    return _keyed(service, kept, encoded(found, accept))


@router.get("/runs/{run}/fx", responses=ARROW_OR_JSON, openapi_extra=reply(VariationsJson))
def get_exchange_rates(service: Desk, run: int, query: Annotated[RatesQuery, Query()], accept: Accept = "") -> Encoded:
    """The variations of one unit of each currency, priced in `into`."""
    return encoded(
        service.published.exchange_rates(service.published.kept_run(run), query.currency, query.into, _view(query)),
        accept,
    )


@router.post("/runs/{run}/aliases")
def resolve_aliases(service: Desk, run: int, request: InstrumentsRequest) -> dict[str, list[str]]:
    """The ids of the instruments that each name is an alias of."""
    return service.published.aliases(service.published.kept_run(run), request.instruments)


@router.post("/runs/{run}/notices")
def get_name_notices(service: Desk, run: int, request: InstrumentsRequest) -> list[NoticeJson]:
    """For positions that are not stored: their changes of terms, and the names that may be meant otherwise."""
    found = service.published.name_notices(service.published.kept_run(run), request.instruments)
    return [notice.to_json() for notice in found]


@router.post("/runs/{run}/sensitivities")
def get_sensitivities(service: Desk, run: int, request: RepricingRequest) -> Sensitivities:
    return service.published.sensitivities(service.published.kept_run(run), request.instruments, request.fx)


@router.post("/runs/{run}/facts")
def get_instrument_facts(service: Desk, run: int, request: RepricingRequest) -> InstrumentFacts:
    """Each instrument's issuer and maturity, and each derivative's equivalent positions."""
    return service.published.instrument_facts(service.published.kept_run(run), request.instruments, request.fx)


@router.post("/runs/{run}/yields")
def get_yields(service: Desk, run: int, request: PricedRequest) -> RateFigures:
    """Each bond's yield, spread and duration, and each instrument's DV01."""
    kept = service.published.kept_run(run)
    found = service.published.rate_figures(kept, request.priced, request.fx)
    return RateFigures.of(kept.key + service.published.naming.mark, found)


@router.post("/runs/{run}/maturity-risk")
def get_maturity_risk(service: Desk, run: int, request: PricedRequest) -> MaturityRisk:
    """Each instrument's DV01, DV100 and spread risk at the maturities of Form N-PORT."""
    return service.published.maturity_risk(service.published.kept_run(run), request.priced, request.fx)


@router.post("/runs/{run}/trading")
def get_trading(service: Desk, run: int, request: TradingRequest) -> Trading:
    """Each instrument's average daily volume up to the run's date, and the rules for those that have none."""
    return service.published.trading(service.published.kept_run(run), request)


@router.post("/runs/{run}/kinds", responses=ARROW_OR_JSON, openapi_extra=reply(KindsJson))
def get_kinds(service: Desk, run: int, request: KindsRequest, accept: Accept = "") -> Encoded:
    """The variations with each kind of series moved alone, and the most unusual moves of some dates."""
    return encoded(service.published.kinds(service.published.kept_run(run), request), accept)


@router.post("/runs/{run}/moves")
def get_moves(service: Desk, run: int, request: MovesRequest) -> dict[str, list[Move]]:
    """The most unusual moves of each date, among the series that the instruments use."""
    return service.published.moves(service.published.kept_run(run), request)
