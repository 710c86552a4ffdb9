"""Positions that are not stored keep no meaning, so a question says where their names or terms may have changed."""

from riskwell.inputs.options import RunChoice
from riskwell.pnl.session import find_run
from riskwell.positions.table import PositionTable
from riskwell.sources.protocol import Source
from riskwell_shared.wire import Run


def with_name_notices(source: Source, portfolio: PositionTable, choice: RunChoice) -> tuple[PositionTable, Run]:
    """With the run that they are of. A stored portfolio brings its own."""
    run = find_run(source, choice, portfolio)
    if not portfolio.stored and (notices := source.name_notices(run, sorted(set(portfolio.instruments)))):
        return portfolio.with_notices(notices), run
    return portfolio, run
