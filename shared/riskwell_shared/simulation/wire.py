"""What a client asks of a simulation, and what it gets. A factor is one standard normal source of risk."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any, Generic, Self, TypeVar, cast

from numpy.typing import NDArray
from pydantic import Field, model_validator

from riskwell_shared import budget
from riskwell_shared.fields import Currency, Model, Name
from riskwell_shared.methods import SimulationMethod
from riskwell_shared.notices import Code, Notice
from riskwell_shared.simulation_settings import MOST_DRAWS, MOST_STATES, TABLE_METHODS, Count, Simulation
from riskwell_shared.stored_notices import from_line
from riskwell_shared.validation import TermError
from riskwell_shared.wire import OwnRates, Reply

R = TypeVar("R", bound=Reply)


class Trials(Model):
    method: SimulationMethod
    horizon: Annotated[int, Field(ge=1, le=2500)] = 10
    simulation: Simulation = Simulation()
    every: Count | None = None
    """For a study of convergence: revalue in full, with every factor rounded to this many states."""

    @property
    def rows_at_once(self) -> int:
        """How many instruments or factors make one block, whether they have trials or tables."""
        longest = min(self.simulation.trials, MOST_DRAWS)
        longest = max(longest, MOST_STATES) if self.method in TABLE_METHODS else longest
        return max(budget.block() // (12 * longest), 1)

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if (self.method not in TABLE_METHODS or self.every) and self.simulation.trials > MOST_DRAWS:
            fact = f"{self.simulation.trials:,} is past the limit of {MOST_DRAWS:,} for revaluation in full"
            raise TermError("trials", f"{fact}. Give fewer, or use the method interpolated.")
        if self.method == "scenario" and self.simulation.marginals != "normal":
            fact = "the few states of the method scenario do not reach the tails in which they differ"
            raise TermError("marginals", f"{fact}. Use the method monte-carlo, or --marginals normal.")
        return self


class ValuesRequest(Trials):
    instruments: list[Name]
    fx: OwnRates | None = None


class FactorsRequest(Trials):
    factors: list[str] = []
    currencies: list[Currency] = []
    into: Currency | None = None
    draws: bool = False
    """Send the run's draws of each factor."""
    slopes: dict[str, list[Annotated[float, Field(gt=-1e150, lt=1e150)]]] = {}
    """Those of a book, to be told what the components leave out of it."""


class Basis(Reply):
    notes: list[str]
    note_codes: list[str] = []
    """The code of each note. What release 0.1.0 stored has none."""
    history: int | None
    """The fewest weekdays of history behind any estimate that it uses; null where it needs none."""

    @property
    def notices(self) -> list[Notice]:
        if len(self.note_codes) != len(self.notes):
            return list(map(from_line, self.notes))
        return [Notice(cast(Code, code), note) for code, note in zip(self.note_codes, self.notes, strict=True)]


def noted(notes: Iterable[Notice]) -> dict[str, Any]:
    """The `notes` and `note_codes` of a `Basis`, each note once."""
    found = dict.fromkeys(notes)
    return {"notes": [note.message for note in found], "note_codes": [note.code for note in found]}


class Valued(Basis):
    factors: dict[str, int]
    """The number of states of each."""
    in_full: str
    """Why it has a value for each trial; empty where it has a table."""
    revaluations: int
    slopes: dict[str, list[float]]
    """For each series that components stand for, the change in the variation for one deviation of each point."""
    residual: dict[str, float] = {}
    """For `interpolated`: add each of these factors' draws times its number, to restore what the components miss."""
    unbridged: float = 0.0
    """The deviation of what its table misses, as dates inside the horizon have no draws of their own there."""


class Values(Reply):
    """Each instrument's array holds its variations, less that of no move."""

    key: str
    """Replies with the same key rest on the same model and draws."""
    instruments: dict[str, Valued]
    missing: dict[str, str]


class Conversion(Basis):
    """An exchange rate is multiplied by exp(drift + deviation * factor)."""

    factor: str | None
    drift: float
    deviation: float


class Factors(Reply):
    """Each factor's array holds its draws."""

    key: str
    first_date: str
    last_date: str
    states: dict[str, int]
    correlation: list[list[float]]
    """In the order of `states`; empty with the draws."""
    conversions: dict[str, Conversion]
    left_out: float
    """The deviation of the P&L that the components miss."""
    bridged: bool = False
    """Dates inside the horizon have draws of their own. They have none on a run of release 0.1.0."""


@dataclass(frozen=True, eq=False)
class WithArrays(Generic[R]):
    reply: R
    arrays: dict[str, NDArray[Any]]
