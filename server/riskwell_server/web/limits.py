"""A portfolio's limits: their use, and a form to add, change or remove one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, get_args

from fastapi import APIRouter, Response

from riskwell.questions.limit_checks.rows import fullest, left_out
from riskwell.questions.limits import LIMITS
from riskwell_server.api.needs import ANALYSTS_CHANGE
from riskwell_server.api.served import checks
from riskwell_server.intake.limit_edits import edit_limit, editable
from riskwell_server.store import portfolios
from riskwell_server.web import limit_form
from riskwell_server.web.pages import path_of, redirect, render
from riskwell_server.web.switches import Named, PortfolioPage
from riskwell_server.web.visitors import Form, Visit, Visiting
from riskwell_shared.errors import InputError, NotFoundError
from riskwell_shared.fields import Model
from riskwell_shared.limits import Limit
from riskwell_shared.methods import METHODS, Scaling
from riskwell_shared.notices import notices_of
from riskwell_shared.validation import validated

router = APIRouter(prefix="/portfolios/{name}/limits")
_SHOWN = ("name", "status", "use", "figure", "limit")
_MOST_SUGGESTED = 300


@router.get("")
def limits_page(visit: Visiting, name: str) -> Response:
    return _page(visit, name)


def _page(
    visit: Visit, name: str, typed: Mapping[str, str] | None = None, refused: InputError | None = None
) -> Response:
    page, desk = PortfolioPage(visit, name, Model), visit.desk
    with desk.database.read() as connection:
        held = editable(connection, desk.team, page.name)
        others = [one.name for one in portfolios.listing(connection, desk.team) if one.name != page.name]
    place = visit.number("change")
    if typed is not None:  # another's change may have moved it
        place = next((at for at, one in enumerate(held.limits) if one.name == typed.get("was")), None)
        place = _place(typed) if typed.get("digest") == held.digest else place
    place = place if place is not None and place < len(held.limits) else None
    shown: dict[str, Any] = {"held": held, "place": place, "refused": refused, "form": limit_form}
    shown["typed"] = typed if typed is not None else {} if place is None else limit_form.fields_of(held.limits[place])
    shown |= {"references": others[:_MOST_SUGGESTED], "methods": list(METHODS), "scalings": get_args(Scaling)}
    shown["tags"] = list(dict.fromkeys([*page.stored.tags, "issuer", "instrument", "type", "currency"]))
    return render(
        visit.request, "portfolio/limits", refused.status if refused else 200, page=page, **shown, **_use(page)
    )


def _use(page: PortfolioPage) -> dict[str, Any]:
    """A portfolio that has no figures can still have its limits set."""
    if not (page.dated and page.dated.limits):
        return {}
    try:
        check = LIMITS.ask(page.visit.desk.published, {"book": page.stored})
    except (InputError, NotFoundError) as error:
        return {"unchecked": error}
    kept = fullest(check["limits"])
    (section,) = LIMITS.layout({**check, "limits": kept}).sections
    rows = [{column: row[column] for column in (*_SHOWN, "measure")} for row in section.rows]
    warned = [*notices_of(check), *left_out(check["limits"], kept)]
    return {"check": check, "use": replace(section, rows=rows, shown=_SHOWN), "warned": warned}


def _place(fields: Mapping[str, str]) -> int | None:
    text = fields.get("place", "")
    return int(text) if text.isdecimal() and len(text) < 9 else None


def _edit(visit: Visit, name: str, limit: Limit | None) -> Response:
    desk, fields = visit.desk, visit.form.fields
    name = validated(Named, name=name).name
    old = edit_limit(desk.published, desk.caller.name, name, fields.get("digest", ""), _place(fields), limit)
    sides = {key: one.model_dump(mode="json", exclude_none=True) for key, one in (("was", old), ("is", limit)) if one}
    visit.request.state.trail.detail.update(portfolio=name, **sides)
    return redirect(f"{path_of('portfolios', name)}/limits")


@router.post("", dependencies=checks(ANALYSTS_CHANGE))
def save_limit(visit: Visiting, name: str) -> Response:
    try:
        return _edit(visit, name, limit_form.limit_of(visit.form.fields))
    except InputError as error:
        return _page(_without_form(visit), name, visit.form.fields, error)


@router.post("/remove", dependencies=checks(ANALYSTS_CHANGE))
def remove_limit(visit: Visiting, name: str) -> Response:
    try:
        return _edit(visit, name, None)
    except InputError as error:
        return _page(_without_form(visit), name, {}, error)


def _without_form(visit: Visit) -> Visit:
    """A limit's method or horizon is no switch of the page."""
    return replace(visit, form=Form())
