"""Makes a run: chunks of bounded size, each stored by whoever prices it, and all published at once."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial

from riskwell_server.batches import T, batches
from riskwell_server.jobs.work import Progress, Stopped
from riskwell_server.jobs.workers import Workers
from riskwell_server.revaluation.plan import Plan
from riskwell_server.runs.inputs import Inputs
from riskwell_server.runs.planning import make_plan
from riskwell_server.runs.stored_terms import universe
from riskwell_server.scenarios.shocks import unreached
from riskwell_server.store import jobs, market, runs, variations
from riskwell_server.store.database import Database
from riskwell_shared.days import to_date
from riskwell_shared.errors import UnavailableError
from riskwell_shared.methods import SimulationMethod
from riskwell_shared.simulation_settings import SIMULATION_METHODS
from riskwell_shared.stored_notices import from_lines
from riskwell_shared.variations import Variations
from riskwell_shared.wire import Run, RunRequest, View

_CHUNK_CELLS = 2_400_000
"""Instruments times scenarios: 19 MB for each array that a pricer makes."""
_LARGEST_CHUNK = 4096
_SMALLEST_CHUNK, _FEWEST_CHUNKS = 512, 8
"""A small universe is cut finer, to keep several workers busy. The cuts never depend on how many there are."""


def execute(
    database: Database,
    request: RunRequest,
    progress: Progress,
    workers: Workers,
    job: int | None = None,
    finish: Callable[[Run], None] = lambda run: None,
) -> Run:
    """`finish` does the rest of the work on the run, before anyone else can see it."""
    methods = ["historical", *({"filtered"} & set(request.methods))]
    with database.write(alone=True) as connection:
        plan, listed = make_plan(connection, request), methods + simulated_methods(request)
        simulation = request.simulation.model_dump(mode="json", exclude_defaults=True)
        facts = to_date(plan.day), plan.lookback, listed, plan.version, plan.settings, simulation
        run, points = runs.start(connection, *facts, job), market.points(connection)
    try:
        series = _inputs(database, run.key, plan.version).source.declarations
        ids = universe(database, plan.version, series)
        chunks = chunks_of(plan, ids, max(-(-len(ids) // _FEWEST_CHUNKS), _SMALLEST_CHUNK))
        tasks = [(len(chunk), partial(_store_chunk, run, plan, methods, at, chunk)) for at, chunk in enumerate(chunks)]
        workers.do(database, tasks, progress, is_run=True)
        notices = list(unreached([*plan.stress, *plan.liquidity], series, points))
        with database.write() as connection:
            whole = runs.complete(connection, run.id, len(chunks), notices)
        finish(whole)
        with database.write(alone=True) as connection:
            if job and jobs.update(connection, job):
                raise Stopped
            return runs.publish(connection, run.id)
    except BaseException:
        with suppress(UnavailableError), database.write(alone=True) as connection:  # or else a later job does it
            runs.discard(connection, run.id)
        raise


def simulated_methods(request: RunRequest) -> list[SimulationMethod]:
    return [method for method in SIMULATION_METHODS if method in request.methods]


def chunks_of(plan: Plan, items: Sequence[T], most: int = _LARGEST_CHUNK) -> list[list[T]]:
    return list(batches(items, max(1, min(most, _LARGEST_CHUNK, _CHUNK_CELLS // max(len(plan.dates), 1)))))


@lru_cache(maxsize=2)
def _inputs(database: Database, run_key: str, version: int) -> Inputs:
    return Inputs.at(database, version)


def _store_chunk(
    run: Run, plan: Plan, methods: Sequence[str], number: int, ids: Sequence[str], database: Database
) -> None:
    inputs = _inputs(database, run.key, plan.version)
    rows, missing, suspect = {}, {}, 0
    for method in methods:
        found = inputs.price(replace(plan, view=View.model_validate({"method": method})), ids)
        rows[method], missing[method] = variations.rows_of(run.id, method, plan.layout, found.variations), found.missing
        suspect += _count_suspect(found.variations) if method == "historical" else 0
        del found  # the wait for the database holds only the packed rows
    with database.write() as connection:
        for method in methods if runs.claim_chunk(connection, run, number, suspect) else ():
            variations.save(connection, rows[method])
            runs.save_failures(connection, run.id, method, missing[method])


def _count_suspect(table: Variations) -> int:
    counts = Counter(table.notes.tolist())
    return sum(count for text, count in counts.items() if any(note.code == "suspect-data" for note in from_lines(text)))
