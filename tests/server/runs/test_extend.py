"""Adding instruments to a published run."""

import pandas as pd
import pytest

from riskwell import InputError, Portfolio, UncoveredError
from tests.support import world
from tests.support.processes import riskwell

TWIN = world.INSTRUMENTS[0] | {"id": "TWIN", "currency": "USD"}
RUNNING = world.INSTRUMENTS[2] | {"id": "RUNNING", "currency": "USD", "start": "2023-09-18", "fixing": "INDEX3M"}


@pytest.mark.slow
def test_an_addition_is_priced_on_the_runs_own_market_and_changes_nothing_else(client, tmp_path):
    world.load(client, tmp_path)
    run = client.run()
    before = client.risk(Portfolio({"BOND": 100}, "EUR"))
    world.import_frame(client, tmp_path, world.CURVE / 2, id="USD.ZERO")
    client.import_instruments([TWIN, TWIN | {"id": "BOND", "coupon": "9%"}])
    with pytest.raises(UncoveredError, match="riskwell extend --run 1"):
        client.risk(Portfolio({"TWIN": 100}, "EUR"))
    done = client.extend("TWIN", "BOND")
    assert (done.added, done.failed, done.run.priced) == (["TWIN"], {}, run.priced + 1)
    assert done.warnings[0].startswith("BOND: Already in run 1")
    twin = client.risk(Portfolio({"TWIN": 100}, "EUR"))
    assert twin.pnl == pytest.approx(before.pnl)
    assert twin.warnings == ["TWIN: Added to the run after it was published."]
    assert client.extend().added == []
    with pytest.raises(InputError, match='Did you mean "TWIN"'):
        client.extend("TWINS")


@pytest.mark.slow
def test_a_failure_is_mended_and_a_new_currency_comes_with_its_rate(empty, sqlite_url, tmp_path):
    world.load(empty, tmp_path)
    empty.import_instruments([RUNNING])
    assert empty.run().failed == 1
    assert "INDEX3M fixings" in riskwell("extend", status=3, RISKWELL_DATABASE_URL=sqlite_url).stderr
    world.import_frame(empty, tmp_path, pd.DataFrame({"INDEX3M": 0.05}, world.DAYS), kind="fixing")
    world.import_frame(empty, tmp_path, world.LONDON.set_axis(["SWISS"], axis=1), kind="price", currency="CHF")
    world.import_frame(empty, tmp_path, world.FX[["EURGBP"]].set_axis(["EURCHF"], axis=1), kind="fx")
    done = empty.extend()
    assert (done.added, done.run.failed, empty.failures()) == (["RUNNING", "SWISS"], 0, [])
    assert empty.risk(Portfolio({"SWISS": 1}, "USD")).pnl == pytest.approx(
        empty.risk(Portfolio({"PLC": 100}, "USD")).pnl
    )
