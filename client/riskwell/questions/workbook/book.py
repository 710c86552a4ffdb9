"""What a live workbook holds: a book for one unit of each position, on every date that some quantities could use."""

import numpy as np
from numpy.typing import NDArray

from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.shocks import stress_gaps, stress_pnl
from riskwell.aggregate.stakes import at_stake
from riskwell.inputs.options import RiskOptions, WorkbookOptions
from riskwell.measures.tail import tail_size
from riskwell.pnl.distribution import PnlDistribution
from riskwell.pnl.historical import HistoricalDistribution
from riskwell.pnl.session import RunSession
from riskwell.pnl.stored import own_options
from riskwell.positions.table import PositionTable
from riskwell.sources.protocol import Source
from riskwell_shared.days import ALWAYS
from riskwell_shared.errors import InputError, TooLargeError
from riskwell_shared.methods import METHODS
from riskwell_shared.notices import Notice, ordered
from riskwell_shared.validation import validated

_METHODS = [name for name, row in METHODS.items() if row.has_formulas]
_MOST_CELLS = 1_000_000
_MOST_COLUMNS = 16_000
"""A sheet has 16,384, and some hold labels."""


def _check_method(method: str, cornish_fisher: bool = False) -> None:
    if method not in _METHODS or cornish_fisher:
        name = "Cornish-Fisher" if cornish_fisher else method
        raise InputError(
            f"method: a live workbook's formulas do not reproduce {name}. Use one of {', '.join(_METHODS)}; "
            "or, for fixed figures, riskwell report --format xlsx."
        )


def live_risk(source: Source, book: PositionTable, options: WorkbookOptions) -> PnlDistribution:
    """It refuses a simulation before the work of one is done."""
    _check_method((options := own_options(book, options)).method)
    return RunSession(source, validated(RiskOptions, **options.part(RiskOptions)), book.run).risk(book)


def live_notices(risk: PnlDistribution) -> list[Notice]:
    found = [*risk.bare_notices, *stress_gaps(risk.holdings).values(), *risk.run.notices]
    return ordered(at_stake(risk.holdings, found))


class LiveBook:
    def __init__(self, risk: PnlDistribution, confidence: float) -> None:
        _check_method(risk.options.method, risk.options.cornish_fisher)
        assert isinstance(risk, HistoricalDistribution)
        self.estimate = risk.estimate(confidence)
        self.risk, self.confidence, self.options = risk, float(confidence), risk.options
        self.tail_size = tail_size(len(risk.pnl), self.confidence)
        holdings, scenarios = risk.joined
        self.holdings = holdings
        portfolio, universe = holdings.portfolio, holdings.universe
        self.days, self.used = scenarios.dates, risk.admissible
        _check_size(len(holdings.rows), len(self.days), len(universe.table.scenarios), len(portfolio.tags))
        self.unit = Holdings(universe, portfolio.sized(dict.fromkeys(range(len(portfolio)), 1.0)), True)
        """A quantity may be zero, so amounts cannot be divided by it."""
        self.unitary = scenarios.of(holdings, risk.calendar)
        self.unit_stress = stress_pnl(self.unit)[0]
        marks, self.has_fixed_dates = _marks(risk)
        """The formulas do not judge what is negligible, or compound dates, so those choices stay as exported."""
        distinct, calendar = np.unique(marks, axis=0, return_inverse=True)
        self.calendar = calendar.ravel()
        """Each position's row in `calendars`."""
        self.calendars = distinct[:, 1:]
        """By date: 1 where its positions move, 0 where they do not, and -1 outside their history."""
        self.has_history = distinct[:, 0]


def _marks(risk: HistoricalDistribution) -> tuple[NDArray[np.int8], bool]:
    """Whether each position rests on history, and its mark on each date; and whether the calendar overrules any."""
    (holdings, scenarios), calendar = risk.joined, risk.calendar
    activities, rows, days = scenarios.activities, holdings.rows, scenarios.dates
    first, last, held = activities.first[rows, None], activities.last[rows, None], holdings.quantity[:, None] != 0
    own = np.where((days >= first) & (days <= last), activities.moving(rows), -1)
    if not (has_history := held & (first > ALWAYS + 7)).any():
        own = np.where(calendar.is_business, own, -1)
    marks = np.where(calendar.is_business & ~np.isin(np.arange(len(days)), calendar.folded), own, np.minimum(own, 0))
    unclaimed = has_history & ~(held & (own > 0)).any(axis=0)
    marks = np.where(held & calendar.admissible, np.maximum(marks, unclaimed), marks)
    passed_over = ~calendar.admissible & (marks >= 0).all(axis=0, where=held)
    marks = np.where(held & passed_over, 0, marks)
    return np.hstack([first > ALWAYS + 7, marks]).astype(np.int8), bool((marks != own).any())


def _check_size(positions: int, dates: int, stresses: int, tags: int) -> None:
    if (widest := max(dates, stresses, tags)) > _MOST_COLUMNS:
        raise TooLargeError(
            f"A live workbook has room for {_MOST_COLUMNS:,} dates, stress scenarios or tags, and this needs "
            f"{widest:,}. Give a shorter --lookback or --weekly, or use riskwell report."
        )
    if positions * (dates + stresses + tags) > _MOST_CELLS:
        raise TooLargeError(
            f"On {dates:,} dates a live workbook has room for {_MOST_CELLS // (dates + stresses + tags):,} positions, "
            f"and this book has {positions:,}. Give a shorter --lookback, --weekly, or a part of the book."
        )
