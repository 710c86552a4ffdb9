"""The joint distribution of all the series that a run uses. Jamshidian and Zhu (1997), sections 2 and 3.2."""

import io
import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property

import numpy as np

from riskwell_server.market.points import point_name
from riskwell_server.market.series import Factor
from riskwell_server.market.snapshot import MissingData
from riskwell_server.scenarios.simulation import estimation
from riskwell_server.scenarios.simulation.given import Names
from riskwell_server.scenarios.simulation.repair import EXACT, repair_note, repaired
from riskwell_shared import budget
from riskwell_shared.arrays import Floats
from riskwell_shared.errors import InputError, listing
from riskwell_shared.euro import FIXED
from riskwell_shared.notices import Notice
from riskwell_shared.simulation_settings import Dynamics
from riskwell_shared.stored_notices import from_line, to_line

MOST_POINTS = 4000
_A_PAIR, _A_MOVE = 72, 48
"""The bytes that calibration takes for each."""
_NOTICEABLE = 0.005
_LARGEST_NORMAL, _SMALLEST_LOGNORMAL = 0.05, 0.02
"""Beyond these, a volatility that is given looks like one of the other kind. Between them it could be either."""


@dataclass
class Member:
    """A series in the model."""

    series: str
    kind: str
    currency: str | None
    points: list[str]
    first_row: int
    lognormal: bool
    history: int | None = None
    """In weekdays; None where its volatilities are given."""
    notes: list[Notice] = field(default_factory=list)
    refusal: str = ""

    @property
    def rows(self) -> slice:
        return slice(self.first_row, self.first_row + len(self.points))

    @property
    def labels(self) -> list[str]:
        return [point_name(self.series, point) for point in self.points]


@dataclass(frozen=True, eq=False)
class SeriesModel:
    """The arrays have a row for each point of each member."""

    members: dict[str, Member]
    volatilities: Floats
    reversions: Floats
    loadings: Floats

    def member(self, key: str) -> Member:
        if key not in self.members:
            raise MissingData(f"{key.partition(chr(9))[0]} has no move in the history that the model rests on.")
        return self.members[key]

    def legs_of(self, rate: Factor) -> list[tuple[str, int]]:
        """Its pairs and their powers, without any that is only a currency's fixed rate to the euro."""
        return [(pair.id, power) for pair, power in rate.legs if pair.id in self.members or pair.id[3:] not in FIXED]

    def deviations(self, years: float) -> Floats:
        return self.volatilities * deviation(self.reversions, years)

    @cached_property
    def encoded(self) -> bytes:
        facts = {key: asdict(item) | {"notes": list(map(to_line, item.notes))} for key, item in self.members.items()}
        data, members = io.BytesIO(), json.dumps(facts)
        for array in (np.frombuffer(members.encode(), np.uint8), self.volatilities, self.reversions, self.loadings):
            np.save(data, array)
        return data.getvalue()

    @classmethod
    def decode(cls, encoded: bytes) -> "SeriesModel":
        data = io.BytesIO(encoded)
        members, *arrays = (np.load(data) for _ in range(4))
        found = {
            key: Member(**facts | {"notes": list(map(from_line, facts["notes"]))})
            for key, facts in json.loads(members.tobytes()).items()
        }
        return cls(found, *arrays)


def discounted_time(reversion: Floats, years: Floats | float) -> Floats:
    """The integral of exp(-reversion t) up to these years."""
    pull = np.maximum(reversion, 1e-12)
    return np.asarray(-np.expm1(-pull * years) / pull)


def deviation(reversion: Floats, years: Floats | float) -> Floats:
    """Of an Ornstein-Uhlenbeck process with a volatility of one. Eq. 14."""
    return np.sqrt(discounted_time(2 * reversion, years))


def calibrate(factors: Sequence[Factor], first_day: int, last_day: int, dynamics: Dynamics) -> SeriesModel:
    """The exchange rates among the factors are stored pairs. Crosses follow from them."""
    names, periods = Names(factors), estimation.Periods(first_day, last_day, dynamics)
    if len(names.labels) > MOST_POINTS:
        raise InputError(
            f"The run uses {len(names.labels):,} series and pillars, and a simulation takes {MOST_POINTS:,}."
        )
    budget.claim(
        len(names.labels) * (_A_PAIR * len(names.labels) + _A_MOVE * periods.count),
        f"The estimates for {len(names.labels):,} series and pillars on {periods.count:,} dates",
        "Give a shorter --lookback, or --weekly.",
    )
    given = names.by_row("volatilities", dynamics.volatilities)
    members: dict[str, Member] = {}
    moves, spans, reversions = (
        np.zeros((len(names.labels), periods.count)),
        np.zeros((len(names.labels), 2), int),
        np.zeros(len(names.labels)),
    )
    row = 0
    for factor in factors:
        series, shocks = factor.series, estimation.shocks(factor, dynamics)
        lognormal = estimation.is_lognormal(factor, dynamics)
        member = members[factor.id] = Member(
            series.id, series.kind, series.currency, list(factor.points), row, lognormal
        )
        moves[member.rows], spans[member.rows] = periods.of(factor.days, factor.moves if shocks is None else shocks)
        reversions[member.rows] = dynamics.reversion if series.kind in ("curve", "spread") else 0.0
        own = [given.get(at) for at in range(row, member.rows.stop)]
        if None in own:
            member.history = int(np.ptp(spans[row])) * periods.weekdays
        if lognormal and series.rate_like:
            member.refusal = lognormal_refusal(
                factor, estimation.past_levels(factor) if None in own else factor.level[:, None], dynamics
            )
        if (
            factor.proxy
            and None in own
            and any(name.partition(":")[0] == factor.proxy[0].series.id for name in dynamics.volatilities)
        ):
            member.notes.append(
                Notice(
                    "unused-input", f"The volatility given for its proxy does not reach {series.id}. Give that its own."
                )
            )
        member.notes += _doubts(member, [value for value in own if value])
        row = member.rows.stop
    volatilities, correlation, shared = estimation.estimate(periods, moves, spans)
    volatilities[list(given)] = list(given.values())
    for row, value in names.by_row("reversions", dynamics.reversions).items():
        reversions[row] = value
    groups: list[object] = list(map(tuple, spans.tolist()))
    for row, column, value in names.correlations(dynamics.correlations):
        correlation[row, column] = correlation[column, row] = value
        shared[row, column] = shared[column, row] = np.inf
        groups[row] = groups[column] = "given"
    loadings, changes = repaired(correlation, groups)
    # A pair's fault is told of the series with the shorter history, or whose correlations were given.
    standing = np.where([group == "given" for group in groups], 0, np.ptp(spans, axis=1))
    for member in members.values():
        better = standing >= standing[member.rows].min()
        own_changes = changes[member.rows].max(axis=0) * better
        if own_changes.max() > (_NOTICEABLE if standing[member.rows].min() else EXACT):
            member.notes.append(repair_note(member.series, names.labels[own_changes.argmax()], own_changes.max()))
        if len(
            apart := np.flatnonzero(
                better & (shared[member.rows].min(axis=0) < min(estimation.FEWEST_SHARED, periods.count))
            )
        ):
            others = dict.fromkeys(names.labels[at] for at in apart if names.labels[at] not in member.labels)
            if others:
                fact = f"{member.series} shares too little history with {listing(others, 4)}"
                member.notes.append(Notice("correlation", f"{fact}, and counts as uncorrelated."))
    return SeriesModel(members, volatilities, reversions, loadings)


def lognormal_refusal(factor: Factor, levels: Floats, dynamics: Dynamics) -> str:
    """Empty if the levels, of shape (points, any), are all above the model's bound."""
    if levels.min() + dynamics.shift > 1e-10:
        return ""
    lowest = point_name(factor.series.id, factor.points[levels.min(axis=1).argmin()])
    return (
        f"{lowest} reaches {levels.min():z.3%} in its history or forwards, which {dynamics.rates} rates cannot. "
        f"Use --rates normal, or --rates shifted with a --shift above {-levels.min():z.3%}."
    )


def _doubts(member: Member, given: Sequence[float]) -> Iterator[Notice]:
    if member.kind in ("curve", "spread") and given:
        if not member.lognormal and max(given) > _LARGEST_NORMAL:
            raise InputError(
                f"volatilities: {max(given):.1%} for {member.series} looks lognormal, and its moves are normal. "
                "Give a year's deviation of the rate itself, such as 90bp, or for a curve use --rates lognormal."
            )
        if member.lognormal and max(given) < _SMALLEST_LOGNORMAL:
            yield Notice(
                "suspect-input",
                f"The volatility given for {member.series} is under 2%, and is read as lognormal. Is it normal?",
            )
