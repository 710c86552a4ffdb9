"""The dashboard's cookie: a random secret, from which forms derive their proof of origin.

Signing in replaces it with one that the database knows.
"""

import hmac
import secrets
from datetime import timedelta

from fastapi import Request, Response

from riskwell_server.settings import is_loopback
from riskwell_shared.errors import AccessError

_NAME = "riskwell"


def sent(request: Request) -> str:
    """The first of the name, which is that of the longest path: another Riskwell may be at the host's root."""
    pairs = (pair.strip().partition("=") for pair in ";".join(request.headers.getlist("Cookie")).split(";"))
    return next((value for name, _, value in pairs if name == _NAME), "")


def renewed(request: Request) -> str:
    """A new secret, which `attach` sends."""
    request.state.cookie = secret = secrets.token_urlsafe(32)
    return secret


def attach(request: Request, response: Response) -> None:
    if secret := getattr(request.state, "cookie", None):
        keep(request, response, _NAME, secret)


def keep(request: Request, response: Response, name: str, value: str, lasting: timedelta | None = None) -> None:
    headers, path = request.headers, request.app.state.service.settings.root_path or "/"
    schemes = request.url.scheme, headers.get("X-Forwarded-Proto", ""), headers.get("Origin", "")
    # Safari keeps no secure cookie from http://localhost.
    is_plain = is_loopback(request.url.hostname) and not any(scheme.startswith("https") for scheme in schemes)
    seconds = None if lasting is None else int(lasting.total_seconds())
    response.set_cookie(name, value, seconds, path=path, secure=not is_plain, httponly=True, samesite="lax")


def proof(request: Request) -> str:
    """What a form must send back. Another site can neither read the cookie nor work this out."""
    secret = getattr(request.state, "cookie", None) or sent(request) or renewed(request)
    return hmac.new(secret.encode(errors="replace"), b"form", "sha256").hexdigest()


def check_proof(request: Request, given: object) -> None:
    if request.headers.get("Sec-Fetch-Site", "same-origin") not in ("same-origin", "none"):
        raise AccessError("This form was sent from another site. Nothing was changed.")
    if not sent(request):
        raise AccessError("The browser sent no cookie. Allow cookies, and use HTTPS unless the server is on localhost.")
    if not hmac.compare_digest(str(given).encode(errors="replace"), proof(request).encode()):
        raise AccessError("This form is out of date. Nothing was changed: open its page again.")
