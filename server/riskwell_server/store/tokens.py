"""Tokens. Only their SHA-256 is stored: a secret of 256 random bits needs no salt and no slow hash."""

import json
import secrets
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from typing import Any

from sqlalchemy import Connection, Row, or_, select

from riskwell_server.store.database import now
from riskwell_server.store.schema import sign_ins, tokens
from riskwell_shared.access import NewToken, Token, TokenRequest
from riskwell_shared.errors import InputError, NotFoundError, did_you_mean

_PREFIX = "rw_"


def _digest(secret: str) -> str:
    return sha256(secret.encode(errors="replace")).hexdigest()


def _token(row: Row[Any]) -> Token:
    return Token(
        **{key: at.replace(tzinfo=UTC) if isinstance(at, datetime) else at for key, at in row._asdict().items()}
    )


def _valid() -> Any:
    return tokens.c.revoked_at.is_(None) & or_(tokens.c.expires_at.is_(None), tokens.c.expires_at > now())


def create(connection: Connection, request: TokenRequest, team: str) -> NewToken:
    if connection.scalar(select(tokens.c.name).where(tokens.c.name == request.name, _valid())):
        raise InputError(f'There is a token "{request.name}" already. Revoke it, or use another name.')
    secret, made = _PREFIX + secrets.token_urlsafe(32), now()
    facts = request.model_dump(include={"name", "role", "portfolio"}) | {"team": team, "digest": _digest(secret)}
    new = tokens.insert().values(**facts, created_at=made, expires_at=request.days and made + timedelta(request.days))
    return NewToken(**dict(_token(connection.execute(new.returning(tokens)).one())), token=secret)


def find(connection: Connection, secret: str) -> Token | None:
    row = connection.execute(select(tokens).where(tokens.c.digest == _digest(secret), _valid())).first()
    return _token(row) if row else None


def sign_in(connection: Connection, secret: str, cookie: str, lasting: timedelta) -> None:
    _begin(connection, _digest(secret), cookie, lasting)


def sign_in_user(connection: Connection, user: dict[str, Any], cookie: str, lasting: timedelta) -> None:
    """One whom a provider vouches for has no token. What is known of them, as JSON, takes the place of its digest."""
    _begin(connection, json.dumps(user), cookie, lasting)


def _begin(connection: Connection, holder: str, cookie: str, lasting: timedelta) -> None:
    connection.execute(sign_ins.delete().where(sign_ins.c.expires_at < now()))
    connection.execute(sign_ins.insert().values(digest=_digest(cookie), token=holder, expires_at=now() + lasting))


def _holder(cookie: str) -> Any:
    return select(sign_ins.c.token).where(sign_ins.c.digest == _digest(cookie), sign_ins.c.expires_at > now())


def signed_in(connection: Connection, cookie: str) -> Token | None:
    row = connection.execute(select(tokens).where(tokens.c.digest.in_(_holder(cookie)), _valid())).first()
    return _token(row) if row else None


def signed_in_user(connection: Connection, cookie: str) -> dict[str, Any] | None:
    holder = connection.scalar(_holder(cookie)) or ""
    return dict(json.loads(holder)) if holder.startswith("{") else None


def replace_user(connection: Connection, cookie: str, user: dict[str, Any], new_cookie: str) -> None:
    """The session ends when it would have."""
    own = sign_ins.c.digest == _digest(cookie)
    connection.execute(sign_ins.update().where(own).values(digest=_digest(new_cookie), token=json.dumps(user)))


def sign_out(connection: Connection, cookie: str) -> None:
    connection.execute(sign_ins.delete().where(sign_ins.c.digest == _digest(cookie)))


def any_exist(connection: Connection) -> bool:
    return connection.scalar(select(tokens.c.digest).limit(1)) is not None


def listing(connection: Connection) -> list[Token]:
    return list(map(_token, connection.execute(select(tokens).order_by(tokens.c.created_at))))


def revoke(connection: Connection, name: str) -> None:
    standing = tokens.c.revoked_at.is_(None)
    if not connection.execute(tokens.update().where(tokens.c.name == name, standing).values(revoked_at=now())).rowcount:
        known = connection.scalars(select(tokens.c.name).where(standing))
        raise NotFoundError(f'There is no token "{name}" to revoke.{did_you_mean(name, known)}')


def revoke_for(connection: Connection, team: str, portfolio: str) -> None:
    """So that they do not read a later portfolio of the name."""
    own = tokens.c.team == team, tokens.c.portfolio == portfolio, tokens.c.revoked_at.is_(None)
    connection.execute(tokens.update().where(*own).values(revoked_at=now()))
