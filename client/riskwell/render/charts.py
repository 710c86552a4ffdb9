"""What a chart shows, whether it is then drawn as SVG or by a spreadsheet."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

import numpy as np

from riskwell_shared.arrays import Floats
from riskwell_shared.days import to_day

Rows = Sequence[Mapping[str, Any]]
Stroke = Literal["line", "dashed", "dotted", "columns", "dots", "crosses", "band", "limit", "level", "rings"]
STEPPED = ("limit", "level")
"""A limit and its warning level hold from each date until the next."""
_BINS = 60


@dataclass(frozen=True)
class Trace:
    name: str
    stroke: Stroke
    x: Sequence[float]
    """For columns, their edges."""
    y: Sequence[float]
    """NaN leaves a gap."""
    low: Sequence[float] = ()
    """A band's lower edge."""


@dataclass(frozen=True)
class Chart:
    title: str
    x_title: str
    y_title: str
    traces: Sequence[Trace]
    dated: bool = False
    """`x` is in days since 1970."""
    fractions: bool = False
    """`y` is shown as percentages."""
    marks: Mapping[str, float] = field(default_factory=dict)
    """Labelled places on the x axis."""
    span: Sequence[float] = (0,)
    """Values that the y axis takes in, besides those of the traces."""


def money(amount: float) -> str:
    return format(amount, "z,.0f" if abs(amount) >= 1000 else "z,.2f" if abs(amount) >= 1 else "z.4g")


class Outcomes(Protocol):
    @property
    def pnl(self) -> Floats: ...
    @property
    def probabilities(self) -> Floats | None: ...
    @property
    def currency(self) -> str: ...


def distribution(risk: Outcomes, var: float, es: float, *, as_shares: bool = False) -> Chart:
    weights = np.ones(len(risk.pnl)) if risk.probabilities is None else risk.probabilities
    scale, text = (100, "{:.2%}".format) if as_shares else (1, money)
    mass, edges = np.histogram(scale * risk.pnl, min(_BINS, 5 + len(risk.pnl) // 10), weights=weights / weights.sum())
    return Chart(
        f"P&L in {len(risk.pnl):,} scenarios",
        f"P&L, {'% of exposure' if as_shares else risk.currency}",
        "Share of scenarios",
        [Trace("Scenarios", "columns", edges.tolist(), mass.tolist())],
        fractions=True,
        marks={f"ES {text(es)}": -scale * es, f"VaR {text(var)}": -scale * var},
    )


def through_time(name: str, stroke: Stroke, rows: Rows, column: str, sign: int = 1) -> Trace:
    days = [to_day(dt.date.fromisoformat(str(row["date"]))) for row in rows]
    return Trace(name, stroke, days, [np.nan if row[column] is None else sign * row[column] for row in rows])


def backtest(daily: Rows, currency: str) -> Chart:
    traces = [
        through_time("P&L", "dots", [row for row in daily if -row["pnl"] <= row["var"]], "pnl"),
        through_time("VaR, as a loss", "line", daily, "var", -1),
        through_time("Exception", "crosses", [row for row in daily if -row["pnl"] > row["var"]], "pnl"),
    ]
    return Chart("Each day's P&L against the VaR of the day before", "", currency, traces, dated=True)


def _restatements(rows: Rows) -> list[Mapping[str, Any]]:
    """The last version of each date that has a later one than it shows."""
    lasts = ((row, [one for one in row.get("versions", ()) if not one["withdrawn"]][-1:]) for row in rows)
    return [
        last
        for row, own in lasts
        for last in own
        if last["currency"] == row["currency"] and any(last[key] != row[key] for key in ("value", "var", "limits"))
    ]


def _known(*traces: Trace) -> list[Trace]:
    return [trace for trace in traces if not np.isnan(trace.y).all()]


def history(rows: Rows) -> list[Chart]:
    """In the latest currency alone."""
    if not (rows := [row for row in rows if row["currency"] == rows[-1]["currency"]]):
        return []
    currency, restated = rows[-1]["currency"], _restatements(rows)
    tail = [through_time("VaR", "line", rows, "var"), through_time("ES", "dashed", rows, "es")]
    tail += _known(through_time("VaR, restated", "rings", restated, "var"))
    value = [through_time("Value", "line", rows, "value")]
    value += _known(through_time("Restated", "rings", restated, "value"))
    return [
        Chart("VaR and ES after each run", "", currency, tail, dated=True),
        Chart("Value", "", currency, value, dated=True, span=()),
    ]


def _by_limit(rows: Rows) -> dict[tuple[str, str, int], dict[str, Mapping[str, Any]]]:
    """Each limit's checks by date. One that has changed what it measures is another limit."""
    found: dict[tuple[str, str, int], dict[str, Mapping[str, Any]]] = {}
    for row in rows:
        seen = Counter[tuple[str, str]]()
        for check in row["limits"]:
            unit = "Leverage, times net assets"
            if check["measure"] != "leverage":
                basis = f"{check['confidence'] * 100:g}% {check['horizon']}-day " if check["confidence"] else ""
                measure = {"var": "VaR", "es": "ES"}.get(check["measure"], check["measure"])
                unit = f"{basis}{measure}, {row['currency']}"
            unit += f", of {tag}" if (tag := check.get("tag")) and tag not in check["name"] else ""
            seen[key := (check["name"], unit)] += 1
            level = check["limit"] * check["warn_at"] if check["limit"] and check.get("warn_at") else None
            found.setdefault((*key, seen[key]), {})[row["date"]] = {**check, "date": row["date"], "level": level}
    return found


def limits(rows: Rows) -> list[Chart]:
    """Each limit against its own figure, since its measure, horizon or positions may not be those of any other."""
    drawn, restated = [], _by_limit(_restatements(rows))
    original = _by_limit(rows)
    for key in original | restated:
        checks, later = original.get(key, {}), restated.get(key, {})
        own = [
            checks.get(row["date"], dict.fromkeys(("figure", "limit", "level")) | {"date": row["date"]}) for row in rows
        ]
        moved = {
            column: [one for date, one in later.items() if one[column] != checks.get(date, {}).get(column)]
            for column in ("figure", "limit")
        }
        breaches = [one for one in checks.values() if one["status"] == "breach"]
        found = [one for one in later.values() if one["status"] == "breach" and one in moved["figure"] + moved["limit"]]
        traces = _known(
            through_time("Figure", "line", own, "figure"),
            through_time("Limit", "limit", own, "limit"),
            through_time("Warning level", "level", own, "level"),
            through_time("Figure, restated", "rings", moved["figure"], "figure"),
            through_time("Limit, restated", "dots", moved["limit"], "limit"),
            through_time("Breach", "crosses", [*breaches, *found], "figure"),
        )
        drawn += [Chart(key[0], "", key[1], traces, dated=True)] if traces else []
    return drawn


def stepped(trace: Trace) -> tuple[list[float], list[float]]:
    """The corners of its line."""
    return [x for x in trace.x for _ in range(2)][1:], [y for y in trace.y for _ in range(2)][:-1]


def profile(party: Mapping[str, Any], currency: str) -> Chart:
    rows = party["profile"]
    years = [row["years"] for row in rows]
    low, mean, high = [0.0] * len(rows), *([row[key] for row in rows] for key in ("mean", "p99"))
    traces = [Trace("Up to the 99th percentile", "band", years, high, low), Trace("Mean", "line", years, mean)]
    levels: list[tuple[str, Stroke, float]] = [
        ("BIS credit equivalent", "dashed", party["bis_credit_equivalent"]),
        ("SA-CCR exposure", "dotted", party["sa_ccr_exposure"]),
    ]
    traces += [Trace(f"{name} {money(at)}", stroke, [0, years[-1]], [at, at]) for name, stroke, at in levels]
    return Chart(party["counterparty"], "Years", f"Exposure, {currency}", traces)


def fan(title: str, rows: Rows, beside: Rows) -> Chart:
    """Its scale takes in the rows of the fan `beside` it."""

    def grown(rows: Rows, level: int) -> list[float]:
        return [0.0, *((1 + row["percentiles"][f"{level}%"]) ** row["years"] - 1 for row in rows)]

    years = [0, *(row["years"] for row in rows)]
    traces = [
        *(Trace(f"{low}% to {100 - low}%", "band", years, grown(rows, 100 - low), grown(rows, low)) for low in (5, 25)),
        Trace("Median", "line", years, grown(rows, 50)),
        Trace("Mean", "dashed", years, [0.0, *(row["expected_growth"] for row in rows)]),
    ]
    span = [*grown(beside, 5), *grown(beside, 95)]
    return Chart(title, "Years", "Return since today", traces, fractions=True, span=span)
