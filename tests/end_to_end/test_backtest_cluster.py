"""A backtest's days are priced on a real cluster."""

import httpx
import pytest

from riskwell import Client, Portfolio, ShortHistoryError, UnavailableError
from riskwell_server.host import embed
from riskwell_server.jobs import cluster as dask_cluster
from tests.support import world
from tests.support.processes import cluster, serving, until
from tests.support.same import assert_same

pytestmark = pytest.mark.slow
BOOK = Portfolio(world.BOOK | {"ZERO": 1e5, "LATE": 10}, "EUR")
LATE = {"id": "LATE", "type": "future", "currency": "USD", "underlying": "NEWCO", "expiry": "2024-05-15"}
PERIOD = "2024-04-25", "2024-05-24"


def test_spans_of_days_give_the_same_answer_and_progress_and_can_be_cancelled(empty, sqlite_url, tmp_path, monkeypatch):
    world.load(empty, tmp_path)
    empty.import_instruments([LATE, *(slow := world.americans(40))])
    empty.save_portfolio("slow", Portfolio({item["id"]: 1 for item in slow}, "USD"))
    options = {"allow_uncovered": True, "allow_short_history": True}
    cases = [options, options | {"horizon": 5, "every": 3, "rolling": True, "as_of": "2024-05-02"}]
    expected = [dict(empty.backtest(BOOK, *PERIOD, **case)) for case in cases]
    with pytest.raises(ShortHistoryError) as alone:
        empty.backtest(Portfolio({"SWAP": 1}, "USD"), "2022-02-01", "2022-03-01", horizon=2)
    with cluster(tmp_path) as (address, start_worker):
        monkeypatch.setenv("RISKWELL_SCHEDULER", address)
        with Client(transport=embed(sqlite_url)) as spread:
            with monkeypatch.context() as patch, pytest.raises(UnavailableError, match="has no worker"):
                patch.setattr(dask_cluster, "PATIENCE_SECONDS", 0)
                spread.backtest(BOOK, *PERIOD, **options)
            start_worker()
            for case, answer in zip(cases, expected, strict=True):
                assert_same(dict(spread.backtest(BOOK, *PERIOD, **case)), answer)
            with pytest.raises(ShortHistoryError) as error:
                spread.backtest(Portfolio({"SWAP": 1}, "USD"), "2022-02-01", "2022-03-01", horizon=2)
            assert str(error.value) == str(alone.value)
        with serving(sqlite_url) as url, httpx.Client(base_url=f"{url}/v1/", timeout=60) as http:
            asked = {"book": "slow", "start": "2023-09-01", "end": "2024-06-12"}
            job = f"jobs/{http.post('backtests', json=asked).raise_for_status().json()['id']}"
            told = until(lambda: (found := http.get(job).json())["done"] and found)
            assert told["done"] % -(-told["total"] // 8) == 0  # whole spans
            http.delete(job)
            until(lambda: http.get(job).json()["status"] == "cancelled")
