"""The weights with the highest expected return under limits, for buying and holding.

The mean annualised return is concave in the weights, and expected shortfall convex, so both enter as tangent planes. A
shortfall probability needs a binary variable for each path. Each limit joins the program once a solution breaks it.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass
from functools import partial
from threading import Thread
from time import monotonic
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from riskwell.inputs.outlook_options import Constraint
from riskwell.measures.contributions import es_weights
from riskwell.measures.tail import Tail
from riskwell_server.jobs.work import Progress
from riskwell_server.questions.outlook.measures import annualised, lower_partial_moment
from riskwell_shared.arrays import Floats
from riskwell_shared.pulse import Pulse

T = TypeVar("T")
_CLOSE = 1e-6
_MARGIN = 1e-5
"""Limits are tightened by this, so that the solver's tolerance cannot break them."""


class Rule(NamedTuple):
    """A constraint in one year. Growth has shape (kinds of scenario, years, assets, paths)."""

    constraint: Constraint
    years: int

    def growth(self, growth: Floats) -> Floats:
        return np.asarray(growth[int(self.constraint.scenario == "conditional"), self.years - 1])

    def figure(self, growth: Floats, weights: Floats) -> float:
        constraint, grown = self.constraint, weights @ self.growth(growth)
        if constraint.measure == "expected_shortfall":
            return Tail(grown - 1, constraint.confidence or 0).es
        returns = annualised(grown, self.years)
        return (
            float(returns.mean())
            if constraint.measure == "expected_return"
            else lower_partial_moment(returns, constraint.benchmark or 0, 0)
        )

    def excess(self, growth: Floats, weights: Floats) -> float:
        """Positive where it is broken."""
        gap = self.figure(growth, weights) - self.constraint.limit
        return (-gap if self.constraint.measure == "expected_return" else gap) - 1e-12

    def tangent(self, growth: Floats, weights: Floats) -> Floats:
        """The plane that touches the figure here, as a coefficient for each of weights that sum to one."""
        own, grown = self.growth(growth), weights @ self.growth(growth)
        if self.constraint.measure == "expected_shortfall":
            return np.asarray(1 - own @ es_weights(Tail(grown - 1, self.constraint.confidence or 0)))
        slopes = own @ np.maximum(grown, 1e-9) ** (1 / self.years - 1) / self.years / len(grown)
        return np.asarray(slopes + self.figure(growth, weights) - slopes @ weights)

    def __str__(self) -> str:
        return f"{self.constraint} in year {self.years}"


@dataclass(frozen=True)
class Solution:
    weights: Floats | None
    gap: float
    """How much higher the best expected return could be. Infinite where no weights were found in time."""
    binding: list[Rule]
    """Those that entered the program. With no weights and no gap, they cannot all be met."""


class _Program:
    """The variables are the weights, the expected return, and then the binaries."""

    def __init__(self, growth: Floats, least: Floats, most: Floats) -> None:
        self._growth, self._least, self._most = growth, least, most
        self._rows, self._bounds = [np.append(np.ones(len(least)), 0)], [(1.0, 1.0)]
        self._chances: list[tuple[Floats, float, int]] = []

    def add_objective(self, plane: Floats) -> None:
        self._rows.append(np.append(plane, -1))
        self._bounds.append((0, np.inf))

    def add(self, rule: Rule, weights: Floats) -> None:
        constraint = rule.constraint
        if constraint.measure != "shortfall_probability":
            self._rows.append(np.append(rule.tangent(self._growth, weights), 0))
            self._bounds.append(
                (constraint.limit + _MARGIN, np.inf)
                if constraint.measure == "expected_return"
                else (-np.inf, constraint.limit - _MARGIN)
            )
            return
        own, target = rule.growth(self._growth).T, (1 + (constraint.benchmark or 0)) ** rule.years
        always = own.max(axis=1) < target - _CLOSE
        allowed = math.floor(constraint.limit * len(own) + 1e-9) - int(always.sum())
        self._chances.append((own[~always & (own.min(axis=1) < target - _CLOSE)], target, allowed))

    def solve(self, seconds: float) -> tuple[Floats | None, float]:
        """The weights, and the most that the expected return can be: minus infinity if the limits cannot be met."""
        assets, counts = len(self._least), [len(paths) for paths, _, _ in self._chances]
        blocks, bounds = (
            [[sparse.csr_array(self._rows), *(sparse.csr_array((len(self._rows), count)) for count in counts)]],
            list(self._bounds),
        )
        for at, (paths, target, allowed) in enumerate(self._chances):
            # A path may fall short only if its binary is one, and by no more than its worst asset does.
            own = sparse.vstack(
                [sparse.diags_array(target - paths.min(axis=1)), sparse.csr_array(np.ones((1, len(paths))))]
            )
            others = (
                own if other == at else sparse.csr_array((len(paths) + 1, count)) for other, count in enumerate(counts)
            )
            blocks.append([sparse.csr_array(np.pad(paths, ((0, 1), (0, 1)))), *others])
            bounds += [(target, np.inf)] * len(paths) + [(-np.inf, allowed)]
        binary = np.arange(assets + 1 + sum(counts)) > assets
        found = milp(
            np.where(np.arange(len(binary)) == assets, -1.0, 0.0),
            constraints=LinearConstraint(sparse.block_array(blocks, format="csr"), *np.transpose(bounds)),
            integrality=binary,
            bounds=Bounds(
                np.r_[self._least, -np.inf, np.zeros(sum(counts))], np.r_[self._most, np.inf, np.ones(sum(counts))]
            ),
            options={"time_limit": max(seconds, 0.05), "mip_rel_gap": 1e-4},
        )
        if found.x is None:
            return None, -np.inf if found.status == 2 else np.inf
        weights = np.clip(found.x[:assets], self._least, self._most)
        return weights / weights.sum(), -(
            found.fun if found.mip_dual_bound is None or not sum(counts) else found.mip_dual_bound
        )


def _watched(solve: Callable[[], T], pulse: Pulse) -> T:
    """The solver cannot be interrupted. After a cancel it runs out its time on a thread that nobody waits for."""
    future: Future[T] = Future()

    def work() -> None:
        try:
            future.set_result(solve())
        except Exception as error:
            future.set_exception(error)

    Thread(target=work, name="riskwell-solver", daemon=True).start()
    while not wait([future], 0.25).done:
        pulse()
    return future.result()


def optimise(
    growth: Floats,
    rules: Sequence[Rule],
    least: Floats,
    most: Floats,
    seconds: float,
    progress: Progress,
    explain: bool = True,
) -> Solution:
    objective, program = (
        Rule(Constraint(measure="expected_return", limit=0), growth.shape[1]),
        _Program(growth, least, most),
    )
    end, tried, binding = monotonic() + seconds, _samples(least, most), dict[Rule, None]()
    pulse = Pulse(progress)

    def is_allowed(weights: Floats) -> bool:
        pulse()
        return all(rule.excess(growth, weights) <= 0 for rule in rules)

    for weights in tried[:50]:
        program.add_objective(objective.tangent(growth, weights))
    # The best sample that meets the limits is the answer if time runs out before the solver has a better one.
    tried.sort(key=lambda weights: -objective.figure(growth, weights))
    best = next(filter(is_allowed, tried), None)
    ceiling = np.inf
    while True:
        progress(0, 0)
        found, bound = _watched(partial(program.solve, (end - monotonic()) / 2), pulse)
        if found is None:
            ceiling = min(ceiling, bound)
            break
        ceiling, broken = min(ceiling, bound), [rule for rule in rules if rule.excess(growth, found) > 0]
        if not broken and (best is None or objective.figure(growth, found) > objective.figure(growth, best)):
            best = found
        if monotonic() > end or (
            best is not None and ceiling - objective.figure(growth, best) <= 2e-4 * abs(ceiling) + _CLOSE
        ):
            break
        program.add_objective(objective.tangent(growth, found))
        smooth = [rule for rule in broken if rule.constraint.measure != "shortfall_probability"]
        chances = sorted((rule for rule in broken if rule not in binding), key=lambda rule: -rule.excess(growth, found))
        for rule in smooth or chances[:1]:
            program.add(rule, found)
            binding[rule] = None
    if best is None and ceiling == -np.inf:
        for rule in list(binding)[:-1]:  # leave out those without which the others still cannot be met
            rest = [other for other in binding if other != rule]
            if explain and (left := end - monotonic()) > 0:
                without = optimise(growth, rest, least, most, left / 2, progress, explain=False)
                binding = dict.fromkeys(rest) if without.weights is None and not without.gap else binding
    if best is None:
        return Solution(None, 0.0 if ceiling == -np.inf else np.inf, list(binding))
    return Solution(best, max(ceiling - objective.figure(growth, best), 0.0), list(binding))


def _samples(least: Floats, most: Floats) -> list[Floats]:
    """Weights within the bounds: the assets are filled in random order, and pairs of such corners are mixed."""
    random, corners = np.random.default_rng(0), []
    for _ in range(40):
        order = random.permutation(len(least))
        added = np.diff(np.minimum((most - least)[order].cumsum(), 1 - least.sum()), prepend=0)
        corners.append(least + added[order.argsort()])
    mixes = random.dirichlet(np.full(len(corners), 0.05), 400) @ corners
    return [*mixes[:30], *corners, *mixes[30:]]
