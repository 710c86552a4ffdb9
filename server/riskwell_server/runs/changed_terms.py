"""Tells the holders of an instrument that its terms have changed, or that it was deleted."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from sqlalchemy import Connection

from riskwell_server.store import runs, term_changes
from riskwell_server.store.claims import Claims
from riskwell_shared.errors import listing
from riskwell_shared.notices import Notice

_MOST_NOTICES = 20
_IMPLIED = "the share that its price series implies"
CHANGE_NOTE = re.compile(r".* holds .*, which (changed|was deleted) (after|since) run \d+.*")


class ChangedTerms:
    """Between a run and the one before it; and since the run, while it is the latest."""

    def __init__(self, connection: Connection, team: str, run: int) -> None:
        self._connection, self._team = connection, team
        self._run, self._before, self._is_latest = runs.neighbours(connection, run)
        first = min(self._run.version, (self._before or self._run).version) if self._run else None
        self._changed = set() if first is None else term_changes.since(connection, first)

    def __bool__(self) -> bool:
        return bool(self._changed)

    def notices(self, held: Mapping[str, Collection[str]]) -> dict[str, list[Notice]]:
        """`held` has the names in each portfolio's positions."""
        names = set[str]().union(*held.values())
        claims, keys = Claims(self._connection, names), {}
        for name in names:
            if len(meant := claims.meanings(self._team, name)) == 1:
                is_left = meant[0] not in claims.entries and name in claims.entries and not claims.is_live(name)
                if (key := name if is_left and claims.is_implied(name) else meant[0]) in self._changed:
                    keys[name] = key
        changes = list(self._changes(claims, set(keys.values()))) if keys else []
        found = {}
        for portfolio, own in held.items():
            changed = sorted(keys.keys() & own)
            found[portfolio] = [
                notice
                for told in changes
                for notice in _notices(portfolio, {name: told[keys[name]] for name in changed if keys[name] in told})
            ]
        return found

    def _changes(self, claims: Claims, keys: set[str]) -> Iterator[dict[str, str]]:
        """For each of the two periods, what there is to say of each key."""
        run, before = self._run, self._before
        assert run
        priced = self._terms_in(run.id, run.version, keys)
        if before and before.version < run.version:
            earlier = self._terms_in(before.id, before.version, keys)
            yield _compared(claims, earlier, priced, f"since run {before.id}", f"Run {run.id} is the first with this.")
        if self._is_latest:
            now = term_changes.terms_at(self._connection, keys, None)
            yield _compared(
                claims, priced, now, f"after run {run.id}", "These figures are of the old terms: run again."
            )

    def _terms_in(self, run: int, version: int, keys: set[str]) -> dict[str, dict[str, Any]]:
        """What was added to a run has the terms of a later version."""
        added, found = runs.added_versions(self._connection, run), dict[str, dict[str, Any]]()
        for own in {added.get(key, version) for key in keys}:
            found |= term_changes.terms_at(
                self._connection, [key for key in keys if added.get(key, version) == own], own
            )
        return found


def _compared(claims: Claims, old: Mapping[str, Any], new: Mapping[str, Any], when: str, effect: str) -> dict[str, str]:
    found = {}
    for key in old.keys() | new.keys():
        if key not in new:
            rest = f", and leaves {_IMPLIED}" * claims.is_implied(key)
            found[key] = f"was deleted {when}{rest}. {effect}"
        elif key not in old:
            if claims.is_implied(key):
                found[key] = f"changed {when}: it has terms of type {new[key]['type']}, and was {_IMPLIED}. {effect}"
        elif change := term_changes.difference(old[key], new[key]):
            found[key] = f"changed {when}: {change}. {effect}"
    return found


def _notices(portfolio: str, told: Mapping[str, str]) -> Iterator[Notice]:
    alike = defaultdict[str, list[str]](list)
    for name, text in told.items():
        alike[text].append(name)
    groups = list(alike.items())
    for text, names in groups[:_MOST_NOTICES]:
        yield Notice("terms-changed", f"{portfolio} holds {listing(names)}, which {text}", tuple(names))
    if rest := [name for _, names in groups[_MOST_NOTICES:] for name in names]:
        when = re.findall(r"(?:after|since) run \d+", groups[0][0])[0]
        yield Notice("terms-changed", f"{portfolio} holds {listing(rest)}, which changed {when} too.", tuple(rest))
