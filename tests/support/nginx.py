"""The machine's nginx on loopback, and a certificate for it from an authority of the test's own."""

import datetime as dt
import ipaddress
import os
import shutil
import socket
import subprocess
from contextlib import contextmanager

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support.processes import ROOT, until

_MAIN = """daemon off; master_process off; pid nginx.pid; events {}
http { access_log default.log; %s include site.conf; }"""


def write_certificates(folder):
    """`authority.pem`, and `certificate.pem` with `key.pem` for 127.0.0.1."""
    authority, own = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    now, pem = dt.datetime.now(dt.UTC), serialization.Encoding.PEM
    for name, key in (("authority", authority), ("certificate", own)):
        names = (x509.Name.from_rfc4514_string(f"CN={text}") for text in ("authority", name))
        made = x509.CertificateBuilder(*names, key.public_key(), x509.random_serial_number())
        made = made.not_valid_before(now - dt.timedelta(1)).not_valid_after(now + dt.timedelta(1))
        for extension, is_critical in [
            (x509.BasicConstraints(key is authority, None), True),
            (x509.KeyUsage(True, *[False] * 4, key is authority, *[False] * 3), True),
            (x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False),
            (x509.AuthorityKeyIdentifier.from_issuer_public_key(authority.public_key()), False),
            (x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False),
        ]:
            made = made.add_extension(extension, is_critical)
        (folder / f"{name}.pem").write_bytes(made.sign(authority, hashes.SHA256()).public_bytes(pem))
    plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    (folder / "key.pem").write_bytes(own.private_bytes(pem, *plain))


def shipped(folder, upstream):
    """The shipped configuration, with only its addresses and folders changed."""
    text = (ROOT / "deploy/nginx.conf").read_text()
    changes = {"listen 443": "listen LISTEN", "http://server:8000": upstream}
    for old, new in (changes | dict.fromkeys(["/etc/nginx/tls", "/var/log/nginx"], str(folder))).items():
        assert old in text
        text = text.replace(old, new)
    write_certificates(folder)
    return text


@contextmanager
def nginx(folder, site):
    """Yields the host and port that take the place of LISTEN in the site's configuration."""
    program = shutil.which("nginx", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))
    assert program, "These tests need nginx."
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    (folder / "main.conf").write_text(_MAIN % "".join(f"{kind}_temp_path {kind};" for kind in kinds))
    (folder / "site.conf").write_text(site.replace("LISTEN", address))
    with subprocess.Popen([program, "-p", folder, "-c", folder / "main.conf", "-e", folder / "main.log"]) as process:
        try:
            until(lambda: (folder / "nginx.pid").exists() or process.poll() is not None)
            assert process.poll() is None, (folder / "main.log").read_text()
            yield address
        finally:
            process.terminate()
