"""Every route for each role and for another team, and the limits of the gate, on a served process."""

import json
import re
import time

import httpx
import pytest

from riskwell import AccessError, Client, NotFoundError, Portfolio
from riskwell.questions.registry import questions
from riskwell_server.host import embed
from tests.support import asked, world
from tests.support.processes import riskwell, server, serving

ROLES = ["reader", "analyst", "admin"]
NEEDS = {
    "admin": "POST tokens, GET tokens, DELETE tokens/{name}, GET audit, POST prune, DELETE runs/{run}",
    "analyst": "POST imports/market, POST imports/portfolio, POST imports/instruments, POST imports/scenarios, "
    "POST imports/limits, POST imports/{kind}, POST instruments, DELETE instruments/{id}, DELETE series/{id}, "
    "DELETE shocks/{kind}/{name}, PUT portfolios/{name}, DELETE portfolios/{name}, PUT portfolios/{name}/limits, "
    "DELETE portfolios/{name}/limits, POST runs, POST runs/{run}/instruments, POST imports/holdings, "
    "POST imports/rules, DELETE rules/{number}, POST imports/adjustments, DELETE adjustments/{id}, DELETE quotes/{id}, "
    "DELETE portfolios/{name}/positions, PUT portfolios/{name}/settings, POST breaches/{id}/acknowledgements, "
    "POST daily",
    "reader": "".join(f"POST {question.route}, " for question in questions().values() if question.route)
    + "POST checks, POST reports, DELETE jobs/{job}, "
    "POST runs/{run}/trading, "
    "POST runs/{run}/variations, POST runs/{run}/aliases, POST runs/{run}/sensitivities, POST runs/{run}/moves, "
    "POST runs/{run}/simulation/values, POST runs/{run}/simulation/factors, POST runs/{run}/simulation/model, "
    "POST runs/{run}/notices, POST runs/{run}/facts, POST runs/{run}/kinds, "
    "POST runs/{run}/yields, POST runs/{run}/maturity-risk, "
    "POST runs/{run}/granger, POST runs/{run}/paths, POST runs/{run}/paths/values, POST runs/{run}/paths/fx",
}
"""Any other GET is for readers. Any other route fails the test until it is listed here."""
SECRET = "Merger arbitrage"
BODIES = {question.route: asked.BODIES.get(name, {}) for name, question in questions().items()}


def new_token(client, name, role, **rest):
    return client._connection.request("POST", "tokens", json={"name": name, "role": role} | rest).json()["token"]


@pytest.fixture(scope="module")
def firm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("firm")
    with Client(transport=embed(url := f"sqlite:///{folder}/firm.db")) as local:
        world.load(local, folder)
        local.save_portfolio(SECRET, Portfolio(world.BOOK, "USD"))
        local.run()
        tokens = {role: new_token(local, role, role) for role in ROLES}
        tokens["rival"] = new_token(local, "rival", "admin", team="other")
        tokens["sheet"] = new_token(local, "sheet", "reader", portfolio=SECRET)
        with serving(url) as address, httpx.Client(base_url=f"{address}/v1/", timeout=60) as http:

            def call(who, method, path, **rest):
                headers = {"Authorization": f"Bearer {tokens.get(who, who)}"} if who else {}
                return http.request(method, path, headers=headers, **rest)

            call.local, call.address, call.tokens, call.folder, call.url = local, address, tokens, folder, url
            call.document = http.get(f"{address}/openapi.json").json()
            yield call


def routes(firm):
    for path, methods in firm.document["paths"].items():
        for method, operation in methods.items() if path.startswith("/v1/") else ():
            yield method.upper(), path.removeprefix("/v1/"), operation


def filled(path, name="none"):
    return path.format(name=name, id="none", kind="stress", run=999, job=999, number=999)


def test_each_route_for_each_role(firm):
    needs = {route: role for role, listed in NEEDS.items() for route in listed.split(", ")}
    for method, path, _ in routes(firm):
        role = needs.pop(f"{method} {path}", "reader" if method == "GET" else None)
        assert role, f"{method} {path} has no role"
        found = {who: firm(who, method, filled(path), json=[0]).status_code for who in [None, "rw_x", "sheet", *ROLES]}
        assert [found.pop(who) for who in (None, "rw_x", "sheet")] == [401, 401, 403], path
        assert [status == 403 for status in found.values()] == [at < ROLES.index(role) for at in range(3)], path
        assert set(found.values()) <= {200, 403, 404, 422}, path
    assert not needs
    assert httpx.get(f"{firm.address}/metrics").status_code == 401


def test_each_route_for_another_team(firm):
    schemas, tried = firm.document["components"]["schemas"], 0
    for method, path, operation in routes(firm):
        body = re.search(r'schemas/(\w+)"', json.dumps(operation.get("requestBody", {})))
        if "book" in (schemas[body[1]].get("properties", ()) if body else ()):
            answer = firm("rival", method, path, json={"book": SECRET} | BODIES.get(path, {}))
        elif path.startswith("portfolios/{name}") and (method, path) != ("PUT", "portfolios/{name}"):
            needed = [item["name"] for item in operation["parameters"] if item["required"] and item["in"] == "query"]
            body = {} if path.endswith("settings") else []
            answer = firm("rival", method, filled(path, SECRET), json=body, params=dict.fromkeys(needed, world.DATE))
        else:
            is_admins = path in ("audit", "tokens")
            assert is_admins or method != "GET" or SECRET not in firm("rival", method, filled(path)).text
            continue
        tried += 1
        assert answer.json()["detail"].startswith(f'There is no portfolio "{SECRET}". Store one'), path
    assert tried >= 20


@pytest.mark.slow
def test_teams_have_their_own_names_jobs_and_alerts(firm):
    with Client(firm.address, firm.tokens["rival"]) as rival, Client(firm.address, firm.tokens["analyst"]) as own:
        with pytest.raises(NotFoundError):
            rival.report(Portfolio({f"portfolio:{SECRET}": 1}, "USD"))
        job = firm("analyst", "POST", "backtests", json={"book": SECRET} | BODIES["backtests"]).json()["id"]
        assert firm("rival", "GET", f"jobs/{job}").status_code == 404
        assert [firm("reader", method, f"jobs/{job}").status_code for method in ("GET", "DELETE")] == [200, 403]
        rival.save_portfolio(SECRET, Portfolio({"GONE": 1}, "USD"))
        assert (own.run().alerts, len(rival.run().alerts)) == ([], 1)
        assert own.history(SECRET)[-1]["var"] == own.report(SECRET)["var"]
        rival.delete("portfolio", SECRET)
        assert own.history(SECRET)


@pytest.mark.slow
def test_tokens_are_hashed_expire_and_can_be_revoked(firm):
    remote = {"RISKWELL_URL": firm.address, "RISKWELL_TOKEN": firm.tokens["admin"]}
    secret = riskwell("token", "create", "--name", "temp", "--role", "reader", **remote).stdout.removesuffix("\n")
    assert firm(secret, "GET", "runs").status_code == 200
    stored = b"".join(file.read_bytes() for file in firm.folder.glob("firm.db*"))
    assert b"temp" in stored
    assert secret.encode() not in stored
    riskwell("token", "revoke", "temp", **remote)
    brief = new_token(firm.local, "brief", "reader", days=1e-7)
    time.sleep(0.02)
    for token in (secret, brief):
        with Client(firm.address, token) as client, pytest.raises(AccessError, match="expired or revoked"):
            client.runs()


def test_the_audit_log_says_who_changed_what(firm, write):
    with Client(firm.address, firm.tokens["analyst"]) as client:
        client.import_stress(path := write("scenario,series,shock\nslump,ACME,-5%\n"))
    firm("reader", "DELETE", "shocks/stress/slump")
    refused, made = (page := firm("admin", "GET", "audit?limit=2")).json()
    assert (made["who"], made["action"], made["status"]) == ("analyst", "POST /v1/imports/stress", 200)
    assert (made["detail"]["file"], made["detail"]["items"]) == (str(path), ["slump"])
    assert (refused["who"], refused["status"]) == ("reader", 403)
    assert page.links["next"]["url"] == "?limit=2&offset=2"


@pytest.mark.slow
def test_a_sheets_token_travels_in_the_url_and_is_never_logged(firm):
    token = firm.tokens["sheet"]
    with server(firm.url) as process:
        base = f"{process.url}/v1/portfolios"
        answer = httpx.get(f"{base}/{SECRET}/var?horizon=10&token={token}", headers={"X-Request-ID": "cell-1"})
        assert float(answer.text) == firm.local.report(SECRET, horizon=10)["var"]
        assert httpx.get(f"{base}/other/var?token={token}").status_code == 403
        assert httpx.delete(f"{base}/{SECRET}/limits?token={token}").status_code == 403
        assert httpx.get(f"{base}/{SECRET}/var&token={token}").status_code == 401
        assert httpx.get(f"{base}/{SECRET}/var?token={firm.tokens['admin']}").status_code == 401
        lines = [process.stderr.readline() for _ in range(5)]
    assert "rw_" not in "".join(lines)
    first = next(line for line in map(json.loads, lines) if line["request"] == "cell-1")
    assert (first["who"], first["status"], answer.headers["X-Request-ID"]) == ("sheet", 200, "cell-1")


@pytest.mark.slow
def test_with_no_token_the_server_is_for_this_machine_and_its_own_pages(sqlite_url):
    # An address of no machine, so that nothing is opened even if the check fails.
    refused = riskwell("serve", "--host", "192.0.2.1", status=1, RISKWELL_DATABASE_URL=sqlite_url)
    assert "loopback alone" in refused.stderr
    with serving(sqlite_url) as url, Client(transport=embed(sqlite_url)) as local:
        for headers, status in [
            ({}, 200),
            ({"Origin": url}, 200),
            ({"Host": "rebound.example"}, 403),
            ({"Origin": "https://other.example"}, 403),
            ({"Origin": "null"}, 403),
        ]:
            assert httpx.get(f"{url}/v1/runs", headers=headers).status_code == status
        new_token(local, "only", "admin")
        local._connection.request("DELETE", "tokens/only")
        assert httpx.get(f"{url}/v1/runs").status_code == 401
        assert local.runs() == []


@pytest.mark.slow
def test_limits_on_body_rate_and_jobs(empty, sqlite_url, tmp_path):
    world.load(empty, tmp_path)
    empty.import_instruments(world.americans(1000))
    limits = {"RISKWELL_MAX_BODY_MB": "0.001", "RISKWELL_MAX_JOBS": "1"}
    with serving(sqlite_url, **limits) as url:
        for body in (b" " * 2000, iter([b" " * 2000])):
            assert httpx.post(f"{url}/v1/reports", content=body).status_code == 413
        assert [httpx.post(f"{url}/v1/runs").status_code for _ in range(2)] == [202, 429]
    with serving(sqlite_url, RISKWELL_MAX_RATE="0.01") as url:
        first, second = (httpx.get(f"{url}/v1/runs") for _ in range(2))
        assert (first.status_code, second.status_code, second.headers["Retry-After"]) == (200, 429, "1")
        assert httpx.get(f"{url}/ready").status_code == 200


def test_paging_and_metrics(firm):
    every, page = firm("reader", "GET", "instruments").json(), firm("reader", "GET", "instruments?limit=2&offset=1")
    assert (page.json(), page.headers["X-Total-Count"]) == (every[1:3], str(len(every)))
    text = firm("reader", "GET", f"{firm.address}/metrics").text
    assert re.search(r'riskwell_requests_total{method="GET",route="[/v1]*/instruments",status="200"} [1-9]', text)
    assert f'riskwell_run_instruments{{outcome="priced"}} {firm.local.runs()[0].priced}' in text


def test_a_sheets_token_ends_with_its_portfolio(firm):
    firm.local.save_portfolio("passing", book := Portfolio({"ACME": 1}, "USD"))
    token = new_token(firm.local, "passing", "reader", portfolio="passing")
    assert firm(token, "GET", "portfolios/passing/var").status_code == 200
    firm.local.delete("portfolio", "passing")
    firm.local.save_portfolio("passing", book)
    assert firm(token, "GET", "portfolios/passing/var").status_code == 401
