"""Instruments that are worked on together, with their terms as columns.

Code that takes a cohort reads a term in one of two ways: as a column, which has a value for each member, or from
`shared`, as it would read the terms of one instrument. Where the members differ in a term that is read from `shared`,
the cohort splits, and the work starts again on each part. So no member is ever given the term of another.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from operator import attrgetter
from typing import Any, Generic, TypeVar, cast

import numpy as np

from riskwell_server.market.snapshot import MissingData
from riskwell_server.pricing.contract import Unpriceable
from riskwell_shared.arrays import Days, Floats
from riskwell_shared.days import NEVER, to_day

T = TypeVar("T", covariant=True)
R = TypeVar("R")
H = TypeVar("H", bound=Hashable)


class Split(Exception):
    """The members of a cohort cannot go on together. Those with equal labels can."""

    def __init__(self, labels: Sequence[Hashable]) -> None:
        self.labels = labels


def agreed(labels: Sequence[H]) -> H:
    """What all the members have, of which there is one label each."""
    if labels.count(labels[0]) < len(labels):
        raise Split(labels)
    return labels[0]


class _Shared:
    __slots__ = ("_known", "_members")

    def __init__(self, members: Sequence[object], known: dict[str, Any]) -> None:
        self._members, self._known = members, known

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """So that `isinstance` answers for the members."""
        return type(self._members[0])

    def __getattr__(self, name: str) -> Any:
        if name not in self._known:
            self._known[name] = agreed(list(map(attrgetter(name), self._members)))
        return self._known[name]


class Cohort(Generic[T]):
    """Its members are of one class. `rows` has their places among those that the work began with."""

    def __init__(self, members: Sequence[T], rows: Sequence[int] = (), known: dict[str, Any] | None = None) -> None:
        self.members, self.rows, self._known = members, rows or range(len(members)), dict(known or {})
        self.shared = members[0] if len(members) == 1 else cast(T, _Shared(members, self._known))

    def __len__(self) -> int:
        return len(self.members)

    def values(self, name: str) -> list[Any]:
        return list(map(attrgetter(name), self.members))

    def numbers(self, name: str) -> Floats:
        return np.array(self.values(name), np.float64)

    def days(self, name: str) -> Days:
        """`NEVER` where there is no date."""
        return np.array([to_day(day) if day else NEVER for day in self.values(name)])

    def signs(self, side: str) -> Floats:
        """One for each member on this side, and minus one for the others."""
        return np.array([1.0 if own == side else -1.0 for own in self.values("side")])

    def has(self, name: str) -> bool:
        """Whether all have this term, whatever its value. Otherwise none has."""
        return agreed(list(map(bool, self.values(name))))

    def each(self, work: Callable[..., R], *columns: Iterable[Any]) -> list[R]:
        """`work` on each member's item of the columns. One that cannot be priced leaves the cohort, and fails alone."""
        found, failed = [], set()
        for row, items in enumerate(zip(*columns, strict=True)):
            try:
                found.append(work(*items))
            except (Unpriceable, MissingData):
                if len(self) == 1:
                    raise
                failed.add(row)
        if failed:
            raise Split([row if row in failed else None for row in range(len(self))])
        return found

    def go_alone(self) -> None:
        """For work that takes one instrument at a time."""
        agreed(range(len(self)))

    def halve(self) -> None:
        """For a fault of some member, which is found once it is alone."""
        agreed([2 * row < len(self) for row in range(len(self))])

    def parts(self, labels: Sequence[Hashable]) -> list["Cohort[T]"]:
        places: dict[Hashable, list[int]] = {}
        for place, label in enumerate(labels):
            places.setdefault(label, []).append(place)
        members, rows = self.members, self.rows
        return [Cohort([members[at] for at in own], [rows[at] for at in own], self._known) for own in places.values()]


def in_cohorts(work: Callable[[Cohort[T]], Sequence[R]], members: Sequence[T]) -> Iterator[tuple[int, R]]:
    """The place of each member, in no order, with its result. `work` gives a result for each member of a cohort."""
    waiting = Cohort(members).parts(list(map(type, members))) if members else []
    while waiting:
        try:
            results = work(cohort := waiting.pop())
        except Split as split:
            waiting += cohort.parts(split.labels)
        else:
            yield from zip(cohort.rows, results, strict=True)
