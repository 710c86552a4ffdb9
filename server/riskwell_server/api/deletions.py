"""What a deletion has to say travels in a header, as its reply has no body."""

import json
from collections.abc import Sequence
from typing import Any

from riskwell_server.api.routing import ReplyHeaders
from riskwell_shared.notices import NOTICES_HEADER, Notice

_HEADER = {"description": "What still holds it, as a JSON list of notices.", "schema": {"type": "string"}}
NAMES_HOLDERS: dict[int | str, dict[str, Any]] = {204: {"headers": {NOTICES_HEADER: _HEADER}}}
_LONGEST = 2000
"""Proxies refuse a reply whose headers pass 4 kB."""


def tell(headers: ReplyHeaders, notices: Sequence[Notice]) -> None:
    found = [notice.to_json() for notice in notices]
    for item in found:
        while len(json.dumps(message := item["message"])) > _LONGEST:
            item["message"] = f"{message[: len(message) // 3]} ... {message[-len(message) // 3 :]}"
    if found:
        headers[NOTICES_HEADER] = json.dumps(found)
