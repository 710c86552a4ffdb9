"""Routes for stored portfolios: their positions, limits and settings by date, their history and their breaches."""

import datetime as dt
from typing import Annotated, Any

from riskwell.questions.breaches import Breach, Breaches
from riskwell.questions.history import DayFigures
from riskwell_server.api import first_limits
from riskwell_server.api.deletions import NAMES_HOLDERS, tell
from riskwell_server.api.needs import ANALYSTS_CHANGE
from riskwell_server.api.paging import Page
from riskwell_server.api.routing import Encoded, Query, ReplyHeaders, Router
from riskwell_server.api.schemas import reply
from riskwell_server.api.service import Desk
from riskwell_server.runs import dated, holders
from riskwell_server.store import breaches, figures, portfolio_versions, portfolios, runs, tokens
from riskwell_shared.errors import AccessError
from riskwell_shared.fields import Date, PortfolioName
from riskwell_shared.limits import Limit
from riskwell_shared.notices import noticed
from riskwell_shared.record import (
    DatedPortfolio,
    Note,
    PortfolioSettings,
    PortfolioVersion,
    SavedPortfolio,
    SavedSettings,
    When,
)
from riskwell_shared.wire import Book, StoredPortfolio, as_first_released

router = Router("portfolios")
Applying = Annotated[Date | None, Query(description="From which it applies; by default the latest run's.")]
On = Annotated[Date | None, Query(description="As it stood on this date; by default the latest version.")]


def _on(service: Desk, name: str, date: dt.date | None) -> DatedPortfolio:
    with service.database.read() as connection:
        run = None if date else next((run.id for run in runs.current(connection)), None)
        when = When(date=date, run=run, revision=portfolio_versions.latest_revision(connection))
        return dated.load_one(connection, service.team, name, when)


@router.get("/portfolios")
def list_portfolios(service: Desk, page: Page, deleted: bool = False) -> list[StoredPortfolio]:
    """With `deleted`, the records that deleted portfolios have left."""
    with service.database.read() as connection:
        return page.of(portfolios.listing(connection, service.team, deleted=deleted))


@router.put("/portfolios/{name}", need=ANALYSTS_CHANGE)
def save_portfolio(service: Desk, name: PortfolioName, book: Book, date: Applying = None) -> SavedPortfolio:
    """The reply compares the positions with those that applied before."""
    from riskwell_server.intake.changes import dated_positions, save_positions

    positions, notices = dated_positions(book, date)
    saved = save_positions(service.published, service.caller.name, name, [positions])
    return SavedPortfolio(**dict(saved) | noticed([*notices, *saved.notices]))


@router.get("/portfolios/{name}", response_model=Book)
def get_portfolio(service: Desk, name: PortfolioName, full: bool = False, date: On = None) -> Book | Encoded:
    """Without `full` it has only the keys of release 0.1.0, and the messages of its notices are in `notes`."""
    from riskwell_server.intake.changes import PASSING

    found = _on(service, name, date)
    told = [notice for notice in found.notices if date or notice.code in PASSING]
    book = found.book.model_copy(update={"notices": [*told, *found.book.notices]})
    return book if full else Encoded.json(as_first_released(book))


@router.get("/portfolios/{name}/dated")
def get_dated(service: Desk, name: PortfolioName, when: Annotated[When, Query()]) -> DatedPortfolio:
    """The positions, limits and settings that a report takes, with its run."""
    return service.published.portfolio(name, when)


@router.delete("/portfolios/{name}", status_code=204, need=ANALYSTS_CHANGE, responses=NAMES_HOLDERS)
def delete_portfolio(service: Desk, headers: ReplyHeaders, name: PortfolioName) -> None:
    """Its record stays under another name, which only an admin can delete."""
    tell(headers, holders.of_fund(service.database, service.team, name))
    with service.database.write(alone=True) as connection:
        if portfolios.is_deleted(connection, service.team, name) and not service.caller.is_at_least("admin"):
            raise AccessError("Erasing the record of a deleted portfolio needs the role admin.")
        portfolios.delete(connection, service.team, name, service.caller.name)
        tokens.revoke_for(connection, service.team, name)


@router.delete("/portfolios/{name}/positions", status_code=204, need=ANALYSTS_CHANGE)
def withdraw_positions(service: Desk, name: PortfolioName, date: Date) -> None:
    """The positions before that date then go on. The version stays, for the figures that were recorded on it."""
    from riskwell_server.intake.changes import changing

    with changing(service.published, service.caller.name, "positions") as change:
        change.withdraw_positions(name, date)


@router.get("/portfolios/{name}/versions")
def list_versions(service: Desk, name: PortfolioName, page: Page) -> list[PortfolioVersion]:
    """Each version of its positions, limits and settings, with who made it and when."""
    with service.database.read() as connection:
        return page.of(portfolios.versions_of(connection, service.team, name))


@router.get("/portfolios/{name}/limits", response_model=list[Limit])
def get_limits(service: Desk, name: PortfolioName, full: bool = False, date: On = None) -> Encoded:
    """Without `full` they have only the keys of release 0.1.0, and a limit of a later kind has a stand-in."""
    limits = _on(service, name, date).limits
    return Encoded.json(
        [limit.model_dump(mode="json") if full else first_limits.as_first_released(limit) for limit in limits]
    )


@router.put("/portfolios/{name}/limits", status_code=204, need=ANALYSTS_CHANGE)
def set_limits(service: Desk, name: PortfolioName, limits: list[Limit], date: Applying = None) -> None:
    """They take the place of all its limits. Those that were read without `full` keep what was not shown."""
    from riskwell_server.intake.changes import changing

    with changing(service.published, service.caller.name, "limits") as change:
        change.limits(name, first_limits.written_back(limits, change.limits_before(name, date)), date)


@router.delete("/portfolios/{name}/limits", status_code=204, need=ANALYSTS_CHANGE)
def delete_limits(service: Desk, name: PortfolioName, date: Applying = None) -> None:
    set_limits(service, name, [], date)


@router.get("/portfolios/{name}/settings")
def get_settings(service: Desk, name: PortfolioName, date: On = None) -> PortfolioSettings:
    return _on(service, name, date).settings


@router.put("/portfolios/{name}/settings", need=ANALYSTS_CHANGE)
def set_settings(
    service: Desk, name: PortfolioName, settings: PortfolioSettings, date: Applying = None
) -> SavedSettings:
    """They take the place of all its settings."""
    from riskwell_server.intake.changes import changing

    with changing(service.published, service.caller.name, "settings") as change:
        applies = change.settings(name, settings, date)
    return SavedSettings(settings=settings, date=applies, **noticed(change.notices))


@router.get("/portfolios/{name}/history", openapi_extra=reply(list[DayFigures]))
def get_history(
    service: Desk,
    name: PortfolioName,
    page: Page,
    start: Annotated[Date | None, Query(alias="from")] = None,
    end: Annotated[Date | None, Query(alias="to")] = None,
    detail: Annotated[bool, Query(description="Add each scenario's P&L, and the dates of deleted runs.")] = False,
) -> list[dict[str, Any]]:
    """Its value, one-day 99% VaR and ES, and use of its limits, as each date's last run recorded them."""
    with service.database.read() as connection:
        portfolios.require(connection, service.team, name)
        span = start or dt.date.min, end or dt.date.max
        return page.of(figures.history(connection, service.team, name, *span, detail=detail))


@router.get("/breaches", openapi_extra=reply(Breaches))
def list_breaches(service: Desk, portfolio: PortfolioName | None = None, open: bool = False) -> dict[str, Any]:
    """Your team's register, or one portfolio's. With `open`, only the breaches that go on."""
    from riskwell_server.monitoring.register import register

    with service.database.read() as connection:
        return dict(register(connection, service.team, portfolio, only_open=open))


@router.post("/breaches/{id}/acknowledgements", need=ANALYSTS_CHANGE, openapi_extra=reply(Breach))
def acknowledge(service: Desk, id: int, given: Note) -> dict[str, Any]:
    """Records who has seen the breach, with their note. It stays open until a run is within the limit."""
    with service.database.write(alone=True) as connection:
        return breaches.acknowledge(connection, service.team, id, service.caller.name, given.note)
