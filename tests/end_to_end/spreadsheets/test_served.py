"""The routes on a served process that needs tokens, as a spreadsheet calls them."""

import re
import sqlite3
from contextlib import closing
from urllib.parse import quote

import httpx
import pytest

from riskwell import Client
from riskwell_server.host import embed
from tests.support.office import typed
from tests.support.processes import ROOT, serving

QUERIES = {"stress": {"scenario": "=crash"}, "liquidity": {"condition": "thin", "allow_uncovered": "true"}}


@pytest.fixture(scope="module")
def served(desk, tmp_path_factory):
    """The address, and a token for one portfolio. On a copy, since a token closes the database to other tests."""
    file = tmp_path_factory.mktemp("served") / "copy.db"
    with closing(sqlite3.connect(desk.url.removeprefix("sqlite:///"))) as old, closing(sqlite3.connect(file)) as new:
        old.backup(new)
    with Client(transport=embed(url := f"sqlite:///{file}")) as local:
        asked = {"name": "sheet", "role": "reader", "portfolio": "My fund"}
        token = local._connection.request("POST", "tokens", json=asked).json()["token"]
    with serving(url) as address:
        yield address, token


@pytest.mark.slow
def test_each_route_answers_options_head_and_get_for_its_portfolios_token_alone(served):
    address, token = served
    with httpx.Client(base_url=address, timeout=60) as http:
        paths = http.get("/openapi.json").json()["paths"]
        paths = [path for path, methods in paths.items() if methods.get("get", {}).get("tags") == ["spreadsheets"]]
        assert len(paths) == 14
        for path in paths:
            own, query = path.format(name="My fund"), QUERIES.get(path.rpartition("/")[2], {})
            asked = {how: http.request(how, own, params=query | {"token": token}) for how in ("OPTIONS", "HEAD", "GET")}
            assert [answer.status_code for answer in asked.values()] == [200] * 3, path
            assert asked["OPTIONS"].headers["Allow"] == "GET, HEAD, OPTIONS"
            assert asked["HEAD"].content == b"" != asked["GET"].content
            assert asked["HEAD"].headers["Content-Type"] == asked["GET"].headers["Content-Type"]
            for how in asked:
                assert http.request(how, own, params=query).status_code == 401
                other = path.format(name="young")
                assert http.request(how, other, params=query | {"token": token}).status_code == 403


@pytest.mark.slow
def test_libreoffice_fills_cells_by_the_manuals_formulas(desk, served, tmp_path):
    entries = {"B1": f"{served[0]}/v1/portfolios/{quote('My fund')}", "B2": served[1], "B3": "prices -20%"}
    formulas = re.findall(r"^=.*WEBSERVICE.*", (ROOT / "docs/spreadsheets.md").read_text(), re.MULTILINE)
    formulas += ['=WEBSERVICE(B1&"/summary.csv?token="&B2)', '=WEBSERVICE(B1&"/var?confidence=0.9999&token="&B2)']
    entries |= {f"C{row}": formula.replace(", ", "; ") for row, formula in enumerate(formulas, 1)}
    found = typed(entries, tmp_path)
    var, warnings, stress, summary, refused = (cell.value for cell in found["C"])
    report = desk.report("My fund", horizon=10)
    assert (var, stress) == pytest.approx((report["var"], report["stress"]["prices -20%"]), rel=1e-13)
    assert warnings.splitlines()[1:] == report["warnings"]
    assert summary.splitlines()[1].startswith("My fund,2024-06-12,EUR,")
    assert refused == "#VALUE!"
