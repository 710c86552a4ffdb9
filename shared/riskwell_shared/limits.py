"""Risk limits, and the presets that fill in a regulation's parameters. Meeting one certifies nothing."""

from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from riskwell_shared.fields import AnyCase, Currency, Lookback, Model, Name, PortfolioName, Positive, Share, with_unit
from riskwell_shared.methods import Method, Scaling
from riskwell_shared.validation import TermError

_FUND = {"measure": "var", "confidence": 0.99, "horizon": 20}
PRESETS: dict[str, dict[str, Any]] = {
    "ucits": _FUND | {"scenarios": 250},
    "sec-18f-4": _FUND | {"lookback": 1096},
    "basel-var": {"measure": "var", "confidence": 0.99, "horizon": 10, "scenarios": 250},
    "basel-es": {"measure": "es", "confidence": 0.975, "horizon": 10, "scenarios": 250},
    "leverage": {"measure": "leverage"},
}
STATUSES = ("breach", "unknown", "warning", "within")
"""Of a limit's check, the worst first."""
FUND_LIMITS = {False: 0.2, True: 2.0}
"""Of net assets, and of a reference portfolio's VaR."""


def _is_amount(level: float | str) -> bool:
    with suppress(ValueError):
        return float(level) > 1
    return False


class Limit(Model):
    name: Name
    """By default the preset or the measure, and the tag."""
    preset: Annotated[Literal["ucits", "sec-18f-4", "basel-var", "basel-es", "leverage"], AnyCase] | None = None
    measure: Annotated[Literal["var", "es", "leverage"], AnyCase]
    limit: Positive
    """Money, or with `%` a share of net assets or of the reference portfolio's figure. Leverage is a multiple."""
    relative: bool = False
    """The limit is a share. A `%` sets this."""
    currency: Currency | None = None
    """Of a limit in money. By default the portfolio's, at the time when the limit is stored."""
    reference: PortfolioName | None = None
    tag: Name | None = None
    """Only the positions with a tag's value: `sector=tech`."""
    confidence: Annotated[Share, Field(ge=0.5, lt=1)] = 0.99
    horizon: Annotated[int, Field(ge=1, le=2500)] = 1
    scaling: Annotated[Scaling, AnyCase] | None = None
    """By default the root of time, but a preset reprices a portfolio that holds options."""
    method: Annotated[Method, AnyCase] = "historical"
    lookback: Lookback | None = None
    """Calendar days of history, all of which the portfolio must have."""
    scenarios: Annotated[int, Field(ge=0)] = 0
    """The fewest that will do."""
    warn_at: Annotated[Share, Field(gt=0, le=1)] | None = None
    """The share of the limit from which its status is `warning`, as 80%."""

    @property
    def is_money(self) -> bool:
        return self.measure != "leverage" and not self.relative

    def by_default_in(self, currency: str) -> Self:
        return self.model_copy(update={"currency": self.currency or currency}) if self.is_money else self

    @model_validator(mode="before")
    @classmethod
    def _fill(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        given = {key: value for key, value in values.items() if value is not None}
        preset = str(given.get("preset", "")).strip().lower()
        if preset in ("ucits", "sec-18f-4"):
            given.setdefault("limit", f"{FUND_LIMITS['reference' in given]:.0%}")
        if isinstance(limit := given.get("limit"), str) and limit.strip().endswith("%"):
            given |= {"limit": with_unit(limit)[0], "relative": True}
        if isinstance(level := given.get("warn_at"), int | float | str) and _is_amount(level):
            raise TermError("warn_at", f"it is a share of the limit, such as 80%, and {level} is none.")
        name = " ".join(str(part) for part in (preset or given.get("measure", "limit"), given.get("tag")) if part)
        return {"name": name} | PRESETS.get(preset, {}) | given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.tag and not all(part.strip() for part in self.tag.partition("=")):
            raise TermError("tag", f'"{self.tag}" is no tag and value. Write it like sector=tech.')
        if self.reference and (self.measure == "leverage" or not self.relative):
            raise TermError(
                "limit", "against a reference portfolio it is a share of that one's VaR or ES, such as 200%."
            )
        if self.warn_at and self.relative and self.warn_at < min(self.limit, 0.5):
            meant = f"For a warning at {self.warn_at * 100:g}% itself, write {self.warn_at / self.limit * 100:.4g}%."
            raise TermError("warn_at", f"it is a share of the limit, such as 80%. {meant}")
        if self.is_money and self.limit < 1:
            raise TermError("limit", f"{self.limit:g} would be money. Write a share of net assets with %.")
        return self
