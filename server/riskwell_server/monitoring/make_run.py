"""Makes a run with all the methods that were asked for, and the figures of the stored portfolios."""

from riskwell.inputs.options import RiskOptions
from riskwell_server.jobs.work import Progress
from riskwell_server.monitoring.causes import review_causes
from riskwell_server.monitoring.figures import TeamSource, keep_figures
from riskwell_server.runs.execute import execute, simulated_methods
from riskwell_server.runs.feed import default_date
from riskwell_server.runs.inputs import Inputs
from riskwell_server.runs.published import Published
from riskwell_server.runs.stored_terms import universe
from riskwell_server.store import runs
from riskwell_server.store.database import latest_version
from riskwell_shared.errors import counted
from riskwell_shared.methods import METHODS
from riskwell_shared.notices import noticed
from riskwell_shared.simulation.wire import Trials
from riskwell_shared.simulation_settings import MOST_STORED, TABLE_METHODS, Simulation, check_size
from riskwell_shared.validation import validated
from riskwell_shared.wire import Completed, Run, RunRequest


def make_run(published: Published, sources: TeamSource, request: RunRequest, progress: Progress, job: int) -> Completed:
    database, alerts = published.database, list[str]()
    date, notices = (request.date, []) if request.date else default_date(database)
    wanted = [
        validated(Trials, method=method, horizon=request.horizon, simulation=request.simulation)
        for method in simulated_methods(request)
    ]
    if any(trials.method not in TABLE_METHODS for trials in wanted):
        with database.read() as connection:
            inputs = Inputs.at(database, latest_version(connection))
        count = len(universe(database, inputs.version, inputs.source.declarations))
        check_size("instruments", count, request.simulation.trials, MOST_STORED)

    def finish(run: Run) -> None:
        if wanted or request.simulation != Simulation():
            from riskwell_server.runs import simulations  # it loads numba

            # A wrong name in the settings fails here.
            simulations.Simulated(published, run, Trials(method="interpolated", simulation=request.simulation))
            for trials in wanted:
                simulations.store_all(published.by_key, run, trials, progress)
        for moves in dict.fromkeys(METHODS[method].moves for method in request.methods):
            options = RiskOptions(method=moves, horizon=request.horizon, scaling=request.scaling)
            if options.is_repriced:
                published.by_key.keep_repriced(run, options.view, progress)
        with database.read() as connection:
            if suspect := runs.count_suspect(connection, run.id):
                alerts.append(f"The market data of {counted(suspect, 'instrument')} looks wrong. See: riskwell check")
        by_team = keep_figures(database, sources, run, "run", lambda *_: progress(run.priced, run.priced))
        own = by_team.get(published.team, [])
        alerts.extend(alert.message for alert in own)
        notices.extend(alert for alert in own if alert.code == "terms-changed")

    run = execute(database, request.model_copy(update={"date": date}), progress, published.workers, job, finish)
    review_causes(database, sources, [run.date])
    return Completed(**run.model_dump() | noticed([*run.notices, *notices]), alerts=alerts)
