"""Makes a run with all the methods that were asked for."""

from contextlib import suppress

from riskwell_server.runs.execute import Progress, execute, simulated_methods
from riskwell_server.runs.held import universe
from riskwell_server.runs.inputs import Inputs
from riskwell_server.runs.published import Published
from riskwell_server.store import runs
from riskwell_server.store.database import latest_version
from riskwell_shared.errors import UnavailableError
from riskwell_shared.simulation.settings import MOST_STORED, TABLE_METHODS, Simulation, check_size
from riskwell_shared.simulation.wire import Trials
from riskwell_shared.validation import validated
from riskwell_shared.wire import Run, RunRequest


def make_run(published: Published, request: RunRequest, progress: Progress, threads: int) -> Run:
    """Simulation rests on the published run. If it fails, the run is taken back."""
    database = published.database
    if not simulated_methods(request) and request.simulation == Simulation():
        return execute(database, request, progress, threads)
    from riskwell_server.runs import simulations  # it loads numba

    wanted = [
        validated(Trials, method=method, horizon=request.horizon, simulation=request.simulation)
        for method in simulated_methods(request)
    ]
    if any(trials.method not in TABLE_METHODS for trials in wanted):
        with database.read() as connection:
            inputs = Inputs.at(database, latest_version(connection))
        count = len(universe(database, inputs.version, inputs.source.declarations))
        check_size("instruments", count, request.simulation.trials, MOST_STORED)
    run = execute(database, request, progress, threads)
    try:
        simulations.Simulated(
            published, run, Trials(method="scenario", simulation=request.simulation)
        )  # a wrong name fails here
        for trials in wanted:
            simulations.store_all(published, run, trials, progress)
    except BaseException:
        with suppress(UnavailableError), database.write(alone=True) as connection:
            runs.discard(connection, run.id)
        raise
    return published.find_run(run.id, None)
