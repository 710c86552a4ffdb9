"""Variations: all that the server tells a client about an instrument. Marchioro (2013), section 2.4."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from riskwell_shared.arrays import Bools, Days, Floats, Ints, Texts

IN_DEFAULT = 0.8
"""A matured bond whose price is under this share of its redemption is not taken to have been repaid."""


class Style(IntEnum):
    """How a scenario price is set against the reference price."""

    BOND = 0
    FUTURES = 1
    SWAP = 2


def no_move(style: Ints) -> Floats:
    """The variation that leaves the price as it is, shape (instruments, 1). Eq. 29."""
    return np.where(style == Style.BOND, 1.0, 0.0)[:, None]


def yardstick(style: Ints, price: Floats) -> Floats:
    """What a change in price is divided by: the price, or for swap-like instruments one unit of notional."""
    return np.where(style == Style.SWAP, 1.0, price)


def to_variations(style: Ints, basis: Floats, reference: Floats, prices: Floats, out: Floats | None = None) -> Floats:
    """Variations of scenario prices, shape (instruments, scenarios). Eq. 15 and 20."""
    variations: Floats = np.subtract(prices, reference[:, None], out=out)
    variations *= (basis / yardstick(style, reference))[:, None]
    variations += no_move(style)
    return variations


def _column(dtype: type, axis: str | None = None) -> Any:
    return field(metadata={"dtype": dtype, "axis": axis})


@dataclass(frozen=True, eq=False)
class Variations:
    """A row for each instrument. Exchange rates take the same form: bond-like rows named by their currency."""

    dates: Days
    scenarios: tuple[str, ...]
    """The names of the stress scenarios."""
    conditions: tuple[str, ...]
    """The names of the liquidity conditions."""

    instrument: Texts = _column(object)
    type: Texts = _column(object)
    currency: Texts = _column(object)
    style: Ints = _column(np.int8)
    reference_price: Floats = _column(np.float64)
    """Dirty for bonds; per unit of notional for swaps; NaN where a position must give the price."""
    notional: Floats = _column(np.float64)
    """What counts for leverage in place of the price, such as an option's underlying; NaN where the exposure does."""
    accrued: Floats = _column(np.float64)
    price_factor: Floats = _column(np.float64)
    quote_unit: Floats = _column(np.float64)
    """What the price is quoted in, as a share of the currency: 0.01 for pence. The price factor includes it."""
    basis: Floats = _column(np.float64)
    floor: Floats = _column(np.float64)
    """Minus infinity where there is none."""
    cap: Floats = _column(np.float64)
    """Infinity where there is none."""
    margined: Bools = _column(np.bool_)
    """Settled daily, so worth nothing beyond its margin."""
    model_risk: Bools = _column(np.bool_)
    """Risk rests on the reference price even where the user gives another."""
    expiry: Days = _column(np.int32)
    """That of an option, a future or a forward, or `NEVER`."""
    first_date: Days = _column(np.int32)
    last_date: Days = _column(np.int32)
    proxy: Texts = _column(object)
    """The series that stands in for missing history, or empty."""
    notes: Texts = _column(object)
    """What was assumed or repaired, as the lines of `stored_notices`."""
    risk: Floats = _column(np.float64, "dates")
    mask: Bools = _column(np.bool_, "dates")
    """True on the inadmissible dates, where `risk` holds no move."""
    stress: Floats = _column(np.float64, "scenarios")
    """NaN where the scenario could not be priced; likewise `bid` and `ask`."""
    bid: Floats = _column(np.float64, "conditions")
    ask: Floats = _column(np.float64, "conditions")

    def __len__(self) -> int:
        return len(self.instrument)

    def are_derivatives(self, rows: Ints) -> Bools:
        """Their value is not their size, as a security's is."""
        return np.asarray((self.style[rows] != Style.BOND) | self.margined[rows] | self.model_risk[rows])

    def columns(self) -> dict[str, NDArray[Any]]:
        return {name: getattr(self, name) for name in COLUMNS}

    def take(self, rows: Ints | Bools | slice) -> Self:
        taken: dict[str, Any] = {name: column[rows] for name, column in self.columns().items()}
        return replace(self, **taken)

    def without(self, ids: Collection[str]) -> Self:
        return self.take(np.array([name not in ids for name in self.instrument], np.bool_)) if ids else self

    def room(self, count: int) -> Self:
        """So many blank rows, to be filled before any is shared.

        Zeros follow those of `risk`, for `with_still`. They take no memory, as nothing writes to them.
        """
        blank: dict[str, Any] = {
            name: np.empty((count, *own.shape[1:]), own.dtype) for name, own in self.columns().items()
        }
        blank["risk"] = np.zeros((count + count // 2, len(self.dates)))[:count]
        return replace(self, **blank)

    def with_still(self, still: Self) -> Self:
        """With these rows after its own. Their `risk` is 0, so where zeros follow its own, that is not copied."""
        whole, count = self.risk.base, len(self) + len(still)
        is_start = (
            isinstance(whole, np.ndarray) and whole[: len(self)].__array_interface__ == self.risk.__array_interface__
        )
        if whole is None or not is_start or len(whole) < count or whole[len(self) : count].any():
            return self.concatenate([self, still])
        bare = [replace(part, risk=part.risk[:, :0]) for part in (self, still)]
        return replace(self.concatenate(bare), risk=whole[:count])

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """The rows of several parts of one run."""
        filled = [part for part in parts if len(part)] or parts[:1]
        if len(filled) == 1:
            return filled[0]
        joined: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in filled]) for name in COLUMNS}
        return replace(filled[0], **joined)


COLUMNS: dict[str, tuple[Any, str | None]] = {
    item.name: (item.metadata["dtype"], item.metadata["axis"]) for item in fields(Variations) if item.metadata
}
"""Each column's element type, and for a matrix the field that names its second axis."""


@dataclass(frozen=True)
class Coverage:
    """The answer to a request for variations: the rows found, and why each of the others is missing."""

    variations: Variations
    missing: dict[str, str]

    @classmethod
    def join(cls, parts: Sequence["Coverage"]) -> "Coverage":
        missing = {name: reason for part in parts for name, reason in part.missing.items()}
        return cls(Variations.concatenate([part.variations for part in parts]), missing)
