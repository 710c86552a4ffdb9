"""Keeps the meaning of the names in stored positions.

A change that would alter what a name means to a team first records what it meant, for the positions that the team has
stored so far. Those are then read with a name that still reaches the same thing.
"""

import json
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, select

from riskwell.aggregate.look_through import PREFIX
from riskwell_server.store import portfolio_versions
from riskwell_server.store.claims import FIRM, Claims, contest, contested, implied_id, known_teams, qualified
from riskwell_server.store.database import insert_many
from riskwell_server.store.portfolio_versions import Version
from riskwell_server.store.schema import meanings, portfolios
from riskwell_shared.errors import listing
from riskwell_shared.notices import Notice
from riskwell_shared.record import Kept
from riskwell_shared.wire import Book

_MOST_NOTICES = 20
_OF_TEAM = select(meanings).where(meanings.c.team == bindparam("team")).order_by(meanings.c.revision)
KEPT_NOTE = re.compile(r'.*: its positions? in ".* when (it was|they were) stored\. To switch, .*')


@contextmanager
def kept(connection: Connection, names: Collection[str]) -> Iterator[None]:
    """Around a change of what has these names, in a transaction that is `alone`."""
    before = Claims(connection, names) if names else None
    yield
    if not before or not (known := [name for name in names if before.is_known(name)]):
        return
    after = Claims(connection, [*known, *before.entries])
    contest(connection, {name: name for name in known if after.is_contested(name)})
    contest(connection, {qualified(name, FIRM): name for name in known if after.is_hidden_share(name)})
    revision, rows = portfolio_versions.latest_revision(connection), {}
    for team in connection.scalars(select(portfolios.c.team).distinct()).all():
        for name in known:
            if len(old := before.meanings(team, name)) == 1 and not _goes_on(after, team, name, old[0]):
                is_alias = not old[0].startswith(PREFIX) and before.id_of(old[0]) != name
                rows[team, name.upper() if is_alias else name] = {"key": old[0], "any_case": is_alias}
    had = set(connection.execute(select(meanings.c.team, meanings.c.name).where(meanings.c.revision == revision)))
    new = [{"team": key[0], "name": key[1], "revision": revision} | row for key, row in rows.items() if key not in had]
    insert_many(connection, meanings, new)


def _goes_on(after: Claims, team: str, name: str, old: str) -> bool:
    """Whether the name still means the same thing, if perhaps with other terms."""
    if len(new := after.meanings(team, name)) != 1:
        return False
    key, share = new[0], qualified(name, FIRM)
    is_ours = key in after.entries and after.owner_of(key) in (team, FIRM)
    if old == share and old not in after.entries:  # a series is given its terms
        return key == old or (key == name and is_ours)
    if old in after.entries and not after.is_live(old):  # its series is left, or its successor has it as an alias
        return key == old or (old, key) == (name, share) or (is_ours and after.id_of(key) != name)
    return key == old


class _Meant(NamedTuple):
    revision: int
    key: str


class Meanings:
    """What one team's names meant. Most teams have no such record, and their positions are read as they are."""

    def __init__(self, connection: Connection, team: str) -> None:
        self._connection, self._team = connection, team
        self._exact: dict[str, list[_Meant]] = {}
        self._any_case: dict[str, list[_Meant]] = {}
        self._last = -1
        for row in connection.execute(_OF_TEAM, {"team": team}):
            self._last = row.revision
            own = self._any_case if row.any_case else self._exact
            own.setdefault(row.name, []).append(_Meant(row.revision, row.key))

    def _may_touch(self, version: Version) -> bool:
        return self._last >= version.revision or "meanings" in version.facts

    def _keys(self, version: Version, names: Collection[str]) -> dict[str, str]:
        """Of those names whose meaning has changed since the version was stored, or was kept from the one before."""
        found = {}
        for name in names:
            ends = (*self._exact.get(name, ()), *self._any_case.get(name.upper(), ()))
            if later := [end for end in ends if end.revision >= version.revision]:
                found[name] = min(later).key
        return found | dict(version.facts.get("meanings", {}))

    def _claims(self, keys: Mapping[str, str]) -> tuple[Claims, dict[str, str]]:
        """With the keys as they are now: the firm may since have given a series its terms."""
        claims = Claims(self._connection, [*keys, *keys.values()])
        return claims, {name: key if key in claims.entries else claims.key_of(key) or key for name, key in keys.items()}

    def applied(self, portfolio: str, version: Version) -> Version:
        """The positions under the names that reach today what they meant. The fact `renamed` has the notices."""
        if not self._may_touch(version):
            return version
        book = json.loads(version.text)
        if not (keys := self._keys(version, {position["instrument"] for position in book["positions"]})):
            return version
        claims, keys = self._claims(keys)
        now = {name: claims.meanings(self._team, name) for name in keys}
        # A portfolio or a series that was deleted keeps its plain name, unless something else has taken that.
        moved = {name: key for name, key in keys.items() if now[name] != [key] and (now[name] or key in claims.entries)}
        spelled = {name: claims.spelled(self._team, key) for name, key in sorted(moved.items())}
        if not (spelled := {name: own for name, own in spelled.items() if own != name}):
            return version
        for position in book["positions"]:
            if (name := position["instrument"]) in spelled:
                position["instrument"] = spelled[name]
                if not moved[name].startswith(PREFIX) and claims.id_of(moved[name]) != name:
                    position["tags"] = position.get("tags", {}) | {"alias": name}
        notices = list(self._told(claims, portfolio, spelled, moved))
        digest = f"{version.digest} {spelled}"
        return version._replace(digest=digest, text=json.dumps(book), facts=version.facts | {"renamed": notices})

    def _told(
        self, claims: Claims, portfolio: str, spelled: Mapping[str, str], keys: Mapping[str, str]
    ) -> Iterator[Notice]:
        names = [name for name in spelled if claims.meanings(self._team, name)]
        for name in names[:_MOST_NOTICES]:
            others = claims.meanings(self._team, name)
            fact = f'"{name}" now means {" or ".join(claims.told(key) for key in others)}'
            stays = f"stays {claims.told(keys[name])}, as when it was stored"
            is_enough = len(others) == 1 and _displaces(claims, self._team, others[0], keys[name])
            how = "" if is_enough else f" with {' or '.join(claims.in_full(key) for key in others)}"
            message = f'{portfolio}: its position in "{name}" {stays}. To switch, store the positions again{how}'
            yield Notice("kept-meaning", f"{message}: {fact}.", (spelled[name],))
        if rest := names[_MOST_NOTICES:]:
            fact = f'its positions in "{listing(rest)}" also stay what they were when they were stored'
            remedy = "To switch, store the positions again, with the owner of any that is not your own."
            yield Notice("kept-meaning", f"{portfolio}: {fact}. {remedy}", tuple(spelled[name] for name in rest))

    def as_stored(self, portfolio: str, day: int, book: Book) -> Book:
        """New positions as they would be read once they are stored."""
        if not (keys := self.carried(portfolio, day, book)[0]):
            return book
        version = Version(day, "", {"meanings": keys}, book.model_dump_json(), self._last + 1)
        return Book.model_validate_json(self.applied(portfolio, version).text)

    def carried(self, portfolio: str, day: int, book: Book, anew: bool = False) -> tuple[dict[str, str], list[Notice]]:
        """For new positions: what their names are to mean, where that may not be today's sense.

        A file that is sent every day keeps its meaning too, until the team imports something of its own. With `anew`,
        its rows have just been matched to instruments.
        """
        if self._last < 0:
            return {}, []
        revision = portfolio_versions.latest_revision(self._connection)
        before = portfolio_versions.in_force(self._connection, self._team, [portfolio], day, revision)
        if not (earlier := before.get(portfolio, {}).get("positions")) or not self._may_touch(earlier):
            return {}, []
        # A name that the earlier positions lack had no meaning in them.
        names = {position["instrument"] for position in json.loads(earlier.text)["positions"]}
        names.intersection_update(position.instrument for position in book.positions)
        if not (keys := {name: key for name, key in sorted(self._keys(earlier, names).items()) if name in names}):
            return {}, []
        claims, keys = self._claims(keys)
        found, switched = {}, {}
        for name, key in keys.items():
            now = claims.meanings(self._team, name)
            if len(now) == 1 and now != [key] and (anew or _displaces(claims, self._team, now[0], key)):
                found[name], switched[name] = now[0], f"{claims.told(now[0])}, and no longer {claims.told(key)}"
            elif _exists(claims, self._team, key):
                found[name] = key
        told = [Notice("data-changed", f'"{name}" now means {text}.', (name,)) for name, text in switched.items()]
        if rest := list(switched)[_MOST_NOTICES:]:
            told[_MOST_NOTICES:] = [Notice.about("data-changed", rest, "These now mean something else too.")]
        return found, told


def _exists(claims: Claims, team: str, key: str) -> bool:
    return claims.meanings(team, key) == [key] if key.startswith(PREFIX) else claims.is_live(key)


def _displaces(claims: Claims, team: str, new: str, old: str) -> bool:
    """Whether positions that are stored again take the new meaning. A fund stays one until it is gone."""
    is_own = claims.owner_of(new) == team and claims.is_live(new) and not old.startswith(PREFIX)
    return is_own or not _exists(claims, team, old)


def in_force(
    connection: Connection, team: str, names: Sequence[str], day: int, revision: int
) -> dict[str, dict[Kept, Version]]:
    """As `portfolio_versions.in_force`, with positions that mean what they meant."""
    found, kept = portfolio_versions.in_force(connection, team, names, day, revision), Meanings(connection, team)
    for name, own in found.items():
        own["positions"] = kept.applied(name, own["positions"])
    return found


def displaced_shares(connection: Connection) -> list[str]:
    """The keys of the shares that no run stores, since a team's id or alias hides them, and that others may hold."""
    keys = set(connection.scalars(select(meanings.c.key).distinct()))
    if (others := contested(connection)) and len(known_teams(connection)) > 1:
        keys.update(others)
    return sorted(key for key in keys if implied_id(key) != key)
