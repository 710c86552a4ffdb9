"""Tokens and the audit log, as they travel."""

import datetime as dt
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from riskwell_shared.fields import AnyCase, Model, PortfolioName
from riskwell_shared.validation import TermError
from riskwell_shared.wire import Reply

Role = Literal["reader", "analyst", "admin"]
"""Each may do all that those before it may."""
DEFAULT_TEAM = "default"


class TokenRequest(Model):
    name: PortfolioName
    role: Annotated[Role, AnyCase]
    team: PortfolioName | None = None
    """By default that of the caller."""
    days: Annotated[float, Field(gt=0, le=36_600)] | None = None
    """Until it expires; by default it does not."""
    portfolio: PortfolioName | None = None
    """It reads this portfolio alone, and may travel in a URL."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.portfolio and self.role != "reader":
            raise TermError("role", "a token for one portfolio is a reader.")
        return self


class Token(Reply):
    name: str
    role: Role
    team: str
    portfolio: str | None
    created_at: dt.datetime
    expires_at: dt.datetime | None
    revoked_at: dt.datetime | None


class NewToken(Token):
    token: str
    """The secret. It is not stored, and cannot be shown again."""


class Change(Reply):
    id: int
    at: dt.datetime
    who: str
    team: str
    action: str
    """The method and the path."""
    status: int | None
    """Of the answer; None where the server stopped before it gave one."""
    detail: dict[str, Any]
    request: str
    """Its id in the logs."""
