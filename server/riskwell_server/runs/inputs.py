"""The terms and market that a run prices on, at one version."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import cast

import numpy as np

from riskwell_server.imports.uploads import REFERENCE
from riskwell_server.market.histories import MarketSource
from riskwell_server.market.series import History
from riskwell_server.market.snapshot import Market
from riskwell_server.pricing.contract import Unpriceable
from riskwell_server.revaluation.plan import Plan
from riskwell_server.revaluation.resolved import ResolvedInstrument, resolve
from riskwell_server.revaluation.tabulate import tabulate
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_server.revaluation.views import in_view
from riskwell_server.runs.names import as_keys, by_name
from riskwell_server.runs.stored_terms import describe
from riskwell_server.runs.uploaded import uploaded_row
from riskwell_server.store import uploads
from riskwell_server.store.database import Database
from riskwell_server.store.market import StoredMarket
from riskwell_server.store.naming import Naming
from riskwell_shared.days import to_day
from riskwell_shared.instruments.uploaded import Uploaded
from riskwell_shared.notices import Notice
from riskwell_shared.stored_notices import to_line
from riskwell_shared.variations import Coverage

_ADDED = to_line(Notice("added-later", "Added to the run after it was published."))


def _is_matured_upload(item: StoredTerms, plan: Plan) -> bool:
    maturity = item.terms.maturity if type(item.terms) is Uploaded and plan.settles else None
    return maturity is not None and to_day(maturity) <= plan.day


class _Widened:
    """A run's market, with the series that it lacked. Fixings and price indices make no scenarios: the latest do."""

    def __init__(self, run: MarketSource, latest: MarketSource) -> None:
        had = {code for name, item in run.declarations.items() if item.kind == "fx" for code in (name[:3], name[3:])}
        self._new = {
            name: item
            for name, item in latest.declarations.items()
            if (name not in run.declarations or run.declarations[name].kind == item.kind in ("fixing", "cpi"))
            # A new pair of two known currencies would change the route of a cross rate.
            and not (item.kind == "fx" and {name[:3], name[3:]} <= had)
        }
        self._run, self._latest, self.declarations = run, latest, {**run.declarations, **self._new}
        self.plain = run.plain

    def load(self, ids: Collection[str], since: int, until: int) -> dict[str, History]:
        old = self._run.load([name for name in ids if name not in self._new], since, until)
        return old | self._latest.load([name for name in ids if name in self._new], since, until)


@dataclass(frozen=True, eq=False)
class Inputs:
    database: Database
    version: int
    source: MarketSource
    is_later: bool = False
    fills_gaps: bool = True
    """False for a run of release 0.1.0, whose numbers never change."""
    naming: Naming | None = None
    """That of a team, where instruments are asked for by its names and not by their keys."""

    @classmethod
    def at(cls, database: Database, version: int, fills_gaps: bool = True) -> "Inputs":
        return cls(database, version, StoredMarket(database, version, plain=not fills_gaps), fills_gaps=fills_gaps)

    def widened(self, version: int) -> "Inputs":
        """For instruments that are added at a later version."""
        source = _Widened(self.source, StoredMarket(self.database, version))
        return Inputs(self.database, version, source, True, naming=self.naming)

    def keys(self, names: Collection[str]) -> dict[str, str]:
        """Of those names that are not their own."""
        return self.naming.keys(self.database, names) if self.naming else {}

    def describe(self, ids: Collection[str]) -> tuple[list[StoredTerms], dict[str, str]]:
        keys = self.keys(names := list(ids))
        wanted = as_keys(names, keys) if keys else ids
        found, reasons = describe(self.database, self.version, self.source.declarations, wanted, self.fills_gaps)
        if not keys:
            return found, reasons
        items = by_name({item.id: item for item in found}, names, keys)
        return [item._replace(name=name) for name, item in items.items()], by_name(reasons, names, keys)

    def resolved(
        self, plan: Plan, market: Market, described: Sequence[StoredTerms]
    ) -> tuple[list[ResolvedInstrument], dict[str, str]]:
        """With the moves of the plan's view, and at its exchange rates."""
        described = [self._with_upload(item, plan) if _is_matured_upload(item, plan) else item for item in described]
        held, reasons = resolve(market, described, plan.fx, plan.settles)
        held, unseen = in_view(plan, market, held)
        return held, reasons | unseen

    def _with_upload(self, item: StoredTerms, plan: Plan) -> StoredTerms:
        with self.database.read() as connection:
            upload = uploads.latest(connection, item.stored_as, plan.day, self.version)
        return item._replace(last_upload=upload[1][REFERENCE]) if upload else item

    def price(self, plan: Plan, ids: Sequence[str]) -> Coverage:
        described, unreadable = self.describe(ids)
        priced = self.price_described(plan, described)
        return Coverage(priced.variations, unreadable | priced.missing)

    def price_described(self, plan: Plan, described: Sequence[StoredTerms]) -> Coverage:
        uploaded = [item for item in described if type(item.terms) is Uploaded]
        elsewhere = {item.id: item for item in uploaded if not _is_matured_upload(item, plan)}
        own = [item for item in described if item.id not in elsewhere] if elsewhere else described
        held, reasons = self.resolved(plan, plan.market(self.source), own)
        has_other_dates = cache(lambda factor: not np.isin(factor.days, plan.dates, kind="table").all())
        for item in held if self.is_later else ():
            if any(map(has_other_dates, item.factors)):
                reasons[item.id] = "its series move at weekends, and the run has no such dates. Make a new run."
        parts = [tabulate(plan, [item for item in held if item.id not in reasons])]
        for name, stored in elsewhere.items():
            with self.database.read() as connection:
                upload = uploads.latest(connection, stored.stored_as, plan.day, self.version)
            try:
                terms = cast(Uploaded, stored.terms.model_copy(update={"id": name}))
                parts.append(Coverage(uploaded_row(plan, terms, upload), {}))
            except Unpriceable as error:
                reasons[name] = str(error)
        priced = Coverage.join(parts)
        table = priced.variations
        if self.is_later:
            table = replace(table, notes=np.array([f"{notes}\n{_ADDED}".strip() for notes in table.notes], object))
        return Coverage(table, reasons | priced.missing)
