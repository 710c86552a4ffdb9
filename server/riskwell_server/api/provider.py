"""The OpenID Connect provider: its addresses and keys, and the tokens that it signs."""

import logging
import math
from contextlib import suppress
from dataclasses import dataclass
from threading import Lock
from time import monotonic
from typing import Any
from urllib.parse import quote

import httpx
from authlib.common.urls import add_params_to_uri
from authlib.oauth2.rfc6749.parameters import prepare_grant_uri
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from joserfc import jws, jwt
from joserfc.errors import ClaimError, ExpiredTokenError, JoseError
from joserfc.jwk import JWKRegistry, Key

from riskwell.sources.network import http_client, network_errors
from riskwell_server.api.members import Claims
from riskwell_server.settings import SignInSettings, is_private_channel
from riskwell_shared.errors import AccessError, NotFoundError, UnauthenticatedError, UnavailableError

_log = logging.getLogger(__name__)
_SIGNATURES = jws.JWSRegistry(
    algorithms=[*(f"{kind}{bits}" for kind in ("RS", "PS", "ES") for bits in (256, 384, 512)), "EdDSA", "Ed25519"],
    strict_check_header=False,
)
"""None with a shared secret, for which a public key could be passed off."""
_SIGNATURES.max_header_length = 16_000  # some providers put their certificates there
_MALFORMED = JoseError, ValueError, TypeError, KeyError, AttributeError, RecursionError
_ENDPOINTS = "authorization_endpoint", "token_endpoint", "jwks_uri"
_TIMEOUT, _LEEWAY, _PAUSE, _FRESH, _STALE = 5, 30, 2, 300, 24 * 3600
"""Seconds: for a reply, for clocks that differ, between fetches, until keys are fetched again, and until they lapse."""


@dataclass(frozen=True)
class _Published:
    metadata: dict[str, Any]
    keys: list[Key]
    at: float


class Provider:
    """It is first asked when it is needed, so that the server starts, and Riskwell's tokens work, while it is down."""

    def __init__(self, settings: SignInSettings) -> None:
        self.settings = settings
        self._http = http_client(timeout=_TIMEOUT)
        self._lock, self._known = Lock(), _Published({}, [], -math.inf)
        self._quiet_until, self._fault = -math.inf, ""

    def sign_in_address(self, back: str, state: str, nonce: str, verifier: str) -> str:
        proof = {"code_challenge": create_s256_code_challenge(verifier), "code_challenge_method": "S256"}
        endpoint, client = self._published().metadata["authorization_endpoint"], self.settings.client_id
        scope = list(dict.fromkeys(["openid", *self.settings.scopes]))
        return str(prepare_grant_uri(endpoint, client, "code", back, scope, state, nonce=nonce, **proof))

    def sign_out_address(self) -> str:
        if not is_private_channel(endpoint := self._published().metadata.get("end_session_endpoint")):
            raise NotFoundError("The provider has no page for signing out. Close the browser to end its session.")
        return str(add_params_to_uri(endpoint, {"client_id": self.settings.client_id}))

    def redeem(self, code: str, back: str, nonce: str, verifier: str) -> Claims:
        """Those of the ID token that the provider gives for the code."""
        metadata, client = self._published().metadata, self.settings.client_id
        form = {"grant_type": "authorization_code", "code": code, "redirect_uri": back, "code_verifier": verifier}
        secret, basic = self.settings.client_secret.get_secret_value(), "client_secret_basic"
        if secret and basic in metadata.get("token_endpoint_auth_methods_supported", [basic]):
            sent: dict[str, Any] = {"data": form, "auth": (quote(client, safe=""), quote(secret, safe=""))}
        else:
            sent = {"data": form | {"client_id": client} | ({"client_secret": secret} if secret else {})}
        answer = self._ask("POST", metadata["token_endpoint"], **sent)
        if not isinstance(token := answer.get("id_token"), str):
            raise AccessError(f"The provider did not complete the sign-in: {answer.get('error', 'no ID token')}.")
        claims = self._verified(token, client, is_solicited=True)
        if claims.get("nonce") != nonce or claims.get("azp", client) != client:
            raise AccessError("The provider's answer belongs to another sign-in. Sign in again.")
        return claims

    def bearer(self, token: str) -> Claims:
        return self._verified(token, self.settings.audience or self.settings.client_id, is_solicited=False)

    def _verified(self, token: str, audience: str, is_solicited: bool) -> Claims:
        try:
            header = jws.extract_compact(token.encode(), registry=_SIGNATURES).headers()
            _SIGNATURES.get_alg(header["alg"])
        except _MALFORMED:
            raise UnauthenticatedError("The token is not a JWT that is signed with a private key.") from None
        known = self._published()
        if (claims := _signed(token, header.get("kid"), known.keys)) is None:  # the provider may have a new key
            known = self._renewed(known, is_urgent=is_solicited)
            if (claims := _signed(token, header.get("kid"), known.keys)) is None:
                raise UnauthenticatedError(f"The token is not signed by {self.settings.issuer}.")
        expected = jwt.JWTClaimsRegistry(
            leeway=_LEEWAY,
            iss={"essential": True, "value": known.metadata["issuer"]},
            aud={"essential": True, "value": audience},
            sub={"essential": True},
            exp={"essential": True},
        )
        try:
            expected.validate(claims)
        except ExpiredTokenError:
            raise UnauthenticatedError("The token has expired. Get a new one from the provider.") from None
        except ClaimError as error:
            wanted = f'It must be from {known.metadata["issuer"]}, for the audience "{audience}", and valid now.'
            raise UnauthenticatedError(f'The token\'s claim "{error.claim}" is missing or wrong. {wanted}') from None
        return claims

    def _published(self) -> _Published:
        """While the provider is down, or another thread is asking it, what it last published serves."""
        known = self._known
        if monotonic() - known.at > _STALE:
            return self._renewed(known)
        if monotonic() - known.at > _FRESH and not self._lock.locked():
            with suppress(UnavailableError):
                return self._renewed(known)
        return known

    def _renewed(self, known: _Published, is_urgent: bool = False) -> _Published:
        """Forged tokens cannot make it ask the provider more than once in each pause."""
        if (fault := self._fault) and self._lock.locked():  # requests must not pile up behind a provider that hangs
            raise UnavailableError(fault)
        with self._lock:
            if self._known is not known:
                return self._known
            if is_urgent or monotonic() >= self._quiet_until:
                try:
                    self._known, self._fault = self._fetch(), ""
                except UnavailableError as error:
                    self._fault = str(error)
                    _log.warning(self._fault)
                self._quiet_until = monotonic() + _PAUSE * bool(known.keys or self._fault)
            if self._fault:
                raise UnavailableError(self._fault)
            return self._known

    def _fetch(self) -> _Published:
        issuer = self.settings.issuer.rstrip("/")
        metadata = self._ask("GET", f"{issuer}/.well-known/openid-configuration")
        if str(named := metadata.get("issuer")).rstrip("/") != issuer:
            raise self._unusable(f"it gives its issuer as {named}. Check RISKWELL_OIDC_ISSUER")
        if unfit := [name for name in _ENDPOINTS if not is_private_channel(metadata.get(name))]:
            raise self._unusable(f"its {unfit[0]} is missing, or is not an https:// address")
        listed, keys = self._ask("GET", metadata["jwks_uri"]).get("keys"), []
        for key in listed if isinstance(listed, list) else ():
            with suppress(*_MALFORMED):
                keys.append(JWKRegistry.import_key(key))
        if not keys:
            raise self._unusable("it publishes no keys")
        return _Published(metadata, keys, monotonic())

    def _ask(self, method: str, url: str, **sent: Any) -> dict[str, Any]:
        try:
            response = self._http.request(method, url, headers={"Accept": "application/json"}, **sent)
        except (*network_errors(), httpx.HTTPError, httpx.InvalidURL) as error:
            raise self._unusable(f"it does not answer ({error})") from None
        is_refusal = method == "POST" and response.is_client_error
        with suppress(ValueError):
            if (response.is_success or is_refusal) and isinstance(answer := response.json(), dict):
                return answer
        raise self._unusable(f"{url} answered {response.status_code}, and not as a provider does")

    def _unusable(self, reason: str) -> UnavailableError:
        return UnavailableError(f"The sign-in provider {self.settings.issuer} cannot be used: {reason}.")


def _signed(token: str, key_id: object, keys: list[Key]) -> dict[str, Any] | None:
    for key in keys:
        if key_id in (None, key.kid):
            with suppress(*_MALFORMED):
                return dict(jwt.decode(token, key, registry=_SIGNATURES).claims)
    return None
