"""The server's settings, from `RISKWELL_*` environment variables."""

import os
from pathlib import Path
from typing import Annotated

from platformdirs import user_data_path
from pydantic import BeforeValidator, Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from riskwell_shared.access import DEFAULT_TEAM
from riskwell_shared.budget import DEFAULT_MEMORY_MB
from riskwell_shared.errors import InputError
from riskwell_shared.fields import PortfolioName
from riskwell_shared.nights import PullSource
from riskwell_shared.validation import problems_of

_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _words(given: object) -> object:
    return given.replace(",", " ").split() if isinstance(given, str) else given


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="RISKWELL_", env_ignore_empty=True)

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
    pull: Annotated[list[PullSource], NoDecode, BeforeValidator(_words)] = []
    """What each night pulls."""
    mirror: SecretStr | None = None
    alert_urls: SecretStr = SecretStr("")
    """Apprise's, with spaces between them: for `team`, unless that has its own."""
    team_alert_urls: SecretStr = SecretStr("")
    """Likewise, each as `team=URL`."""

    @property
    def database(self) -> str:
        return self.database_url or sqlite_url("riskwell")

    @classmethod
    def from_environment(cls) -> "Settings":
        try:
            return cls()
        except ValidationError as error:
            faults = problems_of(error.errors())
            raise InputError(*(f"RISKWELL_{str(fault.column).upper()}: {fault.message}" for fault in faults)) from None


def sqlite_url(name: str) -> str:
    """A file in the user's data folder."""
    path: Path = user_data_path("riskwell", appauthor=False) / f"{name}.db"
    return f"sqlite:///{path}"
