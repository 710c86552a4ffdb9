"""The file of a pack that a job has made."""

from typing import Any, Literal, cast
from urllib.parse import quote

from fastapi import Response

from riskwell.questions.pack.question import PACK
from riskwell.questions.pack.result import Pack
from riskwell.questions.workbook.writer import MEDIA_TYPE
from riskwell.render.writers import WRITERS
from riskwell_server.api.formats import BYTES
from riskwell_server.api.routing import Router
from riskwell_server.api.service import Desk
from riskwell_shared.errors import InputError, NotFoundError, from_document
from riskwell_shared.wire import GOING

router = Router("questions")
PackFormat = Literal["pdf", "html", "xlsx"]
_MEDIA_TYPES = {"pdf": "application/pdf", "html": "text/html", "xlsx": MEDIA_TYPE}
_FILES: dict[int | str, dict[str, Any]] = {
    200: {"content": {kind: {"schema": BYTES} for kind in _MEDIA_TYPES.values()}}
}


def made_by(desk: Desk, number: int) -> Pack:
    job = desk.jobs.get(number, desk.team)
    if job.kind != PACK.job:
        raise NotFoundError(f"Job {number} makes no pack.")
    if job.status in GOING:
        raise NotFoundError(f"Job {number} is still making its pack. Wait until it is done.")
    if job.result is None:
        raise from_document(job.error) if job.error else InputError(f"Job {number} was cancelled.")
    return cast(Pack, job.result)


def pack_file(desk: Desk, job: int, format: PackFormat) -> Response:
    pack = made_by(desk, job)
    names = [fund["portfolio"] for fund in pack["portfolios"]]
    name = f"{f'{len(names)} funds' if names[1:] else names[0]} pack {pack['from']} to {pack['to']}.{format}"
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}
    return Response(WRITERS[format](PACK.layout(pack)), media_type=_MEDIA_TYPES[format], headers=headers)


@router.get("/packs/{job}", response_class=Response, responses=_FILES)
def download_pack(service: Desk, job: int, format: PackFormat = "pdf") -> Response:
    """The pack that a job of `POST /v1/packs` has made, as a file. The job's own result is its JSON."""
    return pack_file(service, job, format)
