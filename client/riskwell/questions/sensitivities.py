"""A portfolio's sensitivities: the server's figures per unit of exposure, summed over its positions."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, cast

from typing_extensions import TypedDict

from riskwell.aggregate.notices import about_holdings
from riskwell.aggregate.stakes import at_stake
from riskwell.inputs.options import (
    RunOptions,
)
from riskwell.pnl.distribution import grouped
from riskwell.pnl.session import holdings_of
from riskwell.questions.declaration import AboutBook, Context, Question, table_of
from riskwell.questions.layout import title_of
from riskwell.questions.results import Covered, Heading, heading_of
from riskwell.render.document import Document, Section, heading
from riskwell_shared.notices import Notice, noticed, notices_of

_RISES = {"dv01": "1 bp", "cs01": "1 bp", "delta": "1%", "vega": "one point, or 1 bp if normal", "fx_delta": "1%"}


class SensitivitiesRequest(AboutBook, RunOptions):
    pass


class PositionSensitivities(TypedDict):
    instrument: str
    dv01: float
    cs01: float
    delta: float
    vega: float
    fx_delta: float


class PortfolioSensitivities(Heading, Covered):
    """Each figure is the P&L for a rise, by series. That of a currency is for its rise against the portfolio's."""

    dv01: dict[str, float]
    cs01: dict[str, float]
    delta: dict[str, float]
    vega: dict[str, float]
    fx_delta: dict[str, float]
    positions: list[PositionSensitivities]


def sensitivities(context: Context, request: SensitivitiesRequest) -> PortfolioSensitivities:
    holdings = holdings_of(context.source, table_of(context.source, request.book, request), request)
    universe, names = holdings.universe, holdings.labels()
    exposures = grouped(names, holdings.exposure)
    found = context.source.sensitivities(universe.run, holdings.named(~holdings.is_void), universe.own_rates)
    by_series: dict[str, dict[str, float]] = {measure: defaultdict(float) for measure in _RISES}
    by_instrument = {name: dict.fromkeys(_RISES, 0.0) for name in exposures}

    def add(instrument: str, measure: str, series: str, amount: float) -> None:
        if (measure, series) != ("fx_delta", universe.currency):
            by_series[measure][series] += amount
            by_instrument[instrument][measure] += amount

    for row in found.rows:
        amount = row.change * exposures[row.instrument]
        if row.measure == "fx_delta":
            add(row.instrument, row.measure, row.series[:3], amount)
            add(row.instrument, row.measure, row.series[3:], -amount)
        else:
            add(row.instrument, row.measure, row.series, amount)
    currencies = universe.table.currency[holdings.rows]
    for name, currency, value in zip(names, currencies, holdings.risk_value.tolist(), strict=True):
        add(name, "fx_delta", currency, value / 100)
    notices = list(about_holdings(holdings))
    if found.missing:
        notices.append(
            Notice.about(
                "not-repriced", found.missing, "It cannot be repriced, so only its currency counts here.", most=None
            )
        )
    return {
        **heading_of(holdings),
        "dv01": dict(by_series["dv01"]),
        "cs01": dict(by_series["cs01"]),
        "delta": dict(by_series["delta"]),
        "vega": dict(by_series["vega"]),
        "fx_delta": dict(by_series["fx_delta"]),
        "positions": [cast(PositionSensitivities, {"instrument": name, **own}) for name, own in by_instrument.items()],
        "uncovered": list(holdings.uncovered),
        **noticed(at_stake(holdings, notices)),
    }


def document(answer: PortfolioSensitivities) -> Document:
    by_series: Mapping[str, Any] = answer
    sections = [
        Section.of(f"{heading(key)}, for a rise of {rise}", "series", "pnl", by_series[key])
        for key, rise in _RISES.items()
    ]
    sections.append(Section("Positions", answer["positions"]))
    return Document(title_of("sensitivities", answer), answer, sections, notices_of(answer))


SENSITIVITIES = Question(
    SensitivitiesRequest,
    PortfolioSensitivities,
    sensitivities,
    document,
    "Key-rate DV01, CS01, delta, vega and FX delta: the P&L for a rise of 1 bp, 1% or one point.",
    route="sensitivities",
)
