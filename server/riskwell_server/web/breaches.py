"""The register of breaches, and their acknowledgement."""

from typing import Any

from fastapi import APIRouter, Response

from riskwell_server.api import record
from riskwell_server.api.needs import ANALYSTS_CHANGE
from riskwell_server.api.served import checks
from riskwell_server.monitoring.register import register
from riskwell_server.store import breaches, portfolios
from riskwell_server.web.pages import Paging, back_to, render
from riskwell_server.web.switches import Named, PortfolioPage
from riskwell_server.web.visitors import Visiting
from riskwell_shared.notices import notices_of
from riskwell_shared.record import Note
from riskwell_shared.validation import validated

router = APIRouter(prefix="/breaches")
_MOST_DELETED = 200


@router.get("")
def breaches_page(visit: Visiting) -> Response:
    desk, show = visit.desk, visit.query.get("show")
    name = validated(Named, name=visit.query["portfolio"]).name if "portfolio" in visit.query else None
    with desk.database.read() as connection:
        found = register(connection, desk.team, name)
        deleted = [] if name else portfolios.listing(connection, desk.team, deleted=True)[:_MOST_DELETED]
    going = [breach for breach in found["breaches"] if not breach["closed"]]
    lists = {
        "open": going,
        "unacknowledged": [breach for breach in found["breaches"] if not breach["acknowledged"]],
        "closed": [breach for breach in found["breaches"] if breach["closed"]],
    }
    listed = lists.get(show or "", found["breaches"])
    paging = Paging.of(visit.number("page"), len(listed))
    return render(
        visit.request,
        "breaches",
        name=name,
        show=show if show in lists else None,
        lists=lists,
        paging=paging,
        listed=paging.cut(listed),
        warned=notices_of(found),
        deleted=deleted,
    )


def breaches_of(page: PortfolioPage) -> list[dict[str, Any]]:
    desk = page.visit.desk
    with desk.database.read() as connection:
        return breaches.listing(connection, desk.team, page.name)


@router.post("/{number}/acknowledge", dependencies=checks(ANALYSTS_CHANGE))
def acknowledge(visit: Visiting, number: int) -> Response:
    fields = visit.form.fields
    breach = record.acknowledge(visit.desk, number, validated(Note, note=fields.get("note", "")))
    visit.request.state.trail.detail.update(id=breach["id"], portfolio=breach["portfolio"])
    return back_to(f"{fields.get('next', '/breaches')}#breach-{breach['id']}")
