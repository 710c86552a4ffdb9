"""Outgoing requests through a SOCKS proxy on loopback, and settings of the network that are wrong."""

import os
import select
import socket
from socketserver import StreamRequestHandler, ThreadingTCPServer
from threading import Thread

import pytest

from riskwell import Client, InputError
from riskwell.sources import connection
from riskwell_server.nightly.targets import Target
from riskwell_shared.errors import UnavailableError
from tests.support.receivers import webhook


class _Socks(StreamRequestHandler):
    """RFC 1928, with no password. It connects only to its own target, whatever it is asked for."""

    def handle(self):
        self.rfile.read(self.rfile.read(2)[1])
        self.wfile.write(self.server.greeting)
        if not self.request.recv(300):
            return
        self.server.carried += 1
        with socket.create_connection(self.server.target) as far:
            self.wfile.write(b"\5\0\0\1" + bytes(6))
            while data := (ready := select.select([self.request, far], [], [])[0][0]).recv(65_536):
                (far if ready is self.request else self.request).sendall(data)


@pytest.fixture
def socks(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    with webhook() as hook, ThreadingTCPServer(("127.0.0.1", 0), _Socks) as proxy:
        proxy.hook, proxy.target, proxy.greeting, proxy.carried = hook, hook.server_address, b"\5\0", 0
        monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{proxy.server_address[1]}")
        Thread(target=proxy.serve_forever, args=[0.01], daemon=True).start()
        yield proxy
        proxy.shutdown()


def test_the_sdk_goes_through_a_socks_proxy(socks, monkeypatch):
    socks.hook.files["/v1/runs"] = "[]"
    with Client(f"http://{socks.hook.address}") as client:
        assert (client.runs(), socks.carried) == ([], 1)
        socks.greeting = b"HTTP/1.1 400 Bad Request\r\n\r\n"
        monkeypatch.setattr(connection, "WAITS", ())
        with pytest.raises(UnavailableError, match="No answer"):
            client.runs()


@pytest.mark.slow
def test_alerts_go_through_a_socks_proxy(socks):
    assert Target(socks.hook.url(), "hook").send([("breach", "Over")])
    assert (socks.hook.taken(), socks.carried) == (["Over"], 1)


def test_a_proxy_of_an_unknown_kind_is_named_and_leaves_the_embedded_server_alone(socks, monkeypatch, request):
    monkeypatch.setenv("ALL_PROXY", os.environ["ALL_PROXY"].replace("socks5", "socks4"))
    with pytest.raises(InputError, match=r"ALL_PROXY.*socks5://"):
        Client(f"http://{socks.hook.address}")
    assert request.getfixturevalue("empty").runs() == []


def test_a_file_of_authorities_must_hold_one(monkeypatch, write, tmp_path):
    for file, message in ((write("no certificate"), "PEM"), (tmp_path / "missing", "cannot be read")):
        monkeypatch.setenv("RISKWELL_CA_FILE", str(file))
        with pytest.raises(InputError, match=f"RISKWELL_CA_FILE.*{message}"):
            Client("https://127.0.0.1")
