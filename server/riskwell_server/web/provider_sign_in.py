"""Signing in at the firm's provider, by the authorization code flow with PKCE.

A sign-in that is under way lives in a cookie of its own, so any server process can finish it.
"""

import re
import secrets
from datetime import timedelta
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote

from fastapi import APIRouter, Request, Response

from riskwell_server.api.gate import admitted
from riskwell_server.api.service import Caller
from riskwell_server.web import cookie, sessions
from riskwell_server.web.pages import back_to, redirect
from riskwell_server.web.sign_in import sign_in_form, small_form
from riskwell_shared.errors import AccessError, NotFoundError, UnavailableError

if TYPE_CHECKING:
    from riskwell_server.api.provider import Provider

router = APIRouter()
_CALLBACK, _TIME_TO_SIGN_IN, _LONGEST_TARGET = "/sign-in/callback", timedelta(minutes=15), 2000


def _provider(request: Request) -> "Provider":
    provider: Provider | None = request.app.state.provider
    if not provider:
        raise NotFoundError("This server has no sign-in through a provider.")
    return provider


def _callback(request: Request) -> str:
    own = f"{request.url.scheme}://{request.url.netloc}{request.app.state.service.settings.root_path}{_CALLBACK}"
    return _provider(request).settings.redirect_url or own


@router.get("/sign-in/start")
def start(request: Request, next: str = "/") -> Response:
    state, nonce, verifier = secrets.token_hex(16), secrets.token_urlsafe(32), secrets.token_urlsafe(48)
    try:
        response = redirect(_provider(request).sign_in_address(_callback(request), state, nonce, verifier))
    except UnavailableError as error:
        return sign_in_form(request, next, error)
    target = quote(next, safe="", errors="replace")
    kept = f"{nonce}.{verifier}.{target * (len(target) <= _LONGEST_TARGET)}"
    cookie.keep(request, response, f"riskwell-{state}", kept, _TIME_TO_SIGN_IN)
    return response


@router.get(_CALLBACK)
async def finish(request: Request, state: str = "", code: str = "", error: str = "") -> Response:
    provider, name = _provider(request), f"riskwell-{state}"
    begun = re.fullmatch(r"[0-9a-f]{32}", state) and re.fullmatch(r"(.+?)\.(.+?)\.(.*)", request.cookies.get(name, ""))
    target = unquote(begun[3]) if begun else "/"

    def identify() -> Caller:
        if re.fullmatch(r"\w{1,40}", error):  # some providers send no state with it
            raise AccessError(f"The provider did not sign you in: {error}.")
        if not begun:
            raise AccessError("This sign-in was not begun in this browser, or took too long. Sign in again.")
        if not code:
            raise AccessError("The provider did not sign you in.")
        member = sessions.begin(request, provider.redeem(code, _callback(request), begun[1], begun[2]))
        return member.acting_for(member.teams[0])  # for the log alone: one who has several is asked next

    try:
        await admitted(request, identify)
        cookie.attach(request, response := back_to(target))
    except (AccessError, UnavailableError) as fault:
        response = sign_in_form(request, target, fault)
    if begun:
        cookie.keep(request, response, name, "", timedelta(0))
    return response


@router.post("/sign-in/team")
async def choose_team(request: Request) -> Response:
    fields = await small_form(request)
    await admitted(request, lambda: sessions.choose(request, fields.get("team")))
    cookie.attach(request, response := back_to(fields.get("next", "/")))
    return response


@router.get("/sign-out/provider")
def leave(request: Request) -> Response:
    return redirect(_provider(request).sign_out_address())
