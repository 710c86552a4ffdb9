"""What the terms of every instrument have in common."""

import json
import re
from collections.abc import Iterable
from functools import cache
from itertools import groupby
from operator import attrgetter
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from riskwell_shared.fields import Model, Name, Number, Positive, QuoteCurrency, with_unit
from riskwell_shared.validation import TermError

_NAMES_A_SERIES = "names a market series"
SeriesId = Annotated[Name, _NAMES_A_SERIES]
OptionalSeriesId = Annotated[Name | None, _NAMES_A_SERIES]


def split_names(value: object) -> object:
    if not isinstance(value, str):
        return value
    return json.loads(value) if value.startswith('["') else [name for name in re.split("[;|,]", value) if name.strip()]


def _beta(value: object, check: ValidatorFunctionWrapHandler) -> object:
    try:
        return check("fit" if str(value).strip().lower() == "fit" else value)
    except ValidationError:
        raise ValueError(f'"{value}" is no beta. Give a number from -10 to 10, or fit.') from None


def constant_of(name: str) -> float | None:
    """The level that a term such as `vol` gives in place of a series, as `25%` or `120bp`."""
    if not name.endswith(("%", "bp")):
        return None
    try:
        return with_unit(name)[0]
    except ValueError:
        return None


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
    beta: Annotated[Annotated[Number, Field(ge=-10, le=10)] | Literal["fit"] | None, WrapValidator(_beta)] = None
    """Multiplies the proxy's moves. For a price, the default is `fit`: it is estimated, and residuals are added."""

    isin: Name | None = None
    """Positions may name the instrument by this, or by `cusip`, `ticker` or any of `aliases`."""
    cusip: Name | None = None
    ticker: Name | None = None
    aliases: Annotated[tuple[Name, ...], BeforeValidator(split_names)] | None = None
    """In a file, separated by `;`, `|` or `,`."""

    def other_names(self) -> set[str]:
        return {name for name in (self.isin, self.cusip, self.ticker, *(self.aliases or ())) if name} - {self.id}

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if self.basis and self.basis > 10:
            raise TermError("basis", "it is the share of a price change that counts, such as 0.25, and no day count.")
        if self.beta not in (None, "fit") and not self.proxy:
            raise TermError("proxy", "a value is needed where beta is given.")
        if self.beta == 0:
            raise TermError("beta", "0 would make the missing history free of risk. Give another value.")
        return self

    def series(self) -> dict[str, str]:
        """The market series that the terms name, by column."""
        own = self.__dict__
        return {name: own[name] for name in _series_fields(type(self)) if own[name]}


class ListedTerms(Terms):
    """The terms of every built-in type. A plug-in may have columns of these names that mean something else."""

    sedol: Name | None = None
    exchange: Name | None = None
    """It tells apart the instruments that share a ticker."""
    approximation: Name | None = None
    """Why these terms only approximate the instrument. Reports repeat it, and count the instrument as approximated."""

    @property
    def follows_a_price(self) -> bool:
        """A rule may give it a proxy, a beta and specific risk."""
        return "underlying" in vars(self)

    @property
    def bears_credit(self) -> bool:
        """A rule, or an import of holdings, may give it a spread series."""
        return "spread" in vars(self)

    @property
    def has_normal_vol(self) -> bool:
        """Its vega is then for one basis point, and otherwise for one percentage point."""
        return False

    def unused(self) -> dict[str, str]:
        """The terms that are given and can have no effect beside the others, each with the reason as a clause."""
        return {}

    def merely_descriptive(self) -> dict[str, str]:
        """Likewise the terms that are true of it, and that its model does not need. Only the import names these."""
        return {}

    def other_names(self) -> set[str]:
        return super().other_names() | ({self.sedol} - {self.id} if self.sedol else set())


@cache
def _series_fields(model: type[Terms]) -> tuple[str, ...]:
    return tuple(name for name, field in model.model_fields.items() if _NAMES_A_SERIES in field.metadata)


def named_by(instruments: Iterable[Terms]) -> set[str]:
    """Their ids, which may be those of price series, and all the series that their terms name."""
    names: set[Any] = set()
    for model, alike in groupby(instruments, type):
        names.update(*map(attrgetter("id", *_series_fields(model)), alike))
    return names - {None}
