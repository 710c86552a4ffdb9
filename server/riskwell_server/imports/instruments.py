"""Imports instrument terms."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing

from sqlalchemy import Connection

from riskwell_server.batches import batches
from riskwell_server.imports.outcome import imported
from riskwell_server.imports.ownership import Placement, check_may_change
from riskwell_server.imports.spool import Spool
from riskwell_server.market.series import Declaration
from riskwell_server.pricing.assumptions import unused_cells
from riskwell_server.pricing.families import bucket, families, family_of, schedule_stamp, schedules_of
from riskwell_server.store import aliases, instruments, market, meanings, schema, term_changes
from riskwell_server.store.claims import Claims, qualified
from riskwell_server.store.database import Database, retire
from riskwell_server.store.instruments import StoredInstrument
from riskwell_server.store.naming import Naming
from riskwell_shared.collector import rare_collections
from riskwell_shared.currencies import cash_currency
from riskwell_shared.errors import NotFoundError, counted, did_you_mean, listing, refuse
from riskwell_shared.instruments.checked import checked
from riskwell_shared.instruments.terms import Terms, constant_of
from riskwell_shared.notices import Notice
from riskwell_shared.tables.file import InputFile
from riskwell_shared.tables.read import read_table
from riskwell_shared.tables.records import Fault, columns_of, read_in_batches
from riskwell_shared.validation import TermError
from riskwell_shared.wire import Imported

_MOST_WARNINGS = 20
_OBJECTS = 500_000


class _Said:
    """Turns a file's rows into instruments as they are stored, and keeps what else the import must know of them."""

    def __init__(self) -> None:
        self.spool = Spool()
        self.users: dict[str, list[str]] = defaultdict(list)
        """Of each series."""
        self.unused: dict[Notice, list[str]] = defaultdict(list)
        self.others: dict[str, Collection[str]] = {}
        """Each one's aliases."""
        self.given: dict[str, tuple[str, ...]] = {}
        """The columns that its row fills."""
        self._alike: dict[tuple[str, ...], tuple[str, ...]] = {}

    def read(self, file: InputFile) -> list[Notice]:
        """Returns the notices of the reading."""
        table = read_table(file, "id", "type", "currency")
        columns = columns_of(family.terms for family in families().values())
        ids = read_in_batches(table, columns, self._take, required=("id", "type", "currency"))
        firsts: dict[str, int] = {}
        refuse([
            table.problem(f'"{name}" is also in row {table.numbers[first]}. Keep one.', row, "id")
            for row, name in enumerate(ids if len(self.given) < len(ids) else ())
            if (first := firsts.setdefault(name, row)) != row
        ])  # fmt: skip
        return table.notices

    def _take(self, rows: list[dict[str, str]]) -> list[str | Fault]:
        """The id of each, or its fault."""
        by_type: dict[str | None, list[int]] = defaultdict(list)
        for at, row in enumerate(rows):
            by_type[row.get("type")].append(at)
        found: dict[int, StoredInstrument | Fault] = {}
        good: dict[int, Terms] = {}
        for written, places in by_type.items():
            for at, terms in zip(places, _checked(written, [rows[at] for at in places]), strict=True):
                if not isinstance(terms, Terms):
                    found[at] = terms
                elif (currency := cash_currency(terms.id)) and (terms.type, terms.currency) != ("cash", currency):
                    found[at] = TermError("id", f"{terms.id} always means cash in {currency}. Use another id.")
                else:
                    good[at] = terms
        for at in sorted(good):
            self._note(good[at], tuple(rows[at]))
        found.update(zip(good, stored_forms(list(good.values())), strict=True))
        made = [found[at] for at in range(len(rows))]
        self.spool.add([item for item in made if isinstance(item, StoredInstrument)])
        return [item.id if isinstance(item, StoredInstrument) else item for item in made]

    def _note(self, terms: Terms, given: tuple[str, ...]) -> None:
        name = terms.id
        for series in terms.series().values():
            self.users[series].append(name)
        self.others[name], self.given[name] = terms.other_names() or (), self._alike.setdefault(given, given)
        for notice in unused_cells(terms, given):
            self.unused[notice].append(name)


def _checked(written: str | None, rows: list[dict[str, str]]) -> Iterable[Terms | Fault]:
    """Rows with the same cell for their type."""
    if written is None:
        return [TermError("type", f"a value is needed here. Use one of {', '.join(families())}.")] * len(rows)
    kind = "_".join(written.lower().replace("-", " ").split())
    try:
        model = family_of(kind).terms
    except TermError as error:
        return [error] * len(rows)
    return checked(model, rows if kind == written else [row | {"type": kind} for row in rows])


@rare_collections(_OBJECTS)
def import_instruments(database: Database, file: InputFile, team: str, for_firm: bool = False) -> Imported:
    """An instrument replaces the team's own of its id, or else the firm's. Otherwise it is a new one of the team's."""
    said = _Said()
    with closing(said.spool):
        notices = said.read(file)
        with database.revise("import instruments") as (connection, version):
            placement = Placement(connection, team, said.given, for_firm)
            counts = placement.save(connection, version, said.spool, said.others)
            defaults = list(_new_defaults(connection, version, placement, said.given))
            known = market.declarations(connection)
            meant = _meanings(connection, team, {alias for own in said.others.values() for alias in own})
    notices += [*placement.notices(), *_unknown_series(said.users, known)]
    notices += [Notice.about(notice.code, own, notice.message) for notice, own in said.unused.items()]
    notices += defaults
    if counts["changed"]:
        fact = f"The terms of {counted(counts['changed'], 'instrument')} changed."
        notices.append(
            Notice("data-changed", f"{fact} Published runs, and reports on them, keep the old terms: run again.")
        )
    if shared := sorted(alias for alias, own in meant.items() if len(own) > 1):
        notices.append(
            Notice(
                "ambiguous-id",
                f"Several instruments share these aliases, so positions cannot use them: {listing(shared)}.",
                tuple(dict.fromkeys(name for alias in shared for name in meant[alias])),
            )
        )
    return imported(version, said.spool.ids, counts, notices)


def _meanings(connection: Connection, team: str, names: Collection[str]) -> dict[str, list[str]]:
    """Of those aliases that several instruments have."""
    shared = [name for name, keys in aliases.resolve(connection, names).items() if len(keys) > 1]
    claims = Claims(connection, shared)
    return {name: [claims.spelled(team, key) for key in claims.meanings(team, name)] for name in shared}


def stored_forms(terms: Sequence[Terms]) -> list[StoredInstrument | TermError]:
    """With the fault of each whose schedule cannot be made."""
    found: list[StoredInstrument | TermError] = []
    for own, schedule in zip(terms, schedules_of(terms), strict=True):
        if isinstance(schedule, TermError):
            found.append(schedule)
        else:
            document, stamp = own.model_dump_json(exclude_none=True), schedule_stamp() if schedule else None
            found.append(StoredInstrument(own.id, own.type, document, bucket(own), schedule, stamp))
    return found


def _new_defaults(
    connection: Connection, version: int, placement: Placement, given: Mapping[str, Collection[str]]
) -> Iterator[Notice]:
    """Names the terms that change though their cells are empty, as when the conventions have changed since."""
    names = {key: name for name, key in placement.keys.items()} if placement.changed else {}
    changes: dict[str, list[str]] = defaultdict(list)
    for keys in batches(sorted(placement.changed)):
        documents = {item.id: item.terms for item in instruments.load(connection, keys, version)}
        for item in instruments.load(connection, keys, version - 1):
            old, new, name = json.loads(item.terms), json.loads(documents[item.id]), names[item.id]
            for column in new.keys() - {"assumed", *given[name]} if old["type"] == new["type"] else ():
                if old.get(column) != new[column]:
                    changes[f"{column} from {old.get(column, 'none')} to {new[column]}"].append(name)
    for change in sorted(changes)[:_MOST_WARNINGS]:
        message = f"The default that fills an empty cell changes its stored {change}. To keep the old term, give it."
        yield Notice.about("data-changed", changes[change], message)


def _unknown_series(users: Mapping[str, Sequence[str]], known: Mapping[str, Declaration]) -> Iterator[Notice]:
    unknown = [name for name in users if name not in known and constant_of(name) is None]
    for name in unknown[:_MOST_WARNINGS]:
        remedy = did_you_mean(name, known) or " Import it before the next run."
        yield Notice.about("unknown-series", dict.fromkeys(users[name]), f'there is no series "{name}" yet.{remedy}')
    if rest := unknown[_MOST_WARNINGS:]:
        yield Notice(
            "unknown-series",
            f"These series do not exist yet either: {listing(rest)}.",
            tuple(dict.fromkeys(user for name in rest for user in users[name])),
        )


def names_of(database: Database, naming: Naming) -> list[str]:
    with database.read() as connection:
        return sorted(naming.spelled(instruments.ids(connection)))


def find(database: Database, naming: Naming, name: str) -> StoredInstrument:
    """That which the team means by the name. Its terms have every default filled in."""
    key = naming.keys(database, [name]).get(name, name)
    with database.read() as connection:
        for item in instruments.load(connection, [key]):
            return item
        others = [qualified(name, one.owner) for one in Claims(connection, [name]).of_id(name) if one.is_live]
    if others:
        raise NotFoundError(f'You have no instrument "{name}". Name its owner, as {" or ".join(others)}.')
    raise NotFoundError(f'There is no instrument "{name}".{did_you_mean(name, names_of(database, naming))}')


def delete_instrument(database: Database, team: str, key: str) -> None:
    with database.revise("delete instrument") as (connection, version):
        check_may_change(claims := Claims(connection, [key]), team, [key])
        with meanings.kept(connection, {claims.id_of(key), *aliases.changed_by(connection, {key: ()})}):
            retire(connection, schema.instruments, [key], version)
            aliases.save(connection, version, {key: ()})
        term_changes.record(connection, version, [key])
