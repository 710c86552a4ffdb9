"""Imports a holdings file: its instruments, its portfolio and their variations, in one transaction or not at all."""

import datetime as dt
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import cached_property

from sqlalchemy import Connection

from riskwell.aggregate.accounts import Accounts
from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.notices import about_holdings
from riskwell.aggregate.stakes import at_stake
from riskwell.aggregate.universe import Universe
from riskwell.aggregate.void import written_off
from riskwell.positions.book import facts_of
from riskwell.positions.statement import Statement
from riskwell.positions.table import PositionTable
from riskwell_server.imports.holdings.drafts import Setting
from riskwell_server.imports.holdings.labels import relabelled, repriced, restatements
from riskwell_server.imports.holdings.matching import Catalog
from riskwell_server.imports.holdings.resolve import Resolution, Resolver
from riskwell_server.imports.instruments import stored_forms
from riskwell_server.imports.ownership import Placement
from riskwell_server.imports.rules import series_fault
from riskwell_server.imports.spool import Spool
from riskwell_server.market.histories import Histories
from riskwell_server.market.snapshot import Market
from riskwell_server.pricing.rules import Rules
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_server.runs.additions import Additions
from riskwell_server.runs.implied_terms import with_implied_terms
from riskwell_server.runs.inputs import Inputs
from riskwell_server.runs.names import as_keys, by_name, named
from riskwell_server.runs.published import Published
from riskwell_server.runs.stored_terms import read_terms, under_rules
from riskwell_server.store import aliases, instruments, market, rules, runs
from riskwell_server.store.claims import FIRM
from riskwell_server.store.database import latest_version
from riskwell_shared.days import to_date, to_day, today
from riskwell_shared.errors import BusyError, Problem, UncoveredError, counted, refuse
from riskwell_shared.holdings import HoldingRow, HoldingsOptions, ImportedHoldings
from riskwell_shared.instruments.terms import Terms
from riskwell_shared.notices import Notice, noticed
from riskwell_shared.validation import TermError, validated
from riskwell_shared.variations import Coverage
from riskwell_shared.wire import Book, Run

_ATTEMPTS = 10


class Overtaken(Exception):
    """Terms, rules or quotes changed while the file was being worked through."""


def attempts(published: Published, statement: Statement, options: HoldingsOptions) -> Iterator["Proposal"]:
    """For as long as the caller finds each one overtaken."""
    for _ in range(_ATTEMPTS):
        yield Proposal(published, statement, options)
    raise BusyError("Other imports kept changing the instruments. Nothing was stored. Send the file again.")


class Proposal:
    """All that the import would store, worked out on one version of the store."""

    def __init__(self, published: Published, statement: Statement, options: HoldingsOptions) -> None:
        self._published = published = published.for_team(published.team)  # an earlier date may have made instruments
        self._statement, self._options, database = statement, options, published.database
        with database.read() as connection:
            self._version = version = latest_version(connection)
            owners, names = instruments.owners(connection, version), aliases.every(connection, version)
            book, span = rules.load(connection, version), market.quoted_span(connection)
            latest = runs.current(connection)
            dated = [runs.latest(connection, statement.date)] if statement.date in runs.dates(connection) else []
        inputs = Inputs.at(database, version)
        self._series = series = inputs.source.declarations
        given = {column: name for column in ("proxy", "spread") if (name := getattr(options, column))}
        faults = ((column, series_fault(name, column, series)) for column, name in given.items())
        refuse([Problem(fault, column=column) for column, fault in faults if fault])

        day = _fitting_day(statement.date, latest[0].date if latest else None, span)
        levels = Market(Histories(inputs.source, day), day, day - 30)
        catalog = self._catalog(owners, names)
        fund = statement.date or to_date(day), statement.currency or options.currency
        setting = Setting(levels.levels_on(day), to_date(day), *fund, catalog.series_of)
        self._found = found = Resolver(statement, catalog, setting).resolve()
        self._rules = Rules(book.version, book.rules, series)
        self._label(catalog, given, book.version)
        guesses = self._described(self._made(name)._replace(name=name) for name in found.implied)
        found.made = with_implied_terms(levels, guesses, found.made, found.implied)
        self._stored = dict(self._stored_forms())

        self.book = self._book_of(found)
        numbers = [row.holding.row for row in found.rows]
        self.portfolio = PositionTable.from_book(self.book, options.name, statement.file, numbers)
        held = [name for name in dict.fromkeys(self.portfolio.instruments) if name in catalog.ids]
        wanted = as_keys([name for name in held if name not in found.made], self._keys)
        made = [self._made(name, item.schedule) for name, item in self._stored.items()]
        described = self._described([*read_terms(database, version, series, wanted)[0], *made])
        self._additions = [
            Additions(published.by_key, run, version, described, {item.id for item in made})
            for run in {run.id: run for run in (*latest, *dated)}.values()
        ]

    def _catalog(self, owners: Mapping[str, str], others: Sequence[tuple[str, str]]) -> Catalog:
        """The instruments that the team reaches by their plain ids, and any that the file names with their owner."""
        naming, ours = self._published.naming, (self._published.team, FIRM)
        ids = {naming.spellings.get(key, key): key for key in owners}
        ids = {name: key for name, key in ids.items() if name == key or naming.contested.get(name) == key}
        given = self._published.keys([holding.id for holding in self._statement.holdings])
        ids |= {name: key for name, key in given.items() if key in owners}
        self._keys = {**naming.contested, **given, **{name: key for name, key in ids.items() if name != key}}
        names = {key: name for name, key in reversed(ids.items())}
        foreign = [name for name, key in ids.items() if owners[key] not in ours]
        known = [(alias, names[key]) for alias, key in others if key in names]
        return Catalog(list(ids), known, self._series, self._stored_terms, foreign)

    def _stored_terms(self, names: Collection[str]) -> dict[str, Terms]:
        keys = as_keys(list(names), self._keys)
        found = read_terms(self._published.database, self._version, self._series, keys)[0]
        return by_name({item.id: item.terms for item in found}, list(names), self._keys)

    def _label(self, catalog: Catalog, given: Mapping[str, str], rules_version: int) -> None:
        """Another team's instrument keeps its labels. Where the file's would change its risk, the team gets a copy."""
        found, database = self._found, self._published.database
        names = [row.position.instrument for row in found.rows]
        with database.read() as connection:
            placed = Placement(connection, self._published.team, found.made).keys
            held = rules.labels_of(connection, as_keys(names, self._keys | placed), self._version)
        held = by_name(held, names, self._keys | placed)
        changed = relabelled(found.rows, catalog.terms | found.made, held, given, rules_version, self._version + 1)
        moved = repriced(changed, held, catalog.terms, self._rules)
        found.copy(
            {name: terms for name in moved if name in catalog.foreign and (terms := catalog.terms[name]).id == name}
        )
        changed = {name: label for name, label in changed.items() if name in found.made or name not in catalog.foreign}
        with database.read() as connection:
            self._placement = Placement(connection, self._published.team, found.made)
        self._keys |= self._placement.keys
        self._moved = as_keys([name for name in moved if name not in catalog.foreign], self._keys)
        ours = {name: terms for name, terms in catalog.terms.items() if name not in catalog.foreign}
        self._restated = [*restatements(changed, held, ours, self._rules), *self._placement.notices()]
        self._relabelled = {self._keys.get(name, name): label for name, label in changed.items()}
        self._labels = {self._keys.get(name, name): label for name, label in held.items()} | self._relabelled

    def _made(self, name: str, schedule: bytes | None = None) -> StoredTerms:
        terms, key = self._found.made[name], self._keys.get(name, name)
        return StoredTerms(terms, schedule, key="" if key == terms.id else key)

    def _described(self, items: Iterable[StoredTerms]) -> dict[str, StoredTerms]:
        return {item.id: item for item in under_rules(items, self._rules, self._labels)}

    def _stored_forms(self) -> Iterator[tuple[str, instruments.StoredInstrument]]:
        made = dict(self._found.made)
        for name, stored in zip(made, stored_forms(list(made.values())), strict=True):
            if isinstance(stored, TermError):
                self._found.leave_out(name, f"its {stored.column} cannot be used: {str(stored).rstrip('.')}")
            else:
                yield name, stored

    def _book_of(self, found: Resolution) -> Book:
        statement, options = self._statement, self._options
        obstacles = {row.position.instrument: row.obstacle for row in found.rows if row.obstacle}
        return validated(
            Book,
            currency=options.currency,
            positions=[row.position for row in found.rows],
            total=options.total,
            notices=[*statement.notices, *found.notices],
            statement=facts_of(statement, allow_uncovered=True, obstacles=obstacles),
        )

    def store(self, save: Callable[[Connection], None]) -> list[Run]:
        """`save` stores the portfolio. Returns any runs that had to be repeated."""
        _ = self.holdings  # whatever is wrong with it shows before anything is stored
        with self._published.database.revise("import holdings") as (connection, version):
            if version != self._version + 1:
                raise Overtaken
            others = {name: terms.other_names() for name, terms in self._found.made.items()}
            with closing(Spool(self._stored.values())) as items:
                self._placement.save(connection, version, items, others, self._moved)
            rules.save_labels(connection, version, self._relabelled)
            save(connection)
            return [run for additions in self._additions if (run := additions.save(connection, version))]

    @cached_property
    def holdings(self) -> Holdings | UncoveredError | None:
        if not self._additions:
            return None
        latest, portfolio = self._additions[0], self.portfolio
        names = list(dict.fromkeys(portfolio.instruments))
        keys = {name: key for name in names if (key := self._keys.get(name, name)) != name}
        found = latest.coverage(as_keys(names, keys))
        if keys:
            found = named(found, names, keys)
            found = Coverage(found.variations, found.missing | self._published.unreached(keys))
        rates = latest.exchange_rates({*portfolio.currencies(), *found.variations.currency}, portfolio.currency)
        types = {name: terms.type for name, terms in self._found.made.items()}
        lost = written_off([portfolio], found, lambda names: self._published.types(latest.run, names) | types)
        try:
            return Holdings(Universe.of(latest.run, portfolio.currency, found, rates, lost), portfolio, True)
        except UncoveredError as error:
            return error

    def result(self) -> ImportedHoldings:
        statement, options, holdings = self._statement, self._options, self.holdings
        notices = [notice for additions in self._additions for notice in additions.notices(options.dry_run)]
        self._stored.clear()  # a large file's reply needs the room
        figures, reasons = {}, dict[str, str]()
        if isinstance(holdings, Holdings):
            accounts, reasons = Accounts(holdings), holdings.uncovered
            figures = {name: getattr(accounts, name) for name in ("net_assets", "coverage", "reconciliation")}
            figures["value"] = float(holdings.value.sum())
            notices += at_stake(holdings, about_holdings(holdings))
        elif holdings:
            names = self.portfolio.instruments
            reasons = dict.fromkeys(names, "") | by_name(self._additions[0].missing, names, self._keys)
            notices += [Notice("no-figures", f"The portfolio has no figures: {holdings}"), *self.portfolio.notices]
        else:
            unrun = "No run is published, so the portfolio has no figures yet. Make one with: riskwell run"
            notices += [Notice("no-figures", unrun), *self.portfolio.notices]
        return ImportedHoldings(
            name=options.name,
            currency=options.currency,
            date=statement.date,
            format=statement.format,
            dry_run=options.dry_run,
            run=self._additions[0].run.id if self._additions else None,
            positions=len(self.portfolio),
            rows=list(self._rows(reasons)),
            **figures,
            **noticed([*self._unproxied(reasons), *self._restated, *notices]),
        )

    def _rows(self, reasons: dict[str, str]) -> Iterator[HoldingRow]:
        for row in self._found.rows:
            name = row.position.instrument
            terms = self._found.made.get(name)
            yield HoldingRow(
                row=row.holding.row,
                name=row.holding.name or row.holding.id,
                instrument=name,
                type=terms.type if terms else row.type,
                action=row.action,
                terms=terms.model_dump(mode="json", exclude_defaults=True) if terms else None,
                reason=row.obstacle or reasons.get(name),
            )

    def _unproxied(self, reasons: Collection[str]) -> Iterator[Notice]:
        shares = dict.fromkeys(row.position.instrument for row in self._found.rows if row.type == "equity")
        bare = [name for name in shares if name in reasons and name not in self._series]
        if bare and not self._options.proxy:
            remedy = "Import their prices, or give --proxy with an index for them to follow."
            yield Notice("uncovered", f"There are no prices for {counted(len(bare), 'share')}. {remedy}", tuple(bare))


def _fitting_day(stated: dt.date | None, run: dt.date | None, span: tuple[int, int] | None) -> int:
    """The holdings' own date, unless the market or the latest run does not reach it."""
    last = to_day(run) if run else span[1] if span else to_day(min(stated or today(), today()))
    return to_day(stated) if stated and (span[0] if span else last) <= to_day(stated) <= last else last
