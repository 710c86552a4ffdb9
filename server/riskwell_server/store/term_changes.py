"""Which instruments were changed or deleted, and how their terms differ between two versions."""

import json
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from sqlalchemy import Connection, bindparam, select

from riskwell_server.store import instruments, rules
from riskwell_server.store.database import insert_many
from riskwell_server.store.schema import term_changes

_SINCE = select(term_changes.c.key).where(term_changes.c.version > bindparam("version")).distinct()
_MOST_TERMS, _LONGEST_VALUE = 8, 60


def record(connection: Connection, version: int, keys: Iterable[str]) -> None:
    insert_many(connection, term_changes, [{"version": version, "key": key} for key in set(keys)])


def since(connection: Connection, version: int) -> set[str]:
    """The keys of all that may have changed after this version."""
    return set(connection.scalars(_SINCE, {"version": version}))


def terms_at(connection: Connection, keys: Collection[str], version: int | None) -> dict[str, dict[str, Any]]:
    """With any proxy or spread that an import of holdings gave."""
    found = {item.id: json.loads(item.terms) for item in instruments.load(connection, keys, version)}
    for key, label in rules.labels_of(connection, found, version).items():
        found[key] |= {f"imported {column}": series for column, (_, series) in label.given.items()}
        found[key] |= {f"tag {tag}": value for tag, value in label.tags.items()}
    return found


def difference(old: Mapping[str, Any], new: Mapping[str, Any]) -> str:
    """As `coupon from 0.04 to 0.05`. Empty where there is none."""
    if old["type"] != new["type"]:
        return f"type from {old['type']} to {new['type']}"
    columns = [column for column in {**old, **new} if column != "assumed" and old.get(column) != new.get(column)]
    told = [f"{column} from {_shown(old.get(column))} to {_shown(new.get(column))}" for column in columns[:_MOST_TERMS]]
    return ", ".join([*told, *columns[_MOST_TERMS:]])


def _shown(value: object) -> str:
    text = "none" if value is None else str(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}..."
