"""The model of a run's series, made once for each choice of dynamics and kept with the run."""

import datetime as dt
import hashlib
import json
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

from riskwell_server.batches import batches
from riskwell_server.market.series import Factor
from riskwell_server.market.snapshot import Market, MissingData
from riskwell_server.runs.published import Published
from riskwell_server.scenarios.simulation.model import SeriesModel, calibrate
from riskwell_server.scenarios.simulation.reversion import with_chosen_reversions
from riskwell_server.store import meanings, simulated
from riskwell_shared import budget
from riskwell_shared.simulation_settings import Dynamics
from riskwell_shared.wire import Run, View

_REVISION = 1
"""Raise it when the same settings give other numbers, so that none is mixed with those stored."""
_COPIES = 4
_CENTURY = dt.timedelta(36_500)


def key_of(*parts: object) -> str:
    text = json.dumps([_REVISION, *parts], sort_keys=True, default=lambda data: hashlib.sha256(data).hexdigest())
    return hashlib.sha256(text.encode()).hexdigest()[:32]


@dataclass(frozen=True, eq=False)
class Calibration:
    view: View
    market: Market
    model: SeriesModel


def calibration(published: Published, run: Run, dynamics: Dynamics) -> Calibration:
    view = View(start=run.date - dt.timedelta(dynamics.lookback)) if dynamics.lookback else View()
    market = published.market(run, view)
    # Instruments that are added to the run may bring series, and so make another model.
    key = key_of(run.priced, dynamics.model_dump(mode="json", include=set(Dynamics.model_fields) - {"expectation"}))
    with published.database.read() as connection:
        stored = simulated.load(connection, run.id, key, ["model"])
    if stored:
        budget.share(_COPIES * len(stored["model"][1]))
        return Calibration(view, market, SeriesModel.decode(stored["model"][1]))
    factors = _series(published, run, view, market)
    model = calibrate(factors, int(market.first_day or 0), market.last_day, dynamics)
    if dynamics.revert_above:
        whole = published.market(run, View(start=run.date - _CENTURY))
        model = with_chosen_reversions(model, factors, whole, dynamics)
    simulated.save(published.database, run.id, key, {"model": ({}, model.encoded)}, published.room)
    return Calibration(view, market, model)


def _series(published: Published, run: Run, view: View, market: Market) -> list[Factor]:
    """Those that the run's instruments use, the most used first, and every stored exchange rate."""
    with published.database.read() as connection:
        shares = meanings.displaced_shares(connection)
    ids = list(dict.fromkeys([*published.instruments_of(run), *shares]))
    found: dict[str, Factor] = {}
    uses: Counter[str] = Counter()
    for batch in batches(ids):
        own = [
            factor for item in published.by_key.held(run, batch, view)[0] for factor in item.factors if not factor.legs
        ]
        found |= {factor.id: factor for factor in own}
        uses.update(factor.id for factor in own)
    market.prefetch(market.histories.pairs)
    for pair in market.histories.pairs:
        with suppress(MissingData):
            found[pair] = market.factor(pair, "fx")
    return sorted(found.values(), key=lambda factor: (-uses[factor.id], factor.id))
