"""The REST routes, as a program in another language would call them."""

import json
import threading

import httpx
import pyarrow as pa
import pytest

from riskwell import Client, Portfolio
from riskwell_server.host import embed
from riskwell_server.runs import inputs
from tests.support import world
from tests.support.asked import finished

ARROW = {"Accept": "application/vnd.apache.arrow.stream"}
BOOK = {"currency": "EUR", "positions": [{"instrument": name, "quantity": held} for name, held in world.BOOK.items()]}


@pytest.fixture
def http(database_url, tmp_path):
    transport = embed(database_url)
    world.load(Client(transport=transport), tmp_path)
    with httpx.Client(transport=transport, base_url="http://localhost") as opened:
        yield opened


def test_variations_are_the_same_in_arrow_and_json(http):
    run = finished(http, http.post("/v1/runs"))["result"]
    assert [listed | {"alerts": []} for listed in http.get("/v1/runs").json()] == [run]
    path, asked = f"/v1/runs/{run['id']}/variations", ["SWAP", "ACME", "CASH.USD", "AKME"]
    document = http.get(path, params={"instrument": asked}).json()
    table = pa.ipc.open_stream(http.post(path, json={"instruments": asked}, headers=ARROW).content).read_all()
    assert json.loads(table.schema.metadata[b"riskwell"])["dates"] == document["dates"]
    assert list(document["missing"]) == ["AKME"]
    for name in ("instrument", "style", "reference_price", "risk", "mask", "stress", "bid", "ask", "price_factor"):
        assert table[name].to_pylist() == [row[name] for row in document["instruments"]]
    swap, acme, _ = document["instruments"]
    assert (swap["style"], swap["floor"], acme["floor"], acme["cap"]) == ("swap", None, 0, None)
    moves = {
        day: move for day, move, masked in zip(document["dates"], acme["risk"], acme["mask"], strict=True) if not masked
    }
    assert moves == pytest.approx({str(day.date()): move for day, move in world.ratios(world.US.ACME).items()})
    (euro,) = http.get(f"/v1/runs/{run['id']}/fx", params={"currency": "EUR", "into": "USD"}).json()["instruments"]
    assert euro["risk"] == pytest.approx(world.ratios(world.FX.EURUSD).tolist())


def test_reports_over_rest_equal_the_sdks(http, published):
    finished(http, http.post("/v1/runs"))
    expected = published.report(Portfolio(world.BOOK, "EUR"), horizon=10)
    assert http.post("/v1/reports", json=BOOK | {"horizon": 10}).json() == expected
    assert http.put("/v1/portfolios/My fund", json=BOOK).json()["positions"] == len(world.BOOK)
    assert http.get("/v1/portfolios/My fund/report?horizon=10").json() == expected | {"portfolio": "My fund"}
    assert float(http.get("/v1/portfolios/My fund/var?horizon=10").text) == expected["var"]
    assert http.delete("/v1/portfolios/My fund").status_code == 204
    assert http.get("/v1/portfolios").json() == []


@pytest.mark.slow
def test_every_refusal_is_a_problem_document(http):
    finished(http, http.post("/v1/runs"))
    for name in ("AKME", "NEWCO"):
        http.put(
            f"/v1/portfolios/{name}-fund", json={"currency": "EUR", "positions": [{"instrument": name, "quantity": 1}]}
        )
    for status, text, response in [
        (422, 'Did you mean "ACME"', http.get("/v1/portfolios/AKME-fund/var")),
        (422, "NEWCO: history begins", http.get("/v1/portfolios/NEWCO-fund/var")),
        (422, "confidance", http.get("/v1/portfolios/NEWCO-fund/var?confidance=0.95")),
        (404, 'Did you mean "NEWCO-fund"', http.get("/v1/portfolios/NEWKO-fund/var")),
        (422, "printable", http.get("/v1/portfolios/a%00b/var")),
        (422, "positions.0.quantity", http.post("/v1/reports", json=BOOK | {"positions": [{"instrument": "ACME"}]})),
        (422, "not valid JSON", http.post("/v1/reports", content="{", headers={"Content-Type": "application/json"})),
        (404, "no published run", http.get(f"/v1/runs/{10**30}")),
        (404, "Not Found", http.get("/v1/nothing")),
    ]:
        assert (response.status_code, response.json()["status"]) == (status, status)
        assert response.headers["Content-Type"] == "application/problem+json"
        assert text in response.json()["detail"]


def test_a_cancelled_run_is_not_published(http, monkeypatch):
    go, tabulate = threading.Event(), inputs.tabulate
    monkeypatch.setattr(inputs, "tabulate", lambda *arguments: go.wait() and tabulate(*arguments))
    accepted = http.post("/v1/runs")
    assert http.delete(accepted.headers["Location"]).status_code == 202
    go.set()
    assert finished(http, accepted)["status"] == "cancelled"
    assert http.get("/v1/runs").json() == []


@pytest.mark.slow
def test_openapi_describes_each_types_terms(http):
    assert http.get("/health").json() == {"status": "ok"}
    schemas = http.get("/openapi.json").json()["components"]["schemas"]
    assert {"curve", "maturity", "frequency"} <= schemas["Bond"]["properties"].keys()
    assert {"$ref": "#/components/schemas/Swap"} in schemas["Terms"]["oneOf"]
    assert http.get("/v1/instruments/BOND").json()["day_count"] == "ACT/ACT"
