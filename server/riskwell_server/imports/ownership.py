"""Decides whose instrument an import stores, and keeps it apart from those of other teams."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping

from sqlalchemy import Connection

from riskwell.aggregate.look_through import PREFIX
from riskwell_server.imports.spool import Spool
from riskwell_server.pricing.families import family_of
from riskwell_server.store import aliases, instruments, meanings, runs, term_changes, variations
from riskwell_server.store.claims import FIRM, Claims, contest, known_teams, qualified, whose
from riskwell_server.store.instruments import StoredInstrument
from riskwell_shared.currencies import is_built_in
from riskwell_shared.errors import AccessError, InputError, listing
from riskwell_shared.fields import checked_name
from riskwell_shared.notices import Notice


def check_may_change(claims: Claims, team: str, keys: Collection[str]) -> None:
    if foreign := sorted(key for key in keys if claims.owner_of(key) not in (team, FIRM)):
        owner = claims.owner_of(foreign[0])
        names = listing(claims.id_of(key) for key in foreign if claims.owner_of(key) == owner)
        raise AccessError(
            f"Only {whose(owner)}, which owns {names}, can change or delete that. "
            "You can hold it, or import your own terms under the same id."
        )


class Placement:
    """Where a team's import puts the instruments of some ids. It changes nothing until it is saved."""

    def __init__(self, connection: Connection, team: str, ids: Collection[str], for_firm: bool = False) -> None:
        self._connection, self._team, self._for_firm = connection, team, for_firm
        self._claims = Claims(connection, ids)
        if taken := [name for name in ids if any(one.owner not in (team, FIRM) for one in self._claims.of_id(name))]:
            self._claims = Claims(connection, [*ids, *(qualified(name, FIRM if for_firm else team) for name in taken)])
        self._teams = {team, *known_teams(connection)} if any("@" in name for name in ids) else set()
        self.places = {name: self._place(name) for name in ids}
        """The key, the plain id and the owner of each."""
        self.keys = {name: key for name, (key, _, _) in self.places.items()}
        self.changed: list[str] = []
        """Once it is saved, the keys of those whose terms changed."""

    def _place(self, name: str) -> tuple[str, str, str]:
        claims, team = self._claims, self._team
        if name not in claims.entries and not claims.of_id(name) and "@" not in name and not name.startswith(PREFIX):
            return name, name, FIRM if self._for_firm else team
        named = self._named_owner(name) if "@" in name and not claims.of_id(name) else None
        plain, order = named or (name, (FIRM, team) if self._for_firm else (team, FIRM))
        entries = {entry.owner: entry for entry in claims.of_id(plain)}
        if found := [entries[owner] for owner in order if owner in entries]:
            entry = found[0] if self._for_firm else max(found, key=lambda entry: entry.is_live)
            return entry.key, plain, FIRM if self._for_firm else entry.owner
        if plain.startswith(PREFIX):
            raise InputError(f'"{name}" cannot be an id, as {PREFIX} names a stored portfolio.')
        key = qualified(plain, order[0]) if entries or plain in claims.entries else plain
        try:
            if key in claims.entries or checked_name(key) != key:
                raise ValueError
        except ValueError:
            raise InputError(f'"{name}" is taken, and "{key}" is too long or taken too. Use another id.') from None
        return key, plain, order[0]

    def _named_owner(self, name: str) -> tuple[str, tuple[str, ...]] | None:
        """The plain id and the owner, of an id that is written with one."""
        if key := self._claims.key_of(name):
            check_may_change(self._claims, self._team, [key])
        for owner in (FIRM, *sorted(self._teams)):
            if (plain := name.removesuffix(qualified("", owner))) not in (name, ""):
                if owner not in (self._team, FIRM):
                    raise AccessError(f'"{name}" would be an instrument of {whose(owner)}. Use another id.')
                return plain, (FIRM, owner) if self._for_firm else (owner,)
        return None

    def save(
        self,
        connection: Connection,
        version: int,
        items: Spool,
        others: Mapping[str, Collection[str]],
        relabelled: Collection[str] = (),
    ) -> Counter[str]:
        """`others` has their aliases, and `relabelled` the keys of any instruments whose labels change their risk."""
        claims, places = self._claims, {name: self.places[name] for name in items.ids}
        if twice := [key for key, times in Counter(key for key, _, _ in places.values()).items() if times > 1]:
            raise InputError(f"{listing(twice)} is in the file both with its owner and without. Keep one.")
        new = {
            key: plain
            for key, plain, owner in places.values()
            if not (key in claims.entries and claims.is_live(key) and claims.owner_of(key) == owner)
        }
        named = {places[name][0]: own for name, own in others.items()}
        shares = self._shares(connection, new)
        # Where the claims were read in this transaction, they tell which names meant nothing so far.
        meant = filter(claims.is_known, new.values()) if connection is self._connection else new.values()
        with meanings.kept(connection, {*meant, *aliases.changed_by(connection, named)}):
            counts, self.changed = instruments.save(connection, version, map(self._placed, items))
            aliases.save(connection, version, named)
            apart = {key: plain for key, plain in new.items() if key != plain}
            contest(connection, apart | {qualified(name, FIRM): name for name in shares})
        returning = [key for key in new if key in claims.entries or claims.is_implied(key)]
        term_changes.record(connection, version, [*self.changed, *returning, *relabelled])
        return counts

    def _placed(self, item: StoredInstrument) -> StoredInstrument:
        """Its terms have the id without its owner."""
        key, plain, owner = self.places[item.id]
        if plain != item.id:
            terms = family_of(item.type).read(item.terms).model_copy(update={"id": plain})
            item = item._replace(terms=terms.model_dump_json(exclude_none=True))
        return StoredInstrument(key, *item[1:-1], owner)

    def _shares(self, connection: Connection, new: Mapping[str, str]) -> set[str]:
        """The ids that were the firm's with no terms, and that a team now gives its own."""
        owned = {key for key, _, owner in self.places.values() if owner != FIRM}
        names = [key for key in new.keys() & owned if key not in self._claims.entries and self._claims.is_implied(key)]
        found = set(filter(is_built_in, names))
        for run in runs.current(connection) if names else ():
            found |= variations.among(connection, run.id, names)
        return found

    def notices(self) -> Iterator[Notice]:
        """Of the ids that the import is the first to share with another owner."""
        rivals: dict[str, list[str]] = {}
        for key, plain, _ in self.places.values():
            if key != plain and key not in self._claims.entries:
                for entry in (entry for entry in self._claims.of_id(plain) if entry.is_live):
                    rivals.setdefault(entry.owner, []).append(plain)
        for owner, ids in sorted(rivals.items()):
            fact = f"There is also an instrument of this id that belongs to {whose(owner)}, and it stays as it is."
            how = f"Yours is kept apart. To hold theirs, write {qualified(ids[0], owner)}."
            yield Notice.about("ambiguous-id", ids, f"{fact} {how} Stored positions keep the one that they meant.")
