"""Signing in with a token, and out."""

from datetime import timedelta

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from riskwell_server.api.access import is_open
from riskwell_server.api.gate import address_of, admitted
from riskwell_server.api.service import Caller
from riskwell_server.api.throttles import bounded
from riskwell_server.store import tokens
from riskwell_server.web import cookie, sessions
from riskwell_server.web.pages import back_to, redirect, render
from riskwell_server.web.visitors import checked_form
from riskwell_shared.errors import AccessError, RiskwellError

router = APIRouter()
_LASTING, _MOST_BYTES = timedelta(hours=12), 20_000


def sign_in_form(request: Request, target: str, error: RiskwellError | None = None) -> Response:
    status, has_provider = error.status if error else 200, bool(request.app.state.provider)
    return render(request, "sign_in", status, next=target, error=error, has_provider=has_provider)


async def small_form(request: Request) -> dict[str, str]:
    """From a sender who is not yet known."""
    small = bounded(request.receive, request.headers.get("Content-Length", ""), _MOST_BYTES)
    return (await checked_form(Request(request.scope, small))).fields


@router.get("/sign-in")
def sign_in_page(request: Request, next: str = "/") -> Response:
    if (session := sessions.current(request)) and len(session.member.teams) > 1:
        return render(request, "teams", next=next, session=session)
    return redirect("/") if is_open(request.app) else sign_in_form(request, next)


@router.post("/sign-in")
async def sign_in(request: Request) -> Response:
    fields = await small_form(request)
    secret, target = fields.get("token", ""), fields.get("next", "/")

    def identify() -> Caller:
        with (database := request.app.state.service.database).read() as connection:
            token = tokens.find(connection, secret)
        if not token or token.portfolio:
            fault = "is for one portfolio's spreadsheet cells" if token else "is unknown, expired or revoked"
            raise AccessError(f"The token {fault}.")
        with database.write() as connection:
            tokens.sign_out(connection, cookie.sent(request))
            tokens.sign_in(connection, secret, cookie.renewed(request), _LASTING)
        return Caller(token.name, token.role, token.team)

    try:
        await admitted(request, identify)
    except AccessError as error:
        return sign_in_form(request, target, error)
    cookie.attach(request, response := back_to(target))
    return response


@router.post("/sign-out")
async def sign_out(request: Request) -> Response:
    def end() -> bool:
        is_user = bool(sessions.current(request))
        with request.app.state.service.database.write() as connection:
            tokens.sign_out(connection, cookie.sent(request))
        return is_user

    await small_form(request)
    request.app.state.rates.take(address_of(request))
    return redirect("/sign-in?left=1" if await run_in_threadpool(end) else "/sign-in")
