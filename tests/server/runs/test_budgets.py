"""Budgets of memory and storage: blocks change no figure, and what is too large is refused before it starts."""

import asyncio
import re
import shutil
import sqlite3
import threading
from contextlib import closing

import httpx
import numpy as np
import pytest

from riskwell import Client, InputError, Portfolio
from riskwell_server.api.app import create_app
from riskwell_server.api.service import Service
from riskwell_server.api.shares import Shares
from riskwell_server.host import embed
from riskwell_server.questions.source import LocalSource
from riskwell_server.scenarios.simulation.paths import Normals
from riskwell_server.settings import Settings
from riskwell_server.store import simulated
from riskwell_server.store.database import Database
from riskwell_shared import pulse
from riskwell_shared.errors import BusyError
from riskwell_shared.simulation.paths import PathsRequest
from riskwell_shared.simulation_settings import Paths
from tests.support import every_type, sizes, world
from tests.support.sizes import PARTIES, capped, shares, trades

MEMORY, STORAGE = "RISKWELL_MAX_MEMORY_MB", "RISKWELL_MAX_SIMULATIONS_MB"
CREDIT = {"book": trades("SWAP"), "counterparties": PARTIES}
SHARES = {"instruments": list(shares(4)), "method": "monte-carlo"}
WEIGHTS = {"currency": "USD", "allow_short_history": True, "years": 50}


def _made(folder, count, **options):
    with Client(transport=embed(f"sqlite:///{folder}/sizes.db")) as client:
        sizes.load(client, folder, count)
        client.run(**options)
    return folder / "sizes.db"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return _made(tmp_path_factory.mktemp("sizes"), 4)


@pytest.fixture
def url(original, tmp_path):
    return f"sqlite:///{shutil.copy(original, tmp_path)}"


def _http(url):
    return httpx.Client(transport=embed(url), base_url="http://riskwell/v1/")


def _sql(url, query):
    with closing(sqlite3.connect(url.removeprefix("sqlite:///"))) as connection, connection:
        return connection.execute(query).fetchall()


def _forget(url):
    for table in ("simulated", "simulations"):
        _sql(url, f"DELETE FROM {table}")


def _stored_megabytes(url):
    return _sql(url, "SELECT coalesce(sum(length(data)), 0) FROM simulated")[0][0] / 1e6


def test_blocks_of_draws_are_numpys_own():
    draws, parts = Normals(7, 5, 100), (slice(0, 40), slice(40, 41), slice(41, 100))
    found = [[draws(step, part) for step in (0, 1)] for part in parts]
    for step, blocks in enumerate(zip(*found, strict=True)):
        assert (np.hstack(blocks) == np.random.default_rng([7, step]).standard_normal((5, 100))).all()


def test_what_is_too_large_is_refused_with_its_size_and_starts_no_job(url):
    daily, many = {"step": 1, "paths": 140_000}, {"simulation": {"trials": 2**20}}
    asked = [
        ("exposures", CREDIT | daily, "`paths`"),
        ("exposures", CREDIT | {"paths": 200_000, "detail": True}, "`detail`"),
        ("runs/1/paths", {"instruments": ["SWAP"], "into": "USD", "settings": daily}, "`step`"),
        ("runs/1/paths/values", {"instruments": ["SWAP"], "into": "USD", "settings": daily}, "`paths`"),
        ("runs/1/paths/fx", {"currencies": ["EUR"], "into": "USD", "dates": 9999, "settings": daily}, "`paths`"),
        ("runs/1/simulation/values", SHARES | many | {"instruments": list(shares(500))}, "`trials`"),
        ("runs/1/simulation/factors", {"method": "pca", "factors": list(shares(5000))}, "fewer instruments"),
        ("runs/1/variations", {"instruments": list(shares(5000)), "start": "1925-01-01"}, "`lookback`"),
        ("allocations", WEIGHTS | {"assets": [f"USD.C:{at}Y" for at in range(1, 30)], "paths": 20_000}, "`paths`"),
    ]
    with _http(url) as http:
        for route, body, remedy in asked:
            reply = http.post(route, json=body)
            assert reply.status_code == 422, route
            detail = reply.json()["detail"]
            assert re.search(r"need about [\d,]+ MB of memory, and the budget is 1,500 MB", detail), detail
            assert remedy in detail
        assert [job["kind"] for job in http.get("jobs").json()] == ["run"]


@pytest.mark.slow
def test_a_smaller_budget_refuses_outlooks_bodies_and_replies(url, monkeypatch):
    monkeypatch.setenv(MEMORY, "20")
    with _http(url) as http:
        outlook = http.post("outlooks", json=WEIGHTS | {"weights": {"S0": 1}, "paths": 200_000})
        assert "200,000 paths of 1 series" in outlook.json()["detail"]
        long = http.post("runs/1/aliases", json={"instruments": ["S0"] * 400_000})
        assert "MB of JSON need about" in long.json()["detail"]
        arrow = {"Accept": "application/vnd.apache.arrow.stream"}
        assert "262,144 values of the reply" in http.post("runs/1/simulation/values", json=SHARES).json()["detail"]
        assert http.post("runs/1/simulation/values", json=SHARES, headers=arrow).status_code == 200


def test_the_oldest_simulations_give_way_over_all_runs_and_pinned_ones_stay(client, database_url, tmp_path):
    world.import_frame(client, tmp_path, world.US, kind="price", currency="USD")
    first, second = client.run().id, client.run().id
    with closing(Database(database_url)) as database:

        def keys_after(run, key, size, name="item", pinned=False):
            simulated.save(database, run, key, {name: ({}, bytes(size))}, 100_000, pinned)
            with database.read() as connection:
                return "".join(
                    key for key in "abcdep" for run in (first, second) if simulated.load(connection, run, key, ["item"])
                )

        assert keys_after(first, "p", 500_000, pinned=True) == "p"
        assert keys_after(second, "a", 40_000) == "ap"
        assert keys_after(first, "b", 40_000) == "abp"
        assert keys_after(second, "c", 40_000) == "bcp"
        assert keys_after(first, "d", 100_001) == "bcp"
        assert keys_after(first, "b", 40_000, "more") == "bp"
        assert keys_after(first, "p", 500_000, "more") == "bp"


@pytest.mark.slow
def test_a_simulation_that_cannot_be_stored_is_served_and_such_paths_are_refused(url, monkeypatch):
    book = Portfolio(shares(4), "USD")
    with Client(transport=embed(url)) as client:
        expected = client.risk(book, method="monte-carlo").var()
    _forget(url)
    monkeypatch.setenv(STORAGE, "0.1")
    with Client(transport=embed(url)) as client, _http(url) as http:
        assert client.risk(book, method="monte-carlo").var() == expected
        assert "to store, and the budget is 1 MB" in http.post("exposures", json=CREDIT).json()["detail"]
    assert _stored_megabytes(url) < 0.1


def test_paths_that_gave_way_during_a_job_are_made_again(url):
    with closing(Database(url)) as database:
        source = LocalSource(database)
        run, request = (
            source.find_run(None, None),
            PathsRequest(instruments=["SWAP", "S0"], into="USD", settings=Paths(paths=20, years=1)),
        )
        plan = source.simulate_paths(run, request, None)
        before = source.path_values(run, request, plan)
        _forget(url)
        after = source.path_values(run, request, plan)
    assert after.reply == before.reply
    assert all((after.arrays[name] == before.arrays[name]).all() for name in request.instruments)


def test_a_cancel_within_pricing_is_no_fault_of_the_pricer(url, monkeypatch):
    monkeypatch.setattr(pulse, "_SECONDS", -1)
    told = []

    def cancel(done, total):
        told.append(done)
        if len(told) == 20:  # after the 14 dates' draws
            raise TimeoutError

    with closing(Database(url)) as database:
        source = LocalSource(database)
        run, request = (
            source.find_run(None, None),
            PathsRequest(instruments=["SWAP"], into="USD", settings=Paths(paths=20, years=1)),
        )
        with pytest.raises(TimeoutError):
            source.simulate_paths(run, request, cancel)
        assert not source.path_values(run, request).reply.missing


def test_teams_share_two_budgets_and_each_has_one():
    memory = Shares(100, patience=0)
    memory.exchange("a", 0, 70)
    with pytest.raises(BusyError, match="Send it again"):
        memory.exchange("a", 0, 40)
    memory.exchange("b", 0, 100)
    with pytest.raises(BusyError):
        memory.exchange("c", 0, 40)
    memory.exchange("a", 70, 0)
    memory.exchange("c", 0, 100)


@pytest.mark.slow
def test_a_large_request_waits_for_its_share_and_gives_it_back(url, monkeypatch):
    monkeypatch.setenv(MEMORY, "32")
    exchange, taken = Shares.exchange, []

    def watched(self, team, held, wanted):
        exchange(self, team, held, wanted)
        taken.append(self._taken.total())

    monkeypatch.setattr(Shares, "exchange", watched)
    with _http(url) as http:
        statuses = []
        ask = lambda: statuses.append(http.post("runs/1/simulation/values", json=SHARES).status_code)  # noqa: E731
        threads = [threading.Thread(target=ask) for _ in range(2)]
        for step in (threading.Thread.start, threading.Thread.join):
            list(map(step, threads))
    assert statuses == [200, 200]
    assert 26e6 < max(taken) <= 32e6  # one reply of 262,144 values, and never two
    assert taken[-1] == 0


def test_a_served_request_stops_when_its_time_is_up(url, monkeypatch):
    monkeypatch.setattr("riskwell_server.api.shares._LONGEST_SECONDS", 0)
    with closing(Service(Settings(database_url=url))) as service:
        http = httpx.AsyncClient(transport=httpx.ASGITransport(create_app(service)), base_url="http://127.0.0.1")
        reply = asyncio.run(http.post("/v1/runs/1/simulation/values", json=SHARES))
    assert reply.status_code == 422
    assert "stopped after 0 seconds" in reply.json()["detail"]


@pytest.mark.slow
def test_a_runs_own_simulations_are_made_again_with_the_same_figures(tmp_path):
    methods = ["monte-carlo", "interpolated"]
    url = f"sqlite:///{_made(tmp_path, 4, methods=methods, horizon=10, trials=2000)}"

    def figures():
        with Client(transport=embed(url)) as client:
            book = Portfolio(shares(4) | {"SWAP": 1e4, "AMERICAN": 5}, "EUR")
            return [client.risk(book, method=method, horizon=10).pnl.tolist() for method in methods]

    assert _sql(url, "SELECT * FROM simulations WHERE pinned")
    before = figures()
    _forget(url)
    assert figures() == before


@pytest.mark.slow
def test_blocks_change_no_figure_of_any_type(empty, sqlite_url, tmp_path, monkeypatch):
    every_type.load(empty, tmp_path, 2025)
    empty.run("2024-06-12")
    names = [row["id"] for row in every_type.terms(2025)]
    tags = {"counterparty": "X", "netting_set": "N"}
    rows = [{"instrument": name, "quantity": 100} | tags for name in names]
    book = Portfolio([*rows, {"instrument": "CASH.USD", "quantity": 1e7} | tags], "EUR")
    short, parties = {"allow_short_history": True}, [PARTIES[0] | {"threshold": 100, "recoupon": 0.25}]

    def figures():
        _forget(sqlite_url)
        with Client(transport=embed(sqlite_url)) as client:
            (party,) = client.exposure(book, parties, paths=300, years=1.5, **short)["counterparties"]
            pnl = client.risk(book, method="monte-carlo", trials=3000, **short).pnl
            year = client.outlook(book, years=2, paths=200, **short)["unconditional"][-1]
        profile = [row["mean"] for row in party["profile"]]
        return [*profile, party["maximum_total_exposure"], party["expected_loss"], *pnl, year["es"], year["deviation"]]

    whole = figures()
    monkeypatch.setattr("riskwell_shared.budget._LARGEST_BLOCK", 600_000)
    monkeypatch.setattr("riskwell.credit.exposure._CELLS", 1000)
    assert figures() == pytest.approx(whole, rel=1e-6)


@pytest.mark.slow
def test_a_daily_exposure_of_ten_years_is_small_and_one_of_54_gb_is_refused(url):
    book = "Portfolio([{'instrument': 'SWAP', 'quantity': 1e6, 'counterparty': 'X'}], 'USD')"
    asked = f"client.exposure({book}, PARTIES, step=1%s)"
    refused, done = capped(url, asked % ", paths=140_000"), capped(url, asked % "")
    assert "140,000 paths need about" in refused.error
    assert len(done.answer["counterparties"][0]["profile"]) > 3650
    assert done.megabytes < refused.megabytes + 500


@pytest.mark.slow
def test_monte_carlo_on_200_shares_stores_no_more_than_the_budget(tmp_path):
    url = f"sqlite:///{_made(tmp_path, 200)}"
    var = "client.risk(Portfolio(shares(200), 'USD'), method='monte-carlo', horizon=days).var()"
    asked = f"[{var} for days in (1, 2, 3, 4, 1)]"
    done = capped(url, asked, **{STORAGE: "250"})
    assert done.answer[0] == done.answer[-1]
    assert 200 < _stored_megabytes(url) <= 250
    assert done.megabytes < 1000
    with Client(transport=embed(url)) as client, pytest.raises(InputError, match="200 instruments and their factors"):
        client.risk(Portfolio(shares(200), "USD"), method="interpolated", trials=2**24)
