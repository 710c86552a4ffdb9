"""Riskwell behind nginx: bare, and with the shipped configuration."""

import html
import json
import re
import ssl
from types import SimpleNamespace
from urllib.parse import urldefrag, urljoin, urlsplit

import httpx
import pytest

from riskwell import Client, InputError, Portfolio
from riskwell_server.host import embed
from riskwell_server.settings import Settings
from riskwell_shared.errors import TooLargeError
from tests.server.web.conftest import fill
from tests.support.nginx import nginx, shipped
from tests.support.processes import server, serving, until
from tests.support.provider import proof_in, running_provider

OPEN = "This server is open"
BIG = b"instrument,quantity,note\n" + (b"ACME,1," + b"x" * 190 + b"\n") * 20_000
"""4 MB, where nginx by default takes 1."""


@pytest.mark.parametrize(("given", "taken"), [("/", ""), ("risk", "/risk"), ("/tools/risk/", "/tools/risk")])
def test_a_root_path_has_one_form(given, taken):
    assert Settings.from_environment(root_path=given).root_path == taken


@pytest.mark.parametrize("given", ["/v1", "/runs/x", "/a/../b", "/a//b", '/a"b', "/a%20b", "https://firm.example/risk"])
def test_a_root_path_that_could_be_misread_is_refused(given):
    with pytest.raises(InputError, match="RISKWELL_ROOT_PATH"):
        Settings.from_environment(root_path=given)


@pytest.mark.slow
def test_a_bare_proxy_cannot_be_told_so_the_server_warns_until_it_has_a_token(empty, sqlite_url, tmp_path):
    with server(sqlite_url) as process:
        assert OPEN in json.loads(process.stderr.readline())["message"]
        with nginx(tmp_path, f"server {{ listen LISTEN; location / {{ proxy_pass {process.url}; }} }}") as address:
            assert OPEN in httpx.get(f"http://{address}/").text
            (file := tmp_path / "big.csv").write_bytes(b"date,A\n" + b"2024-01-02,1\n" * 100_000)
            with Client(f"http://{address}") as client, pytest.raises(TooLargeError, match="client_max_body_size"):
                client.import_market(file, currency="USD")
            empty.create_token("first", "admin")
            assert httpx.get(f"http://{address}/v1/audit").status_code == 401
            assert OPEN not in httpx.get(f"http://{address}/nothing").text + httpx.get(f"http://{address}/sign-in").text


@pytest.fixture(scope="module")
def proxied(request, tmp_path_factory):
    """Under /tools/risk, which the shipped configuration passes on, and which another proxy may take off."""
    folder = tmp_path_factory.mktemp("proxied")
    with Client(transport=embed(url := f"sqlite:///{folder}/site.db")) as local, running_provider() as provider:
        fill(local, folder)
        admin, sheet = local.create_token("a", "admin").token, local.create_token("s", "reader", portfolio="calm").token
        variables = provider.settings | {"RISKWELL_MAX_BODY_MB": "12"}
        with serving(url, "serve", "--root-path", "/tools/risk", **variables) as inner:
            site = shipped(folder, inner).replace("location / {", "location /tools/risk/ {")
            if request.param == "stripped":
                site = site.replace("proxy_pass $riskwell;", f"proxy_pass {inner}/;")
            with nginx(folder, site) as address:
                trust = ssl.create_default_context(cafile=folder / "authority.pem")
                parts = {"folder": folder, "local": local, "provider": provider, "trust": trust}
                yield SimpleNamespace(root=f"https://{address}/tools/risk", admin=admin, sheet=sheet, **parts)


@pytest.fixture
def http(proxied):
    with httpx.Client(base_url=proxied.root, verify=proxied.trust, timeout=120) as opened:
        yield opened


def sign_in(http, token, **fields):
    return http.post("/sign-in", data=proof_in(http.get("/sign-in")) | {"token": token} | fields)


@pytest.mark.slow
@pytest.mark.parametrize("proxied", ["kept"], indirect=True)
def test_the_sdk_trusts_the_firms_authority_and_uploads_under_the_sub_path(proxied, monkeypatch, write):
    with Client(proxied.root, proxied.admin) as client, pytest.raises(InputError, match="RISKWELL_CA_FILE"):
        client.runs()
    monkeypatch.setenv("RISKWELL_CA_FILE", str(proxied.folder / "authority.pem"))
    for url in (proxied.root, f"{proxied.root}/"):
        with Client(url, proxied.admin) as client:
            assert client.risk("calm").var() == proxied.local.risk("calm").var()
    with Client(proxied.root, proxied.admin) as client:
        client.import_portfolio(write(BIG), name="sdk", currency="USD")
        single = client.risk(Portfolio({"ACME": 20_000}, "USD")).var()
        assert client.risk("sdk").var() == pytest.approx(single)
        client.delete("portfolio", "sdk")


@pytest.mark.slow
@pytest.mark.parametrize("proxied", ["kept", "stripped"], indirect=True)
def test_rest_keeps_its_gate_its_limits_and_its_addresses(proxied, http):
    admin = {"Authorization": f"Bearer {proxied.admin}"}
    for path in ("/v1/audit", "/metrics", "/tools/risk/v1/audit", "/tools/risk/tools/risk/v1/audit", "/%761/audit"):
        assert http.get(path).status_code in ((401, 404) if "tools" in path else (401,)), path
    cell = http.get("/v1/portfolios/calm/var", params={"token": proxied.sheet})
    assert float(cell.text) == proxied.local.risk("calm").var()
    for path in ("/v1/portfolios/over/var", "/v1/portfolios", "/v1/audit"):
        assert http.get(path, params={"token": proxied.sheet}).status_code == 403

    query = {"name": "rest", "currency": "USD", "dry_run": True}
    sent = {"params": query, "content": BIG}
    assert http.post("/v1/imports/portfolio", headers=admin | {"File-Name": "big.csv"}, **sent).status_code == 200
    assert http.post("/v1/imports/portfolio", **sent).status_code == 401
    refused = http.post("/v1/reports", headers=admin, content=BIG * 4)
    assert (refused.status_code, "12,000,000 bytes" in refused.json()["detail"]) == (413, True)

    job = http.post("/v1/runs", headers=admin).headers["Location"]
    assert re.fullmatch(r"/tools/risk/v1/jobs/\d+", job)
    until(lambda: http.get(urljoin(proxied.root, job), params={"wait": 8}, headers=admin).json()["status"] == "done")
    assert http.get("/v1/runs/?limit=1", headers=admin).headers["Location"] == "/tools/risk/v1/runs?limit=1"
    assert http.get("/openapi.json").json()["servers"] == [{"url": "/tools/risk"}]
    for link in re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", http.get("/docs").text):
        assert http.get(urljoin(f"{proxied.root}/docs", link)).status_code == 200


@pytest.mark.slow
@pytest.mark.parametrize("proxied", ["kept"], indirect=True)
def test_every_link_and_form_of_the_dashboard_stays_under_the_sub_path(proxied, http):
    assert http.get("/runs?page=1").headers["Location"] == "/tools/risk/sign-in?next=%2Fruns%3Fpage%3D1"
    done = sign_in(http, proxied.admin, next="/runs")
    assert done.headers["Location"] == "/tools/risk/runs"
    assert {"Secure", "Path=/tools/risk"} <= set(done.headers["Set-Cookie"].split("; "))

    fields = proof_in(http.get("/upload")) | {"name": "paged", "currency": "USD"}
    preview = http.post("/upload", data=fields, files={"file": ("big.csv", BIG)})
    assert 'formaction="/tools/risk/upload/save"' in preview.text
    fields = dict(re.findall(r'<input type="hidden" name="(\w+)" value="([^"]*)"', preview.text)) | fields
    saved = http.post("/upload/save", data=fields, files={"file": ("", b"")})
    assert saved.headers["Location"].startswith("/tools/risk/portfolios/paged")
    proxied.local.delete("portfolio", "paged")

    waiting, seen = [f"{proxied.root}/"], set()
    while waiting:
        page = http.get(address := waiting.pop())
        assert page.status_code < 400 or "There is no such page" not in page.text, address
        assert page.status_code < 500, address
        is_page = page.headers.get("Content-Type", "").startswith("text/html") and "/download/" not in address
        for tag, link in re.findall(r'<(\w+)[^<>]* (?:href|src|\w*action)="([^"]*)"', page.text * is_page):
            target = urldefrag(urljoin(address, html.unescape(link))).url
            assert target.startswith(f"{proxied.root}/"), (address, link)
            assert target.count("/tools/risk") == 1, (address, link)
            kind = re.sub(r"(portfolios|instruments)/[^/]+", r"\1/*", urlsplit(target).path)
            if tag not in ("form", "button") and kind not in seen:
                seen.add(kind)
                waiting.append(target)
    assert {"static/dashboard.css", "portfolios/*/history", "instruments/*", "runs/3", "breaches"} <= {
        kind.removeprefix("/tools/risk/") for kind in seen
    }


@pytest.mark.slow
@pytest.mark.parametrize("proxied", ["kept", "stripped"], indirect=True)
def test_the_provider_sends_a_user_back_through_the_proxy(proxied, http):
    proxied.provider.enrol("ada", roles="reader", team="default")
    back = proxied.provider.approve(http, "/sign-in/start?next=/breaches", sub="ada")
    assert back.startswith(f"{proxied.root}/sign-in/callback?")
    assert "user/ada · reader · default" in http.get(back, follow_redirects=True).text


@pytest.mark.slow
def test_the_shipped_configuration_at_the_root(empty, sqlite_url, tmp_path):
    """It is refused while the server is open, tells visitors apart, and logs no token even when the server is gone."""
    with (
        server(sqlite_url, RISKWELL_MAX_RATE="0.001") as process,
        nginx(tmp_path, shipped(tmp_path, process.url)) as at,
    ):
        trust = ssl.create_default_context(cafile=tmp_path / "authority.pem")

        def ask(source, path="/v1/runs?token=rw_secret"):
            with httpx.Client(transport=httpx.HTTPTransport(verify=trust, local_address=source)) as http:
                return http.get(f"https://{at}{path}", headers={"X-Forwarded-For": "127.0.0.9"})

        assert "what a proxy forwards" in ask("127.0.0.2").json()["detail"]
        empty.create_token("first", "admin")
        assert [ask(f"127.0.0.{last}").status_code for last in (3, 3, 4)] == [401, 429, 401]
        process.terminate()
        process.wait()
        for path in ("/v1/runs?token=rw_secret", "/v1/runs&token=rw_secret", "/v1/runs%3Ftoken%3Drw_secret"):
            assert ask("127.0.0.1", path).status_code == 502
    assert "rw_secret" not in "".join(file.read_text() for file in tmp_path.glob("*.log"))
    assert [json.loads(line)["path"] for line in (tmp_path / "access.log").read_text().splitlines()] == ["/v1/runs"] * 7
