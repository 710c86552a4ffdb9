"""The embedded transport answers plain requests itself. FastAPI's answers to the same requests are the reference."""

import re
import subprocess
import sys
from contextlib import closing
from importlib import import_module

import httpx
import pytest

from riskwell import Client
from riskwell_server.api import binding
from riskwell_server.api.direct import Direct
from riskwell_server.host import embed
from riskwell_shared.errors import UnavailableError
from tests.support import world
from tests.support.processes import environment

ARROW = {"Accept": "application/vnd.apache.arrow.stream"}
FILE = {"Content-Type": "application/octet-stream", "File-Name": "my%20file.csv", "X-Request-ID": "mine"}
BOOK = {"currency": "EUR", "positions": [{"instrument": "ACME", "quantity": 2}, {"instrument": "É", "quantity": 1}]}
FIRST, SECOND = ("b (1).csv", b"date,B\r\n2024-06-12,4\r\n"), ("c.txt", b"date,C\n2024-06-12,5")
QUESTIONS = [
    ("GET", "runs/latest", {}),
    ("GET", "runs/latest?date=2020-01-01", {}),
    ("GET", "runs/7", {}),
    ("GET", "series?limit=2&offset=9&offset=1", {}),
    ("GET", "quotes/USD.ZERO%3A5Y?start=2024-06-10", {}),
    ("GET", "instruments/BOND", {}),
    ("GET", "instruments/a%2Fb", {}),
    ("GET", "shocks/stress", {}),
    ("GET", "jobs/1?wait=0.5", {}),
    ("GET", "runs/1/variations?instrument=ACME&instrument=CASH.USD&instrument=AKME", {}),
    ("GET", "runs/1/fx?currency=usd&currency=JPY&into=EUR", {"headers": ARROW}),
    ("POST", "runs/1/variations", {"json": {"instruments": ["SWAP", "PLC"]}, "headers": ARROW}),
    ("POST", "runs/1/notices", {"json": {"instruments": ["SWAP"]}}),
    ("POST", "runs/1/trading", {"json": {"instruments": ["ACME", "BOND"], "currency": "EUR"}}),
]
CHANGES = [
    ("POST", "imports/market?kind=price&currency=USD", {"content": "date,A\n2024-06-12,3\n", "headers": FILE}),
    ("POST", "imports/market?kind=price&currency=USD", {"content": "date,A\n2024-06-12,x\n", "headers": FILE}),
    ("POST", "imports/market?kind=price&currency=USD", {"files": [("file", FIRST), ("file", SECOND)]}),
    ("POST", "imports/market?kind=price&currency=USD", {"files": [("file", FIRST), ("file", ("empty.csv", b""))]}),
    ("POST", "instruments?firm=true", {"json": [{"id": "A", "type": "equity", "currency": "USD"}]}),
    ("PUT", "portfolios/a%20fund?date=2024-06-12", {"json": BOOK}),
    ("GET", "portfolios/a%20fund", {}),
    ("GET", "portfolios/a%20fund?full=1", {}),
    ("PUT", "portfolios/a%20fund/limits", {"json": [{"name": "VaR", "measure": "var", "limit": 5}]}),
    ("GET", "portfolios/a%20fund/history?from=2024-01-01", {}),
    ("DELETE", "quotes/A?date=2024-06-12", {}),
    ("DELETE", "instruments/A", {}),
    ("DELETE", "jobs/3", {}),
]
UNUSUAL = [
    ("GET", "runs/first", {}),
    ("GET", "runs/latest?day=2024-06-12", {}),
    ("GET", "series?limit=0", {}),
    ("GET", "series/", {}),
    ("GET", "runs/1/fx?into=EUR", {}),
    ("PUT", "runs", {}),
    ("POST", "imports/market", {"files": [("file", FIRST), ("other", SECOND)]}),
    ("POST", "runs/1/notices", {"content": '{"instruments": ["A"]}'}),
    ("POST", "runs/1/notices", {"content": "{", "headers": {"Content-Type": "application/json"}}),
    ("POST", "imports/portfolio?name=a&currency=EUR&dry_run=true", {"content": "", "headers": FILE}),
]


def _seen(response):
    headers = {
        name: value for name, value in response.headers.items() if name not in ("x-request-id", "content-length")
    }
    return response.status_code, headers, re.sub(rb"\d{4}-\d\d-\d\dT[\d:.]+", b"", response.content)


def _answers(url, requests, monkeypatch, *, directly):
    def answer(self, request, own=Direct.answer):
        found = own(self, request) if directly else None
        assert found or not directly, request.url
        return found

    with monkeypatch.context() as patch, httpx.Client(transport=embed(url), base_url="http://localhost/v1") as http:
        patch.setattr(Direct, "answer", answer)
        return [_seen(http.request(method, path, **rest)) for method, path, rest in requests]


@pytest.mark.slow
def test_questions_get_the_applications_answers(published_url, monkeypatch):
    ours = _answers(published_url, QUESTIONS, monkeypatch, directly=True)
    assert ours == _answers(published_url, QUESTIONS, monkeypatch, directly=False)
    assert [status for status, _, _ in ours].count(200) == len(QUESTIONS) - 3


@pytest.mark.slow
def test_changes_get_the_applications_answers_and_audit_entries(tmp_path, monkeypatch):
    found = []
    for directly in (True, False):
        answers = _answers(url := f"sqlite:///{tmp_path}/{directly}.db", CHANGES, monkeypatch, directly=directly)
        with Client(transport=embed(url)) as client:
            found.append((answers, [entry.model_dump(exclude={"at", "request"}) for entry in client.audit()]))
    assert found[0] == found[1]
    assert len(found[0][1]) == sum(method != "GET" for method, _, _ in CHANGES)


@pytest.mark.parametrize(("method", "path", "rest"), UNUSUAL)
def test_what_is_wrong_or_unusual_is_left_untouched(tmp_path, method, path, rest):
    with closing(embed(f"sqlite:///{tmp_path}/new.db")) as transport:
        assert transport._direct.answer(httpx.Request(method, f"http://localhost/v1/{path}", **rest)) is None
    assert not list(tmp_path.iterdir())


def test_each_route_is_found_in_its_module():
    for module in {"questions", *(name for names in binding._MODULES.values() for name in names)}:
        for route in import_module(f"riskwell_server.api.{module}").router.routes:
            assert binding.find_route(route.method, "/v1" + re.sub(r"\{.*?\}", "1", route.path))[0] is route


@pytest.mark.parametrize("library", ["fastapi", "numba", "QuantLib"])
def test_a_client_with_only_some_of_the_servers_libraries_says_what_to_install(library, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    monkeypatch.delenv("RISKWELL_URL", raising=False)
    monkeypatch.setenv("RISKWELL_DATABASE_URL", f"sqlite:///{tmp_path}/new.db")
    with pytest.raises(UnavailableError, match=r"riskwell\[server\]"), Client() as client:
        client.runs()


def _loaded(url, code, *arguments):
    code = f"import atexit, sys; atexit.register(lambda: print(*filter(sys.modules.get, sys.modules))); {code}"
    command, variables = [sys.executable, "-c", code, *arguments], environment(RISKWELL_DATABASE_URL=url)
    done = subprocess.run(command, env=variables, capture_output=True, text=True, check=True)
    return set(done.stdout.splitlines()[-1].split())


@pytest.mark.slow
def test_commands_load_only_the_libraries_that_they_use(sqlite_url, tmp_path, write):
    web, command = {"fastapi", "starlette", "prometheus_client", "alembic"}, "from riskwell.cli import main; main()"
    book = write("\n".join(["instrument,quantity", *(f"{name},{held}" for name, held in world.BOOK.items())]))
    code = "import pathlib, riskwell; from tests.support import world; client = riskwell.Client(); "
    code += "world.load(client, pathlib.Path(sys.argv[1])); client.import_portfolio(sys.argv[2], 'fund', 'EUR')"
    assert not web & _loaded(sqlite_url, code, tmp_path, book)
    assert not (web | {"rich"}) & _loaded(sqlite_url, command, "run")
    for arguments in (["fund"], [book, "--currency", "JPY"]):
        loaded = _loaded(sqlite_url, command, "report", *arguments)
        assert "sqlalchemy" in loaded
        assert not (web | {"rich", "click", "numba", "llvmlite", "QuantLib", "scipy"}) & loaded
