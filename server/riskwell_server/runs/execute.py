"""Makes a run: chunks of bounded size on threads, each stored as it is done, and all published at once."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import replace

from riskwell_server.runs.held import universe
from riskwell_server.runs.inputs import Inputs
from riskwell_server.runs.plan import Plan
from riskwell_server.scenarios.shocks import unreached
from riskwell_server.store import market, runs, variations
from riskwell_server.store.database import Database, T, batches
from riskwell_shared.days import to_date
from riskwell_shared.errors import UnavailableError
from riskwell_shared.simulation.settings import SIMULATION_METHODS, SimulationMethod
from riskwell_shared.wire import Run, RunRequest, View

Progress = Callable[[int, int], None]
"""Told how much is done, of how much. It may raise to stop the work."""
_CHUNK_CELLS = 2_400_000
"""Instruments times scenarios: 19 MB for each array that a pricer makes."""
_LARGEST_CHUNK = 4096


def execute(database: Database, request: RunRequest, progress: Progress, threads: int) -> Run:
    methods = ["historical", *({"filtered"} & set(request.methods))]
    with database.write(alone=True) as connection:
        plan = Plan.make(connection, request)
        listed, simulation = (
            methods + simulated_methods(request),
            request.simulation.model_dump(mode="json", exclude_defaults=True),
        )
        run = runs.start(connection, to_date(plan.day), plan.lookback, listed, plan.version, plan.settings, simulation)
        points = market.points(connection)
    try:
        inputs = Inputs.at(database, plan.version)
        series = inputs.source.declarations
        chunks = chunks_of(plan, universe(database, plan.version, series))
        _in_parallel(lambda chunk: _store_chunk(inputs, run, plan, chunk, methods), chunks, progress, threads)
        warnings = list(unreached([*plan.stress, *plan.liquidity], series, points))
        with database.write() as connection:
            return runs.publish(connection, run, warnings)
    except BaseException:
        with suppress(UnavailableError), database.write() as connection:
            runs.discard(connection, run)
        raise


def simulated_methods(request: RunRequest) -> list[SimulationMethod]:
    return [method for method in SIMULATION_METHODS if method in request.methods]


def _in_parallel(work: Callable[[list[str]], None], chunks: list[list[str]], progress: Progress, threads: int) -> None:
    done, total = 0, sum(map(len, chunks))
    progress(done, total)
    pool = ThreadPoolExecutor(threads, "riskwell-pricing")
    try:
        sizes = {pool.submit(work, chunk): len(chunk) for chunk in chunks}
        for future in as_completed(sizes):
            future.result()
            done += sizes[future]
            progress(done, total)
    finally:
        pool.shutdown(cancel_futures=True)


def chunks_of(plan: Plan, items: Sequence[T]) -> list[list[T]]:
    return list(batches(items, max(1, min(_LARGEST_CHUNK, _CHUNK_CELLS // max(len(plan.dates), 1)))))


def _store_chunk(inputs: Inputs, run: int, plan: Plan, ids: Sequence[str], methods: Sequence[str]) -> None:
    for method in methods:
        priced = inputs.price(replace(plan, view=View.model_validate({"method": method})), ids)
        with inputs.database.write() as connection:
            variations.save(connection, run, method, plan.layout, priced.variations)
            runs.save_failures(connection, run, method, priced.missing)
