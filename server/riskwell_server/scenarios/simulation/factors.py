"""The factors of a simulation: every point, or each currency's principal components and one for each other series.

Jamshidian and Zhu (1997), eq. 6 to 11 and section 4.2; Abken (2000), section 3.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from riskwell_server.scenarios.simulation.given import COMPONENT, pairs
from riskwell_server.scenarios.simulation.model import Member, SeriesModel
from riskwell_server.scenarios.simulation.repair import EXACT, repair_note, repaired, turned_towards, widened
from riskwell_shared.arrays import Floats
from riskwell_shared.errors import InputError, did_you_mean
from riskwell_shared.notices import Notice
from riskwell_shared.simulation.normals import loadings_of
from riskwell_shared.simulation_settings import Simulation

_NO_RESIDUAL = 1e-7


@dataclass(frozen=True)
class Source:
    """A factor: one standard normal source of risk."""

    label: str
    kind: str
    states: int
    block: str
    rank: int = 0


@dataclass(frozen=True, eq=False)
class Drivers:
    factors: list[str]
    weights: Floats
    """Shape (points, factors): each point's move, in its own standard deviations, for a draw of one."""


def principal_components(loadings: Floats, scales: Floats) -> tuple[Floats, Floats]:
    """The loadings of each component of the scaled rows, and its share of their variance. Each raises the last row."""
    left, sizes, right = np.linalg.svd(loadings * scales[:, None], full_matrices=False)
    kept = sizes > 1e-6 * sizes.max(initial=0)
    signs = np.where(left[np.flatnonzero(scales)[-1:], :].sum(axis=0) < 0, -1, 1)
    variances = np.ldexp(sizes[kept], -np.frexp(sizes.max(initial=0))[1]) ** 2  # scaled, or tiny ones would all be 0
    return (right * signs[:, None])[kept], variances / variances.sum()


class FactorModel:
    def __init__(self, model: SeriesModel, simulation: Simulation, reduced: bool) -> None:
        self.sources: dict[str, Source] = {}
        self.loadings: dict[str, Floats] = {}
        self.drivers: dict[str, Drivers] = {}
        """For each member of the model; likewise `notes`."""
        self.notes = {key: list(member.notes) for key, member in model.members.items()}
        self.explained: dict[str, Floats] = {}
        """Each component's share of the variance of its block."""
        self.left_out: dict[str, Floats] = {}
        """The loadings of each member's points that the components miss."""
        self.residual_loadings: dict[str, Floats] = {}
        self._model, self._simulation = model, simulation
        blocks: dict[str, list[str]] = {}
        for key, member in model.members.items():
            if reduced and not member.refusal:
                blocks.setdefault(
                    f"{member.currency or member.series}\tcurve" if member.kind == "curve" else key, []
                ).append(key)
            else:
                self._add_points(key, member)
        for block, keys in blocks.items():
            self._add_block(block, keys)
        if reduced:
            self._stratify()
        elif simulation.assume or any(self._given_of_components()):
            FactorModel(model, simulation, reduced=True)  # it refuses names that are wrong
            for key in (key for key, member in model.members.items() if member.kind == "curve"):
                self.notes[key].append(
                    Notice(
                        "unused-input", "monte-carlo has no components, so it ignores what is assumed or given of them."
                    )
                )
        self.dimensions = max((len(row) for row in self.loadings.values()), default=1)
        self.residuals = {key: self._residual(key) for key in self.left_out}

    def _residual(self, key: str) -> Drivers:
        """A factor for what the components miss of each of a member's points."""
        member = self._model.members[key]
        sizes, rest = np.linalg.norm(self.left_out[key], axis=1), widened(self.left_out[key], self.dimensions)
        own = np.array([self.loadings[name] for name in self.drivers[key].factors]).reshape(-1, self.dimensions)
        rest = rest - rest @ own.T @ own  # what is assumed or given may have turned the components towards it
        lengths = np.linalg.norm(rest, axis=1)
        rows = np.flatnonzero((lengths > _NO_RESIDUAL) & (self._model.volatilities[member.rows] > 0)).tolist()
        names = [f"{key}\t{member.points[row]}\tresidual" for row in rows]
        self.residual_loadings |= dict(zip(names, rest[rows] / lengths[rows, None], strict=True))
        return Drivers(names, np.diag(sizes)[:, rows])

    def of_rank(self, rank: int) -> Floats:
        """The loadings of each currency's component of this rank."""
        sources = self.sources.items()
        return np.array([self.loadings[name] for name, own in sources if own.kind == "curve" and own.rank == rank])

    def _add_points(self, key: str, member: Member) -> None:
        moving = np.flatnonzero(self._model.volatilities[member.rows] > 0).tolist()
        names = [f"{key}\t{member.points[at]}" for at in moving]
        for name, at in zip(names, moving, strict=True):
            self.sources[name] = Source(member.labels[at], member.kind, self._simulation.price_states, key)
            self.loadings[name] = self._model.loadings[member.first_row + at]
        self.drivers[key] = Drivers(names, np.eye(len(member.points))[:, moving])

    def _add_block(self, block: str, keys: list[str]) -> None:
        model, simulation, first = self._model, self._simulation, self._model.members[keys[0]]
        rows = np.r_[tuple(model.members[key].rows for key in keys)]
        sizes = model.volatilities[rows]
        components, shares = principal_components(
            model.loadings[rows], sizes if simulation.components == "covariance" else np.sign(sizes)
        )
        other = simulation.price_states if first.kind in ("price", "fx") else simulation.other_states
        counts, names = simulation.states if first.kind == "curve" else (other,), []
        for rank, (count, component) in enumerate(zip(counts, components, strict=False)):
            label = f"{first.currency or first.series}.PC{rank + 1}" if first.kind == "curve" else first.series
            names.append(name := f"{label}\tcurve" if first.kind == "curve" else block)
            self.sources[name], self.loadings[name] = Source(label, first.kind, count, block, rank), component
        if len(rows) > 1:
            self.explained[block] = shares
        for key in keys:
            member = model.members[key]
            weights, variances = (
                model.loadings[member.rows] @ components[: len(names)].T,
                model.volatilities[member.rows] ** 2,
            )
            self.drivers[key] = Drivers(names, weights) if variances.any() else Drivers([], weights[:, :0])
            if (
                np.abs(rest := model.loadings[member.rows] - weights @ components[: len(names)])[variances > 0].max(
                    initial=0
                )
                > 1e-5
            ):
                self.left_out[key] = rest

    def _given_of_components(self) -> Iterator[tuple[str, str, float]]:
        series = {member.series for member in self._model.members.values()}
        for one, other, value in pairs(self._simulation.correlations):
            if any(name not in series and COMPONENT.fullmatch(name) for name in (one, other)):
                yield one, other, value

    def _stratify(self) -> None:
        """Puts what is assumed or given into the correlations of the factors."""
        given, assumed = list(self._given_of_components()), self._simulation.assume
        if not (given or assumed) or not self.sources:
            return
        sources, before = list(self.sources.values()), np.array(list(self.loadings.values()))
        kinds, ranks = np.array([source.kind for source in sources]), np.array([source.rank for source in sources])
        matrix, curve = before @ before.T, kinds == "curve"
        if "a4" in assumed:
            matrix[np.ix_(curve, kinds == "fx")] = matrix[np.ix_(kinds == "fx", curve)] = 0
        if "a5" in assumed:
            matrix[np.outer(curve, curve) & (ranks[:, None] != ranks)] = 0
        rows = {source.label: (row, 1) for row, source in enumerate(sources)}
        rows = {name[3:] + name[:3]: (row, -1) for name, (row, _) in rows.items() if kinds[row] == "fx"} | rows
        for *names, value in given:
            if unknown := [str(name) for name in names if name not in rows]:
                remedy = did_you_mean(unknown[0], rows) or " A currency has a component for each number in --states."
                raise InputError(f'correlations: "{unknown[0]}" is no factor of this simulation.{remedy}')
            (row, sign), (column, other_sign) = (rows[str(name)] for name in names)
            if sources[row].block == sources[column].block and value:
                raise InputError(f"correlations: {names[0]} and {names[1]} are independent by construction. Give 0.")
            matrix[row, column] = matrix[column, row] = sign * other_sign * value
        loadings, changes = repaired(matrix, [source.block if source.kind == "curve" else "" for source in sources])
        self.loadings = dict(zip(self.sources, turned_towards(loadings_of(loadings @ loadings.T), before), strict=True))
        by_name = dict(zip(self.sources, changes, strict=True))
        for key, drivers in self.drivers.items():
            worst = max(drivers.factors, key=lambda name: by_name[name].max(), default=None)
            if worst and (moved := by_name[worst]).max() > EXACT and self.sources[worst].kind == "curve":
                self.notes[key].append(
                    repair_note(self.sources[worst].label, sources[moved.argmax()].label, moved.max())
                )
