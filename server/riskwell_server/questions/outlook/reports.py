"""An outlook for a book or some weights, and the allocation that meets limits."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np

from riskwell.inputs.outlook_options import Constraint, ScenarioOptions, scaled_to_one
from riskwell.measures.tail import scenarios_needed
from riskwell.positions.table import PositionTable
from riskwell.questions.allocate import AllocateRequest, Allocation
from riskwell.questions.declaration import table_of
from riskwell.questions.outlook import Outlook, OutlookRequest
from riskwell_server.jobs.work import Progress
from riskwell_server.questions.outlook.assets import Assets
from riskwell_server.questions.outlook.measures import chained, since_rebalancing, stopped, year_row
from riskwell_server.questions.outlook.optimiser import Rule, Solution, optimise
from riskwell_server.questions.source import LocalSource
from riskwell_server.scenarios.outlook.fitting import MOST_POINTS
from riskwell_server.scenarios.outlook.paths import paths_bytes
from riskwell_shared import budget
from riskwell_shared.arrays import Floats
from riskwell_shared.errors import InputError, did_you_mean, listing, refuse
from riskwell_shared.notices import Notice, noticed
from riskwell_shared.pulse import Pulse
from riskwell_shared.simulation_settings import MOST_VALUATIONS, check_size

_FRESH, _FRESH_TILES = 10, 10_000
_YEAR_ENDS = slice(11, None, 12)
_ASSUMPTIONS = {"forecast", "reinvest", "seed", "lookback"}
_A_COEFFICIENT, _LIKELY_BINDING = 200, 4


def _answer(
    assets: Assets, options: ScenarioOptions, figures: dict[str, Any], notices: Sequence[Notice]
) -> dict[str, Any]:
    fit = assets.scenarios.fit
    heading = {"date": str(assets.run.date), "currency": assets.currency, "run": assets.run.id}
    taken = {"crashes": options.crashes, "drift_error": "drawn" if fit.is_error_drawn else "ignored"}
    return (
        heading
        | options.model_dump(include={"years", "paths", "confidence"})
        | {"assumptions": options.model_dump(by_alias=True, include=_ASSUMPTIONS) | taken}
        | figures
        | {
            "model": fit.rows,
            "correlations": {
                label: dict(zip(fit.labels, row, strict=True))
                for label, row in zip(fit.labels, fit.model.correlation.round(12).tolist(), strict=True)
            },
            "uncovered": assets.uncovered,
            **noticed([*notices, *assets.notices]),
        }
    )


def _check_paths(paths: int, confidence: float) -> None:
    if paths < (needed := scenarios_needed(confidence)):
        raise InputError(f"paths: a confidence of {confidence * 100:g}% needs {needed:,}, and there are {paths:,}.")


def _held(source: LocalSource, options: OutlookRequest) -> tuple[PositionTable | dict[str, float], str]:
    book = table_of(source, options.book, options) if options.book else None
    return (book, book.currency) if book else (scaled_to_one(options.weights or {}), str(options.currency))


def _outlook_bytes(options: OutlookRequest) -> int:
    return 17 * (1 + bool(options.forecast)) * options.years * options.paths


def _outlook_assets(
    source: LocalSource, held: PositionTable | dict[str, float], currency: str, options: OutlookRequest
) -> Assets:
    names = held if isinstance(held, PositionTable) else list(held)
    assets = Assets(source, names, currency, options, bool(options.stop_loss), _outlook_bytes(options))
    _check_work(len(assets.assets), options)
    return assets


def _check_work(assets: int, options: ScenarioOptions) -> None:
    months = 12 * options.years * (1 + bool(options.forecast))
    check_size("months of assets", assets * months, options.paths, MOST_VALUATIONS, "paths")


def _surely_fits(options: ScenarioOptions, beside: int) -> bool:
    """With any number of series, so that no model need be fitted to tell."""
    return max(paths_bytes(points, options, beside) for points in range(MOST_POINTS + 1)) <= budget.memory()


def check_outlook(source: LocalSource, options: OutlookRequest) -> None:
    held, currency = _held(source, options)
    _check_work(len(held.instruments if isinstance(held, PositionTable) else held), options)
    if not _surely_fits(options, _outlook_bytes(options)):
        _outlook_assets(source, held, currency, options)


def outlook(source: LocalSource, options: OutlookRequest, progress: Progress) -> Outlook:
    held, currency = _held(source, options)
    _check_paths(options.paths, options.confidence)
    is_book, assets = isinstance(held, PositionTable), _outlook_assets(source, held, currency, options)
    values = np.array([asset.value for asset in assets.assets])
    if is_book and values.sum() <= 1e-9 * np.abs(values).sum():
        raise InputError(
            f"Returns need a value above zero, and the portfolio is worth {values.sum():,.2f}. Add its cash."
        )
    units = (
        np.full(len(values), 1 / values.sum())
        if isinstance(held, PositionTable)
        else np.array(list(held.values())) / values
    )
    if months := options.rebalance:
        assets.require_funded(assets.assets, "cannot be rebalanced")
    growths, stops = np.zeros((2, 1 + bool(options.forecast), options.years, options.paths))
    for kind, part, trail in assets.trails(options.paths, progress):
        growth = np.zeros((12 * options.years, trail.size))
        for count, (asset, worth) in zip(units, assets.worth(trail), strict=True):
            growth += count * (
                asset.value * since_rebalancing(worth / asset.value, months) if months and asset.value else worth
            )
        growth = chained(growth, months) if months else growth
        if options.stop_loss:
            growth, out = stopped(growth, assets.deposit(trail), options.stop_loss)
            stops[kind, :, part] = out[_YEAR_ENDS]
        growths[kind, :, part] = growth[_YEAR_ENDS]
    figures: dict[str, Any] = {"unconditional": [], "conditional": []}
    for rows, grown, outs in zip(figures.values(), growths, stops, strict=False):
        for years, (growth, out) in enumerate(zip(grown, outs, strict=True), 1):
            rows.append(
                year_row(growth, years, options.benchmark_in(years), options.confidence)
                | ({"stopped": float(out.mean())} if options.stop_loss else {})
            )
    ruined = float((growths <= 0).mean(axis=2).max())
    notices = (
        [
            Notice(
                "approximated",
                f"On up to {ruined:.2%} of the paths all is lost, or more. They count as a return of -100%.",
            )
        ]
        if ruined
        else []
    )
    about = {
        "portfolio": held.name if isinstance(held, PositionTable) else None,
        "value": float(values.sum()) if is_book else None,
        "weights": None if isinstance(held, PositionTable) else dict(held),
    }
    chosen = {name: getattr(options, name) for name in ("benchmark", "rebalance", "stop_loss")}
    return cast(Outlook, _answer(assets, options, about | chosen | figures, notices))


def _growths(assets: Assets, options: AllocateRequest, paths: int, first_tile: int, progress: Progress) -> Floats:
    """Shape (kinds of scenario, years, assets, paths)."""
    growths = np.empty((1 + bool(options.forecast), options.years, len(assets.assets), paths))
    for kind, part, trail in assets.trails(paths, progress, first_tile):
        for at, (asset, worth) in enumerate(assets.worth(trail)):
            growths[kind, :, at, part] = worth[_YEAR_ENDS] / asset.value
    return growths


def _rules(options: AllocateRequest) -> Iterator[Rule]:
    for limit in options.limits:
        if limit.scenario == "conditional" and not options.forecast:
            raise InputError(f"limits: the {limit} needs a forecast.")
        if (limit.years or 0) > options.years:
            raise InputError(f"limits: the {limit} is for year {limit.years}, past the last. Give more --years.")
        if limit.measure == "expected_shortfall":
            limit = limit.model_copy(update={"confidence": limit.confidence or options.confidence})
            _check_paths(options.paths, limit.confidence or 0)
        yield from (Rule(limit, years) for years in ([limit.years] if limit.years else range(1, options.years + 1)))


def _names(options: AllocateRequest) -> tuple[list[str], list[str]]:
    """Those whose weights are free, and all."""
    held = [name for weights in options.candidates.values() for name in weights]
    free = list(dict.fromkeys(options.assets or held))
    return free, list(dict.fromkeys([*free, *held]))


def _allocation_bytes(options: AllocateRequest) -> int:
    """The growths, and the solver's copies of those that limits on a probability bring in."""
    assets, limits = len(_names(options)[1]), options.limits
    chances = sum(1 if limit.years else options.years for limit in limits if limit.measure == "shortfall_probability")
    growths = 8 * (1 + _FRESH) * (1 + bool(options.forecast)) * options.years * assets
    return (growths + _A_COEFFICIENT * min(chances, _LIKELY_BINDING) * (assets + 10)) * options.paths


def check_allocation(source: LocalSource, options: AllocateRequest) -> None:
    if not _surely_fits(options, size := _allocation_bytes(options)):
        Assets(source, _names(options)[1], options.currency, options, beside=size)


def allocate(source: LocalSource, options: AllocateRequest, progress: Progress) -> Allocation:
    (free, names), rules = _names(options), list(_rules(options))
    refuse(
        [
            f'"{name}" has a bound, and is none of the assets.{did_you_mean(name, free)}'
            for name in options.least | options.most
            if name not in free
        ]
    )
    least, most = (
        np.array([bounds.get(name, usual * (name in free)) for name in names], np.float64)
        for bounds, usual in ((options.least, 0), (options.most, 1))
    )
    if not names or (least > most).any() or least.sum() > 1 + 1e-9 or most.sum() < 1 - 1e-9:
        raise InputError(
            "No weights within the bounds sum to 100%." if names else "Name some assets, or give candidates."
        )
    assets = Assets(source, names, options.currency, options, beside=_allocation_bytes(options))
    pulse = Pulse(progress)
    growth = _growths(assets, options, options.paths, 0, progress)
    fresh = _growths(assets, options, _FRESH * options.paths, _FRESH_TILES, progress)
    objective = Rule(Constraint(measure="expected_return", limit=0), options.years)
    candidates = []
    for name, shares in options.candidates.items():
        pulse()
        weights = np.array([shares.get(asset, 0.0) for asset in names])
        fails = [
            _limit(rule) | {"figure": rule.figure(fresh, weights)} for rule in rules if rule.excess(fresh, weights) > 0
        ]
        for asset, weight in zip(names, weights.tolist(), strict=True):
            for side, bound, sign in (("least", options.least.get(asset, 0), -1), ("most", options.most.get(asset), 1)):
                if bound is not None and sign * (weight - bound) > 1e-9:
                    fails.append(
                        {"limit": f"weight of {asset} of at {side} {bound:.2%}", "years": None, "figure": weight}
                    )
        candidates.append(
            {
                "portfolio": name,
                "weights": shares,
                "expected_return": objective.figure(fresh, weights),
                "meets": not fails,
                "fails": fails,
            }
        )
    solution, optimum, notices = (
        optimise(growth, rules, least, most, options.time_limit, progress),
        None,
        list[Notice](),
    )
    if (best := solution.weights) is None:
        notices.append(Notice("no-figures", reason := _why_none(solution, options)))
        if not candidates:
            raise InputError(reason)
    else:
        limits = [
            _limit(rule)
            | {
                "figure": rule.figure(growth, best),
                "fresh_figure": rule.figure(fresh, best),
                "holds": rule.excess(fresh, best) <= 0,
            }
            for rule in rules
        ]
        proved = solution.gap <= 2e-4 * abs(objective.figure(growth, best)) + 1e-5
        optimum = {
            "weights": {name: weight for name, weight in zip(names, best.tolist(), strict=True) if name in free},
            "status": "optimal" if proved else "time limit",
            "gap": solution.gap if math.isfinite(solution.gap) else None,
            "expected_return": objective.figure(growth, best),
            "fresh_expected_return": objective.figure(fresh, best),
            "limits": limits,
        }
        if broken := [f"{rule} ({rule.figure(fresh, best):.2%})" for rule in rules if rule.excess(fresh, best) > 0]:
            notices.append(
                Notice(
                    "limit-breached",
                    f"On fresh paths the best weights break the {listing(broken)}. "
                    "Tighten the limit, or give more --paths.",
                )
            )
        if not proved:
            notices.append(
                Notice(
                    "approximated",
                    "The time ran out, so these weights meet the limits and may not be the best: see the gap.",
                )
            )
    figures = {"optimum": optimum, "candidates": candidates, "fresh_paths": fresh.shape[3]}
    return cast(Allocation, _answer(assets, options, figures, notices))


def _limit(rule: Rule) -> dict[str, Any]:
    return {"limit": str(rule.constraint), "years": rule.years}


def _why_none(solution: Solution, options: AllocateRequest) -> str:
    if solution.gap:
        return f"No weights met the limits within {options.time_limit:g} seconds. Give a longer --time-limit."
    together = " together" if len(solution.binding) > 1 else ""
    return f"No weights meet these limits{together}: {'; '.join(map(str, solution.binding))}."
