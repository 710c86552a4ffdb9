"""Holds new positions against those that applied before, and finds the changes that look like errors."""

import datetime as dt
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from riskwell.aggregate.accounts import Accounts
from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.stakes import money
from riskwell.pnl.distribution import grouped
from riskwell.positions.sizes import SIZES
from riskwell.positions.table import PositionTable
from riskwell_shared.currencies import CASH_PREFIX
from riskwell_shared.errors import listing
from riskwell_shared.notices import Notice
from riskwell_shared.record import PositionChange, PositionComparison

_GROWTH, _SHRINKAGE = 5, 8
"""Selling most of a position is more usual than buying four times as much again."""
_NET_ASSETS_JUMP, _MATERIAL = 0.25, 0.005
_FEWEST_REMOVED = 4


class Valued(NamedTuple):
    portfolio: PositionTable
    holdings: Holdings | None
    """On the latest run, if that gives it a value."""

    def sizes(self) -> dict[tuple[str, Any], float]:
        found: dict[tuple[str, Any], float] = {}
        for row in self.portfolio.rows:
            key = row["instrument"], next(size for size in SIZES if isinstance(row.get(size), float))
            found[key] = found.get(key, 0.0) + row[key[1]]
        return found

    def amounts(self, column: str) -> dict[str, float]:
        """By the name that the file gives."""
        if not (held := self.holdings):
            return {}
        given = (held.portfolio.tags_of(index) for index in held.kept.tolist())
        names = [tags.get("portfolio") or tags.get("alias") for tags in given]
        own = set(self.portfolio.instruments)
        labels = [name if name in own else label for name, label in zip(names, held.labels(), strict=True)]
        return grouped(labels, getattr(held, column))

    @property
    def net_assets(self) -> float | None:
        return Accounts(self.holdings).net_assets if self.holdings else None


def compare(before: Valued, after: Valued, date: dt.date | None) -> tuple[PositionComparison, list[Notice]]:
    """`date` is that of the earlier positions."""
    old, new, values = before.sizes(), after.sizes(), [side.amounts("value") for side in (before, after)]
    is_comparable = before.portfolio.currency == after.portfolio.currency
    changes = []
    for key in old | new:
        sizes, name = (old.get(key), new.get(key)), key[0]
        if key in old and key in new and math.isclose(old[key], new[key], rel_tol=1e-12):
            continue
        is_valued = is_comparable and all(size is None or name in own for size, own in zip(sizes, values, strict=True))
        changes.append(
            PositionChange(
                instrument=name,
                change="added" if key not in old else "removed" if key not in new else "changed",
                size=key[1],
                before=sizes[0],
                after=sizes[1],
                value_change=values[1].get(name, 0) - values[0].get(name, 0) if is_valued else None,
            )
        )
    counts = {kind: sum(change.change == kind for change in changes) for kind in ("added", "removed", "changed")}
    found = PositionComparison(
        date=date,
        **counts,
        unchanged=len(new) - counts["added"] - counts["changed"],
        net_assets_before=before.net_assets if is_comparable else None,
        net_assets_after=after.net_assets,
        positions=sorted(changes, key=lambda change: -abs(change.value_change or 0)),
    )
    return found, list(_doubts(found, before, after))


def _doubts(found: PositionComparison, before: Valued, after: Valued) -> Iterator[Notice]:
    since, currency = f"since {found.date}" if found.date else "since the last import", after.portfolio.currency
    if before.portfolio.currency != currency:
        yield Notice("position-jump", f"The currency was {before.portfolio.currency}, and is now {currency}.")
    old, new = found.net_assets_before, found.net_assets_after
    if old and new is not None and abs(new - old) > _NET_ASSETS_JUMP * max(abs(old), 0.1 * _gross(before)):
        fact = f"Net assets go from {money(old, currency)} to {money(new, currency)} {since}, at the same prices."
        yield Notice("position-jump", f"{fact} Check the file, unless that is a subscription or a redemption.")
    if found.removed >= max(_FEWEST_REMOVED, (held := found.removed + found.changed + found.unchanged) / 2):
        yield Notice("position-jump", f"{found.removed:,} of {held:,} positions are gone {since}. Is the file whole?")
    exposures, material = [side.amounts("exposure") for side in (before, after)], _MATERIAL * _gross(before)
    old, new = (sum(map(abs, own.values())) for own in exposures)
    if old and new >= _GROWTH * old:
        yield Notice(
            "position-jump", f"Gross exposure goes from {money(old, currency)} to {money(new, currency)} {since}."
        )
    jumps = {}
    for change in found.positions:
        sizes = [abs(own[change.instrument]) for own in exposures if change.instrument in own]
        if change.before and change.after and not change.instrument.startswith(CASH_PREFIX):
            ratio = change.after / change.before
            is_jump = not 1 / _SHRINKAGE < abs(ratio) < _GROWTH or math.isclose(ratio, -1, rel_tol=0.02)
            if is_jump and max(sizes, default=math.inf) >= material:
                jumps[change.instrument] = f"{change.instrument} from {change.before:,.10g} to {change.after:,.10g}"
    if jumps:
        fact = f"These positions jump {since}: {listing(jumps.values(), 5)}."
        yield Notice("position-jump", f"{fact} Check their sizes, and whether there was a split.", tuple(jumps))


def _gross(side: Valued) -> float:
    return float(abs(side.holdings.value).sum()) if side.holdings else 0.0
