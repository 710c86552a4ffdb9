"""Signing in through OpenID Connect, on served processes and a provider on loopback."""

import re
import time
from types import SimpleNamespace

import httpx
import pytest
from joserfc import jwt
from joserfc.jwk import OctKey

from riskwell import AccessError, Client, InputError, Portfolio
from riskwell_server.api import provider as provider_module
from riskwell_server.api.members import member_of
from riskwell_server.host import embed
from riskwell_server.settings import SignInSettings
from riskwell_shared.errors import UnauthenticatedError, UnavailableError
from tests.support import world
from tests.support.processes import riskwell, serving, until
from tests.support.provider import CLIENT, new_key, proof_in, running_provider

NEEDED = {"issuer": "https://id.example", "client_id": CLIENT}


@pytest.fixture(scope="module")
def provider():
    with running_provider() as running:
        running.enrol("u-1", preferred_username="ada", roles=["analyst"], team="rates")
        running.enrol("u-2", email="bo@firm.example", roles=["reader"], team=["rates", "crédit"])
        running.enrol("u-3", roles=["payroll"], team="rates")
        yield running


@pytest.fixture
def verifier(provider):
    return provider_module.Provider(SignInSettings(issuer=provider.url, client_id=CLIENT))


@pytest.fixture(scope="module")
def firm(provider, tmp_path_factory):
    """Two server processes on one database, which has no token."""
    folder = tmp_path_factory.mktemp("firm")
    with Client(transport=embed(url := f"sqlite:///{folder}/firm.db")) as local:
        world.load(local, folder)
        local.run()
        with serving(url, **provider.settings) as one, serving(url, **provider.settings) as other:
            with Client(one, provider.token()) as ada:
                ada.save_portfolio("swaps", Portfolio({"ACME": 1}, "USD"))
            yield SimpleNamespace(local=local, url=url, one=one, other=other)


@pytest.fixture
def http(firm):
    with httpx.Client(base_url=firm.one, timeout=60) as opened:
        yield opened


@pytest.mark.parametrize(
    ("claims", "settings", "outcome"),
    [
        ({"roles": ["reader", "admin", "x"], "team": "fx"}, {}, ("admin", ["fx"])),
        ({"a": {"roles": ["reader"]}, "team": ["fx", "eq"]}, {"role_claim": "a.roles"}, ("reader", ["eq", "fx"])),
        ({"https://f.example/r": "analyst", "team": "fx"}, {"role_claim": "https://f.example/r"}, ("analyst", ["fx"])),
        (
            {"groups": ["admin", "cn=risk,o=f", "/fx", "/canteen"]},
            {"role_claim": "groups", "roles": '{"cn=risk,o=f": "reader"}', "team_claim": "groups", "teams": "/fx=fx"},
            ("reader", ["fx"]),
        ),
        ({"team": "fx"}, {}, 'no role: the claim "roles" is missing'),
        ({"roles": ["Admin", {"admin": 1}, "not admin"], "team": "fx"}, {}, "names no role"),
        ({"roles": {"admin": False}, "team": "fx"}, {}, "no role"),
        ({"roles": "admin"}, {}, 'no team: the claim "team" is missing'),
        ({"roles": "admin", "team": [""]}, {}, "no team"),
        ({"roles": "admin", "team": "eq"}, {"teams": "fx=fx"}, "names no team"),
        ({"roles": "admin", "team": "/fx"}, {}, "cannot be a team's name"),
    ],
)
def test_claims_grant_only_what_they_name(claims, settings, outcome):
    given = claims | {"sub": "u"}, SignInSettings(**NEEDED, **settings)
    if isinstance(outcome, str):
        with pytest.raises(AccessError, match=outcome):
            member_of(*given)
    else:
        assert (member_of(*given).role, member_of(*given).teams) == outcome


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"issuer": ""}, "RISKWELL_OIDC_ISSUER"),
        ({"client_id": ""}, "RISKWELL_OIDC_CLIENT_ID"),
        ({"issuer": "http://id.example"}, "must begin with https://"),
        ({"role": "a=admin"}, "no setting RISKWELL_OIDC_ROLE.*RISKWELL_OIDC_ROLES"),
        ({"roles": "a=boss"}, "RISKWELL_OIDC_ROLES"),
        ({"roles": "a=reader,a=admin"}, "each once"),
        ({"teams": "{fx"}, "RISKWELL_OIDC_TEAMS"),
    ],
)
def test_settings_that_are_incomplete_or_wrong_are_refused(changes, message, monkeypatch):
    for name, value in (NEEDED | changes).items():
        monkeypatch.setenv(f"RISKWELL_OIDC_{name.upper()}", value)
    with pytest.raises(InputError, match=message):
        SignInSettings.if_any()


def test_only_the_providers_own_valid_token_for_riskwell_is_taken(provider, verifier):
    claims = verifier.bearer(good := provider.token(aud=["other", CLIENT]))
    assert claims["sub"] == "u-1"
    head, _, signature = good.split(".")
    shared = OctKey.import_key(provider.key.as_dict(private=False)["x"])
    for token, message in [
        (provider.token(exp=int(time.time()) - 60), "has expired"),
        (provider.token(exp=None), '"exp"'),
        (provider.token(nbf=int(time.time()) + 300), '"nbf"'),
        (provider.token(aud="payroll"), '"aud"'),
        (provider.token(aud=None), '"aud"'),
        (provider.token(iss="https://id.example"), '"iss"'),
        (provider.token(sub=None), '"sub"'),
        (provider.token(new_key()), "not signed by"),
        (f"{head}.{provider.token(roles='admin').split('.')[1]}.{signature}", "not signed by"),
        (f"eyJhbGciOiJub25lIn0.{good.split('.')[1]}.", "not a JWT"),  # {"alg":"none"}
        (jwt.encode({"alg": "HS256", "kid": provider.key.kid}, claims, shared), "not a JWT"),
        *((junk, "not a JWT") for junk in (".", "..", "é.é.é", "W10.W10.W10", "e30.e30.e30", "MQ.MQ.MQ")),
    ]:
        with pytest.raises(UnauthenticatedError, match=message):
            verifier.bearer(token)


def test_keys_rotate_and_outlast_an_outage_for_a_day(provider, verifier, monkeypatch):
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(provider_module, "monotonic", lambda: clock.now)
    verifier.bearer(old := provider.token())
    monkeypatch.setattr(provider, "key", new_key())
    verifier.bearer(new := provider.token())
    fetches = provider.fetches
    for _ in range(5):
        with pytest.raises(UnauthenticatedError):
            verifier.bearer(old)
    assert provider.fetches == fetches

    provider.key, clock.now = new_key(), 301
    with pytest.raises(UnauthenticatedError):  # a key that is withdrawn lapses though no new one has been seen
        verifier.bearer(new)
    monkeypatch.setattr(provider, "is_down", True)
    clock.now += 23 * 3600
    verifier.bearer(provider.token())
    clock.now += 2 * 3600
    with pytest.raises(UnavailableError, match="answered 502"):
        verifier.bearer(provider.token())
    provider.is_down, clock.now = False, clock.now + 3
    verifier.bearer(provider.token())


@pytest.mark.slow
def test_a_server_with_sign_in_is_never_open(firm, http):
    assert firm.local.tokens() == []
    assert [http.get(path).status_code for path in ("/v1/runs", "/metrics", "/")] == [401, 401, 303]
    assert http.get("/v1/runs", headers={"Authorization": "Bearer rw_x"}).status_code == 401
    assert "server is open" not in http.get("/sign-in").text + http.get("/nothing").text
    half = riskwell("serve", status=1, RISKWELL_DATABASE_URL=firm.url, RISKWELL_OIDC_CLIENT_ID=CLIENT)
    assert "RISKWELL_OIDC_ISSUER" in half.stderr


@pytest.mark.slow
def test_programs_act_with_the_tokens_role_and_team_and_are_audited(firm, provider, http, monkeypatch):
    (entry,) = (change for change in firm.local.audit() if "swaps" in change.action)
    assert (entry.who, entry.team, entry.detail["subject"]) == ("user/ada", "rates", "u-1")
    assert http.get("/v1/portfolios/swaps/var", params={"token": provider.token()}).status_code == 401
    with Client(firm.other, provider.token(roles="reader")) as reader, pytest.raises(AccessError, match="role analyst"):
        reader.delete("portfolio", "swaps")

    both = provider.token(team=["rates", "crédit"])
    with Client(firm.one, both) as client, pytest.raises(AccessError, match=r"several teams.*RISKWELL_TEAM"):
        client.portfolios()
    for team, count in (("rates", 1), ("crédit", 0)):
        monkeypatch.setenv("RISKWELL_TEAM", team)
        with Client(firm.one, both) as client:
            assert len(client.portfolios()) == count
    with Client(firm.one, provider.token()) as client, pytest.raises(AccessError, match='not in the team "crédit"'):
        client.portfolios()


@pytest.mark.slow
def test_one_process_finishes_a_sign_in_that_another_began_and_ends_it(database_url, provider):
    settings = provider.settings | {"RISKWELL_OIDC_REDIRECT_URL": "https://risk.example/sign-in/callback"}
    with serving(database_url, **settings) as one, serving(database_url, **settings) as other, httpx.Client() as http:
        back = provider.approve(http, f"{one}/sign-in/start?next=/runs%3Fpage%3D1", sub="u-1")
        assert http.get(back.replace("https://risk.example", other)).headers["Location"] == "/runs?page=1"
        page, kept = http.get(f"{one}/runs"), dict(http.cookies)
        assert "user/ada · analyst · rates" in page.text
        assert list(kept) == ["riskwell"]
        assert http.get(f"{one}/v1/runs").status_code == 401
        left = http.post(f"{other}/sign-out", data=proof_in(page), follow_redirects=True)
        assert 'href="/sign-out/provider"' in left.text
        assert httpx.get(f"{one}/runs", cookies=kept).status_code == 303
        assert (
            http.get(f"{one}/sign-out/provider").headers["Location"].startswith(f"{provider.url}/oauth2/end_session?")
        )


@pytest.mark.slow
def test_a_sign_in_that_goes_wrong_says_why_and_leaves_no_session(firm, provider, http, monkeypatch):
    def refusal(answer, status=403):
        assert (answer.status_code, http.get("/").status_code) == (status, 303)
        return answer.text

    def changed(name):
        return lambda address: re.sub(rf"\b{name}=[^&]+", f"{name}={'a' * 32}", address)

    assert "u-3 has no role" in refusal(http.get(provider.approve(http, sub="u-3")))
    assert "access_denied" in refusal(http.get(provider.approve(http, action="deny")))
    assert "not begun in this browser" in refusal(httpx.get(provider.approve(http, sub="u-1")))
    for name, message in (("state", "not begun"), ("nonce", "another sign-in"), ("code_challenge", "invalid_grant")):
        assert message in refusal(http.get(provider.approve(http, tamper=changed(name), sub="u-1")))
    back = provider.approve(http, sub="u-1")
    with monkeypatch.context() as patch:
        patch.setattr(provider, "is_down", True)
        assert "cannot be used" in refusal(http.get(back), 503)
    back = provider.approve(http, "/sign-in/start?next=//elsewhere.invalid", sub="u-1")
    before = dict(http.cookies)
    assert http.get(back).headers["Location"] == "/"
    assert httpx.get(back, cookies=before).status_code == 403


@pytest.mark.slow
def test_a_server_starts_while_the_provider_is_down_and_sessions_expire(empty, sqlite_url, provider, monkeypatch):
    own = empty.create_token("night", "analyst").token
    monkeypatch.setattr(provider, "is_down", True)
    with serving(sqlite_url, **provider.settings, RISKWELL_OIDC_SESSION_HOURS="0.001") as url:
        with Client(url, own) as client:
            assert client.runs() == []
        with httpx.Client(base_url=url) as http:
            assert http.get("/v1/runs", headers={"Authorization": f"Bearer {provider.token()}"}).status_code == 503
            page = http.get("/sign-in/start")
            assert 'name="token"' in page.text
            assert (page.status_code, "cannot be used" in page.text) == (503, True)
            provider.is_down = False
            until(lambda: http.get("/sign-in/start").status_code == 303)
            assert http.get(provider.approve(http, sub="u-1"), follow_redirects=True).url.path == "/"
            until(lambda: http.get("/").status_code == 303, 30)


@pytest.mark.slow
def test_a_user_of_several_teams_chooses_among_their_own(provider, http):
    page = http.get(provider.approve(http, sub="u-2"), follow_redirects=True)
    assert "Choose a team" in page.text
    assert http.post("/sign-in/team", data=proof_in(page) | {"team": "default"}).status_code == 403
    assert http.post("/sign-in/team", data={"team": "rates"}).status_code == 403
    http.post("/sign-in/team", data=proof_in(page) | {"team": "rates"})
    page = http.get("/portfolios/swaps")
    assert page.status_code == 200
    http.post("/sign-in/team", data=proof_in(page) | {"team": "crédit"})
    assert http.get("/portfolios/swaps").status_code == 404
    assert "out of date" in http.post("/upload", data=proof_in(page)).text


@pytest.mark.slow
def test_signing_in_and_out_in_a_browser(browser, firm, provider):
    """Under another name than the provider's, so that the browser comes back from another site."""
    with browser.new_context(base_url=firm.one.replace("127.0.0.1", "localhost")) as context:
        context.route(re.compile(r"^(?!http://(127\.0\.0\.1|localhost):)"), lambda route: route.abort())
        page = context.new_page()
        page.goto("/portfolios/swaps")
        page.get_by_role("link", name="Sign in with your firm's account").click()
        page.locator("input[name=sub]").first.fill("u-2")
        page.keyboard.press("Enter")
        page.get_by_role("button", name="rates").click()
        page.wait_for_url("/portfolios/swaps")
        assert "user/bo@firm.example · reader · rates" in page.inner_text("header")
        page.get_by_role("button", name="Sign out").click()
        page.get_by_role("link", name="sign out of your firm's account").click()
        page.wait_for_url(f"{provider.url}/oauth2/end_session?*")
        page.goto("/portfolios/swaps")
        assert page.inner_text("h1") == "Sign in"
