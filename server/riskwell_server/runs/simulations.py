"""A run's simulated values and draws: read where they are stored, and otherwise made and stored."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskwell_server.batches import T, batches
from riskwell_server.jobs.work import Progress
from riskwell_server.market.snapshot import MissingData
from riskwell_server.revaluation.simulate import Draws, Outcome, Simulator
from riskwell_server.runs.calibration import calibration, key_of
from riskwell_server.runs.published import Published
from riskwell_server.scenarios.simulation.draws import draw, tile_bytes, tiles
from riskwell_server.scenarios.simulation.horizon import Horizon
from riskwell_server.store import runs, simulated
from riskwell_shared import budget
from riskwell_shared.currencies import is_built_in
from riskwell_shared.days import to_date
from riskwell_shared.errors import InputError, UnavailableError, counted
from riskwell_shared.notices import Notice
from riskwell_shared.pulse import Pulse
from riskwell_shared.simulation.wire import (
    Conversion,
    Factors,
    FactorsRequest,
    Trials,
    Valued,
    Values,
    WithArrays,
    noted,
)
from riskwell_shared.simulation_settings import MOST_DRAWS, TABLE_METHODS
from riskwell_shared.wire import OwnRates, Run

_COPIES = 4
"""Of arrays that are stored and sent."""
_A_CORRELATION = 100
"""Its bytes as an object and as text."""
_REMEDY = "Give fewer --trials or --states, or ask for fewer at a time."
_SMALLEST_PART, _FEWEST_PARTS = 8, 8
Claim = Callable[[int, int], None]
"""Told the bytes of the results and of the work on them."""


def _claim(instruments: int, trials: int, size: int, work: int) -> None:
    subject = f"The values of {counted(instruments, 'instrument')} in {trials:,} trials"
    budget.claim(_COPIES * size + work, subject, _REMEDY)


def claim_correlations(factors: int, copies: int = 1) -> None:
    subject = f"The correlations of {factors:,} factors"
    budget.claim(_A_CORRELATION * copies * factors**2, subject, "Use fewer instruments, or fewer --states.")


class Simulated:
    """One method at one horizon."""

    def __init__(self, published: Published, run: Run, request: Trials, pulse: Pulse | None = None) -> None:
        self._pulse = pulse or Pulse()
        self._published, self._run, self._request, simulation = published, run, request, request.simulation
        found = calibration(published, run, simulation)
        self._view, reduced = found.view, request.method != "monte-carlo"
        as_released = not published.opened(run.id)[1].fills_gaps
        self.horizon = Horizon(found.market, found.model, simulation, request.horizon, reduced, as_released)
        # A few draws are part of the key, as another NumPy or SciPy may make others from the same seed.
        sample = next(tiles(2, simulation)).round(4).tobytes()
        # Only a run of release 0.1.0 has keys without the later settings, and so finds what that release stored.
        settings = simulation.model_dump(mode="json", exclude=simulation.later_defaults if as_released else None)
        self.key = key_of(found.model.encoded, sample, settings, request.horizon, reduced)
        self._values_key = key_of(self.key, request.method)

    def values(self, ids: Sequence[str], pinned: bool = False, fx: OwnRates | None = None) -> WithArrays[Values]:
        """Values at a user's own exchange rates are not stored."""
        database, run, wanted = self._published.database, self._run, list(dict.fromkeys(ids))
        trials = self._request.simulation.trials
        claim = partial(_claim, len(wanted), trials)
        if self._request.method not in TABLE_METHODS:
            claim(4 * len(wanted) * trials, 0)
        kept = self._is_kept(fx)
        with database.read() as connection:
            had = simulated.size(connection, run.id, self._values_key, wanted) if kept else 0
        claim(had, 0)
        with database.read() as connection:
            stored = simulated.load(connection, run.id, self._values_key, wanted) if kept else {}
        priced = self._published.among(run, wanted)
        outcomes: dict[str, Outcome] = dict.fromkeys(wanted, "it is not in the run.")
        outcomes |= {name: _decoded(*item) for name, item in stored.items()}
        if lacking := [name for name in wanted if name not in stored and (name in priced or is_built_in(name))]:
            is_spread = self._published.has_cluster(run) and not all(map(is_built_in, lacking))
            outcomes |= (self._spread if is_spread else self.make)(lacking, claim, had, pinned, fx)
        found = {name: outcome for name, outcome in outcomes.items() if not isinstance(outcome, str)}
        reply = Values(
            key=self.key,
            instruments={name: self._told(valued) for name, (valued, _) in found.items()},
            missing={name: outcome for name, outcome in outcomes.items() if isinstance(outcome, str)},
        )
        return WithArrays(reply, {name: row for name, (_, row) in found.items()})

    def _is_kept(self, fx: OwnRates | None) -> bool:
        return not self._request.every and not fx

    def make(self, ids: Sequence[str], claim: Claim, had: int, pinned: bool, fx: OwnRates | None) -> dict[str, Outcome]:
        """Prices and stores them here. The request has `had` so many bytes of values already."""
        held, reasons = self._published.held(self._run, ids, self._view, fx)
        draws = partial(self.draws, pinned=pinned)
        simulator = Simulator(
            self.horizon, self._request, draws, lambda size, work: claim(had + size, work), self._pulse
        )
        made = dict(simulator(held)) | reasons
        if self._is_kept(fx):
            self._save(self._values_key, {name: _encoded(outcome) for name, outcome in made.items()}, pinned)
        return made

    def _spread(
        self, ids: Sequence[str], claim: Claim, had: int, pinned: bool, fx: OwnRates | None
    ) -> dict[str, Outcome]:
        """The same on the cluster, a block at a time, so that what comes back stays within the budget."""
        made: dict[str, Outcome] = {}
        for block in batches(ids, self._request.rows_at_once):
            make = partial(Simulated.make, claim=claim, had=had, pinned=pinned, fx=fx)
            for part in self.on_cluster(make, block, lambda done, total: self._pulse()):
                made |= part
                had += sum(outcome[1].nbytes for outcome in part.values() if not isinstance(outcome, str))
            claim(had, 0)
        return made

    def on_cluster(
        self,
        work: Callable[["Simulated", Sequence[str]], T],
        ids: Sequence[str],
        progress: Progress,
        is_run: bool = False,
    ) -> list[T]:
        """What the work gives for each part of the instruments."""
        size = min(max(-(-len(ids) // _FEWEST_PARTS), _SMALLEST_PART), self._request.rows_at_once)
        trials = Trials.model_construct(**{name: getattr(self._request, name) for name in Trials.model_fields})
        remotely = partial(_remotely, self._run, trials, self.key, work)
        return self._published.in_parts(self._run, remotely, list(batches(ids, size)), progress, is_run=is_run)

    def _told(self, valued: Valued) -> Valued:
        """A client of release 0.1.0 cannot pass on a run's marginals, and gets normal ones."""
        if "marginals" not in self._run.simulation or "marginals" in self._request.simulation.model_fields_set:
            return valued
        fact = f"The run's marginals are {self._run.simulation['marginals']}, but the request names none"
        note = Notice("unused-input", f"{fact}, so these are normal. A client of release 0.1.0 needs an upgrade.")
        return valued.model_copy(update=noted([*valued.notices, note]))

    def draws(self, names: Sequence[str], pinned: bool = False) -> Draws:
        simulation = self._request.simulation
        if simulation.trials > MOST_DRAWS:
            raise InputError(
                f"trials: {simulation.trials:,} is past the limit of {MOST_DRAWS:,} for a run's own draws."
            )
        budget.claim(
            4 * _COPIES * len(names) * simulation.trials
            + tile_bytes(self.horizon.factors.dimensions, simulation) * bool(names),
            f"The draws of {counted(len(names), 'factor')} in {simulation.trials:,} trials",
            _REMEDY,
        )
        with self._published.database.read() as connection:
            stored = simulated.load(connection, self._run.id, self.key, names)
        lacking = [name for name in names if name not in stored]
        rows = draw(self.horizon.loadings(lacking), simulation, self._pulse, self.horizon.grouped if lacking else None)
        made = dict(zip(lacking, rows, strict=True))
        self._save(self.key, {name: ({}, row.astype("<f4").tobytes()) for name, row in made.items()}, pinned)
        return {name: made[name] if name in made else np.frombuffer(stored[name][1], "<f4") for name in names}

    def factors(self, request: FactorsRequest) -> WithArrays[Factors]:
        horizon, market = self.horizon, self.horizon.market
        conversions = {code: self._conversion(code, request.into or code) for code in dict.fromkeys(request.currencies)}
        names = list(dict.fromkeys([*request.factors, *(item.factor for item in conversions.values() if item.factor)]))
        if not request.draws:
            claim_correlations(len(names))
        loadings = horizon.loadings(names)
        reply = Factors(
            key=self.key,
            first_date=str(to_date(market.first_day or 0)),
            last_date=str(to_date(market.last_day)),
            states={name: horizon.states_of(name) for name in names},
            correlation=[] if request.draws else (loadings @ loadings.T).tolist(),
            conversions=conversions,
            left_out=horizon.left_out(request.slopes),
            bridged=not horizon.as_released,
        )
        return WithArrays(reply, self._for_client(names) if request.draws else {})

    def _for_client(self, names: Sequence[str]) -> dict[str, NDArray[Any]]:
        """Where marginals are not normal, an exchange rate's draws are its log moves."""
        laws = {name: law for name in names if self.horizon.is_shaped and (law := self.horizon.rate_behind(name))}
        wanted = [own for name in names for own in (laws[name].factors if name in laws else [name])]
        draws, trials = self.draws(list(dict.fromkeys(wanted))), self._request.simulation.trials
        moves = {name: law.moves(law.shocks(draws, trials))[0].astype(np.float32) for name, law in laws.items()}
        return {name: moves[name] if name in moves else draws[name] for name in names}

    def _conversion(self, currency: str, into: str) -> Conversion:
        if currency == into:
            return Conversion(factor=None, drift=0, deviation=0, notes=[], history=None)
        try:
            law = self.horizon.law(rate := self.horizon.market.exchange_rate(currency, into))
        except MissingData as error:
            raise InputError(f"{currency}{into} cannot be simulated: {error}") from None
        return Conversion(
            factor=rate.id if law.factors else None,
            drift=float(np.log(law.centre[0] / rate.level[0])),
            deviation=float(law.sizes.sum()) if law.shapes is None else 1.0,
            history=law.history,
            **noted(law.notes),
        )

    def _save(self, key: str, items: dict[str, simulated.Item], pinned: bool) -> None:
        simulated.save(self._published.database, self._run.id, key, items, self._published.room, pinned)


def _encoded(outcome: Outcome) -> simulated.Item:
    if isinstance(outcome, str):
        return {"reason": outcome}, b""
    valued, row = outcome
    return valued.model_dump(), row.astype(_dtype(valued)).tobytes()


def _decoded(facts: dict[str, Any], data: bytes) -> Outcome:
    if "reason" in facts:
        return str(facts["reason"])
    row: NDArray[Any] = np.frombuffer(data, _dtype(valued := Valued(**facts)))
    return valued, row


def _dtype(valued: Valued) -> str:
    return "<f4" if valued.in_full else "<f8"


def _remotely(
    run: Run,
    request: Trials,
    key: str,
    work: Callable[[Simulated, Sequence[str]], T],
    published: Published,
    ids: Sequence[str],
) -> T:
    if (simulation := Simulated(published, run, request)).key != key:
        raise UnavailableError("A worker draws other trials than the server. Install the same libraries on both.")
    return work(simulation, ids)


def _pin(simulation: Simulated, ids: Sequence[str]) -> dict[str, str]:
    """Stores their values, and tells why any has none."""
    return simulation.values(ids, pinned=True).reply.missing


def store_all(published: Published, run: Run, request: Trials, progress: Progress) -> None:
    """Every instrument of the run. Those that fail join its failures."""
    ids = published.instruments_of(run)
    simulation, missing = Simulated(published, run, request, pulse := Pulse(progress, len(ids))), []
    if published.has_cluster(run):
        missing = simulation.on_cluster(_pin, ids, progress, is_run=True)
    else:
        for number, batch in enumerate(batches(ids, request.rows_at_once)):
            pulse.tell(number * request.rows_at_once)
            missing.append(_pin(simulation, batch))
    with published.database.write() as connection:
        for reasons in missing:
            runs.save_failures(connection, run.id, request.method, reasons)
        runs.recount(connection, run.id, added=0)
