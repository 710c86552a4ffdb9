"""Routes for tokens, the audit log and pruning."""

from datetime import timedelta

from riskwell_server.api.needs import ADMINS_CHANGE, ADMINS_READ
from riskwell_server.api.paging import Page
from riskwell_server.api.routing import Router
from riskwell_server.api.service import Desk
from riskwell_server.store import audit, jobs, portfolios, runs, tokens
from riskwell_server.store.database import now
from riskwell_shared.access import Change, NewToken, Token, TokenRequest
from riskwell_shared.days import today
from riskwell_shared.fields import PortfolioName
from riskwell_shared.wire import Pruned, PruneRequest

router = Router("administration")
_CHANGES_A_PAGE = 1000
_JOBS_KEPT = timedelta(7)


@router.post("/tokens", status_code=201, need=ADMINS_CHANGE)
def create_token(service: Desk, request: TokenRequest) -> NewToken:
    with service.database.write(alone=True) as connection:
        if request.portfolio:
            portfolios.require(connection, request.team or service.team, request.portfolio)
        return tokens.create(connection, request, request.team or service.team)


@router.get("/tokens", need=ADMINS_READ)
def list_tokens(service: Desk, page: Page) -> list[Token]:
    with service.database.read() as connection:
        return page.of(tokens.listing(connection))


@router.delete("/tokens/{name}", status_code=204, need=ADMINS_CHANGE)
def revoke_token(service: Desk, name: PortfolioName) -> None:
    with service.database.write(alone=True) as connection:
        tokens.revoke(connection, name)


@router.get("/audit", need=ADMINS_READ)
def list_changes(service: Desk, page: Page) -> list[Change]:
    """Of all teams, the latest first; by default a thousand."""
    with service.database.read() as connection:
        return page.described(*audit.page(connection, page.limit or _CHANGES_A_PAGE, page.offset))


@router.post("/prune", need=ADMINS_CHANGE)
def prune(service: Desk, request: PruneRequest) -> Pruned:
    """Removes older runs, and jobs that ended over a week ago. The record of portfolios stays, with their reports."""
    with service.database.read() as connection:
        every = runs.published(connection)
    # A run of a mistyped date in the future must not take the place of a true one.
    past = sorted({run.date for run in every if run.date <= today()}, reverse=True)
    old = [run.id for run in every if run.date in past[request.keep :]]
    if not request.dry_run:
        for run in old:
            with service.database.write(alone=True) as connection:
                runs.prune(connection, [run])
        service.jobs.recover()
        with service.database.write() as connection:
            jobs.forget(connection, now() - _JOBS_KEPT)
    return Pruned(runs=old)
