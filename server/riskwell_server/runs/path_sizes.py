"""The memory and the storage that paths take, known before anything is calibrated or priced."""

from collections.abc import Collection, Sequence

from riskwell.credit.size import REMEDY, Life, claim_netting
from riskwell.credit.values import OPEN_ENDED_DAYS
from riskwell_server.runs.published import Published
from riskwell_server.scenarios.simulation.paths import dates_until, path_days
from riskwell_shared import budget
from riskwell_shared.days import NEVER, to_day
from riskwell_shared.errors import InputError, counted
from riskwell_shared.simulation_settings import Paths
from riskwell_shared.wire import Run

_COPIES_TO_STORE = 4
"""Of prices on their way to the database or from it."""


def check_stored(counts: Collection[int], paths: int, room: float) -> None:
    """Of instruments with so many dates. The paths of one report must be in the store together."""
    subject = f"The prices of {counted(len(counts), 'instrument')} on up to {max(counts, default=0):,} dates"
    subject += f" and {paths:,} paths"
    if (size := 4 * sum(counts) * paths) > room:
        fact = f"{subject} take {budget.megabytes(size)} to store, and the budget is {budget.megabytes(room)}"
        raise InputError(f"{fact} (RISKWELL_MAX_SIMULATIONS_MB). {REMEDY}")
    budget.claim(_COPIES_TO_STORE * 4 * max(counts, default=0) * paths, subject, REMEDY)


def check_paths(
    published: Published, run: Run, settings: Paths, positions: Sequence[tuple[str, str]], detail: bool = False
) -> None:
    """Each position is an instrument and its counterparty. Paths that could not be netted are refused too."""
    days = path_days(today := to_day(run.date), settings)
    ends = published.last_days(run, [name for name, _ in positions])
    counts = {name: dates_until(days, end) for name, end in ends.items()}
    a_year = len(days) if settings.years else dates_until(days, today + OPEN_ENDED_DAYS)
    lives = [
        Life(party, counts[name] if ends[name] < NEVER else a_year, ends[name])
        for name, party in positions
        if name in ends
    ]
    claim_netting(sum(counts.values()), lives, settings.paths, detail)
    check_stored(counts.values(), settings.paths, published.room)
