import math
import threading
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import func, select

from riskwell import InputError, Portfolio, UncoveredError
from riskwell_server.jobs.workers import Workers
from riskwell_server.runs import execute as executing
from riskwell_server.store import schema
from riskwell_server.store.database import Database
from riskwell_shared.wire import RunRequest
from tests.support import world

BOOK = Portfolio(world.BOOK, "EUR")


def figures(client, **options):
    return {key: value for key, value in client.report(BOOK, detail=True, **options).items() if key != "run"}


@pytest.mark.slow
def test_both_databases_and_any_chunk_size_give_the_same_report(client, published, tmp_path, monkeypatch):
    monkeypatch.setattr(executing, "_LARGEST_CHUNK", 2)
    world.load(client, tmp_path)
    steps = []
    run = client.run(progress=lambda done, total: steps.append((done, total)))
    assert (run.priced, run.failed, steps[-1]) == (10, 0, (10, 10))
    for key in ("pnl", "stress", "liquidity", "value"):
        assert figures(client)[key] == pytest.approx(figures(published)[key], rel=1e-12)


@pytest.mark.slow
def test_a_run_for_a_past_date_uses_nothing_later(empty, tmp_path):
    world.load(empty, tmp_path)
    empty.run("2024-01-31")
    before = figures(empty)
    world.import_frame(empty, tmp_path, world.US["2024-02-01":] * 3)
    world.import_frame(empty, tmp_path, world.FX["2024-02-01":] * 2)
    world.import_frame(empty, tmp_path, (world.CURVE["2024-02-01":] / 2).assign(**{"2Y": 0.01}), id="USD.ZERO")
    empty.run("2024-01-31")
    assert figures(empty) == before


@pytest.mark.slow
def test_a_run_is_invisible_until_published_and_a_stopped_one_leaves_nothing(client, database_url, tmp_path):
    world.load(client, tmp_path)
    first = client.run()

    def stop_at_the_end(done, total):
        assert [run.key for run in client.runs()] == [first.key]
        if done == total:
            raise KeyboardInterrupt

    with closing(Database(database_url)) as database:
        with pytest.raises(KeyboardInterrupt):
            executing.execute(database, RunRequest(), stop_at_the_end, Workers(2))
        with database.read() as connection:
            assert connection.scalar(select(func.count()).select_from(schema.variations)) == first.priced
    assert [run.key for run in client.runs()] == [first.key]


@pytest.mark.slow
def test_runs_and_imports_at_the_same_time_are_safe(client, tmp_path):
    world.load(client, tmp_path)
    work = [client.run, client.run, lambda: world.import_frame(client, tmp_path, world.FX)]
    for thread in (threads := [threading.Thread(target=item) for item in work]):
        thread.start()
    for thread in threads:
        thread.join()
    first, second = client.runs()
    assert figures(client, run=first.id) == figures(client, run=second.id)


@pytest.mark.slow
def test_an_instrument_that_fails_is_recorded_and_the_rest_go_on(client, tmp_path):
    world.load(client, tmp_path)
    old = {"id": "OLD", "type": "bond", "currency": "USD", "curve": "USD.ZERO", "frequency": 0, "maturity": world.DATE}
    client.import_instruments([old, {"id": "WRONG", "type": "equity", "currency": "EUR", "underlying": "ACME"}])
    run = client.run()
    assert (run.priced, run.failed) == (11, 1)
    (mismatched,) = client.failures()
    assert "ACME is quoted in USD and the instrument in EUR" in mismatched.reason
    with pytest.raises(UncoveredError, match='"WRONG" failed in run 1: ACME is quoted'):
        client.risk(Portfolio({"OLD": 1, "WRONG": 1, "ACME": 1}, "USD"))


def test_a_run_needs_history(empty, tmp_path):
    with pytest.raises(InputError, match="no market history"):
        empty.run()
    world.load(empty, tmp_path)
    with pytest.raises(InputError, match="quotes run from 2022-01-03 to 2024-06-12"):
        empty.run("2042-06-12")


def test_a_stale_series_is_named_and_ends_the_range(empty, tmp_path):
    world.load(empty, tmp_path)
    world.import_frame(empty, tmp_path, world.US.ACME[:"2024-05-01"].to_frame("GONE"), kind="price", currency="USD")
    empty.run()
    report = empty.report(Portfolio({"GONE": 1, "BOND": 1}, "USD"))
    assert report["last_date"] == "2024-05-01"
    assert any(warning.startswith("GONE: history ends on 2024-05-01") for warning in report["warnings"])


def test_weekend_moves_compound_into_monday(empty, tmp_path):
    coin = pd.DataFrame({"COIN": 1.01 ** np.arange(10)}, pd.date_range("2024-01-01", periods=10))
    world.import_frame(empty, tmp_path, coin, kind="price", currency="USD")
    empty.run()
    assert empty.asset_risk("COIN").pnl == pytest.approx([0.01] * 4 + [1.01**3 - 1] + [0.01] * 2)


@pytest.mark.slow
def test_stress_rows_reach_ids_pillars_and_globs_and_the_last_wins(client, tmp_path, write):
    world.load(client, tmp_path)
    rows = ["a,A*,-10%", "a,ACME,-30%", "b,ACME,-30%", "b,AC*,-10%", "c,USD.ZERO,1%", "c,USD.ZERO:1Y,200bp"]
    rows += ["d,EURJPY,25%", "e,ACNE,-30%"]
    imported = client.import_stress(write("\n".join(["scenario,series,shock", *rows])))
    assert imported.warnings == ['"e" moves "ACNE", which is no stored series. Did you mean "ACME"?']
    client.delete("stress", "prices +20%")
    client.run()
    stress = client.stress(Portfolio({"ACME": 1, "ZERO": 100, "CASH.JPY": 169}, "USD"))
    zero = 100 * (math.exp(-0.07 * 19 / 365) - math.exp(-0.05 * 19 / 365))
    assert [stress[name] for name in "abcde"] == pytest.approx([-36, -12, zero, 1.08 * (1 / 1.25 - 1), 0])
    assert stress["prices -20%"] == pytest.approx(-24)
    assert "prices +20%" not in stress
    assert imported.warnings[0] in stress.warnings


def test_liquidity_bumps_each_factor_alone_and_lists_what_it_lacks(empty, tmp_path, write):
    world.load(empty, tmp_path)
    empty.import_liquidity(write("condition,series,displacement\nnormal,ACME,1%\nnormal,USD.ZERO,10bp\n"))
    empty.run()
    costs = empty.liquidity(Portfolio({"ACME": -10, "ZERO": 1000, "FUT": 1, "CASH.EUR": 99}, "USD"))
    zero = 1000 * (math.exp(-0.05 * 19 / 365) - math.exp(-0.051 * 19 / 365))
    assert costs["normal"] == pytest.approx(12 + zero)
    assert costs["stressed"] > 0
    assert costs.warnings[0].startswith('FUT: No liquidity cost in "normal", so it counts as 0.')


def test_a_hole_in_a_series_and_one_that_is_not_daily_are_named(empty, tmp_path):
    quotes = world.US.ACME
    series = pd.DataFrame(
        {"DAILY": quotes, "HOLE": quotes.drop(quotes["2023-02":"2023-04"].index), "WEEKLY": quotes[::-5]}
    )
    world.import_frame(empty, tmp_path, series, kind="price", currency="USD")
    empty.run()
    notices = empty.risk(Portfolio(dict.fromkeys(series, 1), "USD")).notices
    hole, weekly = sorted(notice.message for notice in notices if notice.code == "suspect-data")
    assert hole.startswith("HOLE: Suspect data: HOLE has no quote between 2023-01-31 and 2023-05-01")
    assert weekly.startswith("WEEKLY: Suspect data: WEEKLY is quoted only about every 7 days")


@pytest.mark.slow
def test_deleting_a_run_brings_back_the_one_before(client, tmp_path):
    world.load(client, tmp_path)
    first = client.run("2024-06-03")
    client.delete("run", client.run().id)
    assert client.risk(BOOK).run.key == first.key
