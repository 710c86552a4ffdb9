"""The date, method, confidence, horizon and currency of a page, which live in its address."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeVar

from fastapi import Response
from pydantic import BaseModel

from riskwell.inputs.options import MeasureOptions
from riskwell.pnl.stored import stored_table
from riskwell.positions.table import PositionTable
from riskwell.questions.backtest import BacktestRequest
from riskwell_server.store import runs
from riskwell_server.web.pages import address, attempt, path_of, refusal
from riskwell_server.web.tabs import TITLES
from riskwell_server.web.visitors import Visit
from riskwell_shared.errors import RiskwellError
from riskwell_shared.fields import Model, PortfolioName
from riskwell_shared.methods import METHODS
from riskwell_shared.validation import validated

M = TypeVar("M", bound=BaseModel)
Work = Callable[[], Mapping[str, Any]]
_CONFIDENCES, _HORIZONS = ("0.95", "0.975", "0.99", "0.995"), ("1", "5", "10", "20", "62", "250")
_MOST_DATES = 500


class Named(Model):
    name: PortfolioName


class Switches:
    def __init__(self, visit: Visit, model: type[BaseModel]) -> None:
        """The page offers those that the model has. Any other option of a report in the address counts too."""
        self.visit, self._model = visit, model
        self.given = {
            name: value
            for name, value in (visit.query | visit.form.fields).items()
            if name in (*MeasureOptions.model_fields, "currency")
        }

    def options(self, model: type[M], **more: Any) -> M:
        return validated(model, **self.values(model) | more)

    def values(self, model: type[BaseModel]) -> dict[str, Any]:
        """Those that the model has. The currency is the book's."""
        return {name: value for name, value in self.given.items() if name in model.model_fields and name != "currency"}

    @cached_property
    def choices(self) -> dict[str, tuple[str, dict[str, str]]]:
        """Each one's value, and the labels of those on offer."""
        with self.visit.desk.database.read() as connection:
            dates = [str(date) for date in runs.dates(connection)[:_MOST_DATES]]
        offered: dict[str, dict[Any, str]] = {
            "date": {"": "Latest"} | dict(zip(dates, dates, strict=True)),
            "method": {
                name: name
                for name, row in METHODS.items()
                if row.can_be_backtested or self._model is not BacktestRequest
            },
            "confidence": {level: f"{100 * float(level):g}%" for level in _CONFIDENCES},
            "horizon": {days: f"{days} day{'s' * (days != '1')}" for days in _HORIZONS},
        }
        found = {}
        for name in (name for name in offered if name in self._model.model_fields):
            value = self.given.get(name, str(self._model.model_fields[name].default or ""))
            found[name] = value, offered[name] | {value: offered[name].get(value, value)}
        return found

    @property
    def others(self) -> dict[str, str]:
        """The options in the address that bear on the page and have no switch."""
        fields = self._model.model_fields
        return {
            name: value
            for name, value in self.given.items()
            if name in fields and name not in (*self.choices, "currency")
        }

    @property
    def unused(self) -> list[str]:
        """The options in the address that other tabs use, and this one does not."""
        return [name for name in self.given if name not in (*self._model.model_fields, "currency")]


class PortfolioPage(Switches):
    tabs = TITLES

    def __init__(self, visit: Visit, name: str, model: type[BaseModel]) -> None:
        super().__init__(visit, model)
        self.name = validated(Named, name=name).name
        self.stored = stored_table(visit.desk.published, self.name, self.values(model))

    @cached_property
    def book(self) -> PositionTable:
        return self.stored.in_currency(self.given.get("currency"))

    def link(self, tab: str, **more: Any) -> str:
        return address(f"{path_of('portfolios', self.name)}/{tab}".rstrip("/"), self.given | more)

    def show(self, template: str, work: Work, **values: Any) -> Response:
        return attempt(self.visit.request, f"portfolio/{template}", work, page=self, **values)

    def refusal(self, template: str, error: RiskwellError, **values: Any) -> Response:
        return refusal(self.visit.request, f"portfolio/{template}", error, page=self, **values)
