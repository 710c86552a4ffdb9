"""Each stored portfolio's recorded figures. A correction adds a row, and none is ever altered."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date
from itertools import groupby
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, bindparam, func, select

from riskwell_server.batches import batches
from riskwell_server.store.database import insert_many, now
from riskwell_server.store.schema import figures, revisions, runs, scenario_pnl, versions
from riskwell_shared.arrays import Days, Floats
from riskwell_shared.days import iso
from riskwell_shared.errors import listing
from riskwell_shared.notices import Notice, noticed
from riskwell_shared.stored_notices import from_column, to_column
from riskwell_shared.wire import Run

Record = Row[Any]
_SEEN = figures.c.run.not_in(select(runs.c.id).where(runs.c.published_at.is_(None)))
STANDING = _SEEN & ~figures.c.withdrawn
ORDER = figures.c.portfolio, figures.c.date, figures.c.run, figures.c.number
_SHOWN = ("date", "run", "currency", "value", "var", "es", "method", "lookback", "limits")


def save(connection: Connection, team: str, run: Run, rows: Sequence[dict[str, Any]]) -> None:
    """Each row has `notices`, and `pnl`: its scenario dates and their P&L, or None."""
    own = figures.c.team == team, figures.c.run == run.id, figures.c.portfolio.in_([row["portfolio"] for row in rows])
    taken = connection.execute(select(figures.c.portfolio, figures.c.number).where(*own).order_by(figures.c.number))
    numbers, facts = dict(taken.all()), {"date": run.date, "recorded_at": now(), "withdrawn": False}
    keys = [
        {"team": team, "portfolio": row["portfolio"], "run": run.id, "number": numbers.get(row["portfolio"], -1) + 1}
        for row in rows
    ]
    cells = [{key: cell for key, cell in row.items() if key in figures.c} for row in rows]
    notices = [{"warnings": to_column(row["notices"])} for row in rows]
    insert_many(
        connection, figures, [key | own | told | facts for key, own, told in zip(keys, cells, notices, strict=True)]
    )
    vectors = [key | {"data": _packed(*row["pnl"])} for key, row in zip(keys, rows, strict=True) if row["pnl"]]
    insert_many(connection, scenario_pnl, vectors)


def _packed(days: Days, pnl: Floats) -> bytes:
    return zlib.compress(np.diff(days, prepend=0).astype("<i4").tobytes() + pnl.astype("<f8").tobytes(), 1)


def _unpacked(data: bytes) -> dict[str, float]:
    size = len(raw := zlib.decompress(data)) // 12
    days = np.frombuffer(raw, "<i4", size).cumsum()
    return dict(zip(iso(days), np.frombuffer(raw, "<f8", size, 4 * size).tolist(), strict=True))


def leading(records: Sequence[Record]) -> Record:
    """Of one date's records, the one that its history shows: what its last run recorded."""
    return next((record for record in reversed(records) if record.leads), records[0])


def best(records: Sequence[Record]) -> Record | None:
    """Of one date's records, the latest that rests on the date's own positions."""
    return next((record for record in reversed(records) if not record.early), None)


def by_date(records: Iterable[Record]) -> dict[str, dict[date, list[Record]]]:
    """They come in `ORDER`."""
    found: dict[str, dict[date, list[Record]]] = {}
    for (name, day), own in groupby(records, lambda record: (record.portfolio, record.date)):
        found.setdefault(name, {})[day] = list(own)
    return found


def between(
    connection: Connection, team: str, names: Sequence[str], first: date, last: date
) -> dict[str, dict[date, list[Record]]]:
    """By portfolio and date, in the order of their making."""
    query = (
        select(figures).where(figures.c.team == team, figures.c.date.between(first, last), STANDING).order_by(*ORDER)
    )
    return by_date(
        row for batch in batches(names) for row in connection.execute(query.where(figures.c.portfolio.in_(batch)))
    )


def before(connection: Connection, team: str, name: str, day: date) -> Record | None:
    """The best record of the last date before this one."""
    own = figures.c.team == team, figures.c.portfolio == name, figures.c.date < day, ~figures.c.early, STANDING
    return connection.execute(select(figures).where(*own).order_by(*(key.desc() for key in ORDER)).limit(1)).first()


_STATE = select(
    select(func.max(revisions.c.id)).scalar_subquery(),
    select(func.max(versions.c.id)).scalar_subquery(),
    select(func.count())
    .where(
        figures.c.team == bindparam("team"),
        figures.c.portfolio == bindparam("name"),
        figures.c.date == bindparam("date"),
        STANDING,
    )
    .scalar_subquery(),
)


def state_of(connection: Connection, team: str, name: str, day: date) -> tuple[Any, ...]:
    """It differs after any change of portfolios or data, and after any change of this one's records of the date."""
    return tuple(connection.execute(_STATE, {"team": team, "name": name, "date": day}).one())


def linked(connection: Connection, team: str, run: int) -> list[str]:
    """The portfolios whose figures in a run rest on other portfolios too."""
    query = select(figures.c.portfolio).where(figures.c.run == run, figures.c.team == team, figures.c.linked)
    return list(connection.scalars(query.distinct()))


def earlier_vars(
    connection: Connection, team: str, names: Sequence[str], run: Run, dates: int
) -> dict[str, dict[date, tuple[tuple[str, str, int], float | None]]]:
    """Each portfolio's VaR on so many run dates before this one, with its currency, method and look-back."""
    past = select(runs.c.date).where(runs.c.date < run.date, runs.c.published_at.is_not(None)).distinct()
    first = min(connection.scalars(past.order_by(runs.c.date.desc()).limit(dates)), default=date.min)
    own = figures.c.team == team, figures.c.portfolio.in_(names), figures.c.date >= first, figures.c.date < run.date
    query = select(*(figures.c[key] for key in ("portfolio", "date", "currency", "method", "lookback", "var")))
    found: dict[str, dict[date, tuple[tuple[str, str, int], float | None]]] = {name: {} for name in names}
    rows = connection.execute(query.where(*own, figures.c.leads, STANDING).order_by(*ORDER)).all()
    for name, day, currency, method, lookback, var in rows:
        found[name][day] = (currency, method, lookback), var
    return {name: dict(list(own.items())[-dates:]) for name, own in found.items()}


def history(
    connection: Connection, team: str, name: str, first: date = date.min, last: date = date.max, *, detail: bool = False
) -> list[dict[str, Any]]:
    """In order of date. A date whose runs were all deleted shows only in `detail`."""
    own = figures.c.team == team, figures.c.portfolio == name, figures.c.date.between(first, last)
    query = select(figures).where(*own, _SEEN).order_by(*ORDER)
    if detail:
        same = [scenario_pnl.c[key.name] == key for key in figures.primary_key]
        query = query.add_columns(select(scenario_pnl.c.data).where(*same).scalar_subquery().label("pnl"))
    rows = []
    for records in by_date(connection.execute(query)).get(name, {}).values():
        if (standing := [record for record in records if not record.withdrawn]) or detail:
            shown = leading(standing or records)
            every = [_version(record, detail) for record in records] if len(records) > 1 or not standing else []
            notices = [*restated(records, shown), *_notices(shown)]
            if not standing:
                notices.append(Notice("restated", f"Withdrawn: run {shown.run} was deleted."))
            rows.append(_cells(shown, detail) | {"versions": every} | noticed(notices))
    return rows


def _cells(record: Record, detail: bool) -> dict[str, Any]:
    vector = {"pnl": record.pnl and _unpacked(record.pnl)} if detail else {}
    return {key: getattr(record, key) for key in _SHOWN} | vector


def _version(record: Record, detail: bool) -> dict[str, Any]:
    at = record.recorded_at and record.recorded_at.replace(tzinfo=UTC)
    return _cells(record, detail) | {"reason": record.reason, "recorded_at": at, "withdrawn": record.withdrawn}


def _notices(record: Record) -> list[Notice]:
    """In a row with no figures, the first says why."""
    reasons = int(record.var is None)
    return from_column(record.warnings[:reasons], "no-figures") + from_column(record.warnings[reasons:])


def differ(one: Any, other: Any) -> bool:
    """Whether two records give other figures. Rounding alone is no difference."""

    def numbers(record: Any) -> Floats:
        uses = (limit[key] for limit in record.limits for key in ("figure", "limit"))
        return np.array([record.value, record.var, record.es, *uses], np.float64)

    ours, theirs = ([(limit["name"], limit["status"]) for limit in record.limits] for record in (one, other))
    return ours != theirs or not np.allclose(numbers(one), numbers(other), 1e-10, 1e-9, equal_nan=True)


def told(record: Record) -> str:
    if record.var is None:
        return "no figures"
    breaches = [limit["name"] for limit in record.limits if limit["status"] == "breach"]
    return f"a VaR of {record.var:,.2f} {record.currency}{f', and breached {listing(breaches)}' * bool(breaches)}"


def restated(records: Sequence[Record], shown: Record) -> Iterator[Notice]:
    """What the date's earlier records said, and what its latest restatement says."""
    standing = [record for record in records if not record.withdrawn]
    place, last = (shown.run, shown.number), best(standing)
    others = [record for record in standing if record.var is not None and differ(record, shown)]
    for record in others:
        if (record.run, record.number) < place:
            yield Notice("restated", f"Restated: in run {record.run} it had {told(record)}.")
        elif record.early:
            yield Notice("restated", f"With the positions of a later date, run {record.run} gave it {told(record)}.")
    if last and (last.run, last.number) > place and differ(last, shown):
        cause = f"in run {last.run}" if last.reason == "run" else f"after a change of {last.reason}"
        yield Notice("restated", f"Restated since, {cause}: it has {told(last)}.")
