"""Finds faults in the values of a series' quotes."""

from collections.abc import Iterator

import numpy as np

from riskwell_server.market.findings import finding, unaccepted
from riskwell_server.market.fx_checks import is_upside_down
from riskwell_server.market.points import point_name
from riskwell_server.market.series import Declaration, History
from riskwell_shared.adjustments import AdjustmentKind
from riskwell_shared.arrays import Days, Floats, Ints
from riskwell_shared.days import NEVER, to_date, to_day
from riskwell_shared.repeats import filled_repeats
from riskwell_shared.wire import Finding, FindingKind

_UNCHANGED_QUOTES = 10
_SMALLEST = {"price": 0.05, "fx": 0.025, "cpi": 0.03, "vol": 0.5, "curve": 0.003, "spread": 0.003, "fixing": 0.005}
"""The smallest move that can be a fault: a log ratio, or for rates a difference."""
_LEAP = {"price": 0.35, "fx": 0.15, "cpi": 0.1, "vol": 1.1, "curve": 0.015, "spread": 0.03, "fixing": 0.025}
"""The smallest that is suspect though it stays."""
_NEIGHBOURS, _TIMES_USUAL = 20, 12
_SPLITS = np.log([2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50])
_LARGEST_LEVEL = {"curve": 0.6, "spread": 0.6, "fixing": 0.6, "vol": 4.0}
_PEGGED = 0.002
"""The mean step of a rate that is held near a peg."""
_STRETCH, _MOSTLY = 60, 0.45
"""So many moves are judged together, and this share of them must be repeats."""


def faults(history: History) -> Iterator[Finding]:
    """Faults in the values of each point that are not accepted. Moves are the adjusted ones, where there are any."""
    found = _faults(history if history.fixed_from == NEVER else history.part(history.days < history.fixed_from))
    return unaccepted(history, found) if history.events else found


def _faults(history: History) -> Iterator[Finding]:
    series = history.series
    repeated = list(_repeats(history))
    yield from (found for _, found in repeated)
    for point, values, moving in zip(history.points, history.values, history.moving, strict=True):
        days, name = history.days, point_name(series.id, point)
        if not (quoted := values > 0 if not series.rate_like else ~np.isnan(values)).all():
            for at in np.flatnonzero(values <= 0)[:1] if not series.rate_like else ():
                fact = (
                    f"is {values[at]:g} on {to_date(days[at])}, which only a series imported with --rate-like can be."
                )
                yield finding(name, "sign", days[at], fact)
            days, values, moving = days[quoted], values[quoted], moving[quoted]
        if len(days):
            track = Track(series, name, days, values, moving)
            yield from track.breaks() if len(days) > 1 else ()
            yield from track.levels()
            yield from (
                found for found in track.unchanged() if not any(to_day(found.date) in span for span, _ in repeated)
            )


def _repeats(history: History) -> Iterator[tuple[range, Finding]]:
    """Stretches in which a series changes now and then, and is filled forward in between."""
    values, days, size = history.values, history.days, min(_STRETCH, len(history.days) - 1)
    still = (values[:, 1:] == values[:, :-1]) | np.isnan(values[:, 1:])
    if history.series.kind in ("cpi", "fixing") or np.count_nonzero(still := still.all(axis=0)) < _STRETCH // 3:
        return
    starts = np.unique(np.maximum(np.arange(len(still) - size, -size, -size), 0))
    stretches = np.where(still, 0, np.nansum(np.abs(np.diff(values)), axis=0))[starts[:, None] + np.arange(size)]
    is_filled = filled_repeats(stretches, np.ones(stretches.shape, np.bool_)).mean(axis=1) > _MOSTLY
    is_filled &= np.count_nonzero(stretches, axis=1) > 1
    if history.series.kind == "fx":  # a pegged rate rightly stands still between small steps
        is_filled &= stretches.sum(axis=1) > _PEGGED * values[0, starts] * np.count_nonzero(stretches, axis=1)
    # One long standstill is a stale quote.
    is_filled &= np.count_nonzero(np.diff(stretches == 0), axis=1) > 3
    for first, last in np.flatnonzero(np.diff(is_filled, prepend=False, append=False)).reshape(-1, 2).tolist():
        span = slice(starts[first], starts[last - 1] + size)
        fact = f"repeats its last quote on {still[span].sum():,} of {span.stop - span.start:,} days"
        fact += f" from {to_date(days[span.start])} to {to_date(days[span.stop])}, as a weekly or monthly price does."
        effect = "Each change then counts as one day's move, so its daily risk is unreliable."
        found = finding(history.series.id, "repeats", days[span.stop], f"{fact} {effect}")
        yield range(days[span.start], days[span.stop] + 1), found


def _far_above(usual: Floats) -> Floats:
    return np.asarray(np.minimum(_TIMES_USUAL * usual, 0.3 + 3 * usual))


class Track:
    def __init__(self, series: Declaration, name: str, days: Days, values: Floats, moving: Floats) -> None:
        self._series, self._name, self._days, self._values, self._moving = series, name, days, values, moving
        self._is_adjusted = not np.array_equal(values, moving)
        self._is_rate = series.rate_like and series.kind != "price"
        if series.rate_like and not self._is_rate:  # a price that may pass zero: nearly its log, and bounded there
            self.moves = np.diff(np.arcsinh(moving / (np.quantile(np.abs(moving), 0.1) / 10 or 1)))
        else:
            self.moves = np.diff(moving if self._is_rate else np.log(moving))

    def _show(self, value: float) -> str:
        return f"{value * 100:.5g}%" if self._series.kind in _LARGEST_LEVEL else f"{value:.6g}"

    def usual(self, moves: Ints) -> Floats:
        """The usual size near each of these moves: the upper quartile, which a few faults do not raise."""
        window = np.clip(moves[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1), -1, len(self.moves))
        sizes = np.sort(np.append(np.abs(self.moves), np.inf)[np.delete(window, _NEIGHBOURS, axis=1)], axis=1)
        counts = np.isfinite(sizes).sum(axis=1)
        return np.where(counts > 3, sizes[np.arange(len(moves)), np.maximum(counts - 1, 0) * 3 // 4], 0)

    def _among_calm(self, moves: Ints) -> Ints:
        """Those of these moves of whose neighbours at least half are far below the largest. No other can stand out."""
        sizes = np.abs(self.moves)
        wild = np.append(0, (_far_above(sizes) >= sizes.max()).cumsum())
        first, end = np.maximum(moves - _NEIGHBOURS, 0), np.minimum(moves + _NEIGHBOURS + 1, len(sizes))
        return np.compress((end - first <= _NEIGHBOURS) | (2 * (wild[end] - wild[first]) <= end - first), moves)

    def breaks(self) -> Iterator[Finding]:
        moves, kind = self.moves, self._series.kind
        least = _SMALLEST["spread" if self._is_rate and kind == "vol" else kind]
        large: Ints = np.flatnonzero(np.abs(moves) > least)
        if not len(large) or not len(large := self._among_calm(large)):
            return
        back = -1
        for at in large[np.abs(moves[large]) > _far_above(self.usual(large))].tolist():
            if at <= back:
                continue
            later = np.abs(moves[at : at + 4].cumsum()[1:]) < 0.25 * abs(moves[at])
            back = at + 1 + int(later.argmax()) if later.any() else back
            if found := self._explained(at, returns=bool(later.any())):
                before = (
                    self._values[at + 1] * self._moving[at] / self._moving[at + 1]
                    if self._is_adjusted
                    else self._values[at]
                )
                before, after = map(self._show, (before, self._values[at + 1]))
                fact = f"goes from {before} to {after} on {to_date(day := self._days[at + 1])}"
                fact += f", and is back on {to_date(self._days[back + 1])}" if later.any() else ""
                cures = self._cures(found[0], at, back if later.any() else None)
                yield finding(self._name, found[0], day, f"{fact}: {found[1]}", cures)

    def _cures(self, kind: FindingKind, at: int, back: int | None) -> list[tuple[AdjustmentKind, int, float | None]]:
        """None for what may be true, or may be a wrong level: no adjustment mends that."""
        move = self.moves[at]
        if self._series.kind in ("cpi", "fixing"):
            return []
        if back is not None:
            return [("ignore", self._days[index + 1], None) for index in (at, back)]
        if kind == "split":
            ratios = np.append(_SPLITS, np.log(1.5))
            return [
                (
                    "split",
                    self._days[at + 1],
                    round(np.exp(ratios[np.abs(abs(move) - ratios).argmin()]), 1) ** -np.sign(move),
                )
            ]
        return []

    def _explained(self, at: int, returns: bool) -> tuple[FindingKind, str] | None:
        (before, after), size, kind = self._moving[at : at + 2], abs(self.moves[at]), self._series.kind
        powers = abs(np.log10(abs(after)) - np.log10(abs(before))) if before * after > 0 else 0.0
        if kind == "fx" and abs(np.log(before * after)) < min(0.03, size / 4):
            return "inverted", "the rate looks inverted on one side of that date."
        if abs(powers - 2) < (0.3 if self._is_rate else 0.1):
            cause = "percent and fractions" if kind in _LARGEST_LEVEL else "pence and pounds"
            return "hundredfold", f"a hundredfold break, as between {cause}."
        if powers > 2.5 and abs(powers - round(powers)) < 0.1:
            return "unit", "a change of unit?"
        if returns:
            return "spike", "a spike. Check the quote."
        if kind == "price" and (np.abs(size - _SPLITS).min() < 0.07 or abs(size - np.log(1.5)) < 0.025):
            remedy = "If so, import an adjustment, as the move now counts as a gain or loss."
            return "split", f"a possible {'split' if after < before else 'reverse split'}. {remedy}"
        if size > _LEAP[kind] or (at == len(self.moves) - 1 and size > _LEAP[kind] / 2):
            return "jump", "a jump far beyond its usual moves. Check the quote."
        return None

    def levels(self) -> Iterator[Finding]:
        kind, last, day = self._series.kind, self._values[-1], self._days[-1]
        is_tiny = kind in ("curve", "spread") and len(self.moves) > 20 and np.abs(self._values).max() < 0.0015
        if abs(last) > _LARGEST_LEVEL.get(kind, np.inf) or (is_tiny and 0 < self.moves.std() < 1.5e-5):
            yield finding(self._name, "unit", day, f"is {self._show(last)}. Check the unit with which it was imported.")
        if kind == "fx" and is_upside_down(name := self._name, last):
            fact = f"is {last:.6g}, which looks inverted: it should be the {name[3:]} that one {name[:3]} costs."
            yield finding(name, "inverted", day, fact)

    def unchanged(self) -> Iterator[Finding]:
        """Rates are rounded and some currencies are pegged, so they may rightly stand still."""
        kind, still = self._series.kind, self._values[1:] == self._values[:-1]
        if kind in ("cpi", "fixing") or still.sum() < _UNCHANGED_QUOTES - 1:
            return
        edges = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
        for first, last in edges[np.diff(edges)[:, 0] >= _UNCHANGED_QUOTES - 1].tolist():
            elsewhere = np.delete(still, np.s_[first:last])
            if elsewhere.mean() < 0.15 if len(elsewhere) > 20 else kind == "price":
                dates = f"from {to_date(self._days[first])} to {to_date(self._days[last])}"
                fact = f"is stale: it stays at {self._show(self._values[first])} {dates}, which understates its risk."
                yield finding(self._name, "stale", self._days[last], fact)
