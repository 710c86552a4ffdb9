"""Checks the scenarios that a user adds for the forward days after a run."""

import datetime as dt
from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from riskwell.aggregate.dates import Moves
from riskwell.aggregate.universe import Universe
from riskwell_shared.days import to_day
from riskwell_shared.errors import InputError, did_you_mean
from riskwell_shared.fields import Date, Model, Name, Number
from riskwell_shared.validation import validated
from riskwell_shared.variations import Style


class _Later(Model):
    later: dict[Date, dict[Name, Number]]
    forward: Annotated[int, Field(ge=1, le=366)]


def later_moves(
    universe: Universe, later: Mapping[dt.date | str, Mapping[str, float]], forward: int
) -> tuple[Moves, Moves]:
    """The moves of instruments, and of each currency against the portfolio's."""
    today, own = universe.run.date, universe.currency
    pairs = {name + own: (name, 1) for name in universe.fx.instrument if name != own}
    pairs |= {own + name: (name, -1) for name, _ in pairs.values()}
    instruments: dict[int, dict[str, float]] = {}
    currencies: dict[int, dict[str, float]] = {}
    for date, moves in validated(_Later, later=later, forward=forward).later.items():
        if not 0 < (date - today).days <= forward:
            raise InputError(f"later: {date} is not within the {forward} forward days after the run of {today}.")
        of_instruments = instruments[to_day(date)] = {}
        of_currencies = currencies[to_day(date)] = {}
        for name, move in moves.items():
            if name not in universe and name not in pairs:
                remedy = did_you_mean(name, [*universe.table.instrument, *pairs])
                raise InputError(f'later: "{name}" is no instrument or currency pair of the portfolio.{remedy}')
            if move <= -1 and (name not in universe or universe.table.style[universe.rows_of([name])[0]] != Style.SWAP):
                raise InputError(f"later: {name} cannot move by {move:.0%}. Give fractions, such as -0.02.")
            if name in universe:
                of_instruments[name] = move
            else:
                of_currencies[pairs[name][0]] = (1 + move) ** pairs[name][1] - 1
    return instruments, currencies
