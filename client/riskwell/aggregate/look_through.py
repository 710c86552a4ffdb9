"""Replaces a holding of a stored portfolio by its share of that portfolio's positions.

Each fund is opened once. Positions that are reached in several ways are added together where they come with the same
tags and on the same side, so that neither a tag's total nor the gross value changes.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

from riskwell.positions.table import PositionTable, scaled
from riskwell_shared.errors import InputError, Problem
from riskwell_shared.notices import Notice

PREFIX = "portfolio:"
MOST_LEVELS = 100
MOST_REPEATS = 500_000
"""A position that appears again counts once, and once more for each tag that its holders give it."""
_Tags = frozenset[tuple[str, str]]


class FundsError(InputError):
    """The funds hold each other in a circle, go too deep, or make too many positions."""


@dataclass(frozen=True, eq=False)
class _Block:
    """Neighbouring positions of one portfolio, none of which is a fund."""

    rows: list[dict[str, Any]]
    tags: set[str]
    """Those that all of them have, and so take from no holder."""


class _Part(NamedTuple):
    block: _Block
    tags: _Tags
    is_short: bool


class _Holding(NamedTuple):
    fund: str
    tags: _Tags
    is_short: bool


@dataclass
class Fund:
    """A portfolio as it is read, and once it is opened, its share of each part."""

    notices: list[Notice]
    contents: dict[_Block | _Holding, float] = field(default_factory=dict)
    places: dict[_Block | _Holding, int] = field(default_factory=dict)
    shares: dict[tuple[str, float], None] = field(default_factory=dict)
    parts: dict[_Part, float] | None = None
    levels: int = 0


def look_through(
    portfolio: PositionTable,
    stored: Callable[[str], PositionTable],
    held_funds: Callable[[Sequence[str]], Collection[str]],
    known: dict[str, Fund] | None = None,
) -> PositionTable:
    """`held_funds` picks the ids that are no instrument and name a stored portfolio, with the prefix or without.

    `known` keeps the funds for other portfolios, to which `stored` and `held_funds` give the same answers.
    """
    funds, top = {} if known is None else known, _read(portfolio, held_funds)
    above = (portfolio.name,) if portfolio.name else ()

    def open_funds(holder: Fund, path: tuple[str, ...]) -> None:
        for name, _ in holder.shares:
            _check_circle((*above, *path), name)
            if name not in funds:
                funds[name] = _read(stored(name), held_funds)
            fund = funds[name]
            if len(path) + fund.levels >= MOST_LEVELS:
                fact = f"its funds hold funds to more than {MOST_LEVELS} levels, which is the limit."
                raise FundsError(Problem(f"{fact} Hold the lower funds directly.", portfolio.name or "The portfolio"))
            if fund.parts is None:
                open_funds(fund, (*path, name))
                fund.levels = max((funds[inner].levels + 1 for inner, _ in fund.shares), default=0)
                fund.parts = _parts(fund, funds, portfolio)[0]

    def notices(holder: Fund, path: tuple[str, ...], seen: set[str]) -> Iterator[Notice]:
        for name, share in holder.shares:
            _check_circle(path, name)  # a fund that was opened for another portfolio may hold this one
            fact = f"{name}: Looked through. Its quantity is a share, so {share * 100:,.6g}% of it is held."
            yield Notice("looked-through", fact)
            if name not in seen:
                seen.add(name)
                yield from [*funds[name].notices, *notices(funds[name], (*path, name), seen)]

    open_funds(top, ())
    notes = dict.fromkeys(notices(top, above, set()))
    parts, origins = _parts(top, funds, portfolio, is_top=True)
    positions, numbers = [], []
    for part, share in parts.items():
        origin, tags = origins[part], dict(sorted(part.tags))
        for offset, row in enumerate(part.block.rows):
            is_own = isinstance(origin, _Block)
            positions.append(row if is_own else tags | scaled(row, share) | {"portfolio": tags["portfolio"]})
            numbers.append(portfolio.row_number(top.places[origin] + offset * is_own))
    return portfolio.with_rows(positions, numbers).with_notices(notes)


def _check_circle(path: tuple[str, ...], name: str) -> None:
    if name in path:
        raise FundsError(f"A portfolio cannot hold itself: {' holds '.join([*path, name])}.")


def _read(book: PositionTable, held_funds: Callable[[Sequence[str]], Collection[str]]) -> Fund:
    unused = Notice("unused-input", f"{book.name}: Its own exchange rates are not used in a look-through.")
    fund, names = Fund([*book.notices, *[unused] * bool(book.fx)]), held_funds(book.instruments)
    for are_funds, group in groupby(enumerate(book.rows), lambda item: item[1]["instrument"] in names):
        if not are_funds:
            rows = dict(group)
            block = _Block([*rows.values()], {tag for tag in book.tags if all(tag in row for row in rows.values())})
            fund.contents[block], fund.places[block] = 1, min(rows)
            continue
        for index, row in group:
            if "quantity" not in row:
                raise InputError(
                    book.problem("give the share of this portfolio that is held, as 0.25.", index, "quantity")
                )
            if "price" in row:
                raise InputError(book.problem("a portfolio is worth its positions. Leave this empty.", index, "price"))
            name, share = row["instrument"].removeprefix(PREFIX), row["quantity"]
            holding = _Holding(name, frozenset(book.tags_of(index).items()), share < 0)
            fund.contents[holding] = fund.contents.get(holding, 0) + share
            fund.places.setdefault(holding, index)
            fund.shares[name, share] = None
    return fund


def _parts(
    holder: Fund, funds: dict[str, Fund], portfolio: PositionTable, *, is_top: bool = False
) -> tuple[dict[_Part, float], dict[_Part, _Block | _Holding]]:
    """Its share of each part, and the first of its own contents to bring that part. Its funds are open."""
    parts, origins, seen, repeats = dict[_Part, float](), dict[_Part, _Block | _Holding](), set[_Block](), 0
    for item, share in holder.contents.items():
        for part, inner in _brought(item, funds, is_top):
            if part not in parts:
                origins[part] = item
                repeats += len(part.block.rows) * (1 + len(part.tags)) * (part.block in seen)
                seen.add(part.block)
            if repeats > MOST_REPEATS:
                parts, origins = {}, {}  # a run keeps each portfolio's error, and with it this frame
                fact = f"its funds repeat more than {MOST_REPEATS:,} positions and tags, which is the limit."
                remedy = "Give fewer different tags to the rows that hold the same fund."
                raise FundsError(Problem(f"{fact} {remedy}", portfolio.name or "The portfolio"))
            parts[part] = parts.get(part, 0) + share * inner
    return parts, origins


def _brought(item: _Block | _Holding, funds: dict[str, Fund], is_top: bool) -> Iterator[tuple[_Part, float]]:
    """The inner tag goes before the outer. The tag `portfolio` alone names the outermost fund."""
    if isinstance(item, _Block):
        yield _Part(item, frozenset(), False), 1
        return
    for (block, own, is_short), share in (funds[item.fund].parts or {}).items():
        tags = {tag: value for tag, value in item.tags if tag not in block.tags and tag != "portfolio"} | dict(own)
        tags |= {"portfolio": item.fund} if is_top else {}
        yield _Part(block, frozenset(tags.items()), is_short != item.is_short), share
