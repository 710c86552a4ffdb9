"""Mean reversion that sets in where a curve is far more volatile than its norm. Jamshidian and Zhu (1997), 3.2."""

from dataclasses import replace

import numpy as np

from riskwell_server.market.series import Factor
from riskwell_server.market.snapshot import Market
from riskwell_server.scenarios.simulation import estimation
from riskwell_server.scenarios.simulation.given import Names
from riskwell_server.scenarios.simulation.model import SeriesModel, deviation
from riskwell_shared.arrays import Floats
from riskwell_shared.days import to_date
from riskwell_shared.notices import Notice
from riskwell_shared.simulation_settings import Dynamics

_YEARS = 10
"""The longer horizon of the paper's table 3."""
_FASTEST = 50.0


def reversion_for(excess: float, least: float = 0.0) -> float:
    """The speed at which a volatility `excess` times as high gives the ten-year deviation that `least` gives."""
    from scipy.optimize import brentq  # SciPy is slow to load

    def gap(speed: float) -> float:
        return float(excess * deviation(np.array(speed), _YEARS) - deviation(np.array(least), _YEARS))

    return least if excess <= 1 else _FASTEST if gap(_FASTEST) > 0 else float(brentq(gap, least, _FASTEST))


def _norms(curve: Factor, last_day: int, dynamics: Dynamics) -> dict[str, float]:
    """Each pillar's volatility with all its moves weighed equally. Empty where they cannot be lognormal."""
    if (shocks := estimation.shocks(curve, dynamics)) is None:
        return {}
    periods = estimation.Periods(int(curve.days[0]), last_day, dynamics.model_copy(update={"decay": 1.0}))
    moves, span = periods.of(curve.days, shocks)
    found = estimation.estimate(periods, moves, np.tile(span, (len(moves), 1)))
    return dict(zip(curve.points, found.volatilities.tolist(), strict=True))


def _ratio(points: list[str], volatilities: Floats, norms: dict[str, float]) -> float | None:
    usual = np.array([norms.get(point, 0.0) for point in points])
    return float(np.linalg.norm(volatilities[usual > 0]) / np.linalg.norm(usual)) if usual.any() else None


def with_chosen_reversions(model: SeriesModel, factors: list[Factor], whole: Market, dynamics: Dynamics) -> SeriesModel:
    """`whole` has all the stored history. A reversion that is given for a curve or a pillar stays."""
    assert dynamics.revert_above
    given = Names(factors).by_row("reversions", dynamics.reversions)
    members, reversions = dict(model.members), model.reversions.copy()
    for key, member in model.members.items():
        free = [row for row in range(member.first_row, member.rows.stop) if row not in given]
        if member.kind != "curve" or member.refusal or not free:
            continue
        curve = whole.factor(member.series, "curve")
        ratio = _ratio(member.points, model.volatilities[member.rows], _norms(curve, whole.last_day, dynamics))
        if ratio is None:
            fact = f"The whole history of {member.series} gives no usual volatility of {dynamics.rates} rates"
            note = Notice("unused-input", f"{fact}, so no reversion is chosen for it. Give one with --reversion.")
        else:
            reversions[free] = speed = reversion_for(ratio / dynamics.revert_above, dynamics.reversion)
            fact = (
                f"{member.series} is {ratio:.2f} times as volatile as it has been since {to_date(int(curve.days[0]))}"
            )
            outcome = "is raised to" if speed > dynamics.reversion else "stays at"
            note = Notice("assumed-term", f"{fact}, so its reversion {outcome} {speed:.3g}.")
        members[key] = replace(member, notes=[*member.notes, note])
    return replace(model, members=members, reversions=reversions)
