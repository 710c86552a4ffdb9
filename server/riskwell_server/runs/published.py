"""Reads published runs. Over HTTP and inside the server, clients get their data from here."""

import datetime as dt
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Self

from riskwell_server.batches import T, batches
from riskwell_server.jobs.work import Progress
from riskwell_server.jobs.workers import Workers
from riskwell_server.market.histories import MarketSource
from riskwell_server.market.snapshot import Market
from riskwell_server.revaluation.chunk import Chunk
from riskwell_server.revaluation.plan import Plan
from riskwell_server.revaluation.resolved import ResolvedInstrument, exchange_rates
from riskwell_server.revaluation.tabulate import tabulate
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_server.revaluation.views import in_view
from riskwell_server.runs import horizons, rival_names
from riskwell_server.runs.changed_terms import ChangedTerms
from riskwell_server.runs.chosen_portfolio import Finder
from riskwell_server.runs.execute import chunks_of
from riskwell_server.runs.inputs import Inputs
from riskwell_server.runs.names import as_keys, by_name, named
from riskwell_server.runs.stored_terms import universe
from riskwell_server.scenarios.filtered import as_first_stored
from riskwell_server.settings import Settings
from riskwell_server.store import deleted_instruments, instruments, market, portfolios, runs, variations
from riskwell_server.store.claims import Claims, implied_id
from riskwell_server.store.database import Database
from riskwell_server.store.naming import NO_KEY, Naming, Namings
from riskwell_shared import budget
from riskwell_shared.access import DEFAULT_TEAM
from riskwell_shared.currencies import CASH_PREFIX, is_built_in
from riskwell_shared.days import to_day
from riskwell_shared.errors import InputError, NotFoundError, counted, did_you_mean
from riskwell_shared.notices import Notice
from riskwell_shared.record import DatedPortfolio, When
from riskwell_shared.variations import Coverage
from riskwell_shared.wire import OwnRates, Run, View

_UNSTORED = "The portfolio"
_MOST_SUGGESTIONS = 10
_LONGEST_VIEW = 36_600
_MOST_CACHED = 2**16
_A_VARIATION = 40
"""The bytes for one instrument on one date, with the copies that a report or a reply makes."""


def claim_variations(count: int, noun: str, plan: Plan) -> None:
    subject = f"The variations of {counted(count, noun)} on {len(plan.dates):,} dates"
    budget.claim(_A_VARIATION * count * len(plan.dates), subject, "Give a shorter --lookback, or ask for fewer.")


class Published:
    def __init__(self, database: Database, workers: Workers | None = None) -> None:
        self.database, self.workers, self.team = database, workers or Workers(), DEFAULT_TEAM
        self.room = Settings.from_environment().max_simulations_mb * 1e6
        """The bytes for the simulations that are stored on demand."""
        self._last_days = lru_cache(maxsize=4)(lambda key: dict[str, int | None]())
        self.opened = lru_cache(maxsize=8)(self._open)
        self.planned = lru_cache(maxsize=64)(self._plan)
        self._portfolios, self._namings = Finder(), Namings(database)
        self._naming: Callable[[], Naming | None] = lambda: None
        self._built_in = lru_cache(maxsize=256)(self._price_built_in)
        self._exchange_rate = lru_cache(maxsize=1024)(self._price_currency)

    def for_team(self, team: str) -> Self:
        """The same runs and caches, with this team's portfolios, and its names for instruments as they are now."""
        return self._with(team=team, _naming=cache(partial(self._namings.of, team)))

    @property
    def by_key(self) -> Self:
        """For work that all teams share, in which instruments go by their keys."""
        return self._with(_naming=lambda: None)

    def _with(self, **attributes: object) -> Self:
        vars(other := copy(self)).update(attributes)
        return other

    @property
    def naming(self) -> Naming:
        return self._naming() or Naming(self.team)

    def keys(self, names: Collection[str]) -> dict[str, str]:
        """Of those names that are not their own."""
        return naming.keys(self.database, names) if (naming := self._naming()) else {}

    def named(self, inputs: Inputs) -> Inputs:
        return replace(inputs, naming=self._naming())

    def _marked(self, run: Run) -> Run:
        return run.model_copy(update={"key": run.key + mark}) if (mark := self.naming.mark) else run

    def _open(self, run: int) -> tuple[Plan, Inputs]:
        with self.database.read() as connection:
            found = runs.draft(connection, run)
            plan = Plan(to_day(found.date), found.lookback, found.version, runs.settings(connection, run))
        return plan, Inputs.at(self.database, plan.version, plan.settings.get("fills_gaps", False))

    def find_run(self, run: int | None, date: dt.date | None) -> Run:
        with self.database.read() as connection:
            found = runs.latest(connection, date) if run is None else runs.by_id(connection, run)
        return self._marked(found)

    def kept_run(self, run: int) -> Run:
        """For its variations: also one that was pruned."""
        with self.database.read() as connection:
            try:
                return runs.by_id(connection, run)
            except NotFoundError:
                if found := runs.pruned(connection, run):
                    return found
                raise

    def portfolio(self, name: str, when: When) -> DatedPortfolio:
        with self.database.read() as connection:
            found = self._portfolios.load(connection, self.team, name, when)
        return found.model_copy(update={"run": self._marked(found.run)}) if found.run and self.naming.mark else found

    def portfolio_names(self) -> set[str]:
        with self.database.read() as connection:
            return set(portfolios.stamps(connection, self.team))

    def aliases(self, run: Run, names: Sequence[str]) -> dict[str, list[str]]:
        """What a name meant at the time of the run holds. Otherwise a later alias counts too."""
        naming = self.naming
        with self.database.read() as connection:
            return naming.aliases(connection, names, run.version)

    def name_notices(self, run: Run, names: Sequence[str]) -> list[Notice]:
        """For positions that are not stored: their changes of terms, and the names that may be meant otherwise."""
        with self.database.read() as connection:
            changed, claims = ChangedTerms(connection, self.team, run.id), Claims(connection, names)
            told = changed.notices({_UNSTORED: names})[_UNSTORED] if changed else []
        if found := {name: keys for name in names if (keys := rival_names.rivals(claims, self.team, name))}:
            # The run may be older than what a name means today.
            priced = self.among(run, list(found))
            aliased = self.aliases(run, [name for name in found if name not in priced])
            priced |= {name for name in found if aliased.get(name) == [claims.spelled(self.team, found[name][0])]}
            told += rival_names.notices(claims, {name: keys for name, keys in found.items() if name in priced})
        return told

    def _plan(self, run: int, view: View) -> Plan:
        plan = self.opened(run)[0]
        if view == plan.view:
            return plan
        seen = replace(plan, view=view)
        if not plan.day - _LONGEST_VIEW <= seen.first_day <= seen.last_day <= plan.day:
            raise InputError("Scenario dates must be in order, within a century, and not after the run's date.")
        if view.start or view.end:
            with self.database.read() as connection:
                weekends = market.has_weekends(connection, seen.first_day, seen.last_day, plan.version)
            seen = replace(seen, settings={**plan.settings, "weekends": weekends})
        return seen

    def _at(self, run: Run, view: View, fx: OwnRates | None) -> Plan:
        return replace(self.planned(run.id, view), fx=fx) if fx else self.planned(run.id, view)

    def by_inputs(self, run: int, ids: Sequence[str]) -> Iterator[tuple[Inputs, list[str]]]:
        """Instruments that were added later have the terms of their own version."""
        inputs = self.named(self.opened(run)[1])
        with self.database.read() as connection:
            added = runs.added_versions(connection, run)
        if added and (keys := self.keys(ids)):
            added = by_name(added, ids, keys)
        for version in dict.fromkeys(map(added.get, ids)):
            yield inputs.widened(version) if version else inputs, [name for name in ids if added.get(name) == version]

    def instruments_of(self, run: Run) -> list[str]:
        """The keys of all that it priced. A pruned run has no variations left to tell."""
        with self.database.read() as connection:
            if not runs.pruned(connection, run.id):
                return variations.instruments_of(connection, run.id)
            added = runs.added_versions(connection, run.id)
        inputs = self.opened(run.id)[1]
        ids = [*universe(self.database, inputs.version, inputs.source.declarations), *added]
        return sorted(self.by_key.among(run, ids))

    def among(self, run: Run, ids: Sequence[str]) -> set[str]:
        """Those of the instruments that it priced. A share whose id a team has taken is priced on demand."""
        if not ids:
            return set()
        if keys := self.keys(ids):
            return set(by_name(dict.fromkeys(self.by_key.among(run, as_keys(ids, keys))), ids, keys))
        with self.database.read() as connection:
            is_pruned = runs.pruned(connection, run.id)
            found = set() if is_pruned else variations.among(connection, run.id, ids)
            if not (rest := [name for name in ids if is_pruned or (name not in found and implied_id(name) != name)]):
                return found
            failed = runs.reasons(connection, run.id, "historical", rest)
        return found | self.described(run, [name for name in rest if name not in failed]).keys()

    def described(self, run: Run, ids: Sequence[str]) -> dict[str, StoredTerms]:
        """As the run has them."""
        return {item.id: item for inputs, names in self.by_inputs(run.id, ids) for item in inputs.describe(names)[0]}

    def types(self, run: Run, ids: Sequence[str]) -> dict[str, str]:
        keys = self.keys(ids)
        with self.database.read() as connection:
            found = {item.id: item.type for item in instruments.load(connection, as_keys(ids, keys))}
        return by_name(found, ids, keys) | {name: item.terms.type for name, item in self.described(run, ids).items()}

    def variations(self, run: Run, ids: Sequence[str], view: View) -> Coverage:
        """What the run has not stored of a view is priced on demand, from the run's own version of the data."""
        return self.at_rates(run, ids, view, None)

    def at_rates(self, run: Run, ids: Sequence[str], view: View, fx: OwnRates | None) -> Coverage:
        """The variations at other exchange rates than the run's."""
        wanted = list(dict.fromkeys(ids))
        if not (keys := self.keys(wanted)):
            return self._of_keys(run, wanted, view, fx)
        found = named(self.by_key.at_rates(run, as_keys(wanted, keys), view, fx), wanted, keys)
        return Coverage(found.variations, found.missing | self.unreached(keys))

    def unreached(self, keys: Mapping[str, str]) -> dict[str, str]:
        """Why some of these names have no key."""
        if not (names := [name for name, key in keys.items() if key == NO_KEY]):
            return {}
        with self.database.read() as connection:
            claims = Claims(connection, names)
        meant = {name: [claims.spelled(self.team, key) for key in claims.meanings(self.team, name)] for name in names}
        return {name: f'"{name}" stands for {" or ".join(own)}. Give that id.' for name, own in meant.items()}

    def _of_keys(self, run: Run, wanted: Sequence[str], view: View, fx: OwnRates | None) -> Coverage:
        plan = self._at(run, view, fx)
        is_stored = view == View(method=view.method) and view.method in run.methods and not fx
        if is_stored:
            budget.share(_A_VARIATION * len(wanted) * len(plan.dates))
        else:
            claim_variations(len(wanted), "instrument", plan)
        with self.database.read() as connection:
            stored = variations.load(connection, run.id, view.method, plan.layout, wanted if is_stored else ())
        table = stored.table
        if view.method == "filtered" and not plan.settings.get("fills_gaps"):
            table.notes[:] = as_first_stored(table.notes)
        table = horizons.load(self.database, run.id, plan, wanted) if horizons.is_kept(plan) else table
        found = set(table.instrument.tolist())
        rest = [name for name in wanted if name not in found]
        priced = self.among(run, [name for name in rest if not is_built_in(name)])
        priced = set(rest) if view.only == "nothing" else priced  # so also those that failed for lack of history
        absent = [name for name in rest if name not in priced and not is_built_in(name)]
        later = [name for name in rest if name in priced or is_built_in(name)]
        parts = [Coverage(table, self._reasons(run, absent))]
        # Nearly every portfolio holds cash, and no run stores it.
        if later and not fx and all(map(is_built_in, later)) and len(later) * len(plan.dates) <= _MOST_CACHED:
            parts += self._built_in(run.id, view, tuple(later))
        else:
            parts += self._priced(run.id, plan, later)
        if not is_stored or not len(table):
            return Coverage.join(parts)
        missing = {name: reason for part in parts for name, reason in part.missing.items()}
        return Coverage(stored.join([part.variations for part in parts[1:]]), missing)

    def _priced(self, run: int, plan: Plan, ids: Sequence[str], pinned: bool = False) -> Iterator[Coverage]:
        for inputs, names in self.by_inputs(run, ids) if ids else ():
            for chunk in chunks_of(plan, names):
                done = inputs.price(plan, chunk)
                if horizons.is_kept(plan):
                    horizons.save(self.database, run, plan, done.variations, self.room, pinned)
                reasons = {name: f'"{name}" is not covered: {why}' for name, why in done.missing.items()}
                yield Coverage(done.variations, reasons)

    def keep_repriced(self, run: Run, view: View, progress: Progress) -> None:
        """All of the run's instruments at the view's horizon, for as long as the run stays. It is for `by_key`."""
        chunks = chunks_of(self.planned(run.id, view), self.instruments_of(run))
        self.in_parts(run, partial(Published._keep_chunk, run=run.id, view=view), chunks, progress, is_run=True)

    def _keep_chunk(self, ids: Sequence[str], run: int, view: View) -> None:
        list(self._priced(run, self.planned(run, view), ids, pinned=True))

    def has_cluster(self, run: Run) -> bool:
        """A backtest's runs have no id, and no worker could open them."""
        return bool(run.id and self.workers.scheduler)

    def in_parts(
        self,
        run: Run,
        work: Callable[["Published", Sequence[str]], T],
        parts: Sequence[Sequence[str]],
        progress: Progress,
        *,
        is_run: bool = False,
    ) -> list[T]:
        """What the work gives for each part of some keys: on the cluster, or else here, one at a time."""
        if self.has_cluster(run) and parts:
            tasks = [(len(part), partial(_on_worker, run.key, self.room, work, part)) for part in parts]
            return self.workers.do(self.database, tasks, progress, is_run=is_run)
        results, done, total = [], 0, sum(map(len, parts))
        for part in parts:
            results.append(work(self, part))
            progress(done := done + len(part), total)
        return results

    def _price_built_in(self, run: int, view: View, ids: tuple[str, ...]) -> list[Coverage]:
        return list(self._priced(run, self.planned(run, view), ids))

    def held(
        self, run: Run, ids: Sequence[str], view: View, fx: OwnRates | None = None
    ) -> tuple[list[ResolvedInstrument], dict[str, str]]:
        """Instruments as the run held them, ready to be priced again, and why any cannot be."""
        plan, found = self._at(run, view, fx), []
        reasons = dict.fromkeys(ids, "it is not in the run.")
        for inputs, names in self.by_inputs(run.id, ids):
            held, failed = inputs.resolved(plan, plan.market(inputs.source), inputs.describe(names)[0])
            found += held
            reasons |= failed
        done = {item.id for item in found}
        return found, {name: reason for name, reason in reasons.items() if name not in done}

    def last_days(self, run: Run, ids: Sequence[str]) -> dict[str, int]:
        """Of those that can be priced, and are not settled daily."""
        known = self._last_days(run.key)
        for batch in batches([name for name in dict.fromkeys(ids) if name not in known]):
            held = self.held(run, batch, View())[0]
            known |= {item.id: None if item.contract.margined else item.contract.last_day for item in held}
        return {name: day for name in ids if (day := known.get(name)) is not None}

    def chunks(
        self, run: Run, ids: Sequence[str], view: View | None = None, fx: OwnRates | None = None
    ) -> tuple[list[Chunk], dict[str, str]]:
        if view and view.start:
            claim_variations(len(set(ids)), "instrument", self.planned(run.id, view))
        plan, (held, reasons) = self.planned(run.id, view or View()), self.held(run, ids, view or View(), fx)
        return [Chunk(plan.day, batch) for batch in chunks_of(plan, held)], reasons

    def market(self, run: Run, view: View | None = None) -> Market:
        """With any series that came with instruments added later."""
        return self.planned(run.id, view or View()).market(self._source(run.id, self._last_addition(run.id)))

    def rates_chunk(self, run: Run, currencies: Sequence[str], into: str, view: View | None = None) -> Chunk:
        plan, seen = self.planned(run.id, view or View()), self.market(run, view)
        return Chunk(plan.day, in_view(plan, seen, exchange_rates(seen, currencies, into)[0])[0])

    def _last_addition(self, run: int) -> int | None:
        with self.database.read() as connection:
            return max(runs.added_versions(connection, run).values(), default=None)

    def _source(self, run: int, later_version: int | None) -> MarketSource:
        inputs = self.opened(run)[1]
        return (inputs.widened(later_version) if later_version else inputs).source

    def _reasons(self, run: Run, names: Sequence[str]) -> dict[str, str]:
        if not names:
            return {}
        series = self.opened(run.id)[1].source.declarations
        with self.database.read() as connection:
            failed = runs.reasons(connection, run.id, "historical", names)
            later = {item.id for item in instruments.load(connection, [name for name in names if name not in failed])}
            unknown = [name for name in names if name not in failed and name not in later]
            known = variations.instruments_of(connection, run.id) if unknown else []
            deleted = deleted_instruments.last_versions(connection, unknown)
        known += {CASH_PREFIX + name[-3:].upper() for name in unknown if "cash" in name.lower() and name[-3:].isalpha()}
        reasons = {name: f'"{name}" failed in run {run.id}: {reason}' for name, reason in failed.items()}
        reasons |= {
            name: f'"{name}" was imported after run {run.id}. Add it with: riskwell extend --run {run.id}'
            for name in later
        }
        for count, name in enumerate(unknown):
            remedy = did_you_mean(name, known) if count < _MOST_SUGGESTIONS else ""
            if name in deleted:
                remedy = " It was deleted. Import its terms and run again, or change the position."
            elif name in series:
                remedy = f" It is a {series[name].kind} series, and no instrument."
            reasons[name] = f'"{name}" is not in run {run.id}.{remedy or " Import its terms or prices, and run again."}'
        return {name: reasons[name] for name in names}

    def exchange_rates(self, run: Run, currencies: Sequence[str], into: str, view: View) -> Coverage:
        """Priced on demand from the run's own version of the market, as there are too many pairs to store."""
        claim_variations(len(set(currencies)), "exchange rate", self.planned(run.id, view))
        parts = []
        for currency in dict.fromkeys(currencies):
            part = self._exchange_rate(run.id, currency, into, view, None)
            if part.missing:  # it may have come with an instrument that was added
                part = self._exchange_rate(run.id, currency, into, view, self._last_addition(run.id))
            parts.append(part)
        return Coverage.join(parts)

    def _price_currency(self, run: int, currency: str, into: str, view: View, later_version: int | None) -> Coverage:
        plan = self.planned(run, view)
        seen = plan.market(self._source(run, later_version))
        held, reasons = exchange_rates(seen, [currency], into)
        held, unseen = in_view(plan, seen, held)
        priced = tabulate(plan, held)
        return Coverage(priced.variations, reasons | unseen | priced.missing)


@lru_cache(maxsize=2)
def _of_worker(database: Database, run_key: str, room: float) -> Published:
    """The parts of one run's work share its market."""
    (published := Published(database)).room = room
    return published


def _on_worker(
    run_key: str, room: float, work: Callable[[Published, Sequence[str]], T], ids: Sequence[str], database: Database
) -> T:
    return work(_of_worker(database, run_key, room), ids)
