"""The register of breaches, with what it cannot tell."""

from typing import cast

from sqlalchemy import Connection

from riskwell.questions.breaches import Breach, Breaches
from riskwell_server.store import breaches, figures, portfolios, runs
from riskwell_shared.errors import listing
from riskwell_shared.notices import Notice, noticed


def register(connection: Connection, team: str, name: str | None = None, *, only_open: bool = False) -> Breaches:
    if name:
        portfolios.require(connection, team, name)
    found, notices = cast(list[Breach], breaches.listing(connection, team, name, only_open=only_open)), []
    for run in runs.current(connection):
        names = [name] if name else list(portfolios.stamps(connection, team))
        recorded = figures.between(connection, team, names, run.date, run.date)
        if unknown := [
            f"{key} ({limit['name']})"
            for key, own in recorded.items()
            for limit in (figures.best(own[run.date]) or own[run.date][-1]).limits
            if limit["status"] == "unknown"
        ]:
            fact = f"On {run.date} these limits could not be checked, and may be breached: {listing(unknown)}."
            notices.append(Notice("limit-unknown", fact))
    if uncaused := [breach["id"] for breach in found if not breach["cause"]]:
        fact = "is not known: the earlier positions were not kept, or could not be measured."
        notices.append(Notice("scope", f"The cause of breach {listing(uncaused)} {fact}"))
    if moved := [breach["id"] for breach in found if breach["restated"]]:
        fact = "changed when figures were restated or a run was deleted. riskwell history has each version."
        notices.append(Notice("restated", f"The dates of breach {listing(moved)} {fact}"))
    return {"breaches": found, **noticed(notices)}
