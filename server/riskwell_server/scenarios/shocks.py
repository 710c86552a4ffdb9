"""A named set of shocks, and which series each of its rows reaches. The last matching row wins."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from riskwell_server.market.points import point_name, split_point
from riskwell_server.market.series import Declaration, Factor
from riskwell_server.market.surfaces import at_points
from riskwell_shared.arrays import Floats
from riskwell_shared.errors import did_you_mean
from riskwell_shared.notices import Notice


class Shock(NamedTuple):
    series: str
    """An id, a pillar, a glob, `kind=price`, or `currency=USD` for that currency against all others."""
    size: float
    has_unit: bool = True


def is_pattern(selector: str) -> bool:
    return any(mark in selector for mark in "*?[") or selector.startswith(("kind=", "currency="))


def reaches(selector: str, series: Declaration, point: str) -> bool:
    """Whether a pattern covers this point of the series."""
    if selector.startswith("kind="):
        return selector[5:] == series.kind
    if selector.startswith("currency="):
        return series.kind == "fx" and selector[9:] in (series.id[:3], series.id[3:])
    return fnmatchcase(series.id, selector) or (bool(point) and fnmatchcase(point_name(series.id, point), selector))


class ShockSet:
    def __init__(self, name: str, rows: Iterable[Sequence[object]]) -> None:
        self.name = name
        self.rows = [Shock._make(row) for row in rows]
        self._exact = {point_name(*split_point(row.series)): index for index, row in enumerate(self.rows)}
        self._patterns = [(index, row.series) for index, row in enumerate(self.rows) if is_pattern(row.series)][::-1]

    def row_for(self, series: Declaration, point: str) -> Shock | None:
        last = self._exact.get(series.id, -1)
        if point:
            last = max(last, self._exact.get(point_name(series.id, point), -1))
        for index, selector in self._patterns:
            if index <= last:
                break
            if reaches(selector, series, point):
                return self.rows[index]
        return self.rows[last] if last >= 0 else None

    def moves(self, series: Declaration, points: Sequence[str], level: Floats) -> list[float]:
        """The move of each point; NaN unless a row names it."""
        return [self._move(series, point, at) for point, at in zip(points, level.tolist(), strict=False)]

    def moves_of(self, factor: Factor) -> Floats:
        """As `moves`. What rests on a proxy follows the proxy where no row reaches it."""
        moves = np.array(self.moves(factor.series, factor.points, factor.level))
        if factor.proxy:
            rows = [self.row_for(factor.series, point) for point in factor.points]
            follows = np.array(
                [row is None or (factor.follows_kind and row.series.startswith("kind=")) for row in rows]
            )
            proxy, beta = factor.proxy
            theirs = self.moves_of(proxy)[:, None]
            if not np.isnan(theirs).all():
                followed = beta * at_points(proxy.points, factor.points).of(np.nan_to_num(theirs))[:, 0]
                moves = np.where(follows, followed if proxy.series.rate_like else np.maximum(followed, -1), moves)
        return moves

    def _move(self, series: Declaration, point: str, level: float) -> float:
        row = self.row_for(series, point)
        if row is None:
            return np.nan
        if row.series == f"currency={series.id[3:]}":
            return 1 / (1 + row.size) - 1
        if series.rate_like and row.series in ("kind=price", "kind=vol"):
            return row.size * abs(level)
        return row.size


def moves_in(sets: Sequence[ShockSet], factors: Iterable[Factor]) -> dict[str, Floats]:
    """`moves_of` each, with shape (points, sets). Series that the same patterns reach, and no name, share one table."""
    selectors = {row.series for shocks in sets for row in shocks.rows}
    named = {point_name(*split_point(selector)) for selector in selectors}
    globs = [selector for selector in selectors if is_pattern(selector) and not selector.startswith("kind=")]
    tables: dict[object, Floats] = {}
    found = {}
    for factor in factors:
        series, points = factor.series, factor.points
        key: object = series.kind, len(points), *(reaches(glob, series, point) for glob in globs for point in points)
        is_named = series.id in named or any(point_name(series.id, point) in named for point in points if point)
        if is_named or factor.proxy or series.kind == "fx" or (series.rate_like and series.kind in ("price", "vol")):
            key = factor
        if key not in tables:
            tables[key] = np.array([shocks.moves_of(factor) for shocks in sets]).reshape(len(sets), len(points)).T
        found[factor.id] = tables[key]
    return found


def unreached(
    sets: Iterable[ShockSet], known: Mapping[str, Declaration], points: Mapping[str, Sequence[str]]
) -> Iterator[Notice]:
    """Notices of the rows that reach no series, as a slip of the pen would otherwise pass for a calm market."""
    for shocks in sets:
        for selector in dict.fromkeys(row.series for row in shocks.rows):
            name, point = split_point(selector)
            if selector in known or selector.startswith(("kind=", "currency=")) or point in points.get(name, ()):
                continue
            everything = ((series, point) for series in known.values() for point in points.get(series.id, ("",)))
            if is_pattern(selector) and any(reaches(selector, *target) for target in everything):
                continue
            candidates = [point_name(name, point) for point in points[name]] if name in points else known
            if (inverse := selector[3:] + selector[:3]) in known:
                candidates = [inverse]
            remedy = did_you_mean(selector, candidates, 0.5)
            yield Notice("unreached-shock", f'"{shocks.name}" moves "{selector}", which is no stored series.{remedy}')
