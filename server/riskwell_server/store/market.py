"""Market history. A corrected quote is added beside the old one, so any earlier version can be read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Connection, Select, bindparam, func, select, true

from riskwell_server.batches import batches
from riskwell_server.market.adjusting import adjusted
from riskwell_server.market.points import ADJUSTMENTS, GROWTH, SINCE, point_order
from riskwell_server.market.series import Declaration, History, Quotes, adjusted_closes
from riskwell_server.market.volumes import VOLUME
from riskwell_server.store import adjustments
from riskwell_server.store.database import Database, as_of, insert_many, insert_rows, retire
from riskwell_server.store.quote_bytes import FIRST_YEAR, NEW_YEARS, latest, pack, unpack
from riskwell_server.store.restated import RecentRestatements
from riskwell_server.store.schema import quotes, series
from riskwell_shared.arrays import Bools, Days, Floats
from riskwell_shared.days import ALWAYS, NEVER, is_weekend, to_date, to_day, today
from riskwell_shared.notices import Notice
from riskwell_shared.wire import Series

_JOINED = series.join(quotes, (quotes.c.series == series.c.id) & (quotes.c.born == series.c.born))
_DECLARED = (series.c.id, series.c.kind, series.c.currency, series.c.quote, series.c.rate_like)
_YEAR = (series.c.id, quotes.c.point, quotes.c.year, quotes.c.data)
PUBLISHED_AHEAD = ("fixing", "cpi")
"""Kinds that make no scenarios, so that their dates say nothing of a run's."""


def declarations(connection: Connection, version: int | None = None, volumes: bool = False) -> dict[str, Declaration]:
    """Volumes are no risk factors, and nothing here sees them unless it asks."""
    query = select(*_DECLARED).where(as_of(series, version), true() if volumes else series.c.kind != VOLUME)
    return {row.id: Declaration(*row) for row in connection.execute(query)}


def _with_volumes(*columns: Any) -> Select[*tuple[Any, ...]]:
    return select(*columns).select_from(_JOINED).where(as_of(series, None))


def _standing(*columns: Any) -> Select[*tuple[Any, ...]]:
    return _with_volumes(*columns).where(series.c.kind != VOLUME)


def volume_spans(connection: Connection) -> dict[str, tuple[int, int]]:
    """The first and last day of each series of volumes as it stands."""
    query = _with_volumes(series.c.id, func.min(quotes.c.first_day), func.max(quotes.c.last_day))
    query = query.where(series.c.kind == VOLUME).group_by(series.c.id)
    return {name: (first, last) for name, first, last in connection.execute(query)}


def volume_ids(connection: Connection, version: int | None = None) -> list[str]:
    return list(connection.scalars(select(series.c.id).where(as_of(series, version), series.c.kind == VOLUME)))


def listing(connection: Connection) -> list[Series]:
    query = _standing(*_DECLARED, func.min(quotes.c.first_day), func.max(quotes.c.last_day))
    query = query.where(quotes.c.point.not_in(ADJUSTMENTS)).group_by(*_DECLARED)
    tenors, found = points(connection), []
    for *declared, first, last in connection.execute(query):
        item, dates = Declaration(*declared), {"first_date": to_date(first), "last_date": to_date(last)}
        own = sorted(tenors.get(item.id, ()), key=point_order)
        found.append(Series(**asdict(item), generated=item.generated, points=own, **dates))
    return sorted(found, key=lambda item: item.id)


def points(connection: Connection) -> dict[str, list[str]]:
    """The points of the series that have more than a single quote a day."""
    found: dict[str, list[str]] = {}
    for name, point in connection.execute(
        _standing(series.c.id, quotes.c.point).where(quotes.c.point.not_in(("", *ADJUSTMENTS))).distinct()
    ):
        found.setdefault(name, []).append(point)
    return found


def with_adjustments(connection: Connection) -> set[str]:
    return set(connection.scalars(_standing(series.c.id).where(quotes.c.point == GROWTH).distinct()))


def _moving(*columns: Any) -> Select[*tuple[Any, ...]]:
    return _standing(*columns).where(quotes.c.point.not_in(ADJUSTMENTS), series.c.kind.not_in(PUBLISHED_AHEAD))


def quoted_span(connection: Connection, until: int | None = None) -> tuple[int, int] | None:
    """Of the quotes up to a day, by default today."""
    until = to_day(today()) if until is None else until
    first, last = connection.execute(_moving(func.min(quotes.c.first_day), func.max(quotes.c.last_day))).one()
    if first is None or first > until:
        return None
    return first, last if last <= until else max(last_days(connection, until).values())


def last_days(connection: Connection, until: int = NEVER) -> dict[str, int]:
    """The last quote up to a day, of each series that makes scenarios."""
    whole = _moving(series.c.id, func.max(quotes.c.last_day)).where(quotes.c.last_day.between(ALWAYS + 1, until))
    found = {name: last for name, last in connection.execute(whole.group_by(series.c.id))}  # noqa: C416 - rows
    cut = _moving(*_YEAR).where(quotes.c.first_day <= until, quotes.c.last_day > until)
    for name, _, year, data in connection.execute(cut):
        days, values = latest(*unpack([(year, data)])[:2])
        found[name] = int(days[(days <= until) & ~np.isnan(values)].max(initial=found.get(name, ALWAYS)))
    return found


def has_changed(connection: Connection, version: int, first_day: int, last_day: int) -> bool:
    """Whether a later version has added, corrected or withdrawn a quote of these years, up to the last day."""
    query = _with_volumes(quotes.c.year, quotes.c.data)
    query = query.where(quotes.c.year.between(to_date(first_day).year, to_date(last_day).year))
    with connection.execute(query, execution_options={"yield_per": 500}) as rows:
        years = (unpack([(year, data)]) for year, data in rows)
        return any(((versions > version) & (days <= last_day)).any() for days, _, versions in years)


def has_weekends(connection: Connection, first_day: int, last_day: int, version: int | None = None) -> bool:
    overlap = quotes.c.year.between(to_date(first_day).year, to_date(last_day).year)
    query = select(quotes.c.year).select_from(_JOINED).where(as_of(series, version), quotes.c.weekends, overlap)
    return connection.scalar(query.where(series.c.kind.not_in((*PUBLISHED_AHEAD, VOLUME))).limit(1)) is not None


class StoredMarket:
    """The market as it stood at one version."""

    def __init__(self, database: Database, version: int, plain: bool = False, volumes: bool = False) -> None:
        """With `plain`, the quotes come with no adjustments and no notes."""
        self._database, self._version, self.plain = database, version, plain
        self._restated = None if plain else RecentRestatements(database, version)
        with database.read() as connection:
            self.declarations = declarations(connection, version, volumes)
            self._events = {} if plain else adjustments.load(connection, version)

    def whole(self, name: str) -> History:
        return self._read([name], true(), NEVER)[name]

    def load(self, ids: Collection[str], since: int, until: int) -> dict[str, History]:
        first_year, last_year = to_date(since - 7).year, to_date(until).year
        found = self._read(ids, quotes.c.year.between(first_year, last_year), until)
        begin_later = [name for name, history in found.items() if not len(history.days) or history.days[0] >= since]
        found |= self._read(self._quoted_before(begin_later, first_year), quotes.c.year <= last_year, until)
        return found | {name: adjusted(found[name], self._events[name], until) for name in self._events.keys() & found}

    def _quoted_before(self, ids: Collection[str], year: int) -> list[str]:
        query = select(series.c.id).select_from(_JOINED).where(as_of(series, self._version), quotes.c.year < year)
        found: list[str] = []
        for batch in batches(ids):
            with self._database.read() as connection:
                found += connection.scalars(query.where(series.c.id.in_(batch)).distinct())
        return found

    def _read(self, ids: Collection[str], years: ColumnElement[bool], until: int) -> dict[str, History]:
        parts: dict[str, dict[str, list[tuple[int, bytes]]]] = {name: {} for name in ids}
        query = select(*_YEAR).select_from(_JOINED).order_by(quotes.c.year)
        for batch in batches(ids):
            with self._database.read() as connection:
                rows = connection.execute(query.where(series.c.id.in_(batch), as_of(series, self._version), years))
                for name, point, year, data in rows:
                    parts[name].setdefault(point, []).append((year, data))
        return {name: self._history(name, by_point, until) for name, by_point in parts.items()}

    def _history(self, name: str, parts: dict[str, list[tuple[int, bytes]]], until: int) -> History:
        columns, corrected, withdrawn = {}, {}, {}
        for point in sorted(parts, key=lambda point: point_order("" if point in ADJUSTMENTS else point)):
            days, values, versions = unpack(parts[point])
            if (stood := versions <= self._version).any():
                columns[point] = latest(days[stood], values[stood])
                if len(columns[point][0]) < len(days):
                    corrected[point] = days, values, versions
                    if (gone := np.isnan(columns[point][1])).any():
                        withdrawn[point] = columns[point][0][gone]
                        stood &= ~np.isnan(values)
                        columns[point] = latest(days[stood], values[stood])
        notes = self._restated.notes(self.declarations[name], corrected, until) if self._restated else ()
        history = self._assembled(name, columns, notes)
        return _without(history, withdrawn) if withdrawn else history

    def _assembled(self, name: str, columns: dict[str, tuple[Days, Floats]], notes: tuple[Notice, ...]) -> History:
        growth, since = columns.pop(GROWTH, None), columns.pop(SINCE, None)
        if len(columns) == 1:
            ((point, (days, values)),), declared, closes = columns.items(), self.declarations[name], None
            if growth and since and not declared.rate_like:
                closes = adjusted_closes(days, values, *growth, since[1])[None, :]
            return History(declared, (point,), days, values[None, :], closes, notes)
        days = np.unique(np.concatenate([np.empty(0, np.int32), *(days for days, _ in columns.values())]))
        table = np.full((len(columns), len(days)), np.nan)
        for row, (quoted, values) in enumerate(columns.values()):
            table[row, days.searchsorted(quoted)] = values
        table = table if columns else np.empty((1, 0))
        return History(self.declarations[name], tuple(columns) or ("",), days, table, notes=notes)


def _without(history: History, withdrawn: Mapping[str, Days]) -> History:
    """A withdrawn quote is stored as NaN. It goes last of all, as adjusted closes are stored as steps from it."""
    values = history.values.copy()
    for point, days in withdrawn.items():
        values[history.points.index(point), np.isin(history.days, days)] = np.nan
    return replace(history, values=values).part(np.asarray(~np.isnan(values).all(axis=0)))


def save(
    connection: Connection, version: int, incoming: Sequence[Quotes], replaced: Counter[str] | None = None
) -> Counter[str]:
    """Store quotes, and count those added, changed and unchanged. Where two give the same date, the later wins.

    `replaced` is given the number of each series' values that change.
    """
    born = _declare(connection, version, {item.series.id: item.series for item in incoming})
    by_series: dict[str, dict[str, list[Quotes]]] = {}
    for item in incoming:
        by_series.setdefault(item.series.id, {}).setdefault(item.point, []).append(item)
    counts, steps = Counter[str](), Counter[str]()
    for names in batches(by_series, 500):
        query = _with_volumes(*_YEAR).where(series.c.id.in_(names))
        stored = {(name, point, year): data for name, point, year, data in connection.execute(query)}
        new: list[tuple[Any, ...]] = []
        grown: list[dict[str, Any]] = []
        for name in names:
            before = counts["changed"] + steps["changed"]
            for point, items in by_series[name].items():
                tally = steps if point == GROWTH else Counter[str]() if point == SINCE else counts
                for year, span, days, values in _by_year(items):
                    if (data := stored.get((name, point, year))) is None:
                        tally["added"] += len(days)
                        new.append((name, born[name], year, point, *span, pack(days, values, version)))
                        continue
                    held = latest(*unpack([(year, data)])[:2])
                    if (news := _is_news(held, days, values, tally)).any():
                        key = {"the_series": name, "the_born": born[name], "the_year": year, "the_point": point}
                        data = pack(days[news], values[news], version, after=data)
                        grown.append(key | _span(*latest(*unpack([(year, data)])[:2])) | {"data": data})
            if replaced is not None:
                replaced[name] = counts["changed"] + steps["changed"] - before
        insert_rows(connection, quotes, new)
        if grown:
            same_key = (column == bindparam(f"the_{column.name}") for column in quotes.primary_key)
            connection.execute(quotes.update().where(*same_key), grown)
    counts["adjustments changed"] = steps["changed"]
    return counts


def _declare(connection: Connection, version: int, declared: dict[str, Declaration]) -> dict[str, int]:
    rows = connection.execute(select(series.c.born, *_DECLARED).where(as_of(series, None)))
    standing = {row.id: (row.born, Declaration(*row[1:])) for row in rows}
    born = {name: standing[name][0] if name in standing else version for name in declared}
    differing = [name for name, item in declared.items() if standing.get(name) != (born[name], item)]
    retire(connection, series, differing, version)
    insert_many(
        connection, series, [asdict(declared[name]) | {"version": version, "born": born[name]} for name in differing]
    )
    return born


def _by_year(items: Sequence[Quotes]) -> Iterator[tuple[int, tuple[int, int, bool], Days, Floats]]:
    """Each year, with its first and last day and whether it has weekends, and its quotes."""
    days, values = np.concatenate([item.days for item in items]), np.concatenate([item.values for item in items])
    days, values = latest(days, values)
    edges = days.searchsorted(NEW_YEARS)
    held = np.flatnonzero(edges[1:] > edges[:-1])
    firsts, ends = edges[held], edges[held + 1]
    weekends = np.logical_or.reduceat(is_weekend(days), firsts).tolist()
    spans = zip(days[firsts].tolist(), days[ends - 1].tolist(), weekends, strict=True)
    for year, span, first, end in zip((held + FIRST_YEAR).tolist(), spans, firsts.tolist(), ends.tolist(), strict=True):
        yield year, span, days[first:end], values[first:end]


def _is_news(held: tuple[Days, Floats], days: Days, values: Floats, counts: Counter[str]) -> Bools:
    """Which quotes add a date or change its value."""
    at = np.minimum(held[0].searchsorted(days), len(held[0]) - 1)
    known = held[0][at] == days
    same: Bools = known & (held[1][at] == values)
    counts.update(added=int((~known).sum()), changed=int((known & ~same).sum()), unchanged=int(same.sum()))
    return ~same


def _span(days: Days, values: Floats) -> dict[str, Any]:
    """Earlier versions still see a withdrawn quote, so it counts among the weekends."""
    standing = days[~np.isnan(values)]
    first, last = int(standing.min(initial=NEVER)), int(standing.max(initial=ALWAYS))
    return {"first_day": first, "last_day": last, "weekends": bool(is_weekend(days).any())}
