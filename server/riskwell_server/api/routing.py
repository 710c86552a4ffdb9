"""How a route is declared. It needs no web framework: `served` and `direct` each read the declarations."""

import json
from collections.abc import Callable, Mapping, MutableMapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NewType, TypeVar

from riskwell_server.api.needs import READERS_READ, Need

F = TypeVar("F", bound=Callable[..., Any])
JSON, PROBLEM_JSON = "application/json", "application/problem+json"
_ERROR_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}}

ReplyHeaders = NewType("ReplyHeaders", MutableMapping[str, str])
"""What a route puts in these goes with the value that it returns."""
Body = NewType("Body", bytes)
Sent = NewType("Sent", list[tuple[str, bytes]])
"""The names and contents of the files of a form, or else the body as one file."""


class Query:
    """Marks a parameter, or a model of several, as part of the address. It takes the keywords of a pydantic field."""

    def __init__(self, **keywords: Any) -> None:
        self.keywords = keywords


@dataclass(frozen=True)
class Header:
    description: str


takes_values = ContextVar("takes_values", default=False)
"""Whether the request comes from this process, and asks for variations that are not encoded."""


@dataclass(frozen=True)
class Encoded:
    """A reply that is sent as it is, piece by piece."""

    pieces: Sequence[bytes]
    media_type: str = JSON
    headers: dict[str, str] = field(default_factory=dict)
    value: Any = None
    """In place of the pieces, for a caller who `takes_values`."""

    @classmethod
    def json(cls, content: Any) -> "Encoded":
        return cls([json.dumps(content, ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode()])

    @classmethod
    def problem(cls, document: Mapping[str, Any]) -> "Encoded":
        """Escaped to ASCII, since the message may quote text that is not valid Unicode."""
        return cls([json.dumps(document).encode()], PROBLEM_JSON, dict(_ERROR_HEADERS.get(document["status"], {})))


class Route(NamedTuple):
    method: str
    path: str
    function: Callable[..., Any]
    need: Need
    options: Mapping[str, Any]
    """FastAPI's, such as `status_code`."""


class Router:
    """The routes of a module, under `/v1`. The first that matches a request answers it."""

    def __init__(self, *tags: str) -> None:
        self.tags, self.routes = tags, list[Route]()

    def get(self, path: str, **options: Any) -> Callable[[F], F]:
        return self.route("GET", path, **options)

    def post(self, path: str, **options: Any) -> Callable[[F], F]:
        return self.route("POST", path, **options)

    def put(self, path: str, **options: Any) -> Callable[[F], F]:
        return self.route("PUT", path, **options)

    def delete(self, path: str, **options: Any) -> Callable[[F], F]:
        return self.route("DELETE", path, **options)

    def route(self, method: str, path: str, need: Need = READERS_READ, **options: Any) -> Callable[[F], F]:
        def add(function: F) -> F:
            self.routes.append(Route(method, path, function, need, options))
            return function

        return add
