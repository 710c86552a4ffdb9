"""An OpenID Connect provider on loopback: oidc-provider-mock, with PKCE checked, more keys, and outages."""

import base64
import hashlib
import os
import re
import time
import warnings
from contextlib import contextmanager
from threading import Thread
from unittest.mock import patch

import flask
import httpx
from joserfc import jwt
from joserfc.jwk import ECKey
from werkzeug.serving import make_server

CLIENT = "riskwell"


def new_key():
    return ECKey.generate_key("P-256", auto_kid=True)


class Provider:
    def __init__(self):
        self.key, self.is_down, self.fetches, self._challenges = new_key(), False, 0, set()
        with warnings.catch_warnings(record=True):  # it uses deprecated parts of Authlib
            import oidc_provider_mock

        app = oidc_provider_mock.app(require_nonce=True)
        app.before_request(self._before)
        app.after_request(self._after)
        self.server = make_server("127.0.0.1", 0, app, threaded=True)
        self.url = f"http://127.0.0.1:{self.server.server_port}"
        self.settings = {"RISKWELL_OIDC_ISSUER": self.url, "RISKWELL_OIDC_CLIENT_ID": CLIENT}
        self.settings["RISKWELL_OIDC_CLIENT_SECRET"] = "a secret"

    def _before(self):
        request = flask.request
        if self.is_down:
            flask.abort(502)
        if request.path == "/oauth2/authorize" and request.args.get("code_challenge_method") == "S256":
            self._challenges.add(request.args["code_challenge"])
        if request.path == "/oauth2/token":  # RFC 7636, section 4.6
            digest = hashlib.sha256(request.form["code_verifier"].encode()).digest()
            if base64.urlsafe_b64encode(digest).decode().rstrip("=") not in self._challenges:
                return {"error": "invalid_grant"}, 400
        return None

    def _after(self, response):
        if flask.request.path != "/jwks" or self.is_down:
            return response
        self.fetches += 1
        return flask.jsonify(keys=[{"kty": "unheard-of"}, self.key.as_dict(private=False), *response.json["keys"]])

    def token(self, key=None, **claims):
        """An access token. A claim of None is left out."""
        usual = {"iss": self.url, "aud": CLIENT, "sub": "u-1", "exp": int(time.time()) + 600}
        usual |= {"preferred_username": "ada", "roles": ["analyst"], "team": "rates"}
        given, key = {name: value for name, value in (usual | claims).items() if value is not None}, key or self.key
        return jwt.encode({"alg": "ES256", "kid": key.kid, "typ": "at+jwt"}, given, key)

    def enrol(self, subject, **claims):
        httpx.put(f"{self.url}/users/{subject}", json=claims).raise_for_status()

    def approve(self, browser, start="/sign-in/start", tamper=lambda address: address, **form):
        """The address that the provider sends a browser back to."""
        address = tamper(browser.get(start).headers["Location"])
        assert address.startswith(self.url)
        return httpx.post(address, data=form).headers["Location"]


def proof_in(page):
    return {"proof": re.search(r'name="proof" value="(\w+)"', page.text)[1]}


@contextmanager
def running_provider():
    with patch.dict(os.environ, AUTHLIB_INSECURE_TRANSPORT="1"):
        provider = Provider()
        Thread(target=provider.server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield provider
        finally:
            provider.server.shutdown()
