"""Finds the route of a plain request, and its arguments. Whatever is wrong or unusual is left to FastAPI."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from importlib import import_module
from inspect import Parameter, signature
from typing import Annotated, Any, get_args, get_origin
from urllib.parse import parse_qsl, unquote

import httpx
from pydantic import BaseModel, Field, TypeAdapter

from riskwell_server.api.paging import Page
from riskwell_server.api.routing import JSON, Body, Header, Query, ReplyHeaders, Route, Sent
from riskwell_server.api.service import Desk
from riskwell_shared.collector import loading_modules

_OF_DATA = "imports", "rules", "series", "volumes", "checks", "quotes", "adjustments", "instruments", "owners", "shocks"
_MODULES = {
    **dict.fromkeys(_OF_DATA, ("data",)),
    **dict.fromkeys(("portfolios", "breaches"), ("record",)),
    **dict.fromkeys(("daily", "alerts"), ("daily",)),
    "runs": ("runs", "simulation", "paths"),
    "jobs": ("jobs",),
}
"""Where to look, by the first word of a path. Any other may be a question's."""
_PLACE = re.compile(r"\{(\w+)(:path)?\}")
_FORM = re.compile(r"multipart/form-data; boundary=([0-9a-f]+)")
_PART = re.compile(
    rb'\r\nContent-Disposition: form-data; name="file"; filename="([\w .()+-]+)"\r\nContent-Type: [\w/.+-]+\r\n\r\n'
)
"""As the SDK begins a file with a plain name."""
_MOST_PARTS = 1000


class UnusualError(Exception):
    """The request needs FastAPI."""


def find_route(method: str, path: str) -> tuple[Route, dict[str, str]]:
    """With the values in its path. Only the modules that may have it are loaded."""
    if path.startswith("/v1/") and path.isprintable():
        for module in _MODULES.get(path.split("/")[2], ("questions",)):
            for route in _routes(module):
                if route.method == method and (found := _match(route.path, path.removeprefix("/v1"))):
                    return route, found.groupdict()
    raise UnusualError


@cache
def _routes(module: str) -> list[Route]:
    with loading_modules():
        return list(import_module(f"{__package__}.{module}").router.routes)


def _match(declared: str, path: str) -> re.Match[str] | None:
    if not path.startswith(declared.partition("{")[0]) or not path.endswith(declared.rpartition("}")[2]):
        return None  # without compiling a pattern
    return re.fullmatch(_PLACE.sub(lambda place: f"(?P<{place[1]}>{'.*' if place[2] else '[^/]+'})", declared), path)


def _files(form: bytes, boundary: bytes) -> list[tuple[str, bytes]]:
    before, *parts, after = (b"\r\n" + form).split(b"\r\n--" + boundary)
    files = [(head[1].decode(), part[head.end() :]) for part in parts if (head := _PART.match(part))]
    if before or after != b"--\r\n" or not 0 < len(files) == len(parts) <= _MOST_PARTS:
        raise UnusualError
    return files


def _parts(kind: Any) -> Iterator[Any]:
    yield get_origin(kind) or kind
    for inner in get_args(kind):
        yield from _parts(inner)


def _is_model(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


@cache
def adapter(kind: Any) -> TypeAdapter[Any]:
    for model in filter(_is_model, _parts(kind)):
        model.model_rebuild()  # the adapter would otherwise build a validator of its own
    return TypeAdapter(kind)


@cache
def _limited(kind: Any, marker: Query) -> Any:
    return Annotated[kind, Field(**{name: value for name, value in marker.keywords.items() if name != "alias"})]


class Arguments:
    """Those of a route's function. Making them changes nothing, and raises if they are not plainly right."""

    def __init__(self, route: Route, in_path: Mapping[str, str], request: httpx.Request) -> None:
        self._request, self._in_path = request, in_path
        self._pairs = parse_qsl(request.url.query.decode("latin-1"), keep_blank_values=True)
        self.query = dict(self._pairs)
        self.reply_headers = ReplyHeaders({})
        self._unread, self._desks = set(self.query), list[str]()
        self._function, self._values = route.function, self._of(route.function)
        if self._unread or self.query.get("dry_run") == "true":
            raise UnusualError

    def bound(self, desk: Desk) -> Callable[[], Any]:
        return partial(self._function, **self._values | dict.fromkeys(self._desks, desk))

    def _of(self, function: Callable[..., Any]) -> dict[str, Any]:
        return {name: self._value(parameter) for name, parameter in signature(function).parameters.items()}

    def _value(self, parameter: Parameter) -> Any:
        name, kind, request = parameter.name, parameter.annotation, self._request
        if kind is Desk:
            return self._desks.append(name)
        if kind is ReplyHeaders:
            return self.reply_headers
        if kind is Page:
            return Page(**self._of(Page))
        if kind is Body:
            return request.content
        if kind is Sent and (form := _FORM.fullmatch(request.headers.get("Content-Type", ""))):
            return _files(request.content, form[1].encode())
        if kind is Sent:
            self._expect("application/octet-stream")
            return [(unquote(request.headers.get("File-Name", "upload")), request.content)]
        if name in self._in_path:
            return adapter(kind).validate_python(self._in_path[name])
        marker = next((part for part in get_args(kind) if isinstance(part, Query | Header)), None)
        if isinstance(marker, Header):
            return request.headers.get(name.replace("_", "-"), parameter.default)
        if marker and _is_model(model := get_args(kind)[0]):
            return self._from_query(model)
        if not marker and any(map(_is_model, _parts(kind))):
            self._expect(JSON)
            return adapter(kind).validate_python(json.loads(request.content), from_attributes=True)
        if (name := marker.keywords.get("alias", name) if marker else name) in self.query:
            self._unread.discard(name)
            return adapter(_limited(kind, marker) if marker else kind).validate_python(self.query[name])
        if parameter.default is Parameter.empty:
            raise UnusualError
        return parameter.default

    def _expect(self, media_type: str) -> None:
        if self._request.headers.get("Content-Type") != media_type:
            raise UnusualError

    def _from_query(self, model: type[BaseModel]) -> BaseModel:
        given: dict[str, Any] = dict(self.query)
        for name in self.query.keys() & model.model_fields.keys():
            self._unread.discard(name)
            if any(part in (list, tuple, set, frozenset) for part in _parts(model.model_fields[name].annotation)):
                given[name] = [value for key, value in self._pairs if key == name]
        return model.model_validate(given)
