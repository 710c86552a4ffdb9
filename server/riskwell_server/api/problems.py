"""Every error leaves as an RFC 9457 problem document."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any, NotRequired

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from typing_extensions import TypedDict

from riskwell_server.api.outages import Outages
from riskwell_server.api.routing import PROBLEM_JSON, Encoded
from riskwell_server.api.unknown_names import query_names
from riskwell_shared.errors import InputError, RiskwellError, to_document
from riskwell_shared.validation import TermError, not_unicode, problems_of, unknown_option


class Problem(TypedDict):
    """`with_flags` is the message as the command line words it, where it names an option."""

    message: str
    file: NotRequired[str | None]
    row: NotRequired[int | None]
    column: NotRequired[str | None]
    with_flags: NotRequired[str]


class ProblemDocument(BaseModel):
    type: str
    title: str
    status: int
    detail: str
    problems: list[Problem] = []
    waivable: bool = True


RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": ProblemDocument, "description": f"An RFC 9457 problem document, as {PROBLEM_JSON}."}
}


def respond(document: Mapping[str, Any], headers: Mapping[str, str] | None = None) -> Response:
    reply = Encoded.problem(document)
    return Response(reply.pieces[0], document["status"], {**(headers or {}), **reply.headers}, PROBLEM_JSON)


def _place(fault: Mapping[str, Any]) -> Any:
    """Without "body" or "query" before it, unless nothing else names the place."""
    is_named = len(fault["loc"]) > 1 or isinstance(fault.get("ctx", {}).get("error"), TermError)
    return fault["loc"][1:] if is_named else fault["loc"]


def install(app: FastAPI) -> None:
    outages = Outages(app.state.service.settings)

    @app.exception_handler(RiskwellError)
    async def refused(request: Request, error: RiskwellError) -> Response:
        if outages.is_due(request.method, request.scope["path"], error):
            await run_in_threadpool(outages.alert, error)
        return respond(to_document(error))

    @app.exception_handler(RequestValidationError)
    async def invalid(request: Request, error: RequestValidationError) -> Response:
        if any(fault["type"] == "json_invalid" for fault in error.errors()):
            return respond(to_document(InputError("The body is not valid JSON.")))
        for fault in error.errors():
            if fault["type"] == "extra_forbidden" and fault["loc"][0] == "query":
                known = list(query_names(request.scope["route"].dependant))
                return respond(to_document(unknown_option(str(fault["loc"][-1]), known)))
        faults = [{**fault, "loc": _place(fault)} for fault in error.errors()]
        return respond(to_document(InputError(*problems_of(faults))))

    @app.exception_handler(UnicodeEncodeError)
    async def unencodable(_: Request, error: UnicodeEncodeError) -> Response:
        if error.encoding != "utf-8":  # which refuses nothing but surrogates
            raise error
        return respond(to_document(not_unicode(error)))

    @app.exception_handler(HTTPException)
    async def unrouted(_: Request, error: HTTPException) -> Response:
        title = HTTPStatus(error.status_code).phrase
        document = ProblemDocument(type="about:blank", title=title, status=error.status_code, detail=error.detail)
        return respond(document.model_dump(exclude={"waivable"}), error.headers)
