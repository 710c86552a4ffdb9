"""Replays of past periods, and predictive stress."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from riskwell.questions.stress import REPLAYS, PredictionRequest, PredictiveStress, Replayed, ReplayRequest, Replays
from riskwell_server.jobs.work import Progress
from riskwell_server.market.points import split_point
from riskwell_server.market.series import RATE_KINDS, Factor
from riskwell_server.market.snapshot import MissingData
from riskwell_server.questions.plausible import VolatilityRanges
from riskwell_server.questions.repricing import Moves, Repricer
from riskwell_server.questions.shocked import meant_series
from riskwell_server.questions.source import LocalSource
from riskwell_server.scenarios.replays import between
from riskwell_server.scenarios.shocks import Shock, ShockSet, is_pattern, unreached
from riskwell_shared.arrays import Floats
from riskwell_shared.days import to_day
from riskwell_shared.errors import InputError, ShortHistoryError, did_you_mean, listing, refuse
from riskwell_shared.fields import LARGEST_BARE_RATE, ambiguous, with_unit
from riskwell_shared.notices import Notice

_FEWEST_DATES = 60
_MATERIAL = 0.01
_COLLINEAR = 1e-2
"""Mixes of the shocked series that vary less than this share of the most are noise, and predict nothing."""


def replay(source: LocalSource, request: ReplayRequest, progress: Progress) -> Replays:
    book = Repricer(source, request.book, request)
    periods = {
        name: tuple(map(dt.date.fromisoformat, dates))
        for name, dates in REPLAYS.items()
        if request.period in (None, name)
    }
    if request.start and request.end:
        periods = {f"{request.start} to {request.end}": (request.start, request.end)}
    replays, notices, histories = list[Replayed](), list[Notice](), book.market.histories
    for name, (start, end) in periods.items():
        if to_day(end) > book.plan.day:
            notices.append(Notice("dates-left-out", f"{name} ends on {end}, after the run, and is not replayed."))
            continue
        histories.prefetch([factor.series.id for factor in book.series.values()], to_day(start))
        found = {key: between(factor, histories, to_day(start), to_day(end)) for key, factor in book.series.items()}
        missing = sorted({book.series[key].series.id for key, moves in found.items() if moves is None})
        if missing and all(moves is None for moves in found.values()):
            notices.append(
                Notice(
                    "dates-left-out",
                    f"{name} is not replayed: it needs quotes for {start} and {end}, and {listing(missing)} lack them.",
                )
            )
            continue
        if missing:
            notices.append(book.unmoved(missing, f"No data for {name}, so it counts as unmoved."))
        if followed := [
            factor.series.id
            for key, factor in book.series.items()
            if factor.variant and factor.proxy and (factor.implied or factor.series.kind == "price")
            if found[key] is not None
            and between(replace(factor, proxy=None), histories, to_day(start), to_day(end)) is None
        ]:
            fact = f"No data for {name}, so it follows its proxy, with no move of its own."
            notices.append(book.unmoved(followed, fact, "proxy"))
        moves = {key: (0 * book.series[key].level if move is None else move)[:, None] for key, move in found.items()}
        replays.append(
            {"name": name, "start": str(start), "end": str(end), "missing": missing, **book.outcome(moves, notices)}
        )
    if not replays:
        error = ShortHistoryError(*(notice.message for notice in notices))
        error.waivable = False
        raise error
    return {**book.heading, "replays": replays, **book.covered(notices)}


def predict(source: LocalSource, request: PredictionRequest, progress: Progress) -> PredictiveStress:
    """Each point with no shock takes its expected move given the shocks, by regression of its daily moves on theirs."""
    book, notices = Repricer(source, request.book, request), list[Notice]()
    shocks, drivers = _shocks(source, book, request, notices)
    given = {key: _given(shocks, factor) for key, factor in drivers.items()}
    if np.isnan(np.concatenate([np.empty(0), *given.values()])).all():
        raise InputError(f'"{shocks.name}" reaches none of the series of the portfolio. Name a series in the shocks.')
    telling = [(factor, given[key]) for key, factor in drivers.items() if _predicts(shocks, factor)]
    alone, ranges = {key: np.nan_to_num(given[key])[:, None] for key in book.series}, VolatilityRanges(book)

    def with_shocks(moves: Moves) -> Moves:
        return {key: np.where(np.isnan(given[key])[:, None], moves.get(key, 0.0), own) for key, own in alone.items()}

    is_linear = book.market.histories.plain
    follows = _followers(book, telling, in_logs=not is_linear)
    moves = with_shocks(ranges.kept(follows))
    notices += ranges.notices(with_shocks(follows), moves)
    short = [
        factor.series.id for key, factor in book.series.items() if key not in follows and np.isnan(given[key]).any()
    ]
    if still := [
        factor.series.id
        for key, factor in drivers.items()
        if not factor.moves.any() and np.nan_to_num(given[key]).any()
    ]:
        notices.append(book.unmoved(still, "It has never moved, so its shock predicts no other move.", "model-fit"))
    if short:
        notices.append(
            book.unmoved(short, f"It needs {_FEWEST_DATES} dates shared with the shocks, and counts as unmoved.")
        )
    of_shocks, outcome = book.outcome(alone, notices)["pnl"], book.outcome(moves, notices)
    if is_linear:
        better = book.outcome(with_shocks(ranges.kept(_followers(book, telling, in_logs=True))), [])["pnl"]
        if abs(better - outcome["pnl"]) > _MATERIAL * abs(better) + 0.005:
            fact = "Release 0.1.0 made this run, so the series follow in proportion, which overshoots in a large shock."
            figure = f"{better:,.2f} {book.holdings.universe.currency}"
            notices.append(Notice("model-fit", f"{fact} In logs, as on a new run, the P&L is {figure}."))
    return {
        **book.heading,
        "scenario": shocks.name,
        "pnl_of_shocks_alone": of_shocks,
        **outcome,
        **book.covered(notices),
    }


def _followers(book: Repricer, shocked: Sequence[tuple[Factor, Floats]], in_logs: bool) -> Moves:
    """The expected moves of those of the book's series that share enough dates with the shocked ones."""

    def steps(factor: Factor, moves: Floats) -> Floats:
        return factor.in_logs(moves) if in_logs else moves

    sizes = np.concatenate([np.empty(0), *(steps(factor, given) for factor, given in shocked)])
    rows = (steps(factor, book.history(factor)) for factor, _ in shocked)
    history = np.concatenate([np.empty((0, len(book.plan.dates))), *rows])[~np.isnan(sizes)]
    scale = np.maximum(np.sqrt(np.nanmean(history**2, axis=1)), 1e-300)
    history, sizes = history / scale[:, None], sizes[~np.isnan(sizes)] / scale
    found = {}
    for key, factor in book.series.items():
        follows = _expected(steps(factor, book.history(factor)), history, sizes) if len(sizes) else 0 * factor.level
        if follows is not None:
            found[key] = (factor.from_logs(follows) if in_logs else follows)[:, None]
    return found


def _given(shocks: ShockSet, factor: Factor) -> Floats:
    """What is made of another series follows that, as in a run's stress scenarios."""
    return (
        shocks.moves_of(factor) if factor.parent else np.array(shocks.moves(factor.series, factor.points, factor.level))
    )


def _predicts(shocks: ShockSet, factor: Factor) -> bool:
    """A series' scaled copies say no more than it does, and to a regression one shock to them all is absurd."""
    if factor.parent and not np.isnan(shocks.moves_of(factor.parent)).all():
        rows = (shocks.row_for(factor.series, point) for point in factor.points)
        return any(row and not is_pattern(row.series) for row in rows)
    return bool(factor.moves.any())


def _expected(own: Floats, drivers: Floats, sizes: Floats) -> Floats | None:
    common = ~np.isnan(own[0]) & ~np.isnan(drivers).any(axis=0)
    if common.sum() < _FEWEST_DATES:
        return None
    mix = np.linalg.lstsq(drivers[:, common], sizes, rcond=_COLLINEAR)[0]
    return np.asarray(own[:, common] @ mix)


def _shocks(
    source: LocalSource, book: Repricer, request: PredictionRequest, notices: list[Notice]
) -> tuple[ShockSet, dict[str, Factor]]:
    """The shocks, and the series that they can reach: the portfolio's, and any other that a row names."""
    stored = {shocks.name: shocks for shocks in book.plan.stress}
    if request.scenario and request.scenario not in stored:
        raise InputError(f'The run has no scenario "{request.scenario}".{did_you_mean(request.scenario, stored)}')
    try:
        rows = [Shock(series, *with_unit(size)) for series, size in request.shocks.items()]
        shocks = stored[request.scenario] if request.scenario else ShockSet("shocks", rows)
        known, drivers = book.market.histories.declarations, dict(book.series)
        drivers |= {factor.parent.id: factor.parent for factor in book.series.values() if factor.parent}
        meant = meant_series(source, book, shocks)
        for name, factor in meant.items():
            notices.append(Notice("scope", f'The shock to "{name}" moves the series {factor.series.id}.'))
            if all(other.series.id != factor.series.id for other in drivers.values()):
                drivers[factor.id] = factor
        ids = {name: factor.series.id for name, factor in meant.items()}
        shocks = ShockSet(shocks.name, [row._replace(series=ids.get(row.series, row.series)) for row in shocks.rows])
        for row in (row for row in shocks.rows if not is_pattern(row.series)):
            name = row.series if row.series in known else split_point(row.series)[0]
            if name in known and all(factor.series.id != name for factor in drivers.values()):
                drivers[name] = book.market.factor(name, "price", "fx", "curve", "spread", "vol")
        for factor in drivers.values():
            for row in filter(None, (shocks.row_for(factor.series, point) for point in factor.points)):
                largest = (
                    LARGEST_BARE_RATE if factor.series.kind in RATE_KINDS else np.inf if factor.series.rate_like else 1
                )
                if not row.has_unit and abs(row.size) > largest:
                    raise ambiguous(f"{row.size:g}")
                if row.size <= -1 and not factor.series.rate_like:
                    raise ValueError(f"{row.size:.0%} would leave {factor.series.id} with no positive value.")
    except (ValueError, MissingData) as error:
        raise InputError(f"shocks: {error}") from None
    series = {**known, **{factor.series.id: factor.series for factor in drivers.values()}}
    points = {factor.series.id: factor.points for factor in drivers.values()}
    refuse([notice.message for notice in unreached([shocks], series, points)])
    return shocks, drivers
