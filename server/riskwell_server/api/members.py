"""The name, role and teams that a provider's claims give. Nothing is granted by default."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_args

from pydantic import TypeAdapter, ValidationError

from riskwell_server.api.service import Caller
from riskwell_server.settings import SignInSettings
from riskwell_shared.access import Role
from riskwell_shared.errors import AccessError
from riskwell_shared.fields import PortfolioName

Claims = Mapping[str, Any]
_TEAM = TypeAdapter(PortfolioName, config={"defer_build": True})


@dataclass(frozen=True)
class Member:
    name: str
    subject: str
    """The provider's lasting id. A name can change hands."""
    role: Role
    teams: list[str]

    def acting_for(self, team: str | None) -> Caller:
        listed = ", ".join(f'"{own}"' for own in self.teams)
        if not team and len(self.teams) > 1:
            remedy = "Choose one with RISKWELL_TEAM, or with the header Riskwell-Team."
            raise AccessError(f"{self.name} is in several teams: {listed}. {remedy}")
        if team and team not in self.teams:
            raise AccessError(f'{self.name} is not in the team "{team}", but in {listed}.')
        return Caller(f"user/{self.name}", self.role, team or self.teams[0])


def member_of(claims: Claims, settings: SignInSettings) -> Member:
    names = (name for claim in settings.name_claims for name in _values(claims, claim) if name.isprintable())
    name = next(names, ascii(claims["sub"])[1:-1])
    held = {settings.roles.get(value) for value in _values(claims, settings.role_claim)}
    if not (roles := [role for role in get_args(Role) if role in held]):
        raise _lacking(name, "role", claims, settings.role_claim)
    given = _values(claims, settings.team_claim)
    teams = {settings.teams[value] for value in given if value in settings.teams} if settings.teams else set(given)
    if not teams:
        raise _lacking(name, "team", claims, settings.team_claim)
    if unfit := sorted(team for team in teams if not _is_team(team)):
        remedy = "Ask whoever runs Riskwell to map it in RISKWELL_OIDC_TEAMS."
        raise AccessError(f"The provider puts {name} in {unfit[0]!a}, which cannot be a team's name. {remedy}")
    return Member(name, claims["sub"], roles[-1], sorted(teams))


def needed(claims: Claims, settings: SignInSettings) -> dict[str, Any]:
    """What a session keeps of them."""
    names = "sub", *settings.name_claims, settings.role_claim, settings.team_claim
    return {name: _values(claims, name) for name in names} | {"sub": claims["sub"]}


def _values(claims: Claims, name: str) -> list[str]:
    """Of the claim of that very name, or else of a nested one, such as `realm_access.roles`."""
    found: Any = claims
    for key in [name] if name in claims else name.split("."):
        found = found.get(key) if isinstance(found, Mapping) else None
    return [value for value in (found if isinstance(found, list) else [found]) if isinstance(value, str) and value]


def _is_team(name: str) -> bool:
    try:
        return _TEAM.validate_python(name) == name
    except ValidationError:
        return False


def _lacking(name: str, what: str, claims: Claims, claim: str) -> AccessError:
    fault = f"names no {what} of Riskwell's" if _values(claims, claim) else "is missing or empty"
    return AccessError(f'{name} has no {what}: the claim "{claim}" {fault}. Ask whoever manages your account for one.')
