"""HTTP clients that go by the environment's proxy, and trust the firm's own certificate authority."""

import os
import ssl
from typing import Any

import httpx

from riskwell_shared.errors import InputError


def network_errors() -> tuple[type[Exception], type[Exception]]:
    """httpx lets through the error for a SOCKS proxy's wrong answer."""
    from socksio import SOCKSError

    return httpx.TransportError, SOCKSError


def http_client(**options: Any) -> httpx.Client:
    trusted = False if options.get("transport") else _authorities()  # a transport makes its own connections
    try:
        return httpx.Client(verify=trusted, **options)
    except ValueError:
        kinds = "http://, https://, socks5:// or socks5h://"
        raise InputError(f"The proxy in ALL_PROXY, HTTPS_PROXY or HTTP_PROXY must begin with {kinds}.") from None


def _authorities() -> ssl.SSLContext:
    """The usual ones, and those in RISKWELL_CA_FILE."""
    variable = "SSL_CERT_FILE"
    try:
        context, variable = httpx.create_ssl_context(), "RISKWELL_CA_FILE"
        if file := os.environ.get(variable):
            context.load_verify_locations(file)
    except OSError as error:
        fault = "holds no certificate in PEM format" if isinstance(error, ssl.SSLError) else "cannot be read"
        raise InputError(f"{variable}: {os.environ.get(variable)} {fault}.") from None
    return context
