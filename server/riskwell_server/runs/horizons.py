"""Variations that are repriced at a horizon are kept with the simulations, so that each is priced once."""

from collections.abc import Sequence
from contextlib import suppress

from riskwell_server.revaluation.plan import Plan
from riskwell_server.store import simulated
from riskwell_server.store.database import Database
from riskwell_shared.errors import UnavailableError
from riskwell_shared.variations import Variations


def is_kept(plan: Plan) -> bool:
    return bool(plan.view.horizon) and not plan.view.only and not plan.fx


def _key(plan: Plan) -> str:
    return f"repriced 1 {plan.view.model_dump_json(exclude_none=True)}"


def load(database: Database, run: int, plan: Plan, ids: Sequence[str]) -> Variations:
    with database.read() as connection:
        found = simulated.load(connection, run, _key(plan), ids)
    return plan.layout.unpack([(*texts, data) for texts, data in found.values()])


def save(database: Database, run: int, plan: Plan, table: Variations, room: float, pinned: bool) -> None:
    """A database that cannot take them costs only the time to price them again."""
    items = {texts[0]: (texts, bytes(data)) for *texts, data in plan.layout.pack(table)} if len(table) else {}
    with suppress(UnavailableError):
        simulated.save(database, run, _key(plan), items, room, pinned)
