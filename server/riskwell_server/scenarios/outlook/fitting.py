"""Fits the model to monthly history by least squares, where its parameters are not given. Section 3."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from riskwell.inputs.outlook_options import ScenarioOptions
from riskwell_server.market.calendars import add_months
from riskwell_server.market.points import split_point
from riskwell_server.market.series import Factor
from riskwell_server.market.snapshot import Market
from riskwell_server.scenarios.outlook.diagnostics import diagnose
from riskwell_server.scenarios.outlook.drift_error import error_covariance
from riskwell_server.scenarios.outlook.regression import Line, are_credible, lines
from riskwell_server.scenarios.outlook.vasicek import MONTH, Vasicek
from riskwell_server.scenarios.simulation.estimation import past_levels
from riskwell_server.scenarios.simulation.given import Names
from riskwell_server.scenarios.simulation.model import deviation
from riskwell_server.scenarios.simulation.repair import EXACT, repaired
from riskwell_shared.arrays import Bools, Floats
from riskwell_shared.errors import InputError, ShortHistoryError, counted, listing
from riskwell_shared.notices import Notice

FEWEST_MONTHS, FEWEST_ALLOWED = 36, 6
MOST_POINTS = 1000
_OLDEST_QUOTE = 20
"""In days before the date that it stands for."""
_LARGEST_RATE_VOLATILITY, _LARGEST_MEAN_RATE = 0.05, 0.5


def is_reverting(factor: Factor) -> bool:
    return factor.series.kind in ("curve", "spread", "vol")


def on_model_scale(factor: Factor, levels: Floats) -> Floats:
    return levels if factor.series.rate_like else np.log(levels)


def _unit(factor: Factor) -> float:
    """A rate-like price has its drift and volatility stated as shares of today's level, as other prices do."""
    return abs(float(factor.level[0])) or 1.0 if factor.series.rate_like and factor.series.kind == "price" else 1.0


def monthly(factor: Factor, market: Market) -> Floats:
    """Shape (points, months + 1), on whole months back from the run's date; NaN where there is no quote."""
    dates = add_months(market.day, np.arange(-((market.day - (market.first_day or market.day)) * 12 // 365), 1))
    dates = dates[dates >= (market.first_day or market.day)]
    if factor.series.rate_like:
        levels = past_levels(factor)[:, 1:]
    else:
        logs = np.log1p(factor.bounded(factor.moves)).cumsum(axis=1)
        levels = logs - logs[:, -1:] + np.log(factor.level)[:, None]
    at = factor.days.searchsorted(dates, "right") - 1
    return np.where((at >= 0) & (dates - factor.days[at] <= _OLDEST_QUOTE), levels[:, at], np.nan)


class Fit:
    """The exchange rates among the factors are stored pairs. The first `own` factors are those of the assets."""

    def __init__(self, factors: Sequence[Factor], own: int, market: Market, options: ScenarioOptions) -> None:
        self._names, self._options, self._market = Names(factors), options, market
        self.labels, self.notices = self._names.labels, list[Notice]()
        if len(self.labels) > MOST_POINTS:
            raise InputError(
                f"There are {len(self.labels):,} series and pillars, and an outlook takes {MOST_POINTS:,}."
            )
        self._factors = [factor for factor in factors for _ in factor.points]
        self._given = {name: self._by_row(name) for name in ("drifts", "means", "reversions", "volatilities")}
        self._short: dict[str, int] = {}
        self._walks: list[str] = []
        history = np.vstack([monthly(factor, market) for factor in factors] or [np.empty((0, 1))])
        self._months = (~np.isnan(np.diff(history))).sum(axis=1)
        self._pooled: list[str] = []
        bounds = np.cumsum([0, *(len(factor.points) for factor in factors)]).tolist()
        fits = [fit for first, end in pairwise(bounds) for fit in self._lines(range(first, end), history[first:end])]
        fitted = [self._fitted(row, levels, *fits[row]) for row, levels in enumerate(history)]
        theta, reversion, volatility = np.array([item[:3] for item in fitted]).reshape(-1, 3).T
        self._residuals = np.array([item[3] for item in fitted]).reshape(len(fitted), history.shape[1] - 1)
        start = np.concatenate([on_model_scale(factor, factor.level) for factor in factors] or [np.empty(0)])
        correlation = self._correlation(volatility > 0)
        self._check_history()
        self.model = Vasicek(
            start, theta, reversion, volatility, correlation, sum(len(factor.points) for factor in factors[:own])
        )
        errors = error_covariance(self.model, self._estimated_on(~np.isnan(self._residuals), bounds))
        self._errors, self.is_error_drawn = np.sqrt(np.diag(errors)), options.drift_error != "ignored"
        if self.is_error_drawn:
            self.model = replace(self.model, theta_error=errors)
        self.rows = list(self._described())
        self._rejected = [row["series"] for row in self.rows if row.pop("rejected")]
        self.notices += self._remarks()

    def _estimated_on(self, known: Bools, bounds: Sequence[int]) -> Bools:
        """The months behind each theta. A curve's pillars share theirs, so that a new pillar's error makes no kink."""
        seen = np.zeros_like(known)
        for first, end in pairwise(bounds):
            seen[first:end] = known[first:end].any(axis=0)
        seen[[*self._given["drifts"], *self._given["means"]]] = False
        seen[np.array([is_reverting(factor) for factor in self._factors], bool) & (self.model.reversion == 0)] = False
        return seen

    def _is_used(self, option: str, name: str) -> bool:
        """A file may name stored series that this outlook does not use."""
        stored = self._market.histories.declarations.keys() | {
            pair[3:] + pair[:3] for pair in self._market.histories.pairs
        }
        series = name if name in stored else split_point(name)[0]
        used = {factor.series.id for factor in self._factors}
        if series in stored and used.isdisjoint({series, series[3:] + series[:3]}):
            return False
        return bool(self._names.rows(option, name))

    def _by_row(self, option: str) -> dict[int, float]:
        values = {name: value for name, value in getattr(self._options, option).items() if self._is_used(option, name)}
        for name, value in values.items():
            (row, *_), sign = self._names.rows(option, name)
            factor = self._factors[row]
            if option != "volatilities" and is_reverting(factor) == (option == "drifts"):
                raise InputError(
                    f"{option}: {name} is a {factor.series.kind} series. Only prices have drifts, and only they "
                    "have no mean or reversion."
                )
            if option == "drifts" and sign < 0:
                raise InputError(f"drifts: {name} is stored the other way up. Give that of {factor.series.id}.")
            largest = {"volatilities": _LARGEST_RATE_VOLATILITY, "means": _LARGEST_MEAN_RATE}.get(option, np.inf)
            if factor.series.kind in ("curve", "spread") and abs(value) > largest:
                raise InputError(
                    f"{option}: {value:.0%} is too large for {name}. It is of the rate itself, such as 0.9%."
                )
            if option == "means" and not factor.series.rate_like and value <= 0:
                raise InputError(f"means: that of {name} must be above zero.")
        return self._names.by_row(option, values)

    def _lines(self, rows: range, levels: Floats) -> list[tuple[Line, float]]:
        """For each point of a series, its fit and the level to which it reverts."""
        factor, fits = self._factors[rows[0]], lines(levels)
        if not is_reverting(factor):
            return [(fit._replace(slope=0.0), fit.centre) for fit in fits]
        is_given = all(row in self._given["means"] or row in self._given["reversions"] for row in rows)
        if is_given or are_credible(fits, levels):
            return [(fit, fit.mean) for fit in fits]
        fits = lines(levels, pooled=True)
        self._pooled += [factor.series.id] if fits[0].reversion else []
        return [(fit, fit.centre) for fit in fits]

    def _fitted(self, row: int, levels: Floats, line: Line, long_run: float) -> tuple[float, float, float, Floats]:
        """Theta, a, sigma, and each month's residual."""
        factor, months, (centre, usual, slope) = self._factors[row], int(self._months[row]), line
        drift, mean, reversion, volatility = (given.get(row) for given in self._given.values())
        if None in ((mean, reversion, volatility) if is_reverting(factor) else (drift, volatility)):
            self._short[factor.series.id] = months
        drift, volatility = (None if share is None else share * _unit(factor) for share in (drift, volatility))
        residuals = np.diff(levels) - usual - slope * (levels[:-1] - centre)
        if volatility is None:
            scale = deviation(np.array(line.reversion), MONTH)
            volatility = float(residuals[~np.isnan(residuals)].std(ddof=1) / scale) if months > 1 else 0.0
        if not is_reverting(factor):
            return (
                usual / MONTH if drift is None else drift - volatility**2 / 2 * (not factor.series.rate_like),
                0.0,
                volatility,
                residuals,
            )
        level = centre if mean is None else float(on_model_scale(factor, np.array(mean)))
        if reversion is None and slope < 0:
            reversion, level = line.reversion, long_run if mean is None else level
        if reversion is None and mean is not None and months >= FEWEST_ALLOWED:
            raise InputError(f"means: {self.labels[row]} does not revert in its history. Give its reversion too.")
        if reversion is None and volatility:
            self._walks.append(self.labels[row])
        return (reversion or 0.0) * level, reversion or 0.0, volatility, residuals

    def _correlation(self, moving: np.ndarray) -> Floats:
        known = (~np.isnan(self._residuals)).astype(np.float64)
        residuals, shared = np.nan_to_num(self._residuals), known @ known.T
        scales = np.sqrt((squares := residuals**2 @ known.T) * squares.T)
        correlation = np.divide(residuals @ residuals.T, scales, out=np.zeros(scales.shape), where=scales > 1e-24)
        groups: list[object] = [row.tobytes() for row in known]
        given = {
            one: {other: value for other, value in row.items() if self._is_used("correlations", other)}
            for one, row in self._options.correlations.items()
            if self._is_used("correlations", one)
        }
        for row, column, value in self._names.correlations(given):
            correlation[row, column] = correlation[column, row] = value
            shared[row, column] = shared[column, row] = np.inf
            groups[row] = groups[column] = "given"
        np.fill_diagonal(correlation, 1)
        np.fill_diagonal(shared, np.inf)
        for row, column in np.argwhere(np.outer(moving, moving) & (shared < FEWEST_MONTHS)).tolist():
            if self._months[row] <= self._months[column]:
                self._short[self._factors[row].series.id] = int(shared[row, column])
        loadings, changes = repaired(correlation, groups)
        if changes.max(initial=0) > EXACT:
            negative = int((np.linalg.eigvalsh(correlation) < -1e-10).sum())
            self.notices.append(
                Notice(
                    "correlation",
                    f"The correlation matrix had {negative} negative eigenvalue(s), and is repaired. "
                    f"No correlation moves by more than {changes.max():.3f}.",
                )
            )
        return np.asarray(loadings @ loadings.T)

    def _check_history(self) -> None:
        if short := {name: months for name, months in self._short.items() if months < FEWEST_MONTHS}:
            fact = (
                f"An outlook needs {FEWEST_MONTHS} months of history, and {listing(short)} has {min(short.values())}."
            )
            remedy = "Import more, look back further, or give its parameters and correlations"
            if min(short.values()) < FEWEST_ALLOWED:
                raise ShortHistoryError(f"{fact} {remedy}.")
            if not self._options.allow_short_history:
                raise ShortHistoryError(f"{fact} {remedy}. To go on all the same, give --allow-short-history.")
            self.notices.append(Notice("short-history", f"{fact} The estimates are unreliable."))

    def _described(self) -> Iterator[dict[str, Any]]:
        model = self.model
        for row, (label, factor) in enumerate(zip(self.labels, self._factors, strict=True)):
            natural, theta, reversion = (
                (float if factor.series.rate_like else math.exp),
                float(model.theta[row]),
                float(model.reversion[row]),
            )
            residuals = self._residuals[row]
            yield {
                "series": label,
                "today": natural(model.start[row]),
                "drift": None
                if is_reverting(factor)
                else theta / _unit(factor) + float(model.volatility[row]) ** 2 / 2 * (not factor.series.rate_like),
                "mean": natural(min(theta / reversion, 700)) if reversion else None,
                "reversion": reversion if is_reverting(factor) else None,
                "volatility": float(model.volatility[row]) / _unit(factor),
                "theta": theta,
                "drift_error": None if is_reverting(factor) else float(self._errors[row]) / _unit(factor),
                "mean_error": float(self._errors[row]) / reversion if reversion else None,
                "given": [name for name, given in self._given.items() if row in given],
                "months": int(self._months[row]),
                **diagnose(residuals[~np.isnan(residuals)]),
            }

    def _remarks(self) -> Iterator[Notice]:
        if self._walks:
            yield Notice(
                "model-fit",
                f"{listing(self._walks)}: It does not revert in its history, and is taken as a random walk.",
            )
        if self._pooled:
            yield (
                Notice(
                    "model-fit",
                    f"{listing(self._pooled)}: Its fitted means make a level or shape that it has never had. "
                    "It reverts to its past average instead, at one speed for all its pillars.",
                )
            )
        if self._rejected:
            yield Notice(
                "model-fit",
                f"{listing(self._rejected)}: Its moves are not normal or not independent, so tails may be too thin.",
            )
        if self._errors.any():
            yield Notice("model-fit", self._about_errors())
        lifts = (self._errors * self._options.years) ** 2 / 2 * self.is_error_drawn
        if lifted := [
            label
            for label, factor, lift in zip(self.labels, self._factors, lifts, strict=True)
            if lift > np.log(1.5) and not (is_reverting(factor) or factor.series.rate_like)
        ]:
            yield Notice(
                "extrapolated",
                f"{listing(lifted)}: Over {counted(self._options.years, 'year')} the error of its drift lifts its mean "
                "growth by over a half, through a few paths. Read the percentiles, or give a drift of your own.",
            )

    def _about_errors(self) -> str:
        drifts = [
            f"{row['series']} {row['drift']:.1%} +/- {row['drift_error']:.1%}"
            for row in self.rows
            if row["drift_error"]
        ]
        means = dict.fromkeys(
            factor.series.id for factor, row in zip(self._factors, self.rows, strict=True) if row["mean_error"]
        )
        cases = listing([*drifts, *(f"the long-run mean of {name}" for name in means)])
        treatment = (
            "Each path draws its own error of them, which widens the range of outcomes, though not always enough."
            if self.is_error_drawn
            else 'Their error is ignored, so the range of outcomes is too narrow: give --drift-error "drawn".'
        )
        return f"Past drifts are uncertain, and are taken to go on: {cases}. {treatment} See --parameters."
