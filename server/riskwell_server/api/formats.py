"""Replies that are Arrow or JSON, as the caller accepts."""

from collections.abc import AsyncIterator
from typing import Annotated, Any

from fastapi import Header, Response
from fastapi.responses import JSONResponse, StreamingResponse

from riskwell_shared import encoding
from riskwell_shared.encoding import ARROW
from riskwell_shared.simulation import encoding as arrays
from riskwell_shared.simulation.wire import WithArrays
from riskwell_shared.variations import Coverage

Accept = Annotated[str, Header(description=f"`{ARROW}` for Arrow; JSON otherwise.")]
ARROW_OR_JSON: dict[int | str, dict[str, Any]] = {200: {"content": {ARROW: {}, "application/json": {}}}}


def encoded(answer: Coverage | WithArrays[Any], accept: str) -> Response:
    codec: Any = encoding if isinstance(answer, Coverage) else arrays
    if "application/vnd.apache.arrow" not in accept:
        return JSONResponse(codec.to_json(answer), headers={"Vary": "Accept"})
    pieces: list[bytes] = codec.to_arrow(answer)

    async def body() -> AsyncIterator[bytes]:
        for piece in pieces:
            yield piece

    headers = {"Vary": "Accept", "Content-Length": str(sum(map(len, pieces)))}
    return StreamingResponse(body(), headers=headers, media_type=ARROW)
