"""Opens a stored portfolio with the positions, the run and the settings that a question is to use."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from riskwell.positions.table import PositionTable
from riskwell.sources.protocol import Source
from riskwell_shared.fields import Model
from riskwell_shared.record import DatedPortfolio, PortfolioSettings, When
from riskwell_shared.validation import validated

M = TypeVar("M", bound=Model)
_WHEN = ("date", "run", "positions")


def stored_table(source: Source, name: str, given: Mapping[str, Any]) -> PositionTable:
    """`given` has the options that the caller gave. They choose the date, and go before the portfolio's settings."""
    given = {key: value for key, value in given.items() if value is not None}
    found = source.portfolio(name, validated(When, **{key: given[key] for key in _WHEN if key in given}))
    overruled = {*given, *("method", "lookback") * ("stressed" in given)} & PortfolioSettings.model_fields.keys()
    return table_from(
        found.model_copy(update={"settings": found.settings.model_copy(update=dict.fromkeys(overruled))}), name
    )


def table_from(found: DatedPortfolio, name: str) -> PositionTable:
    table = PositionTable.from_book(found.book, name)
    return replace(table, stored=found, notices=(*found.notices, *table.notices))


def own_options(portfolio: PositionTable, options: M) -> M:
    """With the method and look-back that a stored portfolio keeps."""
    if not portfolio.stored:
        return options
    kept = {"method", "lookback"} & type(options).model_fields.keys()
    own = portfolio.stored.settings.model_dump(include=kept, exclude_none=True)
    return validated(type(options), **dict(options) | own) if own else options


def given_in(request: Model) -> dict[str, Any]:
    return {key: getattr(request, key) for key in request.model_fields_set}
