"""The sessions of those who signed in at the provider.

A session keeps claims, and no role: the server's settings say afresh what they grant.
"""

from datetime import timedelta
from typing import Any, NamedTuple

from fastapi import Request

from riskwell_server.api.members import Claims, Member, member_of, needed
from riskwell_server.api.service import Caller
from riskwell_server.settings import SignInSettings
from riskwell_server.store import tokens
from riskwell_server.web import cookie
from riskwell_shared.errors import AccessError, UnauthenticatedError


class Session(NamedTuple):
    member: Member
    team: str | None
    """None until one of several is chosen."""
    kept: dict[str, Any]


def _origin(settings: SignInSettings) -> list[str]:
    return [settings.issuer, settings.client_id]


def begin(request: Request, claims: Claims) -> Member:
    settings = request.app.state.provider.settings
    member, kept = member_of(claims, settings), {"origin": _origin(settings), "claims": needed(claims, settings)}
    with request.app.state.service.database.write() as connection:
        tokens.sign_out(connection, cookie.sent(request))
        tokens.sign_in_user(connection, kept, cookie.renewed(request), timedelta(hours=settings.session_hours))
    return member


def current(request: Request) -> Session | None:
    if not (provider := request.app.state.provider) or not cookie.sent(request):
        return None
    with request.app.state.service.database.read() as connection:
        kept = tokens.signed_in_user(connection, cookie.sent(request))
    if not kept or kept["origin"] != _origin(provider.settings):
        return None
    try:
        member = member_of(kept["claims"], provider.settings)
    except AccessError:
        return None
    team = kept.get("team", member.teams[0] if len(member.teams) == 1 else None)
    return Session(member, team if team in member.teams else None, kept)


def choose(request: Request, team: str | None) -> Caller:
    """The cookie changes, so that a form that was opened for one team cannot be sent for another."""
    if not (session := current(request)):
        raise UnauthenticatedError("The session has ended.")
    caller = session.member.acting_for(team)
    with request.app.state.service.database.write() as connection:
        kept = session.kept | {"team": caller.team}
        tokens.replace_user(connection, cookie.sent(request), kept, cookie.renewed(request))
    return caller
