"""Chooses the recorded VaR that a backtest takes for a day, and says what it took."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from riskwell.questions.backtest import BacktestRequest
from riskwell_server.questions.past_book import PastBook
from riskwell_server.questions.past_positions import Held
from riskwell_server.store import figures
from riskwell_server.store.figures import Record
from riskwell_shared.arrays import Days
from riskwell_shared.errors import counted, listing
from riskwell_shared.notices import Notice
from riskwell_shared.stored_notices import from_column

_RECORDED_AT = 0.99


class OnRecord(NamedTuple):
    """Of one day."""

    taken: Record | None = None
    original: Record | None = None
    """The first that was recorded, where a correction has overtaken it."""
    obstacle: str | None = None
    """Why its record is not comparable."""

    @property
    def has_positions(self) -> bool:
        """Whether the VaR that is taken is known to be of the day's positions."""
        return self.taken is not None and self.taken.revision is not None


_NOTHING = OnRecord()


class PastFigures:
    def __init__(self, past: PastBook, options: BacktestRequest, fixes_lookback: bool) -> None:
        self._past, self._options, self._fixes_lookback = past, options, fixes_lookback
        self._has_own_total = bool(past.records) and past.has_own_total

    def on(self, days: Days) -> list[OnRecord]:
        records, held = self._past.records, zip(days.tolist(), self._past.held_on(days), strict=True)
        return [self._choose(day, own, records[day]) if day in records else _NOTHING for day, own in held]

    def _obstacle(self, record: Record) -> str | None:
        options = self._options
        obstacles = {
            "is for one day": options.horizon > 1,
            "has no figures": record.var is None,
            f"is in {record.currency}": record.currency != self._past.portfolio.currency,
            "is for another total": self._has_own_total,
            f"is at {_RECORDED_AT:.0%}": options.confidence != _RECORDED_AT,
            f"is by the method {record.method}": record.method != options.method,
            "has the method's default options": bool(options.decay or options.cornish_fisher or options.of_simulation),
            f"looks back {record.lookback:,} days": self._fixes_lookback and record.lookback != options.lookback,
            "is of positions that release 0.1.0 did not keep": record.revision is None and options.pnl is None,
        }
        return next((text for text, holds in obstacles.items() if holds), None)

    def _choose(self, day: int, held: Held, records: Sequence[Record]) -> OnRecord:
        if self._options.positions == "recorded":
            records = [figures.leading(records)]
        if not (comparable := [record for record in records if not self._obstacle(record)]):
            return OnRecord(obstacle=self._obstacle(records[-1]))
        dated, first = self._past.dated, comparable[0]
        kept = [record for record in comparable if record.revision is not None]
        fitting = (own for own in reversed(kept) if dated and dated.are_same(day, held.revision, own.revision))
        taken = next(fitting, None)
        # Where a record of release 0.1.0 was run again on positions of a later date, it alone is of the day's own.
        if first.revision is None and not figures.best(kept):
            return OnRecord([record for record in comparable if record.revision is None][-1])
        return OnRecord(taken, first if taken is None or abs(taken.var - first.var) > 1e-9 * abs(first.var) else None)

    def notices(self, found: Sequence[OnRecord], tested: Sequence[tuple[str, float, float]]) -> Iterator[Notice]:
        """`tested` has each day's date, VaR and P&L."""
        if not self._past.dated:
            return
        taken, options = [own.taken for own in found if own.taken], self._options
        rest = len(found) - len(taken)
        if taken:
            yield Notice(
                "scope", f"The VaR is as recorded on {counted(len(taken), 'day')}, and recomputed on {rest:,}."
            )
        for obstacle, count in Counter(own.obstacle for own in found if own.obstacle).items():
            yield Notice(
                "not-comparable", f"On {counted(count, 'day')} the VaR is recomputed, as the record {obstacle}."
            )
        if (lookbacks := {record.lookback for record in taken}) - {options.lookback}:
            fact = f"The recorded VaR looks back {listing(sorted(lookbacks))} days"
            others = f", and the recomputed {options.lookback}. Give --lookback for one throughout" * bool(rest)
            yield Notice("not-comparable" if rest or len(lookbacks) > 1 else "scope", f"{fact}{others}.")
        if count := sum(record.revision is None for record in taken):
            yield Notice(
                "holdings-date",
                f"On {counted(count, 'day')} the actual P&L is tested against a VaR of release 0.1.0, which kept no "
                "positions. The hypothetical P&L, its recomputed VaR and the drivers are of the stored positions, "
                "which may not be those that were held.",
            )
        if partial := [
            own.date for own in taken if any(note.code == "uncovered" for note in from_column(own.warnings))
        ]:
            yield Notice("uncovered", f"The recorded VaR of {listing(partial)} leaves out some positions.")
        yield from _corrections(found, tested)


def _corrections(found: Sequence[OnRecord], tested: Sequence[tuple[str, float, float]]) -> Iterator[Notice]:
    rows = [(own, own.original.var, *day) for own, day in zip(found, tested, strict=True) if own.original]
    if not rows:
        return
    restated = sum(own.taken is not None for own, *_ in rows)
    more = [date for _, first, date, var, pnl in rows if first < -pnl <= var]
    fewer = [date for _, first, date, var, pnl in rows if var < -pnl <= first]
    effects = [
        f"{verb} an exception on {listing(dates)}" for verb, dates in (("add", more), ("remove", fewer)) if dates
    ]
    yield Notice(
        "restated",
        f"On {counted(len(rows), 'day')} the positions or figures changed after they were recorded: the VaR is the "
        f"restatement on {restated:,}, and recomputed on {len(rows) - restated:,}. The original VaR would "
        f"{' and '.join(effects) or 'change no exception'}. For the test as recorded, give --positions recorded.",
    )
