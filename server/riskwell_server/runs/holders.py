"""Who holds what is about to be deleted: the caller's own portfolios by name, and other teams' as a count."""

from collections.abc import Collection

from riskwell.aggregate.look_through import PREFIX
from riskwell_server.runs.feed import Feed, Key
from riskwell_server.store.database import Database
from riskwell_shared.days import to_day, today
from riskwell_shared.errors import counted, listing
from riskwell_shared.notices import Notice

_MOST_NAMED = 10


def of_instrument(database: Database, team: str, key: str) -> list[Notice]:
    effect = "From the next run on they lack its terms, and their reports say so."
    return _told("It is held by", Feed(database, to_day(today())).holders(key), team, effect)


def of_fund(database: Database, team: str, name: str) -> list[Notice]:
    holders = Feed(database, to_day(today()), team).holders(PREFIX + name) - {(team, name)}
    return _told("It is held by", holders, team, "They cannot be measured in full until their positions are changed.")


def of_series(database: Database, team: str, name: str) -> list[Notice]:
    resting = [key for key, own in Feed(database, to_day(today())).series.items() if name in own]
    return _told("It is used by", resting, team, "From the next run on they lack it.")


def _told(opening: str, holders: Collection[Key], team: str, effect: str) -> list[Notice]:
    own = sorted(name for owner, name in holders if owner == team)
    parts = [f"your {'portfolio' if len(own) == 1 else 'portfolios'} {listing(own, _MOST_NAMED)}"] * bool(own)
    if others := len(holders) - len(own):
        parts.append(f"{counted(others, 'portfolio')} of other teams")
    return [Notice("still-held", f"{opening} {', and '.join(parts)}. {effect}")] if parts else []
