"""Describes the model on which a run's simulations rest."""

import numpy as np

from riskwell.questions.model import Component, SeriesDynamics, SimulationModel
from riskwell_server.runs.calibration import calibration
from riskwell_server.runs.published import Published
from riskwell_server.runs.simulations import claim_correlations
from riskwell_server.scenarios.simulation.factors import FactorModel
from riskwell_server.scenarios.simulation.forwards import money_curves
from riskwell_shared.days import to_date
from riskwell_shared.notices import Notice, noticed
from riskwell_shared.simulation_settings import Simulation
from riskwell_shared.wire import Run


def describe(published: Published, run: Run, simulation: Simulation) -> SimulationModel:
    found = calibration(published, run, simulation)
    model, factors = found.model, FactorModel(found.model, simulation, reduced=True)
    usable = {
        name: source
        for name, source in factors.sources.items()
        if source.block not in model.members or not model.members[source.block].refusal
    }
    claim_correlations(len(usable), 2)
    labels, loadings = (
        [source.label for source in usable.values()],
        np.array([factors.loadings[name] for name in usable]),
    )
    series: list[SeriesDynamics] = [
        {
            "series": label,
            "kind": member.kind,
            "distribution": (simulation.rates if member.kind == "curve" else "lognormal")
            if member.lognormal
            else "normal",
            "volatility": float(model.volatilities[row]),
            "reversion": float(model.reversions[row]),
            "history": member.history,
        }
        for member in model.members.values()
        if not member.refusal
        for row, label in enumerate(member.labels, member.first_row)
    ]
    components: list[Component] = [
        {
            "component": source.label,
            "states": source.states,
            "explained": float(factors.explained[source.block][source.rank]),
            "cumulative": float(factors.explained[source.block][: source.rank + 1].sum()),
        }
        for source in usable.values()
        if source.block in factors.explained
    ]
    matrix = np.clip(loadings @ loadings.T, -1, 1).round(12).tolist() if labels else []
    notes: list[Notice] = []
    for key, member in model.members.items():
        notes += factors.notes[key]
        notes += [Notice("no-figures", member.refusal)] if member.refusal else []
    return {
        "date": str(run.date),
        "run": run.id,
        "first_date": str(to_date(found.market.first_day or 0)),
        "simulation": simulation.model_dump(mode="json"),
        "series": series,
        "components": components,
        "curves": money_curves(found.market, model),
        "correlations": {label: dict(zip(labels, row, strict=True)) for label, row in zip(labels, matrix, strict=True)},
        **noticed(notes),
    }
