"""Several dates' variations as one scenario. Marchioro (2013), section 3.5."""

from dataclasses import replace

import numpy as np

from riskwell_shared.arrays import Floats, Ints
from riskwell_shared.days import weekday
from riskwell_shared.variations import Style, Variations, no_move

_MONDAY_TO_FRIDAY = 4


def compounded(table: Variations, columns: Ints, starts: Ints, ageing: Floats | None = None) -> Variations:
    """Of these columns, each run that begins at one of `starts` becomes one scenario, dated by its last.

    `ageing` is each row's variation with no move, which a scenario then has once and not for each of its dates.
    """
    futures, swaps = ((table.style == style)[:, None] for style in (Style.FUTURES, Style.SWAP))
    moves = table.risk[:, columns]
    products = np.multiply.reduceat(moves + futures, starts, axis=1) - futures  # eq. 55 and 56
    risk = np.where(swaps, np.add.reduceat(moves, starts, axis=1), products)  # eq. 57
    if ageing is not None:  # the changes add, as an option that expires worthless has no ratio to take out
        still, lengths = no_move(table.style), np.diff(starts, append=len(columns))
        added = np.add.reduceat(moves - ageing[:, None], starts, axis=1) + ageing[:, None]
        risk = np.where((ageing[:, None] != still) & (lengths > 1), added, risk)
    mask = np.logical_and.reduceat(table.mask[:, columns], starts, axis=1)
    return replace(table, dates=np.maximum.reduceat(table.dates[columns], starts), risk=risk, mask=mask)


def weekly(table: Variations) -> Variations:
    """One scenario for each full week, dated by its Friday. A weekend's moves count in the week that follows."""
    if not len(table.dates):
        return table
    fridays, starts = np.unique(table.dates + (_MONDAY_TO_FRIDAY - weekday(table.dates)) % 7, return_index=True)
    full = (fridays - _MONDAY_TO_FRIDAY >= table.dates[0]) & (fridays <= table.dates[-1])
    weeks, first = compounded(table, np.arange(len(table.dates)), starts), table.first_date + _MONDAY_TO_FRIDAY
    return replace(weeks, dates=fridays[full], risk=weeks.risk[:, full], mask=weeks.mask[:, full], first_date=first)
