"""Checks the stored market history."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from fnmatch import fnmatchcase

import numpy as np
from pydantic_core import from_json

from riskwell_server.batches import batches
from riskwell_server.market.date_checks import uneven
from riskwell_server.market.findings import finding, stale, unaccepted
from riskwell_server.market.fx_checks import triangles
from riskwell_server.market.histories import Histories, MarketSource
from riskwell_server.market.holidays import currencies_of
from riskwell_server.market.peers import SAMPLE_DAYS, Moves, against_peers, moves_of
from riskwell_server.market.points import split_point
from riskwell_server.market.rolls import rolls
from riskwell_server.market.series import Declaration, History
from riskwell_server.market.snapshot import Market
from riskwell_server.market.value_checks import faults
from riskwell_server.store import instruments, market
from riskwell_server.store.database import Database, latest_version
from riskwell_shared.days import to_date, to_day
from riskwell_shared.days import today as calendar_date
from riskwell_shared.errors import InputError, did_you_mean
from riskwell_shared.euro import has_joined
from riskwell_shared.wire import DEFAULT_LOOKBACK, Checked, CheckRequest, Finding, Series

_SERIES_AT_ONCE = 200
_ALL_HISTORY = 150_000
_FAR_AHEAD = 11
"""In days."""


def check(database: Database, request: CheckRequest, version: int | None = None) -> Checked:
    """By default on the latest version of the data."""
    with database.read() as connection:
        version, stored = version or latest_version(connection), market.listing(connection)
        followed = {from_json(terms).get("underlying") for terms in instruments.terms_of_type(connection, "future")}
        ends = {} if request.date else market.last_days(connection, to_day(calendar_date()))
    if not stored:
        raise InputError("There is no market history to check. Import some.")
    source = market.StoredMarket(database, version)
    last_date = min(max(item.last_date for item in stored), calendar_date())
    today = to_day(request.date) if request.date else max(ends.values(), default=to_day(last_date))
    since, names = today - (request.lookback or _ALL_HISTORY), _chosen(source.declarations, request.series)
    strays, latest = ([], today) if request.date else _ahead_of_the_rest(source, ends, today)
    rates = Market(Histories(source, today), today)
    findings = [] if request.date else list(in_the_future(item for item in stored if item.id in names))

    def recent(name: str) -> History:
        return rates.quotes(name, today - 30)

    beside_peers: dict[str, list[Finding]] = {}
    for found in _beside_peers(source, names, latest):
        beside_peers.setdefault(found.series if found.series in names else split_point(found.series)[0], []).append(
            found
        )
    for batch in batches(sorted(names), _SERIES_AT_ONCE):
        (seen := Market(Histories(source, today), today, since)).prefetch(batch)
        for name in batch:
            if len(days := (history := seen.daily(name, since)).days):
                series, last = history.series, int(seen.quotes(name, since).days[-1])
                own = [*uneven(series, days), *faults(history)]
                own += () if _is_retired(series, today) else stale(series, last, latest)
                own += triangles(name, rates.histories.pairs, recent) if series.kind == "fx" else ()
                own = _with_others(history, own, beside_peers.get(name, []), of_a_future=name in followed)
                for stray in unaccepted(history, (item for item in strays if item.series == name)):
                    own = [stray, *(item for item in own if item.date != stray.date)]
                findings += own
    return Checked(date=to_date(today), series=len(names), findings=findings)


def in_the_future(stored: Iterable[Series]) -> Iterator[Finding]:
    for item in stored:
        if item.last_date > calendar_date() and item.kind not in market.PUBLISHED_AHEAD:
            yield _misdated(item.id, to_day(item.last_date), "in the future")


def _misdated(name: str, day: int, why: str) -> Finding:
    remedy = f"If the date is wrong, withdraw it with: riskwell delete quote {name} --date {to_date(day)}"
    return finding(name, "outlier", day, f"has a last quote of {to_date(day)}, {why}. {remedy}")


def _chosen(known: Collection[str], patterns: list[str]) -> set[str]:
    names = set[str]()
    for pattern in patterns or ["*"]:
        if not (matched := [pattern] if pattern in known else [name for name in known if fnmatchcase(name, pattern)]):
            raise InputError(f'There is no series "{pattern}".{did_you_mean(pattern, known)}')
        names.update(matched)
    return names


def _is_retired(series: Declaration, today: int) -> bool:
    return series.kind == "fx" and any(has_joined(code, today) for code in currencies_of(series))


def _with_others(history: History, own: list[Finding], beside: list[Finding], *, of_a_future: bool) -> list[Finding]:
    """One move gets one finding, the most telling. The latest come first."""
    parts = [history.part(history.days >= history.days[-1] - DEFAULT_LOOKBACK)] * of_a_future  # as a report sees it
    rolled = {found.date: found for part in (*parts, history) for found in rolls(part, of_a_future=of_a_future)}
    found = [item for item in own if item.kind != "jump" or item.date not in rolled]
    for item in (*rolled.values(), *beside):
        is_told = any(
            (other.series, other.date) == (item.series, item.date) and other.kind not in ("stale", "gap")
            for other in found
        )
        found += [] if is_told or item.kind == "shifted" in (other.kind for other in found) else [item]
    return sorted(unaccepted(history, found), key=lambda item: item.date, reverse=True)


def _ahead_of_the_rest(source: MarketSource, ends: Mapping[str, int], today: int) -> tuple[list[Finding], int]:
    """Last quotes that are dated far after all others, their own series' too; and the latest date without them."""
    found, latest = list[Finding](), list[int]()
    for name in sorted(ends, key=ends.__getitem__, reverse=True):
        if latest and ends[name] <= max(latest):
            break
        days = source.load([name], ends[name] - SAMPLE_DAYS, today)[name].days
        is_stray = len(days) > 3 and days[-1] - days[-2] > _FAR_AHEAD * np.median(np.diff(days))
        latest.append(int(days[-2] if is_stray else days[-1]))
        if is_stray:
            found.append(_misdated(name, days[-1], "far after its others and those of every other series"))
    usual = max(latest, default=today)
    return [item for item in found if to_day(item.date) > usual + _FAR_AHEAD], usual


def _beside_peers(source: MarketSource, names: Collection[str], today: int) -> Iterator[Finding]:
    groups: dict[tuple[str, str], list[str]] = {}
    for name, series in sorted(source.declarations.items()):
        shared = (currencies_of(series) or [""])[0] if series.kind in ("price", "fx") else name
        groups.setdefault((series.kind, shared), []).append(name)
    for members in (members for members in groups.values() if not set(members).isdisjoint(names)):
        moves: list[Moves] = []
        for batch in batches(members, _SERIES_AT_ONCE):
            (seen := Market(Histories(source, today), today, today - SAMPLE_DAYS)).prefetch(batch)
            moves += [item for name in batch for item in moves_of(seen.daily(name, today - SAMPLE_DAYS))]
        yield from against_peers(moves)
