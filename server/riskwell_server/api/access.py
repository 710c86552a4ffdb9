"""Who a caller is."""

import re
from typing import Any
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

from fastapi import FastAPI, Request

from riskwell_server.api.members import member_of
from riskwell_server.api.service import Caller, Service
from riskwell_server.settings import is_loopback
from riskwell_server.store import tokens
from riskwell_shared.errors import AccessError, UnauthenticatedError

_FOR_ONE_PORTFOLIO = re.compile(
    r"/v1/portfolios/([^/]+)/(?:var|es|value|stress|liquidity|warnings|workbook|report|history|limits"
    r"|(?:summary|positions|pnl|stress|liquidity|warnings|history)\.csv)"
)
_SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
_FORWARDING = re.compile(
    r"via|(.+-)?forwarded(-.+)?|.+-(real|client|connecting|remote|originating)-?(ip|addr|user)|(real|client)-ip"
    r"|x-(original|rewrite|envoy|proxy|arr)-.+|x-(scheme|host|url-scheme|amzn-trace-id)|cdn-loop|cf-ray|front-end-https"
)
"""The names of the headers that proxies add."""
OPEN = (
    "This server is open: it has no token, so whoever reaches it is an admin, even through a proxy. "
    "To close it, run: riskwell token create --name NAME --role admin"
)


def is_open(app: FastAPI) -> bool:
    if app.state.provider:
        return False
    with app.state.service.database.read() as connection:
        return not tokens.any_exist(connection)


def take_url_token(scope: Any) -> str | None:
    """Takes it out of the request, so that nothing later can record it."""
    pairs = parse_qsl(scope["query_string"].decode("latin-1"), keep_blank_values=True, encoding="latin-1")
    if not (found := [value for name, value in pairs if name == "token"]):
        return None
    scope["query_string"] = urlencode([pair for pair in pairs if pair[0] != "token"], encoding="latin-1").encode()
    return str(found[0])


def identify(service: Service, request: Request, in_url: str | None) -> Caller:
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    secret = secret.strip() if scheme.lower() == "bearer" else ""
    if (provider := request.app.state.provider) and "." in secret:  # a JWT: Riskwell's own tokens have no dot
        request.state.member = member = member_of(provider.bearer(secret), provider.settings)
        return member.acting_for(unquote(request.headers.get("Riskwell-Team", "")))
    with service.database.read() as connection:
        token = tokens.find(connection, secret or in_url or "") if secret or in_url else None
        if token is None and not provider and not tokens.any_exist(connection):
            request.state.is_open = True
            _check_direct(request)
            _check_local(request)
            return Caller("local/anonymous", "admin", service.settings.team)
    if token is None:
        lacking = "This server needs a token. Set RISKWELL_TOKEN, or send it as Authorization: Bearer."
        raise UnauthenticatedError("The token is unknown, expired or revoked." if secret or in_url else lacking)
    if not secret and not token.portfolio:
        raise UnauthenticatedError("Only a token for one portfolio may travel in a URL. Revoke the one that you sent.")
    if token.portfolio:
        found = _FOR_ONE_PORTFOLIO.fullmatch(request.scope["path"])
        if not found or found[1] != token.portfolio or request.method not in _SAFE_METHODS:
            raise AccessError(f'This token only reads the figures of "{token.portfolio}".')
    return Caller(token.name, token.role, token.team)


def _check_direct(request: Request) -> None:
    if name := next((name for name in request.headers if _FORWARDING.fullmatch(name.replace("_", "-"))), None):
        remedy = "First make one on the server: riskwell token create --name NAME --role admin"
        raise AccessError(f"With no token, this server refuses what a proxy forwards (the header {name}). {remedy}")


def _check_local(request: Request) -> None:
    """A web page could otherwise reach this server through its visitor's browser, also by rebinding a name."""
    host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
    try:
        is_local = is_loopback(urlsplit(f"//{host}").hostname) and (origin is None or urlsplit(origin).netloc == host)
    except ValueError:
        is_local = False
    follows_link = request.method == "GET" and request.headers.get("Sec-Fetch-Dest") == "document"
    if not is_local or (request.headers.get("Sec-Fetch-Site") == "cross-site" and not follows_link):
        raise AccessError("With no token, this server answers only on localhost and to its own pages. Create a token.")
