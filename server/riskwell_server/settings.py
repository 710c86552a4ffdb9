"""The server's settings, from `RISKWELL_*` environment variables."""

import ipaddress
import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, get_args
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, SecretStr, ValidationError

from riskwell_shared.access import DEFAULT_TEAM, Role
from riskwell_shared.budget import DEFAULT_MEMORY_MB
from riskwell_shared.errors import InputError, did_you_mean
from riskwell_shared.fields import PortfolioName
from riskwell_shared.nights import PullSource
from riskwell_shared.validation import problems_of

_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
OWN_PATHS = (
    *("v1", "metrics", "health", "ready", "docs", "openapi.json", "static", "sign-in", "sign-out"),
    *("portfolios", "breaches", "instruments", "runs", "jobs", "upload"),
)


def _words(given: object) -> object:
    return given.replace(",", " ").split() if isinstance(given, str) else given


def _pairs(given: object) -> object:
    """From `a=b,c=d`, or from JSON, in which a name may have commas."""
    if not isinstance(given, str):
        return given
    if given.lstrip().startswith("{"):
        return json.loads(given)
    pairs = [[part.strip() for part in item.rsplit("=", 1)] for item in given.split(",") if item.strip()]
    if not pairs or any(len(pair) < 2 or not all(pair) for pair in pairs) or len(dict(pairs)) < len(pairs):
        raise ValueError("write each once as VALUE=NAME, with commas between them.")
    return dict(pairs)


def is_loopback(host: str | None) -> bool:
    with suppress(ValueError):
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    return False


def is_private_channel(url: object) -> bool:
    with suppress(ValueError):
        parts = urlsplit(str(url))
        return bool(parts.hostname) and parts.scheme in ("https", "http" if is_loopback(parts.hostname) else "https")
    return False


def _private(url: str) -> str:
    if not is_private_channel(url):
        raise ValueError("it must begin with https://, or be on localhost.")
    return url


def _root(given: str) -> str:
    """A proxy may or may not take it off, so it must not look like a path of Riskwell's own."""
    parts = given.strip("/").split("/") if given.strip("/") else []
    if not all(re.fullmatch(r"[\w~-][\w.~-]*", part, re.ASCII) for part in parts):
        raise ValueError("give a path such as /risk, made of letters, digits and - _ . ~")
    if parts and parts[0] in OWN_PATHS:
        raise ValueError(f"Riskwell uses /{parts[0]} itself. Give another path, such as /risk.")
    return "".join(f"/{part}" for part in parts)


def _network(given: str) -> str:
    return given if given == "*" else str(ipaddress.ip_network(given, strict=False))


class _FromEnvironment(BaseModel):
    # pydantic's own engine takes 30 ms to compile a pattern such as \w{1,40}.
    model_config = ConfigDict(extra="forbid", validate_default=True, defer_build=True, regex_engine="python-re")
    prefix: ClassVar[str]

    @classmethod
    def from_environment(cls, **given: Any) -> Self:
        """What is given, unless None, takes the place of its variable. A variable that is empty counts as unset."""
        variables = {name.upper(): value for name, value in os.environ.items() if value}
        found = {name: variables.get(f"{cls.prefix}{name.upper()}") for name in cls.model_fields}
        try:
            return cls(**{name: value for name, value in [*found.items(), *given.items()] if value is not None})
        except ValidationError as error:
            faults = problems_of([{**fault, "loc": fault["loc"][:1]} for fault in error.errors()])
            raise InputError(*(f"{cls.prefix}{str(item.column).upper()}: {item.message}" for item in faults)) from None


class Settings(_FromEnvironment):
    prefix = "RISKWELL_"

    database_url: str | None = None
    threads: Annotated[int, Field(ge=1, le=256)] = min(max(_CORES, 2), 4)
    """Even on one core, a second thread prices while the first waits for the disk."""
    scheduler: str | None = None
    team: PortfolioName = DEFAULT_TEAM
    """Of callers that have no token."""
    max_body_mb: Annotated[float, Field(gt=0)] = 256
    """Of any request but the import of a file."""
    max_rate: Annotated[float, Field(gt=0)] = 1000
    """Requests a second, for each token."""
    max_jobs: Annotated[int, Field(ge=1)] = 32
    """Unfinished, for each team."""
    workers: Annotated[int, Field(ge=1, le=256)] = 4
    """How many jobs other than runs go on at once."""
    max_memory_mb: Annotated[float, Field(gt=0)] = DEFAULT_MEMORY_MB
    """For the arrays of one request or job."""
    max_simulations_mb: Annotated[float, Field(gt=0)] = 1000
    """For the simulations that are stored on demand."""
    root_path: Annotated[str, AfterValidator(_root)] = ""
    """The sub-path that a proxy serves it under."""
    trusted_proxies: Annotated[list[Annotated[str, AfterValidator(_network)]], BeforeValidator(_words)] = []
    """Whose word on a visitor's address and scheme counts; by default this machine's."""
    pull: Annotated[list[PullSource], BeforeValidator(_words)] = []
    """What each night pulls."""
    mirror: SecretStr | None = None
    alert_urls: SecretStr = SecretStr("")
    """Apprise's, with spaces between them: for `team`, unless that has its own."""
    team_alert_urls: SecretStr = SecretStr("")
    """Likewise, each as `team=URL`."""

    @property
    def database(self) -> str:
        return self.database_url or sqlite_url("riskwell")


class SignInSettings(_FromEnvironment):
    """Of an OpenID Connect provider."""

    prefix = "RISKWELL_OIDC_"

    issuer: Annotated[str, AfterValidator(_private)]
    client_id: str
    client_secret: SecretStr = SecretStr("")
    audience: str | None = None
    """Of the tokens that programs send; by default the client's id."""
    redirect_url: Annotated[str, AfterValidator(_private)] | None = None
    scopes: Annotated[list[str], BeforeValidator(_words)] = ["profile", "email"]
    name_claims: Annotated[list[str], BeforeValidator(_words)] = ["preferred_username", "email"]
    role_claim: str = "roles"
    roles: Annotated[dict[str, Role], BeforeValidator(_pairs)] = {role: role for role in get_args(Role)}
    team_claim: str = "team"
    teams: Annotated[dict[str, PortfolioName], BeforeValidator(_pairs)] = {}
    """With none, each value of the claim is a team's name."""
    session_hours: Annotated[float, Field(gt=0, le=24 * 31)] = 8

    @classmethod
    def if_any(cls) -> Self | None:
        """A variable that is misspelt or missing is an error, since the server might otherwise be open."""
        known = [f"{cls.prefix}{name.upper()}" for name in cls.model_fields]
        given = [name.upper() for name, value in os.environ.items() if value and name.upper().startswith(cls.prefix)]
        if unknown := [name for name in given if name not in known]:
            raise InputError(*(f"There is no setting {name}.{did_you_mean(name, known)}" for name in unknown))
        return cls.from_environment() if given else None


def sqlite_url(name: str) -> str:
    """A file in the user's data folder."""
    from platformdirs import user_data_path

    path: Path = user_data_path("riskwell", appauthor=False) / f"{name}.db"
    return f"sqlite:///{path}"
