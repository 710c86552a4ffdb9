"""Signing in with a token, and out."""

from datetime import timedelta

from fastapi import APIRouter, Request, Response

from riskwell_server.api.gate import admitted
from riskwell_server.api.service import Caller
from riskwell_server.api.throttles import bounded
from riskwell_server.store import tokens
from riskwell_server.web import cookie
from riskwell_server.web.pages import back_to, redirect, render
from riskwell_server.web.visitors import Visiting, checked_form
from riskwell_shared.errors import AccessError

router = APIRouter()
_LASTING, _MOST_BYTES = timedelta(hours=12), 20_000


@router.get("/sign-in")
def sign_in_page(request: Request, next: str = "/") -> Response:
    with request.app.state.service.database.read() as connection:
        return render(request, "sign_in", next=next) if tokens.any_exist(connection) else redirect("/")


@router.post("/sign-in")
async def sign_in(request: Request) -> Response:
    small = bounded(request.receive, request.headers.get("Content-Length", ""), _MOST_BYTES)
    fields = (await checked_form(Request(request.scope, small))).fields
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
        return render(request, "sign_in", error.status, next=target, error=error)
    cookie.attach(request, response := back_to(target))
    return response


@router.post("/sign-out")
def sign_out(visit: Visiting) -> Response:
    with visit.desk.database.write() as connection:
        tokens.sign_out(connection, cookie.sent(visit.request))
    return redirect("/sign-in")
