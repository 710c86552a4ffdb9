"""A market for work that needs its numbers, and none of its notices."""

from copy import copy
from typing import Self

from riskwell_server.market.crosses import Legs
from riskwell_server.market.series import History
from riskwell_server.market.snapshot import Market
from riskwell_shared.arrays import Days
from riskwell_shared.notices import Notice


class UncheckedMarket(Market):
    """It does not look for faults in the quotes, which makes only notices and is much of the work."""

    @classmethod
    def like(cls, market: Market) -> Self:
        return cls(market.histories, market.day, market.first_day, market.last_day)

    def _doubts_of(self, history: History, legs: Legs, span: slice, used: slice) -> list[Notice]:
        return []

    def _doubts_of_dates(self, history: History, days: Days) -> list[Notice]:
        return []

    def doubts(self, name: str, since: int) -> list[Notice]:
        return []

    def possible_rolls(self, name: str) -> list[Notice]:
        return []

    def narrowed(self) -> Market:
        """With only the stored pairs that have been used, since a simulation models every one that it finds."""
        used = {series.id for factor in self._factors.values() for series, _ in ((factor.series, 1), *factor.legs)}
        market = copy(self)
        market.histories = copy(self.histories)
        market.histories.pairs = {name: pair for name, pair in self.histories.pairs.items() if name in used}
        return market
