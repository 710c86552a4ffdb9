"""The most unusual moves of some dates, among the series that a portfolio uses."""

from collections.abc import Iterable, Sequence

import numpy as np

from riskwell_server.market.histories import Histories
from riskwell_server.market.points import point_name
from riskwell_server.market.series import Factor
from riskwell_server.market.unchecked import UncheckedMarket
from riskwell_server.questions.in_views import in_views
from riskwell_server.revaluation.resolved import ResolvedInstrument, exchange_rates
from riskwell_server.revaluation.views import in_view
from riskwell_server.runs.published import Published
from riskwell_server.scenarios.replays import between
from riskwell_shared.arrays import Days, Floats
from riskwell_shared.days import NEVER, to_day
from riskwell_shared.questions import Move, MovesRequest
from riskwell_shared.wire import Run

_MOVES_NAMED = 5


def one_of_each(factors: Iterable[Factor]) -> dict[str, Factor]:
    """By key, one for each series. Of a spread's scaled copies, that whose scale is nearest to 1."""
    found: dict[str, Factor] = {}
    for factor in factors:
        if _stretch(factor) <= _stretch(found.get(factor.series.id, factor)):
            found[factor.series.id] = factor
    return {factor.id: factor for factor in found.values()}


def _stretch(factor: Factor) -> float:
    return abs(factor.proxy[1] - 1) if factor.proxy and factor.parent else 0.0


def unusual_moves(published: Published, run: Run, request: MovesRequest) -> dict[str, list[Move]]:
    """For each date, the series that moved most against their usual size. A curve or surface gives one point."""
    (held,) = in_views(published, run, request.instruments, [request.view])
    return moves_among(published, run, held, request)


def moves_among(
    published: Published, run: Run, held: Sequence[ResolvedInstrument], request: MovesRequest
) -> dict[str, list[Move]]:
    """The same for instruments that have the moves of the request's view."""
    currencies = sorted({request.currency, *(item.currency for item in held)})
    plan, market = published.planned(run.id, request.view), UncheckedMarket.like(published.market(run, request.view))
    rates = in_view(plan, market, exchange_rates(market, currencies, request.currency)[0])[0]
    used = dict.fromkeys(factor for item in (*held, *rates) for factor in item.factors)
    factors = list(one_of_each({factor.id: factor for factor in used}.values()).values())
    days = np.array([to_day(date) for date in request.dates], np.int32)
    moves = [_moves_on(factor, days) for factor in factors]
    if not moves:
        return {str(date): [] for date in request.dates}
    starts = np.cumsum([0, *map(len, moves[:-1])])
    sizes = np.abs(np.concatenate(moves)) / np.concatenate([_usual(factor) for factor in factors])[:, None]
    sizes = np.maximum.reduceat(sizes, starts)
    ranked = np.argsort(-sizes, axis=0, kind="stable")[:_MOVES_NAMED].T.tolist()
    return {
        str(date): [_move(factors[row], moves[row][:, at]) for row in rows if sizes[row, at]]
        for at, (date, rows) in enumerate(zip(request.dates, ranked, strict=True))
    }


def moves_over(factors: Iterable[Factor], histories: Histories, day: int, until: int) -> list[Move]:
    """The same between two days, of which the later may lie beyond the factors' own moves."""
    found = ((factor, between(factor, histories, day, until, NEVER)) for factor in one_of_each(factors).values())
    return _most_unusual(_move(factor, moves) for factor, moves in found if moves is not None and moves.any())


def _most_unusual(moves: Iterable[Move]) -> list[Move]:
    return sorted(moves, key=lambda move: -abs(move.deviations or 0))[:_MOVES_NAMED]


def _moves_on(factor: Factor, days: Days) -> Floats:
    """Shape (points, days); zero where it did not move."""
    if not len(factor.days):
        return np.zeros((len(factor.points), len(days)))
    at = factor.days[:-1].searchsorted(days)
    return np.where(factor.days[at] == days, factor.moves[:, at], 0.0)


def _usual(factor: Factor) -> Floats:
    """The size of each point's moves."""
    usual: Floats = np.maximum(np.sqrt((factor.moves**2).sum(axis=1) / max(len(factor.days), 1)), 1e-300)
    return usual


def _move(factor: Factor, moves: Floats) -> Move:
    sizes = moves / _usual(factor)
    point = int(np.abs(sizes).argmax())
    name = point_name(factor.label, factor.points[point])
    return Move(series=name, move=moves[point], deviations=sizes[point], unit=factor.series.move_unit)
