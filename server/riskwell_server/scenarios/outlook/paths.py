"""The monthly scenarios of an outlook, with and without its forecasts, as path histories for the pricers."""

import zlib
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from riskwell.inputs.outlook_options import Forecast, ScenarioOptions
from riskwell_server.market.calendars import add_months
from riskwell_server.market.path_history import PathHistory
from riskwell_server.market.points import point_name, split_point
from riskwell_server.market.series import Factor
from riskwell_server.market.snapshot import Market, MissingData
from riskwell_server.scenarios.outlook.conditioning import Conditioning, Target
from riskwell_server.scenarios.outlook.fitting import Fit, is_reverting, on_model_scale
from riskwell_server.scenarios.outlook.vasicek import MONTH
from riskwell_server.scenarios.shocks import ShockSet
from riskwell_server.scenarios.simulation.paths import bytes_a_date
from riskwell_shared import budget
from riskwell_shared.arrays import Floats
from riskwell_shared.errors import InputError, counted, did_you_mean, listing
from riskwell_shared.fields import LARGEST_BARE_RATE, ambiguous, with_unit
from riskwell_shared.notices import Notice

_STARTLING = 4
_TRIED = 500
"""Paths on which forecasts are tried."""


def tile_size(points: int, years: int) -> int:
    """The paths that are drawn together. The draws depend on it, so no budget may change it."""
    return 1000 if max(points, 1) * (12 * years + 1) * 1000 <= 2**25 else 100


def paths_bytes(points: int, options: ScenarioOptions, beside: int) -> int:
    months = round(12 * max([options.years, *(forecast.to for forecast in options.forecast)])) + 1
    paths = max(tile_size(points, options.years), _TRIED * bool(options.forecast))
    size = 8 * months * points * (paths + 2 * len(options.forecast))
    return size + 3 * budget.block() + beside


def claim_paths(points: int, options: ScenarioOptions, beside: int) -> None:
    subject = f"{options.paths:,} paths of {points:,} series and pillars over {counted(options.years, 'year')}"
    budget.claim(paths_bytes(points, options, beside), subject, "Give fewer --paths or --years, or hold fewer assets.")


def _forecast_series(market: Market, forecast: Forecast) -> tuple[Factor, int]:
    """With the index of its point."""
    stored, name = market.histories.declarations, forecast.series
    series, point = (name, "") if name in stored else split_point(name)
    codes = {code for pair in market.histories.pairs for code in (pair[:3], pair[3:])}
    try:
        if (
            name[:3] != name[3:]
            and {name[:3], name[3:]} <= codes
            and (name not in stored or name in market.histories.pairs)
        ):
            return market.exchange_rate(name[:3], name[3:]), 0
        if series not in stored:
            raise MissingData(f'there is no series "{series}".{did_you_mean(series, stored)}')
        factor = market.factor(series, "price", "curve", "spread", "vol")
    except MissingData as error:
        raise InputError(f"forecast: {error}") from None
    if point not in factor.points and (point or len(factor.points) > 1):
        pillars = listing((point_name(series, at) for at in factor.points), 20)
        raise InputError(f'forecast: "{name}" is no pillar. Name one of {pillars}.')
    return factor, factor.points.index(point) if point else 0


class OutlookScenarios:
    def __init__(
        self,
        market: Market,
        factors: Mapping[str, Factor],
        options: ScenarioOptions,
        stress: Sequence[ShockSet],
        beside: int = 0,
    ) -> None:
        """`beside` is the bytes that the caller keeps of the paths."""
        self._market, self._factors, self._options = market, factors, options
        self.days = add_months(market.day, np.arange(12 * options.years + 1))
        named = [_forecast_series(market, forecast) for forecast in options.forecast]
        own = {
            part.id: part
            for factor in sorted(factors.values(), key=lambda factor: factor.id)
            for part, _ in self._parts(factor)
        }
        every = own | {part.id: part for factor, _ in named for part, _ in self._parts(factor) if part.id not in own}
        self._first_rows = dict(
            zip(every, np.cumsum([0, *(len(part.points) for part in every.values())]).tolist(), strict=False)
        )
        self.fit = Fit(list(every.values()), len(own), market, options)
        claim_paths(len(self.fit.labels), options, beside)
        self.notices = [*(note for part in every.values() for note in part.notes), *self.fit.notices]
        self._crashes = [
            (name, chance, self._jumps(name, stress, list(every.values()))) for name, chance in options.crashes.items()
        ]
        self._targets = [
            self._target(forecast, *found) for forecast, found in zip(options.forecast, named, strict=True)
        ]
        self._months = max([12 * options.years, *(target.last for target in self._targets)])
        self._conditioning = Conditioning(self.fit.model, self._targets, self._months) if self._targets else None
        if self._conditioning:
            self.notices += self._startling(self._conditioning)

    def _parts(self, factor: Factor) -> list[tuple[Factor, int]]:
        """What is modelled of it, with the powers."""
        return [(self._market.factor(pair.id, "fx"), power) for pair, power in factor.legs] or [(factor, 1)]

    def _target(self, forecast: Forecast, factor: Factor, point: int) -> Target:
        weights, (value, has_unit) = np.zeros(len(self.fit.labels)), with_unit(forecast.value)
        for part, power in self._parts(factor):
            weights[self._first_rows[part.id] + point] = power
        is_change = not is_reverting(factor)
        if not has_unit and factor.series.kind in ("curve", "spread") and abs(value) > LARGEST_BARE_RATE:
            raise InputError(f"forecast: for {forecast}, {ambiguous(forecast.value)}")
        if not has_unit and (is_change or not factor.series.rate_like) and value > 1:
            raise InputError(f"forecast: for {forecast}, {forecast.value} is ambiguous. Write it with %.")
        if not factor.series.rate_like and value + is_change <= 0:
            raise InputError(
                f"forecast: for {forecast}, {value:.0%} would leave nothing. Write a fall of a fifth as -20%."
            )
        first, last = round(12 * forecast.start), round(12 * forecast.to)
        if max(abs(first - 12 * forecast.start), abs(last - 12 * forecast.to)) > 0.1:
            self.notices.append(
                Notice(
                    "approximated", f"The forecast for {forecast} is taken for whole months, from {first} to {last}."
                )
            )
        if first >= 12 * self._options.years:
            self.notices.append(
                Notice("unused-input", f"The forecast for {forecast} begins after the last year, and changes nothing.")
            )
        if is_change and factor.series.rate_like:
            if first or factor.level[0] <= 0:
                raise InputError(
                    f"forecast: {forecast.series} is rate-like, so a return needs today's price as its base."
                )
            return Target(str(forecast), weights, first, last, value * float(factor.level[0]), is_change)
        target = float(on_model_scale(factor, np.array(value + is_change)))
        return Target(str(forecast), weights, first, last, target, is_change)

    def _jumps(self, name: str, stress: Sequence[ShockSet], parts: Sequence[Factor]) -> Floats:
        known = {shocks.name: shocks for shocks in stress}
        if name not in known:
            remedy = did_you_mean(name, known) or f" Use one of {listing(known)}, or import it and run again."
            raise InputError(f'crashes: the run has no stress scenario "{name}".{remedy}')
        moves = [(part, np.nan_to_num(known[name].moves_of(part))) for part in parts]
        jumps = np.concatenate(
            [
                np.zeros(0),
                *(move if part.series.rate_like else np.log1p(part.bounded(move)) for part, move in moves),
            ]
        )
        if not jumps.any():
            self.notices.append(Notice("unreached-shock", f'The crash "{name}" moves none of the series here.'))
        return jumps

    def _startling(self, conditioning: Conditioning) -> Iterator[Notice]:
        paths = self._paths(_TRIED, 0)
        for target, gaps in zip(self._targets, conditioning.gaps(paths), strict=True):
            if (size := abs(gaps.mean()) / max(gaps.std(), 1e-12)) > _STARTLING:
                yield Notice(
                    "suspect-input",
                    f"The forecast for {target.name} is {size:.0f} deviations from the model's mean. Check its unit.",
                )
        free = paths[-1].std(axis=1)
        before = paths[-1].mean(axis=1)
        conditioning.apply(paths)
        pushed = np.abs(paths[-1].mean(axis=1) - before) > _STARTLING * free + 1e-9
        if names := [
            label
            for label, far in zip(
                self.fit.labels, pushed & ~np.any([target.weights for target in self._targets], axis=0), strict=True
            )
            if far
        ]:
            yield Notice(
                "suspect-input", f"{listing(names)}: The forecasts push it very far. Do they pull related series apart?"
            )

    def _paths(self, size: int, tile: int) -> Floats:
        model, seed = self.fit.model, self._options.seed
        paths = model.paths(self._months, size, seed, tile)
        for name, chance, jumps in self._crashes:
            random, shift = np.random.default_rng([seed, tile, zlib.crc32(name.encode())]), np.zeros(paths.shape[1:])
            for month in range(1, len(paths)):
                if month % 12 == 1:  # at most once a year
                    strikes = np.where(random.random(size) < chance, month + random.integers(12, size=size), 0)
                shift = shift * np.exp(-model.reversion * MONTH)[:, None] + np.outer(jumps, strikes == month)
                paths[month] += shift
        return paths

    def path_histories(self, size: int, tile: int, pricing: int) -> Iterator[tuple[int, slice, PathHistory]]:
        """Blocks of a tile: 0 for the unconditional ones, and then on the same draws 1 for any conditional ones.

        `pricing` is the bytes that the caller needs for each path.
        """
        paths, each = self._paths(size, tile), len(self.days) * sum(map(bytes_a_date, self._factors.values())) + pricing
        for kind in range(1 + bool(self._conditioning)):
            if kind and self._conditioning:
                self._conditioning.apply(paths)
            for part in budget.blocks(size, budget.block() // max(each, 1)):
                yield kind, part, self._path_history(paths[:, :, part])

    def _path_history(self, paths: Floats) -> PathHistory:
        levels = {}
        for key, factor in self._factors.items():
            rows = (
                (slice(first := self._first_rows[part.id], first + len(part.points)), power)
                for part, power in self._parts(factor)
            )
            moves = sum((power * (paths[1 : len(self.days), at] - paths[0, at]) for at, power in rows), np.zeros(1))
            levels[key] = (
                factor.level[:, None] + moves if factor.series.rate_like else factor.level[:, None] * np.exp(moves)
            )
        return PathHistory(self.days, paths.shape[2], self._factors, levels)
