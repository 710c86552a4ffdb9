"""Other names of instruments. They match in any case."""

from collections.abc import Collection, Mapping

from sqlalchemy import Connection, select

from riskwell_server.store import instruments
from riskwell_server.store.database import among_few, as_of, insert_many, retire
from riskwell_server.store.schema import aliases

_FEW = 1000


def save(connection: Connection, version: int, names: Mapping[str, Collection[str]]) -> None:
    """In place of all the aliases of these instruments."""
    having = set(connection.scalars(select(aliases.c.id).where(as_of(aliases, None)))) if len(names) > _FEW else names
    retire(connection, aliases, [name for name in names if name in having], version)
    rows = [
        {"alias": alias, "id": name, "version": version}
        for name, own in names.items()
        for alias in {item.upper() for item in own}
    ]
    insert_many(connection, aliases, rows)


def changed_by(connection: Connection, names: Mapping[str, Collection[str]]) -> set[str]:
    """The aliases that these instruments would gain, in both their given case and capitals, or lose."""
    rows = connection.execute(select(aliases.c.alias, aliases.c.id).where(as_of(aliases, None))) if names else ()
    old = {(alias, name) for alias, name in rows if name in names}
    new = {(alias.upper(), name): alias for name, own in names.items() for alias in own}
    return {new[pair] for pair in new.keys() - old} | {alias for alias, _ in new.keys() ^ old}


def targets(connection: Connection, capitals: Collection[str], version: int | None = None) -> dict[str, list[str]]:
    """The instruments that have each of these aliases."""
    standing, found = as_of(aliases, version).compile(compile_kwargs={"literal_binds": True}), dict[str, list[str]]()
    for alias, name in among_few(connection, f"SELECT alias, id FROM aliases WHERE {standing} AND alias", capitals):
        found.setdefault(alias, []).append(name)
    return found


def resolve(connection: Connection, names: Collection[str], version: int | None = None) -> dict[str, list[str]]:
    """The instruments that each name is an alias of. An instrument's id is never an alias."""
    found = targets(connection, {name.upper() for name in names}, version)
    matched = {name: sorted(found[name.upper()]) for name in names if name.upper() in found}
    ids = {item.id for item in instruments.load(connection, matched, version)}
    return {name: own for name, own in matched.items() if name not in ids}


def every(connection: Connection, version: int) -> list[tuple[str, str]]:
    """Each alias, before its instrument's id."""
    rows = connection.execute(select(aliases.c.alias, aliases.c.id).where(as_of(aliases, version)))
    return [(alias, name) for alias, name in rows]
