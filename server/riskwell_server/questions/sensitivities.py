"""Each instrument's sensitivities, by central differences on the run's date."""

from collections.abc import Iterator, Sequence

import numpy as np

from riskwell_server.market.points import point_name
from riskwell_server.market.series import Factor
from riskwell_server.pricing.plugins import Pricer
from riskwell_server.pricing.volatility import LARGEST_NORMAL
from riskwell_server.revaluation.chunk import Chunk
from riskwell_server.revaluation.resolved import ResolvedInstrument
from riskwell_server.runs.published import Published
from riskwell_server.scenarios.bumps import Slots, width
from riskwell_shared import budget
from riskwell_shared.arrays import Floats
from riskwell_shared.instruments.terms import ListedTerms
from riskwell_shared.questions import Sensitivities, Sensitivity
from riskwell_shared.wire import OwnRates, Run

_MEASURES = {"curve": "dv01", "spread": "cs01", "price": "delta", "vol": "vega", "fx": "fx_delta"}
_A_ROW = 1000
"""Its bytes as an object and as text."""
_STEP = 0.1
"""The share of the quoted rise by which a series is bumped each way."""


def sensitivities(published: Published, run: Run, ids: Sequence[str], fx: OwnRates | None) -> Sensitivities:
    chunks, missing = published.chunks(run, ids, fx=fx)
    count = sum(width(factor) for chunk in chunks for item in chunk.held for factor in item.factors)
    budget.claim(_A_ROW * count, f"{count:,} sensitivities", "Ask for fewer instruments at a time.")
    rows = []
    for chunk in chunks:
        found = list(_rows(chunk))
        unknown = {row.instrument for row in found if not np.isfinite(row.change)}
        missing |= dict.fromkeys(unknown, "its model has no price beside today's market.")
        rows += [row for row in found if row.instrument not in unknown]
    return Sensitivities(rows=rows, missing=missing)


def _rise(factor: Factor) -> Floats:
    """As a move: 1 bp of a rate, a spread or a volatility, or 1% of a price."""
    kind, level = factor.series.kind, factor.level
    if kind in ("price", "fx"):
        return 0.01 * (np.abs(level) if factor.series.rate_like else np.ones(1))
    size = np.full(len(level), 1e-4)
    return size if factor.series.rate_like else size / level


def _basis_points(item: ResolvedInstrument, factor: Factor) -> int:
    """In the rise that a sensitivity is quoted for. Only a plug-in's volatility is told by its size."""
    if factor.series.kind != "vol":
        return 1
    if isinstance(item.terms, Pricer):
        return 100 if factor.level.max() > LARGEST_NORMAL else 1
    return 1 if isinstance(item.terms, ListedTerms) and item.terms.has_normal_vol else 100


def _rows(chunk: Chunk) -> Iterator[Sensitivity]:
    slots = Slots.of(chunk.dependencies)
    sizes = {key: _STEP * _rise(factor)[:, None] for key, factor in chunk.factors.items()}
    up, down = np.split(chunk.variations(slots.states(chunk.day, chunk.factors, sizes, 1)), 2, axis=1)
    for item, changes in zip(chunk.held, ((up - down) / (2 * _STEP)).tolist(), strict=True):
        for factor in item.factors:
            for offset in range(width(factor)):
                series = point_name(factor.series.id, "" if factor.series.kind == "vol" else factor.points[offset])
                facts = {"instrument": item.id, "measure": _MEASURES[factor.series.kind], "series": series}
                change = changes[slots.first[factor.id] + offset] * _basis_points(item, factor)
                yield Sensitivity.model_validate(facts | {"change": change})
