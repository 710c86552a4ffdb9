"""What a name means to a team, where instruments of several owners, aliases, series and portfolios may all have it.

An instrument is stored and priced under a key, which never passes to another team. The first instrument of an id has
the id as its key, and a later one `ID@team`. The share that a price series implies is `ID@firm`, and a portfolio is
`portfolio:NAME`.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, select, union

from riskwell.aggregate.look_through import PREFIX
from riskwell_server.store import aliases
from riskwell_server.store.database import among_few, insert_many, select_rows
from riskwell_server.store.schema import instruments, namesakes, portfolios, tokens
from riskwell_shared.currencies import is_built_in

FIRM = ""
"""In place of a team."""
_FIRMS = "@firm"


def qualified(name: str, owner: str) -> str:
    """The id with its owner, which means the same to every team."""
    return name + _FIRMS if owner == FIRM else f"{name}@{owner}{' team' * (owner == 'firm')}"


def implied_id(key: str) -> str:
    """The id of the price series, or of the cash, that a key with no stored terms stands for."""
    return key.removesuffix(_FIRMS)


def whose(owner: str) -> str:
    return "the firm" if owner == FIRM else f"team {owner}"


class Entry(NamedTuple):
    """A stored instrument, or one that was deleted."""

    key: str
    id: str
    owner: str
    is_live: bool


def contested(connection: Connection) -> dict[str, str]:
    """The id of each key that shares it, or once did, with something else."""
    return dict(connection.execute(select(namesakes.c.key, namesakes.c.id)).all())


def contest(connection: Connection, keys: dict[str, str]) -> None:
    """`keys` has the id of each."""
    known = contested(connection) if keys else {}
    insert_many(connection, namesakes, [{"key": key, "id": name} for key, name in keys.items() if key not in known])


def known_teams(connection: Connection) -> set[str]:
    query = union(select(tokens.c.team), select(portfolios.c.team), select(instruments.c.owner))
    return set(connection.scalars(query)) - {FIRM}


def _stems(name: str) -> Iterator[str]:
    return (name[:at] for at, letter in enumerate(name) if letter == "@")


class Claims:
    """All that has any of some names, as the store stands. It is read in bulk."""

    def __init__(self, connection: Connection, names: Iterable[str]) -> None:
        asked = set(names)
        asked.update([stem for name in asked if "@" in name for stem in _stems(name)])
        self._apart, self._aliases = contested(connection), aliases.targets(connection, {one.upper() for one in asked})
        ids = {self._apart.get(key, key) for key in asked.union(*self._aliases.values())}
        keys = ids.union(key for key, name in self._apart.items() if name in ids)
        self.entries = {key: Entry(key, self._apart.get(key, key), *own) for key, own in _standing(connection, keys)}
        """By key."""
        self._by_id: dict[str, list[Entry]] = {}
        for entry in sorted(self.entries.values()):
            self._by_id.setdefault(entry.id, []).append(entry)
        prices = "SELECT id FROM series WHERE replaced IS NULL AND kind = 'price' AND id"
        self._prices = {name for (name,) in among_few(connection, prices, ids)}
        self._funds: dict[str, set[str]] = {}
        wanted = {name.removeprefix(PREFIX) for name in asked}
        funds = "SELECT name, team FROM portfolios WHERE deleted_in IS NULL AND name"
        for name, team in among_few(connection, funds, wanted):
            self._funds.setdefault(name, set()).add(team)

    def of_id(self, name: str) -> Sequence[Entry]:
        return self._by_id.get(name, ())

    def is_implied(self, name: str) -> bool:
        """Whether it would be an instrument with no terms stored."""
        return name in self._prices or is_built_in(name)

    def is_fund(self, team: str, name: str) -> bool:
        return team in self._funds.get(name.removeprefix(PREFIX), ())

    def aliased(self, name: str) -> list[str]:
        """The keys of all that has it as an alias."""
        return sorted(self._aliases.get(name.upper(), ()))

    def share_of(self, name: str) -> str:
        """The key of what the firm has for a price series."""
        return self.key_of(share := qualified(name, FIRM)) or share

    def is_known(self, name: str) -> bool:
        return name in self._by_id or self.is_implied(name) or self._has_other_claim(name)

    def is_contested(self, name: str) -> bool:
        """Whether it is a stored instrument's id, and an alias or a portfolio's name as well."""
        return name in self._by_id and self._has_other_claim(name)

    def is_hidden_share(self, name: str) -> bool:
        """Whether it is a price series that runs leave out, as it is an alias too."""
        return name in self._prices and name.upper() in self._aliases and name not in self._by_id

    def _has_other_claim(self, name: str) -> bool:
        return name.upper() in self._aliases or name.removeprefix(PREFIX) in self._funds

    def is_live(self, key: str) -> bool:
        return self.entries[key].is_live if key in self.entries else self.is_implied(implied_id(key))

    def owner_of(self, key: str) -> str:
        return self.entries[key].owner if key in self.entries else FIRM

    def id_of(self, key: str) -> str:
        return self.entries[key].id if key in self.entries else implied_id(key)

    def key_of(self, name: str) -> str | None:
        """Of an id that is written with its owner."""
        for stem in _stems(name):
            for entry in self.of_id(stem):
                if qualified(stem, entry.owner) == name:
                    return entry.key
        return name if name != (stem := implied_id(name)) and self.is_implied(stem) else None

    def meanings(self, team: str, name: str) -> list[str]:
        """The keys that the name may mean. It cannot be used unless there is exactly one."""
        return next(filter(None, self._by_precedence(team, name)), [])

    def _by_precedence(self, team: str, name: str) -> Iterator[list[str]]:
        is_fund = self.is_fund(team, name)
        yield [name] * (is_fund and name.startswith(PREFIX))
        entries, ours = self.of_id(name), (team, FIRM)
        live = [entry.key for entry in entries if entry.is_live]
        yield from ([key for key in live if self.owner_of(key) == owner] for owner in ours)
        yield [key] if (key := self.key_of(name)) else []
        aliased = self.nearest(team, self.aliased(name))
        near = [key for key in aliased if self.owner_of(key) in ours]
        # Terms that came before any run priced the series say what it is the price of.
        if self.is_implied(name) and not near and (len(live) != 1 or qualified(name, FIRM) in self._apart):
            yield [self.share_of(name)]
        yield [PREFIX + name] * is_fund
        yield near
        yield from ([entry.key for entry in entries if entry.owner == owner] for owner in ours)
        yield live
        yield aliased
        yield [entry.key for entry in entries]

    def nearest(self, team: str, keys: Collection[str]) -> list[str]:
        """The team's own among them, or else the firm's, or else all."""
        tiers = ([key for key in keys if self.owner_of(key) == owner] for owner in (team, FIRM))
        return sorted(next(filter(None, tiers), keys))

    def spelled(self, team: str, key: str) -> str:
        """The name by which the team reaches this key: the plain id, if that is enough."""
        if key.startswith(PREFIX) and key not in self.entries:
            return key
        name = self.id_of(key)
        return name if self.meanings(team, name) == [key] else qualified(name, self.owner_of(key))

    def in_full(self, key: str) -> str:
        """The name that no import can give another meaning."""
        return key if key.startswith(PREFIX) else qualified(self.id_of(key), self.owner_of(key))

    def told(self, key: str) -> str:
        """In words."""
        if key.startswith(PREFIX):
            return f"the portfolio {key.removeprefix(PREFIX)}"
        if key not in self.entries:
            return f"the share that the series {self.id_of(key)} implies"
        return f"the instrument {self.id_of(key)} of {whose(self.owner_of(key))}"


def _standing(connection: Connection, keys: set[str]) -> Iterator[tuple[str, tuple[str, bool]]]:
    """The last owner of each, and whether it is still stored."""
    query = "SELECT id, owner, version FROM instruments WHERE replaced IS {} AND id"
    live = select_rows(connection, query.format("NULL"), (), keys)
    gone = select_rows(connection, query.format("NOT NULL"), (), keys.difference(row[0] for row in live))
    yield from ((key, (owner, False)) for key, owner, _ in sorted(gone, key=lambda row: row[2]))
    yield from ((key, (owner, True)) for key, owner, _ in live)
