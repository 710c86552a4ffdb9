"""Series of single quotes through a backtest, on one axis of dates, so that many days are priced by one product."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from riskwell.aggregate.calendar import own_risks
from riskwell_server.market.series import LARGEST_FALL, Factor
from riskwell_server.market.snapshot import Market
from riskwell_server.scenarios.filtered import WARM_UP, crossed, outliers, residuals, volatilities
from riskwell_shared.arrays import Days, Floats, Ints
from riskwell_shared.days import ALWAYS, NEVER
from riskwell_shared.notices import Notice


class Track:
    """Every array has a value for each date of the axis, which uses nothing later than that date."""

    def __init__(self, factor: Factor, market: Market, axis: Days, filtering: bool) -> None:
        self.factor, self.axis, self.filtering = factor, axis, filtering
        self.legs = [
            (Track(market.factor(pair.id, "fx"), market, axis, filtering), power) for pair, power in factor.legs
        ]
        self.quoted = np.append(factor.quoted[0] if factor.quoted else 0, factor.days)
        moved = factor.days.searchsorted(axis, "right")
        if self.legs:
            at = axis.searchsorted(self.quoted[moved])
            self.level: Floats = np.prod([leg.level[at] ** power for leg, power in self.legs], axis=0)
            self.moving: Floats = np.prod([leg.moving[at] ** power for leg, power in self.legs], axis=0)
            first = max(leg.first for leg, _ in self.legs)
        else:
            quotes = market.histories.get(factor.series.id, int(axis[0]))
            at = quotes.days.searchsorted(self.quoted[moved])
            self.level, self.moving = quotes.values[0, at], quotes.moving[0, at]
            first = int(np.append(factor.days, NEVER)[min(WARM_UP * filtering, len(factor.days))])
        self.days = factor.days[factor.days >= first]
        """The dates of the moves that make scenarios."""
        self.first: int = int(self.days[0]) if len(self.days) else NEVER
        self.following = np.append(self.days, NEVER)[self.days.searchsorted(axis)]
        """The first move on or after each date. It counts only where it is not after the day that is tested."""
        self.last = np.append(ALWAYS, self.days)[self.days.searchsorted(axis, "right")]
        moves, self.scale = factor.moves, np.ones(len(axis))
        if filtering and not self.legs:
            estimates = volatilities(moves)
            moves, self.scale = residuals(moves, estimates[:, :-1]), estimates[0, moved]
        self.shape = np.zeros(len(axis))
        """Each date's move, in units of `scale`."""
        self.shape[axis.searchsorted(self.days)] = moves[0, len(factor.days) - len(self.days) :]

    def outliers(self, first_day: int) -> Iterator[Notice]:
        """Of the moves from this date on that filtering bounds."""
        for leg, _ in self.legs:
            yield from leg.outliers(first_day)
        if self.filtering and not self.legs:
            yield from outliers(self.factor, volatilities(self.factor.moves)[:, :-1], first_day)

    @cached_property
    def _totals(self) -> tuple[Floats, Ints]:
        """Before each date: the sum of the squared moves, and their number."""
        return np.append(0, (self.shape**2).cumsum()), np.append(0, (self.last == self.axis).cumsum())

    def risk(self, starts: Ints, days: Ints) -> Floats:
        """The usual size of its moves in each look-back."""
        squares, counts = self._totals
        sums = np.maximum(squares[days + 1] - squares[starts], 0) * self.scale[days] ** 2
        return own_risks(sums, counts[days + 1] - counts[starts])

    def gain(self, days: Ints, later: Ints) -> Floats:
        """Of one unit between two dates, with any dividends and splits."""
        before, after = self.moving[days], self.moving[later]
        return np.asarray(after - before if self.factor.series.rate_like else self.level[days] * (after / before - 1))

    def moves(self, days: Ints, window: slice) -> Floats:
        """Shape (days, window): the moves of the window's dates, as seen from each day."""
        if not (self.legs and self.filtering):
            moves = np.outer(self.scale[days], self.shape[window])
            return self.factor.bounded(moves) if self.filtering else moves
        dates, moves = self.axis[window], np.zeros((len(days), window.stop - window.start))
        own = self.days[slice(*self.days.searchsorted([dates[0], dates[-1] + 1]))]
        if len(own):
            edges = np.append(self.quoted[self.quoted.searchsorted(own[0]) - 1], own)
            wider = slice(int(self.axis.searchsorted(edges[0])), window.stop)
            legs = [(self.axis[wider], leg.moves(days, wider), power) for leg, power in self.legs]
            moves[:, dates.searchsorted(own)] = crossed(legs, edges)
        return moves

    def is_bounded(self, days: Ints, window: slice) -> bool:
        """Whether some rescaled fall is cut short, so that the moves are no plain product."""
        return self.filtering and bool(self.scale[days].max() * self.shape[window].min() < LARGEST_FALL)
