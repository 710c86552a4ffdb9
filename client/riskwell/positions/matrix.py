"""Many portfolios' quantities, from a frame, an array or a sparse matrix with a column for each instrument."""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskwell.inputs.files import is_frame
from riskwell.measures.sums import Ragged
from riskwell.positions.table import PositionTable, checked_currency
from riskwell_shared.currencies import CASH_PREFIX
from riskwell_shared.errors import InputError, Problem, listing, refuse
from riskwell_shared.fields import LARGEST, checked_name

_FORM = "Give a frame, an array or a sparse matrix of numbers, with a row for each portfolio."
_MOST_PROBLEMS = 1000


@dataclass(frozen=True, eq=False)
class PositionMatrix:
    currency: str
    labels: list[Hashable]
    """Each portfolio's."""
    instruments: list[str]
    """Those of the columns in which something is held."""
    quantities: Ragged
    """By column. None is 0, but that of the cash that an empty portfolio is given."""

    @classmethod
    def of(cls, given: Any, currency: str, instruments: Iterable[str] | None = None) -> "PositionMatrix":
        currency = checked_currency(currency)
        if is_frame(given) == (instruments is not None):
            raise InputError("instruments: give them with an array, whose columns have no names, and not with a frame.")
        cells = _cells(given)
        names = _names(given.columns if instruments is None else instruments, cells.shape[1])
        labels = given.index.tolist() if hasattr(given, "iloc") else list(range(cells.shape[0]))
        if len(set(labels)) < len(labels):
            twice = listing(label for label, count in Counter(labels).items() if count > 1)
            raise InputError(f"Several rows have the same label: {twice}. Give each portfolio its own.")
        held = _from_sparse(cells) if hasattr(cells, "tocsr") else Ragged.of(cells)
        _check(held, labels, names)
        held, names = _with_cash(held, len(names)), [*names, CASH_PREFIX + currency]
        used = np.zeros(len(names), np.bool_)
        used[held.places] = True
        if not used[:-1].all():
            held = held._replace(places=(used.cumsum() - 1).take(held.places))
        return cls(currency, labels, [names[at] for at in np.flatnonzero(used).tolist()], held)

    def table(self, index: int) -> PositionTable:
        _, places, quantities = self.quantities.span(index, index + 1)
        names = list(map(self.instruments.__getitem__, places.tolist()))
        return PositionTable(self.currency, names, quantities, self.name(index))

    def name(self, index: int) -> str:
        label = self.labels[index]
        return label if isinstance(label, str) else f"portfolio {label}"

    def __len__(self) -> int:
        return len(self.labels)


def _cells(given: Any) -> Any:
    """An array or a sparse matrix."""
    if is_frame(given):
        cells = _of_frame(given)
    elif hasattr(given, "tocsr"):
        cells = given
    else:
        try:
            cells = np.asarray(given)
        except ValueError:  # rows of several lengths
            raise InputError(_FORM) from None
    if cells.ndim != 2 or cells.dtype.kind not in "iuf":
        raise InputError(_FORM)
    return np.where(given.mask, np.nan, cells) if np.ma.is_masked(given) else cells


def _of_frame(frame: Any) -> Any:
    if not hasattr(frame, "columns"):
        raise InputError(_FORM)
    kinds, is_pandas = list(frame.dtypes), hasattr(frame, "iloc")
    odd = {kind for kind in set(kinds) if not (kind.kind in "iuf" if is_pandas else kind.is_numeric())}
    if odd:
        names = listing(name for name, kind in zip(frame.columns, kinds, strict=True) if kind in odd)
        raise InputError(f"Not every column holds numbers: {names}. Portfolios' names belong in a pandas index.")
    if not is_pandas:
        return frame.cast(float).to_numpy()
    if all(isinstance(kind, np.dtype) for kind in kinds):
        return frame.to_numpy(np.float64)
    if all(getattr(kind, "fill_value", None) == 0 for kind in kinds):
        return _of_sparse_frame(frame)
    return frame.to_numpy(np.float64, na_value=np.nan)


def _of_sparse_frame(frame: Any) -> Any:
    try:
        return frame.sparse.to_coo()
    except ImportError:  # pandas needs SciPy for that
        return frame.to_numpy(np.float64)


def _names(given: Iterable[Any], count: int) -> list[str]:
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str | set | frozenset) else None
    if names is None or len(names) != count:
        raise InputError(f"instruments: give a list with one for each of the {count:,} columns.")
    if odd := [name for name in names if not isinstance(name, str)]:
        raise InputError(f"Name each column by its instrument's id or alias, as text, and not {listing(odd)}.")
    try:
        return [checked_name(str(name)) for name in names]
    except ValueError as error:
        raise InputError(f"instruments: {error}") from None


def _from_sparse(cells: Any) -> Ragged:
    rows = cells.astype(np.float64).tocsr(copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return Ragged(rows.indptr.astype(np.intp), rows.indices.astype(np.intp), rows.data)


def _check(held: Ragged, labels: list[Hashable], names: list[str]) -> None:
    if -LARGEST < held.numbers.min(initial=0) <= held.numbers.max(initial=0) < LARGEST:
        return
    wrong = np.flatnonzero(~(np.abs(held.numbers) < LARGEST))[:_MOST_PROBLEMS]
    remedy = "Give 0 where nothing is held, as fillna(0) does."
    refuse(
        [
            Problem(
                f"the quantity of {labels[row]} is {f'missing. {remedy}' if np.isnan(number) else 'too large.'}",
                row=row + 1,
                column=names[place],
            )
            for row, place, number in zip(
                held.owners[wrong].tolist(), held.places[wrong], held.numbers[wrong], strict=True
            )
        ]
    )


def _with_cash(held: Ragged, place: int) -> Ragged:
    """A portfolio needs a position, so each empty one holds none of the cash that is at this place."""
    if not (is_empty := np.diff(held.bounds) == 0).any():
        return held
    at, bounds = held.bounds[:-1][is_empty], held.bounds + np.append(0, is_empty.cumsum())
    return Ragged(bounds, np.insert(held.places, at, place), np.insert(held.numbers, at, 0.0))
