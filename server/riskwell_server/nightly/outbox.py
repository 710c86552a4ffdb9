"""Sends alerts: all that a target lacks in one message, which is tried again until it is taken."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from time import sleep

from riskwell_server.nightly.targets import Target, targets_of
from riskwell_server.settings import Settings
from riskwell_server.store import alerts
from riskwell_server.store.alerts import EVERYONE, Draft
from riskwell_server.store.database import Database
from riskwell_shared.days import today
from riskwell_shared.errors import RiskwellError, listing
from riskwell_shared.notices import Notice

WAITS = (1.0, 3.0)
_log = logging.getLogger(__name__)


def failure(error: Exception, what: str = "The night") -> Draft:
    """Any user and password are taken out of the addresses that the error quotes."""
    cause = str(error) if isinstance(error, RiskwellError) else f"{type(error).__name__}. See the server's log."
    message = f"{what} of {today()} failed: {re.sub(r'(?<=://)[^/ ]*@', '', cause)}"
    return Draft(EVERYONE, "failed-night", message[:300], message)


def _sent(messages: Mapping[Target, Sequence[tuple[str, str]]]) -> Iterator[Target]:
    """Each target as it takes its message. One that is down keeps no other waiting for its retries."""
    left = dict(messages)
    for wait in (0.0, *WAITS):
        sleep(wait * bool(left))
        for target in list(left):
            if target.send(left[target]):
                del left[target]
                yield target
    for target in left:
        _log.warning("An alert was not delivered to %s", target.name)


def deliver(database: Database, targets: Mapping[str, Sequence[Target]]) -> tuple[list[int], list[Target]]:
    """Returns the ids of the alerts that it tried to send, and the targets that did not take theirs."""
    with database.write(alone=True) as connection:
        rows = alerts.claim(connection)
    reached, lacking = {row.id: list(row.reached) for row in rows}, dict[Target, list[int]]()
    for row in rows:
        for target in (target for target in targets.get(row.team, ()) if target.id not in row.reached):
            lacking.setdefault(target, []).append(row.id)
    told = {row.id: (row.kind, row.message) for row in rows}
    for target in _sent({target: [told[number] for number in ids] for target, ids in lacking.items()}):
        for number in (ids := lacking.pop(target)):
            reached[number].append(target.id)
        with database.write(alone=True) as connection:
            alerts.update(connection, [{"number": number, "reached": reached[number]} for number in ids])
    waiting = {number for ids in lacking.values() for number in ids}
    waiting |= {row.id for row in rows if row.team not in targets}
    statuses = {row.id: "undelivered" if row.id in waiting else "sent" for row in rows}
    with database.write(alone=True) as connection:
        alerts.update(connection, [{"number": at, "status": now, "claimed_at": None} for at, now in statuses.items()])
    return list(told), list(lacking)


def alert_failure(database: Database, settings: Settings, error: Exception, earlier: Sequence[Draft]) -> None:
    targets = targets_of(settings)
    try:
        with database.write(alone=True) as connection:
            alerts.add(connection, today(), [*earlier, failure(error)], targets)
        deliver(database, targets)
    except RiskwellError:
        alert_unstored(settings, error)


def alert_unstored(settings: Settings, error: Exception) -> list[Notice]:
    """For a night that has no database to store its failure in."""
    draft, targets = failure(error), targets_of(settings).get(EVERYONE, [])
    done = list(_sent({target: [(draft.kind, draft.message)] for target in targets}))
    names = [target.name for target in targets if target not in done]
    return [Notice("undelivered", f"The alert of this failure did not reach {listing(names)}.")] * bool(names)
