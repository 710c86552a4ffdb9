"""Cash flows as columns, for one instrument or for a whole cohort."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any, Literal, NamedTuple, cast

import numpy as np

from riskwell_shared.arrays import Bools, Days, Floats, Ints, consecutive


class Discounting(NamedTuple):
    """How a group of flows becomes value. Flows with the same discounting share a grid."""

    curve: str | None
    """None for a future's price, which is not discounted."""
    spread: str | None = None
    fx: str | None = None
    """The exchange rate into the instrument's currency."""
    forward: str | None = None
    """Each amount first grows on this curve, from its start to its end."""
    when: Literal["always", "today", "later", "ahead", "begun", "due"] = "always"
    """The valuation dates on which the flows count. A rate set today floats `today`, and is fixed `later`.

    Along paths a flow may count only while it is `ahead`, once its growth has `begun`, or once it is `due`.
    """
    accrues: bool = False
    """The growth is earned day by day, and not set at its start."""


class Flows(NamedTuple):
    discounting: Discounting
    days: Days
    amounts: Floats
    starts: Days | None = None
    ends: Days | None = None
    static_spread: float = 0.0
    ageing: Callable[[int], list["Flows"] | None] | None = None
    """What takes their place along paths that end on a date, if a rate is set by then."""
    unfolded: Callable[[], list["Flows"]] | None = None
    """What is really paid, where these flows only have the same value."""
    owners: Ints | None = None
    """Where these are the flows of a cohort: the member that each belongs to, in rising order."""

    def take(self, at: slice | Ints | Bools) -> "Flows":
        """Some of them, as they are today."""
        starts, ends, owners = (
            None if column is None else column[at] for column in (self.starts, self.ends, self.owners)
        )
        return Flows(
            self.discounting, self.days[at], self.amounts[at], starts, ends, self.static_spread, None, None, owners
        )

    def at_spreads(self, series: str | None, static: float) -> "Flows":
        """Discounted at a static spread, and at a series' if one is given."""
        discounting = _with_spread(self.discounting, series) if series else self.discounting
        return Flows(discounting, *self[1:5], static, *self[6:])

    def aged(self, end: int) -> list["Flows"]:
        return (self.ageing and self.ageing(end)) or [self]


@lru_cache(maxsize=1024)
def _with_spread(discounting: Discounting, series: str) -> Discounting:
    return discounting._replace(spread=series)


class CohortFlows:
    """Engines take these columns as they are. They are cut up only for a question about one member."""

    def __init__(self, parts: list[Flows], size: int) -> None:
        self.parts, self.size, self._others = parts, size, dict[tuple[int, int | None], list[Flows]]()

    def along(self, end: int) -> list[Flows]:
        return [aged for number in range(len(self.parts)) for aged in self._other(number, end)]

    def _other(self, number: int, end: int | None) -> list[Flows]:
        """A part along paths that end on a date, or with no date unfolded."""
        if (number, end) not in self._others:
            part = self.parts[number]
            self._others[number, end] = part.aged(end) if end is not None else part.unfolded() if part.unfolded else []
        return self._others[number, end]

    def of(self, member: int) -> list[Flows]:
        found = []
        for number, part in enumerate(self.parts):
            for own in _own([part], member):
                other = partial(self._own_other, member, number)
                found.append(own._replace(ageing=part.ageing and other, unfolded=part.unfolded and other))
        return found

    def _own_other(self, member: int, number: int, end: int | None = None) -> list[Flows]:
        return list(_own(self._other(number, end), member))


def _own(parts: Sequence[Flows], member: int) -> Iterator[Flows]:
    for part in parts:
        owners = cast(Ints, part.owners)
        first, end = owners.searchsorted(np.array((member, member + 1), owners.dtype)).tolist()
        if first < end:
            yield part.take(slice(first, end))


class Member(Sequence[Flows]):
    """One instrument's flows, where they are part of a cohort's."""

    __slots__ = ("_own", "cohort", "row")

    def __init__(self, cohort: CohortFlows, row: int) -> None:
        self.cohort, self.row = cohort, row

    def _parts(self) -> list[Flows]:
        if not hasattr(self, "_own"):
            self._own = self.cohort.of(self.row)
        return self._own

    def __len__(self) -> int:
        return len(self._parts())

    def __iter__(self) -> Iterator[Flows]:
        return iter(self._parts())

    def __getitem__(self, at: Any) -> Any:
        return self._parts()[at]


def by_member(parts: list[Flows], size: int) -> Sequence[Sequence[Flows]]:
    """The flows of each member of a cohort."""
    if size == 1:
        return [parts]
    cohort = CohortFlows(parts, size)
    return [Member(cohort, row) for row in range(size)]


class Gathered(NamedTuple):
    """The flows of many instruments that have one discounting, in runs that each belong to one instrument."""

    owners: list[int]
    sizes: list[int]
    parts: list[Flows]
    """All the runs in turn. One part may hold many."""


def gathered(instruments: Sequence[Sequence[Flows]], end: int | None = None) -> dict[Discounting, Gathered]:
    """With `end`, as they are along paths that end on that date."""
    found: dict[Discounting, Gathered] = defaultdict(lambda: Gathered([], [], []))
    cohorts: dict[CohortFlows, list[int]] = defaultdict(list)
    for owner, parts in enumerate(instruments):
        if type(parts) is Member:
            cohorts[parts.cohort] += owner, parts.row
            continue
        for part in parts if end is None else [aged for own in parts for aged in own.aged(end)]:
            if size := len(part.days):
                owners, sizes, own = found[part.discounting]
                owners.append(owner)
                sizes.append(size)
                own.append(part)
    for cohort, pairs in cohorts.items():
        places, rows = np.array(pairs, np.int32).reshape(-1, 2).T
        is_whole = len(rows) == cohort.size and (np.diff(rows) == 1).all()
        for part in cohort.parts if end is None else cohort.along(end):
            members = cast(Ints, part.owners)
            firsts = members.searchsorted(rows)
            counts = members.searchsorted(rows, "right") - firsts
            if counts.any():
                owners, sizes, own = found[part.discounting]
                owners += places[counts > 0].tolist()
                sizes += counts[counts > 0].tolist()
                own.append(part if is_whole else part.take(consecutive(firsts, counts)))
    return found


def joined(parts: Sequence[Flows]) -> Flows:
    """Parts that have one discounting, without their static spreads."""
    discounting = parts[0].discounting
    columns: list[Any] = list(map(np.concatenate, list(zip(*parts, strict=True))[1 : 5 if discounting.forward else 3]))
    return Flows(discounting, *columns)
