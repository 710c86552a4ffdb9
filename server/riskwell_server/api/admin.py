"""Routes for tokens, the audit log and pruning."""

from datetime import timedelta

from fastapi import APIRouter

from riskwell_server.api.access import ADMINS_CHANGE, ADMINS_READ
from riskwell_server.api.paging import Paged
from riskwell_server.api.service import Serving
from riskwell_server.store import audit, jobs, portfolios, runs, tokens
from riskwell_server.store.database import now
from riskwell_shared.access import Change, NewToken, Token, TokenRequest
from riskwell_shared.days import today
from riskwell_shared.fields import PortfolioName
from riskwell_shared.wire import Pruned, PruneRequest

router = APIRouter(tags=["administration"])
_CHANGES_A_PAGE = 1000
_JOBS_KEPT = timedelta(7)


@router.post("/tokens", status_code=201, dependencies=ADMINS_CHANGE)
def create_token(service: Serving, request: TokenRequest) -> NewToken:
    with service.database.write(alone=True) as connection:
        if request.portfolio:
            portfolios.require(connection, request.team or service.team, request.portfolio)
        return tokens.create(connection, request, request.team or service.team)


@router.get("/tokens", dependencies=ADMINS_READ)
def list_tokens(service: Serving, page: Paged) -> list[Token]:
    with service.database.read() as connection:
        return page.of(tokens.listing(connection))


@router.delete("/tokens/{name}", status_code=204, dependencies=ADMINS_CHANGE)
def revoke_token(service: Serving, name: PortfolioName) -> None:
    with service.database.write(alone=True) as connection:
        tokens.revoke(connection, name)


@router.get("/audit", dependencies=ADMINS_READ)
def list_changes(service: Serving, page: Paged) -> list[Change]:
    """Of all teams, the latest first; by default a thousand."""
    with service.database.read() as connection:
        return page.described(*audit.page(connection, page.limit or _CHANGES_A_PAGE, page.offset))


@router.post("/prune", dependencies=ADMINS_CHANGE)
def prune(service: Serving, request: PruneRequest) -> Pruned:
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
