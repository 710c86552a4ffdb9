"""The memory that a credit report takes, worked out before its arrays are made."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

from riskwell_shared import budget
from riskwell_shared.errors import counted

_A_MOMENT = 80
"""Bytes on each path, for the counterparty in hand: its netting, and then the ranking of its losses."""
_A_LOSS = 200
"""Of `detail`: a loss and its probability, as objects and as text."""
REMEDY = "Give fewer --paths, a longer --step or fewer --years, or split the portfolio."


class Life(NamedTuple):
    """Of a position."""

    counterparty: str
    dates: int
    """Those on which it is followed."""
    end: Hashable
    """Each distinct end among a counterparty's trades is a moment of its own."""


def claim_netting(stored: int, lives: Iterable[Life], paths: int, detail: bool = False) -> None:
    """`stored` is the sum of the dates of the instruments and the exchange rates."""
    by_party: dict[str, list[Life]] = {}
    for life in lives:
        by_party.setdefault(life.counterparty, []).append(life)
    largest = losses = longest = 0
    for own in by_party.values():
        moments = (dates := max(life.dates for life in own)) + 1 + len({life.end for life in own})
        largest = max(largest, _A_MOMENT * moments + sum(life.dates + 10 for life in own))
        losses, longest = losses + moments, max(longest, dates)
    subject = f"{counted(sum(map(len, by_party.values())), 'position')} on up to {longest:,} dates and {paths:,} paths"
    size = (4 * stored + largest + _A_LOSS * losses * detail) * paths
    budget.claim(size, subject, REMEDY + " Or leave out --detail." * detail)
