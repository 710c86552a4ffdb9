"""Simulations on a real cluster give what they give on one machine."""

import numpy as np
import pytest

from riskwell import Client, Portfolio
from riskwell_server.host import embed
from riskwell_server.revaluation.simulate import Simulator
from riskwell_server.runs.inputs import Inputs
from riskwell_server.runs.paths import StoredPaths
from riskwell_shared.simulation.paths import PathsRequest
from riskwell_shared.simulation_settings import Paths
from tests.support import world
from tests.support.processes import cluster

PUTS = [world.INSTRUMENTS[-1] | {"id": f"P{at}", "currency": "USD", "strike": 4500 + 50 * at} for at in range(12)]
POSITIONS = {name: quantity for name, quantity in world.BOOK.items() if name != "CASH.USD"}
BOOK = Portfolio(POSITIONS | {put["id"]: 1 for put in PUTS}, "USD")


def results(client):
    """Of a run's own methods, of others on demand, of values that are never stored, and of paths with no plan."""
    run = client.run(methods=["interpolated", "monte-carlo"], trials=2048, scaling="reprice")
    asked = [{"method": method, "horizon": 10} for method in ("interpolated", "monte-carlo", "scenario", "pca")]
    risks = [client.risk(BOOK, **options) for options in asked]
    risks.append(client.risk(Portfolio(POSITIONS, "USD", fx={"EURUSD": 1.2}), method="monte-carlo"))
    risks.append(client.risk(BOOK, horizon=10, scaling="reprice"))
    request = PathsRequest(instruments=["SWAP", "PUT"], settings=Paths(paths=100), into="USD")
    paths = client._connection.post(f"runs/{run.id}/paths/values", request.model_dump(mode="json"))
    return [risk.pnl for risk in risks], (run.priced, run.failed, [risk.warnings for risk in risks], paths)


@pytest.mark.slow
def test_workers_price_every_simulation_and_give_the_same_numbers(empty, sqlite_url, tmp_path, monkeypatch):
    world.load(empty, tmp_path)
    empty.import_instruments(PUTS)
    expected, expected_facts = results(empty)
    priced_here = []

    def watch(owner, name):
        original = getattr(owner, name)

        def watched(*arguments):
            if owner is not Inputs or arguments[1].view.horizon:
                priced_here.append(name)
            return original(*arguments)

        monkeypatch.setattr(owner, name, watched)

    for owner, name in ((Simulator, "__call__"), (StoredPaths, "_priced"), (Inputs, "price")):
        watch(owner, name)
    with cluster(tmp_path) as (address, start_worker):
        start_worker()
        start_worker()
        monkeypatch.setenv("RISKWELL_SCHEDULER", address)
        with Client(transport=embed(sqlite_url)) as spread:
            found, facts = results(spread)
    assert not priced_here
    assert facts == expected_facts
    for pnl, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(pnl, theirs, rtol=0, atol=1e-12 * np.abs(theirs).max())
