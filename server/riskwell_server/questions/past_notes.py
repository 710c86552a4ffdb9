"""What the days of a backtest have to tell, wherever they were priced."""

from dataclasses import dataclass, field

from riskwell_server.revaluation.resolved import ResolvedInstrument
from riskwell_server.revaluation.tabulate import standstill
from riskwell_shared.notices import Notice

Notes = list[tuple[str, tuple[Notice, ...]]]
"""An instrument's own, and then those of each of its series, by that one's id."""


def notes_of(item: ResolvedInstrument) -> Notes:
    return [("", item.notes), *((factor.series.id, (*factor.notes, *standstill(factor))) for factor in item.factors)]


@dataclass
class Told:
    """Of one day."""

    left_out: list[tuple[str, int, str]] = field(default_factory=list)
    """Each instrument with the day on which it cannot be priced, and the reason."""
    notes: dict[str, Notes] = field(default_factory=dict)
    """At least of the instruments that no earlier day has told of."""
    of_pnl: dict[str, dict[Notice, None]] = field(default_factory=dict)
    of_method: dict[str, Notice] = field(default_factory=dict)
    """By code."""

    def note(self, item: ResolvedInstrument) -> None:
        self.notes[item.id] = notes_of(item)
