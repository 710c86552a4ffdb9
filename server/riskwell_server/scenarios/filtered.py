"""Filtered historical simulation: each move times today's volatility over that day's. Hull and White (1998)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from riskwell_server.market.series import Factor
from riskwell_server.market.snapshot import Market, MissingData
from riskwell_shared.arrays import Days, Floats, Texts
from riskwell_shared.days import iso
from riskwell_shared.errors import listing
from riskwell_shared.notices import Notice
from riskwell_shared.stored_notices import to_line

_DECAY = 0.94
_WEIGHTS = _DECAY ** np.arange(250)
"""Older moves would weigh under a millionth. Leaving them out makes an estimate independent of how much is loaded."""
LEAD_DAYS = 400
"""The calendar days that hold that many moves."""
WARM_UP = 20
"""A move is used once so many came before it."""
LARGEST_RESIDUAL = 10.0
"""In deviations. The end of a peg is hundreds of them, and rescaled to the turmoil that follows it is absurd."""
_NO_BOUND = "release 0.1.0, which made this run, sets no bound"


def volatilities(moves: Floats) -> Floats:
    """Shape (points, moves + 1): the exponentially weighted estimate before each move, and after the last."""
    count = moves.shape[1]
    sums = np.array([np.convolve(row * row, _WEIGHTS)[:count] for row in moves])
    totals = _WEIGHTS.cumsum()[np.minimum(np.arange(count), len(_WEIGHTS) - 1)]
    return np.sqrt(np.hstack([np.zeros((len(moves), 1)), sums / totals]))


def residuals(moves: Floats, before: Floats, bound: float = LARGEST_RESIDUAL) -> Floats:
    """Each move in that day's standard deviations. The first after a long standstill counts as one."""
    return np.divide(moves, before, out=np.sign(moves), where=before > 0).clip(-bound, bound)


def outliers(factor: Factor, before: Floats, first_day: int, bound: float = LARGEST_RESIDUAL) -> Iterator[Notice]:
    """Names the dates, from this one on, of the moves that are beyond the usual bound."""
    first = max(int(factor.days.searchsorted(first_day)), WARM_UP)
    sizes = np.abs(residuals(factor.moves[:, first:], before[:, first:], np.inf)).max(axis=0)
    if len(beyond := np.flatnonzero(sizes > LARGEST_RESIDUAL)):
        beyond = beyond[np.argsort(-sizes[beyond])]
        dates = iso(factor.days[first:][beyond])
        cases = listing([f"{size:,.1f} on {date}" for size, date in zip(sizes[beyond], dates, strict=True)])
        fact = f"{factor.series.id} moved by over {LARGEST_RESIDUAL:g} of the day's deviations: {cases}."
        if np.isfinite(bound):
            yield Notice("model-fit", f"{fact} Filtering counts such a move as {bound:g}. A replay has it in full.")
        else:
            yield Notice("model-fit", f"{fact} Such a move is rescaled in full, as {_NO_BOUND}. Make a new run.")


def as_first_stored(notes: Texts) -> Texts:
    """The notes of filtered rows that release 0.1.0 stored, with one that says what they lack."""
    fact = f"Filtering may rescale a jump after a calm spell far too high, as {_NO_BOUND}. Make a new run."
    line = to_line(Notice("model-fit", fact))
    return np.array([f"{own}\n{line}".strip() for own in notes], object)


def crossed(legs: Sequence[tuple[Days, Floats, int]], days: Days) -> Floats:
    """The moves of a cross rate between its dates, from each leg's dates, rows of moves, and power."""
    logs = 0.0
    for own_days, moves, power in legs:
        path = np.hstack([np.zeros((len(moves), 1)), np.log1p(moves).cumsum(axis=1)])
        logs = logs + power * np.diff(path[:, own_days.searchsorted(days, "right")], axis=1)
    return np.asarray(np.expm1(logs))


def filtered(factor: Factor, market: Market, first_day: int) -> Factor:
    """The market reaches back LEAD_DAYS before `first_day`. Stored pairs are rescaled, and crosses follow."""
    bound = np.inf if market.histories.plain else LARGEST_RESIDUAL  # as the release's stored rows have none
    if factor.legs:
        legs = [(_rescaled(market.factor(pair.id, "fx"), first_day, bound), power) for pair, power in factor.legs]
        days = factor.days[factor.days.searchsorted(max(leg.days[0] for (leg, _), _ in legs)) :]
        edges = np.append(factor.quoted[0] if factor.quoted else 0, factor.days)[-len(days) - 1 :]
        moves = crossed([(leg.days, leg.moves, power) for (leg, _), power in legs], edges)
        whole, notes = replace(factor, days=days, moves=moves), [note for (_, own), _ in legs for note in own]
    else:
        whole, notes = _rescaled(factor, first_day, bound)
    first = whole.days.searchsorted(first_day)
    if first == len(whole.days):
        raise MissingData(f"{factor.series.id} has no move in the look-back that filtering can use.")
    return replace(whole, days=whole.days[first:], moves=whole.moves[:, first:], notes=(*whole.notes, *notes))


def _rescaled(factor: Factor, first_day: int, bound: float) -> tuple[Factor, list[Notice]]:
    if len(factor.days) <= WARM_UP:
        fact = f"filtering needs {WARM_UP} moves of a series before any that it uses, and {factor.series.id} has"
        raise MissingData(f"{fact} {len(factor.days)} in all.")
    estimates = volatilities(factor.moves)
    moves = factor.bounded(residuals(factor.moves, estimates[:, :-1], bound) * estimates[:, -1:])
    notes = list(outliers(factor, estimates[:, :-1], first_day, bound))
    return replace(factor, days=factor.days[WARM_UP:], moves=moves[:, WARM_UP:]), notes
