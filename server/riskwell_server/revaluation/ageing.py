"""Prices instruments on each date of a path history, for as long as they live."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from riskwell_server.market.path_history import PathHistory
from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.contract import Batch
from riskwell_server.revaluation.resolved import Fault, ResolvedInstrument, halving
from riskwell_shared.days import NEVER
from riskwell_shared.pulse import beat, beating
from riskwell_shared.simulation.normals import Singles

R = TypeVar("R")
_WORTH_PACKING_AGAIN = 0.6
_AN_INSTRUMENT, _A_NIGHT = 100, 16


def each_alone_if_need_be(
    work: Callable[[Sequence[ResolvedInstrument]], list[R]],
    held: Sequence[ResolvedInstrument],
    pulse: Callable[[], None] | None = None,
) -> list[R | str]:
    """A result or a reason for each."""
    with beating(pulse):
        parts = halving(work, held)
    return [result for part in parts for result in ([part.reason] if isinstance(part, Fault) else part)]


def pricing_bytes(held: Sequence[ResolvedInstrument], today: int) -> int:
    """What the pricers need for each scenario. An average of overnight rates has a cash flow for each night."""
    ends = (item.contract.last_day for item in held if getattr(item.terms, "averaged", None))
    return _AN_INSTRUMENT * len(held) + _A_NIGHT * (max((end for end in ends if end < NEVER), default=today) - today)


def aged_prices(
    held: Sequence[ResolvedInstrument], counts: Sequence[int], paths: PathHistory, with_cash: bool = False
) -> list[Singles]:
    """For each instrument, shape (its count of dates, paths). `with_cash` adds all that was paid since today.

    Without it, one that has ended by a date gets there what it paid at its end.
    """
    order = np.argsort(counts, kind="stable")[::-1]
    contracts, lives = [held[row].contract for row in order.tolist()], np.array(counts)[order]
    firsts, ends = np.append(0, lives.cumsum()), np.array([contract.last_day for contract in contracts])
    prices, packed = np.empty((firsts[-1], paths.size), np.float32), 0
    for step in range(lives.max(initial=0)):
        beat()
        day, alive = int(paths.days[step + 1]), int((lives > step).sum())
        if not packed or alive < _WORTH_PACKING_AGAIN * packed:
            batch, packed = Batch(contracts[:alive]), alive
        with np.errstate(over="ignore"):
            states = MarketStates.along(paths, day, None if with_cash else day)
            prices[firsts[:alive] + step] = batch(states)[:alive]
            if not with_cash and len(ended := np.flatnonzero(ends[:alive] <= day)):
                last = Batch([contracts[row] for row in ended.tolist()])
                prices[firsts[ended] + step] = last(replace(states, gone=int(ends[ended].min()) - 1))
    rows = np.split(prices, firsts[1:-1])
    return [rows[at] for at in order.argsort().tolist()]
