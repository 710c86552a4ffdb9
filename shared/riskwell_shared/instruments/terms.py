"""What the terms of every instrument have in common."""

import json
import re
from collections.abc import Iterable
from functools import cache
from itertools import groupby
from operator import attrgetter
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from riskwell_shared.fields import Model, Name, Number, Positive, QuoteCurrency
from riskwell_shared.validation import TermError

_NAMES_A_SERIES = "names a market series"
SeriesId = Annotated[Name, _NAMES_A_SERIES]
OptionalSeriesId = Annotated[Name | None, _NAMES_A_SERIES]


def _split(value: object) -> object:
    if not isinstance(value, str):
        return value
    return json.loads(value) if value.startswith('["') else [name for name in re.split("[;|,]", value) if name.strip()]


class Terms(Model):
    id: Name
    type: str
    currency: QuoteCurrency
    price_factor: Positive | None = None
    """Turns price times quantity into money. The default depends on the type."""
    basis: Positive | None = None
    """The share of a price change that reaches the holder. The default is 1 unless the type says otherwise."""
    proxy: OptionalSeriesId = None
    """A series whose moves stand in where the instrument's own series of that kind has none."""
    beta: Annotated[Number, Field(ge=-10, le=10)] | None = None
    """Multiplies the proxy's moves. The default is 1."""

    isin: Name | None = None
    """Positions may name the instrument by this, or by `cusip`, `ticker` or any of `aliases`."""
    cusip: Name | None = None
    ticker: Name | None = None
    aliases: Annotated[tuple[Name, ...], BeforeValidator(_split)] | None = None
    """In a file, separated by `;`, `|` or `,`."""

    def other_names(self) -> set[str]:
        return {name for name in (self.isin, self.cusip, self.ticker, *(self.aliases or ())) if name} - {self.id}

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if self.basis and self.basis > 10:
            raise TermError("basis", "it is the share of a price change that counts, such as 0.25, and no day count.")
        if self.beta is not None and not self.proxy:
            raise TermError("proxy", "a value is needed where beta is given.")
        if self.beta == 0:
            raise TermError("beta", "0 would make the missing history free of risk. Give another value.")
        return self

    def series(self) -> dict[str, str]:
        """The market series that the terms name, by column."""
        return {name: series for name in _series_fields(type(self)) if (series := getattr(self, name))}


@cache
def _series_fields(model: type[Terms]) -> tuple[str, ...]:
    return tuple(name for name, field in model.model_fields.items() if _NAMES_A_SERIES in field.metadata)


def named_by(instruments: Iterable[Terms]) -> set[str]:
    """Their ids, which may be those of price series, and all the series that their terms name."""
    names: set[Any] = set()
    for model, alike in groupby(instruments, type):
        names.update(*map(attrgetter("id", *_series_fields(model)), alike))
    return names - {None}
