"""Serving under a proxy's sub-path. All that lies inside sees and gives paths without it."""

from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_SLASH_REDIRECT = 307


class UnderRootPath:
    """Takes the root path off a request, unless the proxy has, and puts it before a `Location`.

    The scope's `root_path` stays empty, so that the router goes by the very path that the gate has checked.
    """

    def __init__(self, app: ASGIApp, root: str) -> None:
        self._app, self._root = app, root

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        if self._root and (scope["raw_path"] + b"/").startswith(f"{self._root}/".encode()):
            cut = len(self._root)
            scope = {**scope, "path": scope["path"][cut:] or "/", "raw_path": scope["raw_path"][cut:] or b"/"}

        async def relocated(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                target = headers.get("Location", "")
                if message["status"] == _SLASH_REDIRECT:  # the router's, to a host that may be the one behind the proxy
                    target = urlsplit(target)._replace(scheme="", netloc="").geturl()
                if target.startswith("/"):
                    headers["Location"] = self._root + target
            await send(message)

        return await self._app(scope, receive, relocated)
