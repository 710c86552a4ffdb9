"""Fixes a new run's date, scenarios and version from what is stored."""

from typing import Any

from sqlalchemy import Connection

from riskwell_server.imports.shocks import DEFAULTS
from riskwell_server.records import RECORD
from riskwell_server.revaluation.plan import Plan
from riskwell_server.store import market, shocks
from riskwell_server.store.database import latest_version
from riskwell_shared.days import NEVER, to_date, to_day
from riskwell_shared.errors import InputError
from riskwell_shared.wire import RunRequest


def make_plan(connection: Connection, request: RunRequest) -> Plan:
    span = market.quoted_span(connection, NEVER if request.date else None)
    if span is None:
        raise InputError("There is no market history up to today. Import some with: riskwell import market")
    day = to_day(request.date) if request.date else span[1]
    if day <= span[0] or day - request.lookback > span[1]:
        raise InputError(
            f"There is no history in the {request.lookback} days up to {to_date(day)}: "
            f"quotes run from {to_date(span[0])} to {to_date(span[1])}. Give a --date between those."
        )
    settings: dict[str, Any] = {
        "weekends": market.has_weekends(connection, day - request.lookback, day),
        "record": RECORD,
        "fills_gaps": True,
        "settles": True,
        # Lists, since a JSON object need not keep its order.
        **{str(kind): list(shocks.load(connection, kind, defaults).items()) for kind, defaults in DEFAULTS.items()},
    }
    return Plan(day, request.lookback, latest_version(connection), settings)
