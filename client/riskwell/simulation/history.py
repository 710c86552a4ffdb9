"""Whether there is enough history behind a simulation."""

from collections.abc import Mapping

from riskwell_shared.errors import listing, short_history
from riskwell_shared.simulation.wire import Basis

_FEWEST_WEEKDAYS = 100


def short_histories(bases: Mapping[str, Basis], weekdays: float) -> list[str]:
    short = {
        name: basis.history for name, basis in bases.items() if basis.history is not None and basis.history < weekdays
    }
    return [f"{listing(short)}: Estimated from as few as {min(short.values())} weekdays."] if short else []


def check_history(bases: Mapping[str, Basis], allowed: bool) -> list[str]:
    """Returns a warning where too little is allowed."""
    for cause in short_histories(bases, _FEWEST_WEEKDAYS):
        message = f"A simulation needs {_FEWEST_WEEKDAYS} weekdays of history, or given volatilities. {cause}"
        return [short_history(message, allowed)]
    return []
