"""What an upload would do to a portfolio's record: the dates that it would take, and those that it would displace."""

import datetime as dt
from collections.abc import Sequence
from typing import Any, NamedTuple

from riskwell.positions.statement import Statement
from riskwell_server.api.service import Desk
from riskwell_server.store import figures, portfolio_versions, portfolios
from riskwell_shared.days import NEVER, to_date, today


class Plan(NamedTuple):
    exists: bool
    dates: list[dict[str, Any]]
    """Each one's rows, and the stored version that it replaces."""
    is_dated: bool
    until: dt.date | None
    """The next date that has positions of its own, which stay."""
    withdrawn: list[dt.date]
    """Positions with no date take the place of all later ones."""
    restates: bool
    """Figures have been recorded for dates to which it applies."""
    stamp: dt.datetime | None
    """When the portfolio was last changed."""


def plan_of(desk: Desk, name: str, statements: Sequence[Statement], given: dt.date | None) -> Plan:
    dates = [given or (one.date if one.date and one.date <= today() else None) for one in statements]
    with desk.database.read() as connection:
        stamp = portfolios.stamps(connection, desk.team).get(name)
        days = [portfolios.applies_from(connection, desk.team, name, "positions", date) for date in dates]
        later = [
            to_date(day) for day in portfolio_versions.days(connection, desk.team, name, "positions") if day > days[-1]
        ]
        versions = portfolios.versions_of(connection, desk.team, name) if stamp else []
        last = later[0] - dt.timedelta(1) if later else to_date(NEVER)
        restates = bool(dates[0] and figures.between(connection, desk.team, [name], dates[0], last))
    held = {one.date: one for one in versions if one.kind == "positions" and not one.replaced_at}
    rows = [
        {"date": date, "rows": len(statement.holdings)}
        | {
            "replaces": f"{old.summary}, stored by {old.who or 'an earlier release'}"
            if (old := held.get(date))
            else None
        }
        for statement, date in zip(statements, map(portfolio_versions.date_of, days), strict=True)
    ]
    if dates[-1]:
        return Plan(bool(stamp), rows, True, next(iter(later), None), [], restates, stamp)
    return Plan(bool(stamp), rows, False, None, later, restates, stamp)
