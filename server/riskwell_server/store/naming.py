"""Turns a team's names for instruments into keys, and back. Where no id is contested, each name is its own key."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256

from sqlalchemy import Connection

from riskwell.aggregate.look_through import PREFIX
from riskwell_server.store import aliases, instruments
from riskwell_server.store.claims import FIRM, Claims, contested, qualified
from riskwell_server.store.database import Database

NO_KEY = ""
"""That of a name which is another team's id, and to this team a portfolio, an alias, or several instruments."""
_STATE = "SELECT EXISTS (SELECT 1 FROM namesakes), (SELECT max(id) FROM versions), (SELECT max(id) FROM revisions)"


@dataclass(frozen=True)
class Naming:
    team: str
    contested: Mapping[str, str] = field(default_factory=dict)
    """The key of each id that is not its own key."""
    spellings: Mapping[str, str] = field(default_factory=dict)
    """The name of each key that is not its own name."""

    @classmethod
    def of(cls, connection: Connection, team: str) -> "Naming":
        claims = Claims(connection, ids := set(contested(connection).values()))
        keys = {name: key for name in sorted(ids) if (key := _key_of(claims, team, name)) != name}
        spellings = {key: name for key in claims.entries if (name := claims.spelled(team, key)) != key}
        return cls(team, keys, spellings)

    @cached_property
    def mark(self) -> str:
        """Empty where all names are keys. A client caches by run and name, so this goes into the key of its runs."""
        return f"-{sha256(repr(self.contested).encode()).hexdigest()[:16]}" if self.contested else ""

    def keys(self, database: Database, names: Collection[str]) -> dict[str, str]:
        """Of those names that are not their own keys."""
        found = {name: self.contested[name] for name in names if name in self.contested} if self.contested else {}
        if with_owner := [name for name in names if "@" in name and name not in found]:
            with database.read() as connection:
                claims = Claims(connection, with_owner)
            for name in with_owner:
                if (key := claims.key_of(name)) not in (None, name) and claims.meanings(self.team, name) == [key]:
                    found[name] = str(key)
        return found

    def spelled(self, keys: Iterable[str]) -> list[str]:
        return [self.spellings.get(key, key) for key in keys]

    def aliases(self, connection: Connection, names: Collection[str], version: int) -> dict[str, list[str]]:
        """The instruments that each name may stand for, unless it is an id. What it meant at this version holds."""
        plain = [name for name in names if name not in self.contested]
        taken = {item.id for item in instruments.load(connection, plain, version)}
        found = aliases.resolve(connection, [name for name in plain if name not in taken])
        found |= aliases.resolve(connection, plain, version)
        found |= {name: [] for name in names if self.contested.get(name) == NO_KEY}
        claims = Claims(connection, set(found).union(*found.values())) if found else None
        meant = {name: self._chosen(claims, name, keys) for name, keys in found.items() if claims}
        return {name: own for name, own in meant.items() if own}

    def _chosen(self, claims: Claims, name: str, then: list[str]) -> list[str]:
        """The team's own goes before what was there earlier, and the firm's before another team's."""

        def remoteness(keys: list[str]) -> int:
            owners = {claims.owner_of(key) for key in keys}
            return 0 if self.team in owners else 1 if FIRM in owners else 2

        now = [key for key in claims.meanings(self.team, name) if not key.startswith(PREFIX)]
        keys = min(filter(None, (claims.nearest(self.team, then), now)), key=remoteness, default=[])
        return [claims.spelled(self.team, key) if key in claims.entries else key for key in keys]


class Namings:
    """Keeps each team's until instruments or portfolios change."""

    def __init__(self, database: Database) -> None:
        self._database, self._kept = database, dict[str, tuple[object, Naming]]()

    def of(self, team: str) -> Naming:
        with self._database.read() as connection:
            is_contested, *state = connection.exec_driver_sql(_STATE).one()
            if not is_contested:
                return Naming(team)
            if (kept := self._kept.get(team)) is None or kept[0] != state:
                self._kept[team] = kept = state, Naming.of(connection, team)
        return kept[1]


def _key_of(claims: Claims, team: str, name: str) -> str:
    meant, plain = claims.meanings(team, name), claims.entries.get(name)
    if len(meant) == 1 and meant[0] in claims.entries and claims.id_of(meant[0]) == name:
        return meant[0]
    if plain is None or (plain.owner in (team, FIRM) and not name.startswith(PREFIX)):
        return name  # it was deleted, and the runs that have it keep it
    return meant[0] if meant == [qualified(name, FIRM)] else NO_KEY
