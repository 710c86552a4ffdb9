"""A webhook receiver and a mail server on loopback, which keep what they are sent."""

import json
import socket
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

from aiosmtpd.controller import Controller


class Webhook(HTTPServer):
    """It refuses the next `refusals` requests. It also serves `files`, as a publisher does."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.posts, self.refusals, self.files, self.asked = [], 0, {}, []
        self.address = f"127.0.0.1:{self.server_port}"

    def url(self, path="hook"):
        return f"json://{self.address}/{path}"

    def taken(self, path="hook"):
        """The texts that have come since it was last asked."""
        found = [body["message"] for at, body in self.posts if at == f"/{path}"]
        self.posts = [post for post in self.posts if post[0] != f"/{path}"]
        return found


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if is_down := self.server.refusals > 0:
            self.server.refusals -= 1
        else:
            self.server.posts.append((self.path, body))
        self._answer(503 if is_down else 200)

    def do_GET(self):
        self.server.asked.append(self.path)
        text = self.server.files.get(self.path)
        self._answer(200 if text else 404, (text or "").encode())

    def _answer(self, status, body=b""):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def webhook():
    with Webhook() as server:
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


class Mailbox:
    """It holds its port, and refuses connections until it is started."""

    def __init__(self):
        self.mails, self._held, self._server = [], socket.socket(), None
        self._held.bind(("127.0.0.1", 0))
        self._port = self._held.getsockname()[1]
        self.url = f"mailto://127.0.0.1:{self._port}?from=riskwell@example.com&to=risk@example.com&mode=insecure"

    def start(self):
        self._held.close()
        self._server = Controller(self, "127.0.0.1", self._port)
        self._server.start()

    def close(self):
        self._server.stop() if self._server else self._held.close()

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"
