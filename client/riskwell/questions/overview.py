"""The VaR and ES of many portfolios, or of one instrument held long and short."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from riskwell.aggregate.aliases import split_aliases
from riskwell.inputs.options import MeasureOptions
from riskwell.pnl.distribution import PnlDistribution
from riskwell.pnl.session import RunSession, each_risk, find_run
from riskwell.positions.table import PositionTable
from riskwell.questions.layout import basis_of
from riskwell.render.document import Document, Section
from riskwell.sources.protocol import Source
from riskwell_shared.errors import InputError, NotFoundError, RiskwellError, UncoveredError
from riskwell_shared.notices import Notice, noticed
from riskwell_shared.wire import Run

_KEPT = ("method", "lookback")


def overview_of(source: Source, portfolios: Mapping[str, PositionTable], options: MeasureOptions) -> Document:
    tables = list(portfolios.values())
    run = find_run(source, options, next((table for table in tables if table.run), None))
    risks = dict(each_risk(source, tables, options, run))
    return overview_document(run, {name: risks[at] for at, name in enumerate(portfolios)}, options)


def asset_risk(session: RunSession, instrument: str, side: Literal["long", "short"]) -> PnlDistribution:
    """Of one unit of exposure, in the instrument's own currency."""
    found = session.source.variations(session.run, [instrument], session.view)
    if found.missing:
        meant, unclear = split_aliases(session.source.aliases(session.run, [instrument]))
        if meant:
            return asset_risk(session, meant[instrument], side)
        raise UncoveredError(*(found.missing | unclear).values())
    # Where there is no quote any price will do, as it cancels.
    row = {"instrument": instrument, "price": 1 if np.isnan(found.variations.reference_price[0]) else None}
    one = PositionTable.of([row | {"quantity": 1}], found.variations.currency[0], instrument)
    if not (exposure := session.holdings(one).exposure[0]):
        raise InputError(f'"{instrument}" has ended and is worth nothing, so it has no exposure and no risk.')
    quantity = (1 if side == "long" else -1) / exposure
    return session.risk(one.with_rows([row | {"quantity": quantity}]))


def asset_sides(source: Source, instrument: str, options: MeasureOptions) -> dict[str, PnlDistribution]:
    session = RunSession(source, options)
    return {"long": asset_risk(session, instrument, "long"), "short": asset_risk(session, instrument, "short")}


def _measures(risk: PnlDistribution, options: MeasureOptions) -> dict[str, Any]:
    var = risk.var(options.confidence)
    return {"var": var, "es": risk.es(options.confidence), "scenarios": len(risk.pnl)}


def _heading(run: Run, options: MeasureOptions) -> dict[str, Any]:
    chosen = options.model_dump(include={"method", "confidence", "horizon", "weekly", "calendar"}) | {
        "stressed": bool(options.stressed),
        "scaling": options.scaling_in_effect,
    }
    return {"date": str(run.date), "run": run.id} | chosen


def overview_document(
    run: Run, risks: Mapping[str, PnlDistribution | RiskwellError], options: MeasureOptions
) -> Document:
    """A portfolio that has no figures keeps its row, and makes the status 1."""
    rows: list[dict[str, Any]] = []
    faults, notices = [], []
    for name, risk in risks.items():
        try:
            if isinstance(risk, RiskwellError):
                raise risk
            row = {"currency": risk.currency, "value": risk.value} | _measures(risk, options)
            rows.append({"portfolio": name} | row | {"uncovered": risk.uncovered})
            notices += [notice.prefixed(f"{name}: ") for notice in risk.notices]
            if own := [
                f"{key} {getattr(risk.options, key)}"
                for key in _KEPT
                if getattr(risk.options, key) != getattr(options, key)
            ]:
                notices.append(Notice("not-comparable", f"{name}: Its figures are under its own {' and '.join(own)}."))
        except (InputError, NotFoundError) as error:
            rows.append(
                {"portfolio": name} | dict.fromkeys(("currency", "value", "var", "es", "scenarios", "uncovered"))
            )
            faults.append(Notice("no-figures", f"{name} has no figures: {error}"))
    data = {**_heading(run, options), "portfolios": rows, **noticed(faults + notices)}
    table = Section("Portfolios", rows, [key for key in rows[0] if key != "uncovered" or any(row[key] for row in rows)])
    return Document(f"Portfolios on {run.date}: {basis_of(data)}", data, [table], faults + notices, int(bool(faults)))


def asset_document(instrument: str, sides: Mapping[str, PnlDistribution], options: MeasureOptions) -> Document:
    rows = [{"side": side} | _measures(risk, options) for side, risk in sides.items()]
    notices = [notice for risk in sides.values() for notice in risk.bare_notices]
    data = {"instrument": instrument, **_heading(sides["long"].run, options), "sides": rows, **noticed(notices)}
    section = Section("As a share of exposure", rows, fractions=("var", "es"))
    return Document(f"{instrument} on {data['date']}: {basis_of(data)}", data, [section], notices)
