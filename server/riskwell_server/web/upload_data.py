"""Importing market history and instrument terms. A preview is the import itself, in a transaction that is undone."""

from dataclasses import replace
from typing import Any, Literal, get_args

from fastapi import APIRouter, Response

from riskwell.render.document import Section
from riskwell_server.api.data import MarketQuery, TermsQuery
from riskwell_server.api.needs import ANALYSTS_CHANGE
from riskwell_server.api.served import checks
from riskwell_server.imports.instruments import import_instruments
from riskwell_server.imports.market import import_market
from riskwell_server.questions.check import check
from riskwell_server.store import market
from riskwell_server.store.database import Database, on_trial
from riskwell_server.web.kept_file import KeptFile
from riskwell_server.web.pages import render
from riskwell_server.web.visitors import Visit, Visiting
from riskwell_shared.errors import InputError
from riskwell_shared.validation import validated
from riskwell_shared.wire import DEFAULT_LOOKBACK, CheckRequest, FileKind, Imported, MarketOptions, Quote, Unit

router = APIRouter(prefix="/upload")
Data = Literal["market", "instruments"]
_OPTIONS: dict[Data, type[MarketQuery | TermsQuery]] = {"market": MarketQuery, "instruments": TermsQuery}
_CHOICES = {"kind": get_args(FileKind), "unit": get_args(Unit), "quote": get_args(Quote)}
_MOST_CHECKED, _MOST_AUDITED = 200, 100


def _page(visit: Visit, data: Data, **values: Any) -> Response:
    return render(visit.request, "upload_data", data=data, choices=_CHOICES, **{"fields": {}} | values)


def _imported(database: Database, visit: Visit, data: Data, upload: KeptFile) -> Imported:
    file = replace(upload.checked(), options=(options := validated(_OPTIONS[data], **upload.values)))
    if isinstance(options, TermsQuery):
        return import_instruments(database, file, visit.desk.team, options.firm)
    return import_market(database, [file], MarketOptions(**options.part(MarketOptions)))


def _digest(upload: KeptFile, done: Imported) -> str:
    return upload.digest([upload.checked().name, done.items, done.added, done.changed, done.unchanged])


def _of_series(database: Database, names: list[str]) -> dict[str, Any]:
    """How they now stand, and what looks wrong in the years that a run would use."""
    with database.read() as connection:
        wanted = set(names)
        stored = [item for item in market.listing(connection) if item.id in wanted]
    rows = [
        {"series": item.id} | item.model_dump(include={"kind", "currency", "quote", "first_date", "last_date"})
        for item in stored
    ]
    checked = [item.id for item in stored[:_MOST_CHECKED]]
    found = check(database, CheckRequest(series=checked, lookback=DEFAULT_LOOKBACK)).findings if checked else []
    findings = Section("Findings", [finding.model_dump(exclude={"adjustments"}) for finding in found])
    return {"series": Section("Series", rows), "findings": findings, "checked": len(checked), "days": DEFAULT_LOOKBACK}


@router.get("/{data}")
def data_page(visit: Visiting, data: Data) -> Response:
    return _page(visit, data)


@router.post("/{data}", dependencies=checks(ANALYSTS_CHANGE))
def preview_or_import(visit: Visiting, data: Data) -> Response:
    """A preview holds up other writers as an import does, so it needs the same role."""
    database, upload = visit.desk.database, KeptFile(visit, _OPTIONS[data].model_fields)
    is_meant, audited = "save" in visit.form.fields, visit.request.state.trail.detail
    audited.update(dry_run=True, file=upload.file and upload.file.name)
    try:
        with on_trial(database) as trial:
            digest = _digest(upload, done := _imported(trial, visit, data, upload))
            found = _of_series(trial, done.items) if data == "market" and upload.fields.get("kind") != "volume" else {}
        if not is_meant or visit.form.fields.get("digest") != digest:
            return _page(visit, data, done=done, digest=digest, is_again=is_meant, **found, **upload.shown)
        done = _imported(database, visit, data, upload)
    except InputError as error:
        return _page(visit, data, error=error, **upload.shown)
    audited.update(done.model_dump(include={"version", "added", "changed"}), dry_run=False)
    audited["items"] = done.items[:_MOST_AUDITED]
    return _page(visit, data, done=done, is_stored=True, **found)
