"""Who asks for a page, and the form that they send."""

from dataclasses import dataclass, field
from functools import partial
from typing import Annotated

from fastapi import Depends, Request

from riskwell_server.api import access
from riskwell_server.api.gate import admitted
from riskwell_server.api.service import Caller, Desk
from riskwell_server.store import tokens
from riskwell_server.web import cookie, sessions
from riskwell_shared.tables.file import InputFile

MOST_FILE_BYTES = 20_000_000


@dataclass(frozen=True)
class Form:
    fields: dict[str, str] = field(default_factory=dict)
    """Those that are not blank."""
    files: dict[str, InputFile] = field(default_factory=dict)


@dataclass(frozen=True)
class Visit:
    request: Request
    desk: Desk
    form: Form

    @property
    def query(self) -> dict[str, str]:
        """The parameters that are not blank."""
        given = ((name, value.replace("\0", "").strip()) for name, value in self.request.query_params.items())
        return {name: value for name, value in given if value}

    def number(self, name: str) -> int | None:
        text = self.query.get(name, "")
        return int(text) if text.isdecimal() and len(text) < 9 else None


def _identify(request: Request) -> Caller:
    service = request.app.state.service
    if (session := sessions.current(request)) and session.team:
        request.state.signed_in, request.state.member = True, session.member
        return session.member.acting_for(session.team)
    with service.database.read() as connection:
        token = tokens.signed_in(connection, secret) if (secret := cookie.sent(request)) else None
    request.state.signed_in = bool(token)
    return Caller(token.name, token.role, token.team) if token else access.identify(service, request, None)


async def checked_form(request: Request) -> Form:
    found = Form()
    async with request.form(max_files=4, max_fields=50, max_part_size=2 * MOST_FILE_BYTES) as form:
        cookie.check_proof(request, form.get("proof"))
        for name, value in form.items():
            if isinstance(value, str):
                found.fields.update({name: value.strip()} if value.strip() and name != "proof" else {})
            elif value.filename:
                found.files[name] = InputFile(value.filename, await value.read())
    return found


async def visit(request: Request) -> Visit:
    """A form is read only once its sender is known."""
    caller = await admitted(request, partial(_identify, request))
    form = await checked_form(request) if request.method == "POST" else Form()
    return Visit(request, Desk(request.app.state.service, caller), form)


Visiting = Annotated[Visit, Depends(visit)]
