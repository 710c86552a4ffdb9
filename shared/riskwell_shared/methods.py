"""The methods of making scenarios and estimating VaR from them, each as one row."""

from dataclasses import dataclass
from typing import Literal

SimulationMethod = Literal["monte-carlo", "pca", "scenario", "interpolated"]
Method = Literal["historical", "filtered", "age-weighted", "parametric", SimulationMethod]
Moves = Literal["historical", "filtered"]
Scaling = Literal["root-time", "reprice", "overlapping"]
"""How daily scenarios reach a longer horizon."""
Estimator = Literal["ranked", "age-weighted", "moments"]


@dataclass(frozen=True)
class MethodRow:
    moves: Moves = "historical"
    """The view of past moves that the server prices."""
    estimator: Estimator = "ranked"
    """How a P&L vector becomes VaR and ES."""
    simulation: Literal["draws", "tables"] | None = None
    """Instruments are revalued in each draw, or in a table of states. With None the scenarios are past dates."""
    takes_decay: bool = False
    can_be_stressed: bool = False
    """It can take twelve past months as they were."""
    has_formulas: bool = False
    """A live workbook reproduces it."""


METHODS: dict[Method, MethodRow] = {
    "historical": MethodRow(can_be_stressed=True, has_formulas=True),
    "filtered": MethodRow(moves="filtered", has_formulas=True),
    "age-weighted": MethodRow(estimator="age-weighted", takes_decay=True, has_formulas=True),
    "parametric": MethodRow(estimator="moments", can_be_stressed=True, has_formulas=True),
    "monte-carlo": MethodRow(simulation="draws", takes_decay=True),
    "pca": MethodRow(simulation="draws", takes_decay=True),
    "scenario": MethodRow(simulation="tables", takes_decay=True),
    "interpolated": MethodRow(simulation="tables", takes_decay=True),
}
