"""Riskwell's SDK. Only the names in `__all__` are public."""

from riskwell.client import Client
from riskwell.files import File
from riskwell.portfolio import Portfolio
from riskwell.risk import Risk
from riskwell_shared.errors import (
    AccessError,
    InputError,
    NotFoundError,
    RiskwellError,
    ShortHistoryError,
    UnavailableError,
    UncoveredError,
)

__all__ = [
    "AccessError",
    "Client",
    "File",
    "InputError",
    "NotFoundError",
    "Portfolio",
    "Risk",
    "RiskwellError",
    "ShortHistoryError",
    "UnavailableError",
    "UncoveredError",
]
