"""The engine for everything linear: a table of cash flows times a grid of discount factors.

Each discount factor is computed once for each distinct date and scenario, however many instruments pay on that date.
"""

from collections.abc import Sequence
from copy import copy
from functools import cached_property

import numpy as np

from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.flows import Discounting, Flows, gathered
from riskwell_server.pricing.grids import Grid, Sums
from riskwell_shared.arrays import Days, Floats, Ints


class Growth:
    """What one unit at each start is at its end: projected, or along paths what it was set to or has earned."""

    def __init__(self, states: MarketStates, curve: str, starts: Days, ends: Days, accrues: bool = False) -> None:
        self._curve, self._starts, self._ends = states.curve(curve), states.years_to(starts), states.years_to(ends)
        self._past: tuple[Ints, Floats] | None = None
        if (paths := states.paths) and len(begun := np.flatnonzero(np.minimum(starts, ends) <= states.day)):
            starts, ends = starts[begun], ends[begun]
            if accrues:
                self._past = begun, paths.earned(curve, np.minimum(ends, states.day)) - paths.earned(curve, starts)
            else:
                self._past = begun, paths.set_growth(curve, starts, ends)
                self._starts[begun] = self._ends[begun] = 0

    def multiply(self, grid: Grid) -> None:
        grid.discount(self._curve, self._starts)
        grid.discount(self._curve, self._ends, -1.0)
        if self._past:
            grid.add_logs(*self._past)

    def add_log(self, logs: Floats) -> None:
        self._curve.add_log_discount(logs, self._starts)
        self._curve.add_log_discount(logs, self._ends, -1.0)
        if self._past:
            logs[self._past[0]] += self._past[1]


def _ranked(keys: Ints) -> tuple[int, Ints]:
    """How many distinct keys there are, and the rank of each. Keys that lie close together need no sorting."""
    keys = keys.astype(np.intp) - keys.min()
    if keys.max() > 8 * len(keys):
        distinct, ranks = np.unique(keys, return_inverse=True)
        return len(distinct), ranks
    counts = (np.bincount(keys) > 0).cumsum()
    return int(counts[-1]), counts[keys] - 1


class _Group:
    def __init__(self, discounting: Discounting, owners: list[int], sizes: list[int], parts: list[Flows]) -> None:
        self._sums: Sums | None = None
        self.discounting, self.owners = discounting, np.array(owners)
        self.bounds = np.cumsum([0, *sizes])
        self.days = np.concatenate([part.days for part in parts])
        self.amounts = np.concatenate([part.amounts for part in parts])
        spreads = np.array([part.static_spread for part in parts])
        self.static_spreads = spreads.repeat([len(part.days) for part in parts]) if spreads.any() else None
        columns = [self.days]
        if discounting.forward:
            columns.append(np.concatenate([part.starts for part in parts if part.starts is not None]))
            columns.append(np.concatenate([part.ends for part in parts if part.ends is not None]))
        distinct, rows = _ranked(self.days)
        for column in columns[1:]:
            count, ranks = _ranked(column - self.days)  # few, as periods are of a few lengths
            distinct, rows = _ranked(rows * count + ranks)
        firsts = np.empty(distinct, np.intp)
        firsts[rows] = np.arange(len(rows))
        self.rows = rows.astype(np.uint32)  # unsigned, so that the kernel need not allow for indices from the end
        self.grid_days = [column[firsts] for column in columns]

    def _counted(self, states: MarketStates) -> "_Group":
        """Without the flows that do not count on this date of a path history."""
        keep, when = self.days > states.gone, self.discounting.when
        if when in ("ahead", "due"):
            keep &= (self.days > states.day) == (when == "ahead")
        elif when == "begun":
            keep &= (self.grid_days[1] <= states.day)[self.rows]
        used = np.bincount(self.rows[keep], minlength=len(self.grid_days[0])) > 0
        ends = np.append(0, keep.cumsum())[self.bounds]
        left = copy(self)
        left._sums = None  # noqa: SLF001
        left.owners, left.bounds = self.owners[np.diff(ends) > 0], np.unique(ends)
        left.days, left.amounts = self.days[keep], self.amounts[keep]
        left.static_spreads = None if self.static_spreads is None else self.static_spreads[keep]
        left.rows = (used.cumsum() - 1)[self.rows[keep]].astype(np.uint32)
        left.grid_days = [days[used] for days in self.grid_days]
        return left

    def add_to(self, prices: Floats, states: MarketStates) -> None:
        """Adds the values of the flows that count on the valuation date."""
        when = self.discounting.when
        if when in ("today", "later") and (when == "today") != (states.day == states.today):
            return
        if len((group := self._counted(states) if states.paths else self).days):
            group.add_every_flow(prices, states)

    def add_every_flow(self, prices: Floats, states: MarketStates) -> None:
        curve, spread, fx, forward, _, accrues = self.discounting
        pay = states.years_to(self.grid_days[0])
        grid = Grid(len(pay), states.size)
        for series in filter(None, (curve, spread)):
            grid.discount(states.curve(series), pay)
        if forward:
            Growth(states, forward, self.grid_days[1], self.grid_days[2], accrues).multiply(grid)
        amounts = self.amounts
        if self.static_spreads is not None:
            amounts = amounts * np.exp(-self.static_spreads * states.years_to(self.days))
        scale = np.array(states.level(fx)) if fx else np.ones(states.size)
        if fx and states.paths and len(paid := np.flatnonzero(self.grid_days[0] < states.day)):
            rates = states.paths.between(fx, self.grid_days[0][paid])[:, 0]  # it was converted when it was paid
            grid.add_logs(paid, np.log(rates / scale))
        self._sums = self._sums or Sums.of(self.owners, self.bounds, self.rows, len(pay))
        grid.add_sums(prices, self._sums, amounts, scale)


def _grouped(instruments: Sequence[Sequence[Flows]], end: int | None = None) -> list[_Group]:
    return [_Group(discounting, *own) for discounting, own in gathered(instruments, end).items()]


class CashflowTable:
    """An engine whose spec is a sequence of `Flows`."""

    def __init__(self, instruments: Sequence[Sequence[Flows]]) -> None:
        self._instruments, self._aged = instruments, dict[int, list[_Group]]()

    @cached_property
    def _plain(self) -> list[_Group]:
        return _grouped(self._instruments)

    def _along(self, end: int) -> list[_Group]:
        if end not in self._aged:
            self._aged[end] = _grouped(self._instruments, end)
        return self._aged[end]

    def __call__(self, states: MarketStates) -> Floats:
        prices = np.zeros((len(self._instruments), states.size))
        for group in self._along(int(states.paths.days[-1])) if states.paths else self._plain:
            group.add_to(prices, states)
        return prices


def by_period(parts: Sequence[Flows]) -> list[Flows]:
    """The flows that count on the reference date, each on the date on which it is paid."""
    counted = (part for part in parts if part.discounting.when != "later")
    return [flows for part in counted for flows in (part.unfolded() if part.unfolded else [part])]


def projected(flows: Flows, states: MarketStates) -> Floats:
    """The amount of each flow in the first state."""
    if (forward := flows.discounting.forward) and flows.starts is not None and flows.ends is not None:
        return np.asarray(flows.amounts * growth(states, forward, flows.starts, flows.ends)[:, 0])
    return flows.amounts


def present_values(flows: Flows, states: MarketStates) -> Floats:
    """The value of each flow in the first state, before any static spread or exchange rate."""
    curve, spread, *_ = flows.discounting
    values: Floats = projected(flows, states) * states.discount(curve, flows.days, spread)[:, 0]
    return values


def growth(states: MarketStates, curve: str, starts: Days, ends: Days) -> Floats:
    """What one unit at each start is projected to be at its end, shape (periods, scenarios)."""
    return states.discount(curve, starts) / states.discount(curve, ends)
