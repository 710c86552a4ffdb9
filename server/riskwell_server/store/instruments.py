"""Instrument terms, each with the schedule that was made of them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, select

from riskwell_server.batches import batches
from riskwell_server.store.database import as_of, insert_rows, retire, select_rows
from riskwell_server.store.schema import instruments


class StoredInstrument(NamedTuple):
    id: str
    """Once it is stored, its key."""
    type: str
    terms: str
    """JSON."""
    bucket: str = ""
    schedule: bytes | None = None
    stamp: str | None = None
    owner: str = ""


def ids(connection: Connection, version: int | None = None) -> list[str]:
    """With instruments on the same series side by side."""
    query = select(instruments.c.bucket, instruments.c.id).where(as_of(instruments, version))
    buckets: dict[str, list[str]] = defaultdict(list)
    for bucket, name in connection.execute(query):
        buckets[bucket].append(name)
    return [name for bucket in sorted(buckets) for name in sorted(buckets[bucket])]


def owners(connection: Connection, version: int | None = None) -> dict[str, str]:
    return dict(
        connection.execute(select(instruments.c.id, instruments.c.owner).where(as_of(instruments, version))).all()
    )


def load(connection: Connection, names: Collection[str], version: int | None = None) -> Iterator[StoredInstrument]:
    standing = as_of(instruments, version).compile(compile_kwargs={"literal_binds": True})
    query = f"SELECT {', '.join(StoredInstrument._fields)} FROM instruments WHERE {standing} AND id"
    return map(StoredInstrument._make, select_rows(connection, query, (), names))


def terms_of_type(connection: Connection, kind: str) -> Sequence[str]:
    return connection.scalars(
        select(instruments.c.terms).where(instruments.c.type == kind, as_of(instruments, None))
    ).all()


def save(connection: Connection, version: int, incoming: Iterable[StoredInstrument]) -> tuple[Counter[str], list[str]]:
    """Store them in place of those of their keys, count those added, changed and unchanged, and name the changed."""
    counts, changed = Counter[str](), []
    for batch in batches(incoming):
        held = {item.id: item for item in load(connection, [item.id for item in batch])}
        differing = [item for item in batch if held.get(item.id) != item]
        changed += (own := [item.id for item in differing if item.id in held and held[item.id].terms != item.terms])
        counts.update(added=len(batch) - len(held), changed=len(own), unchanged=len(held) - len(own))
        retire(connection, instruments, [item.id for item in differing if item.id in held], version)
        rows = [
            (key, version, None, kind, bucket, terms, schedule, stamp, owner)
            for key, kind, terms, bucket, schedule, stamp, owner in differing
        ]
        insert_rows(connection, instruments, rows)
    return counts, changed
