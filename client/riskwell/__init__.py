"""Riskwell's SDK. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from riskwell_shared.collector import loading_modules
from riskwell_shared.errors import (
    AccessError,
    InputError,
    NotFoundError,
    RiskwellError,
    ShortHistoryError,
    UnavailableError,
    UncoveredError,
)

if TYPE_CHECKING:
    from riskwell.client import Client
    from riskwell.inputs.files import File
    from riskwell.sdk.portfolio import Portfolio
    from riskwell.sdk.risk import Risk
    from riskwell.sdk.risks import Risks

_MODULES = {"Client": "client", "File": "inputs.files", "Portfolio": "sdk.portfolio", "Risk": "sdk.risk"}
_MODULES["Risks"] = "sdk.risks"
__all__ = [
    "AccessError",
    "Client",
    "File",
    "InputError",
    "NotFoundError",
    "Portfolio",
    "Risk",
    "Risks",
    "RiskwellError",
    "ShortHistoryError",
    "UnavailableError",
    "UncoveredError",
]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """The classes load when they are first named, so that the command's help does not wait for them."""
        if name not in _MODULES:
            raise AttributeError(f"module 'riskwell' has no attribute {name!r}")
        with loading_modules():
            return getattr(import_module(f"riskwell.{_MODULES[name]}"), name)
