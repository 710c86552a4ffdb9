"""A service that holds one of everything, and for each operation some requests that it answers."""

from dataclasses import dataclass, field
from typing import Any

from riskwell import Portfolio
from riskwell.questions.registry import questions
from tests.support import asked, every_type, world
from tests.support.world import DATE

BEFORE, EARLIER = "2024-06-11", "2024-06-10"
TERMS = [row for row in every_type.terms(2026) if "." in row["id"]]
TERMS += [{"id": "SHARE", "type": "equity", "currency": "USD"}, {"id": "OTC", "type": "otc", "currency": "USD"}]
HELD = ["ACME", "KAISHA", "BOND", "SWAP", "PUT"]
ROWS = [*asked.ROWS, {"instrument": "KAISHA", "quantity": -300}, {"instrument": "PUT", "quantity": 2}]
PUBLISHED = {"/graph/fredgraph.csv?id=SOFR": f"observation_date,SOFR\n{BEFORE},5.32\n{DATE},5.31\n"}
NAMES = [
    *("book", "other", "USD", "EUR", "JPY", "GBp", "EURUSD", "USD.ZERO", "USD.ZERO:5Y", "VOL", "INDEX", "NEWCO", "FUT"),
    *(*HELD, "ZERO", "CASH.USD", "OTC", "CREDIT", "crash", "thin", "desk", "X"),
]
"""What is stored, to be given where something else is meant too."""

_SHOCKS = {
    "stress": "scenario,series,shock\ncrash,kind=price,-30%\ncrash,USD.ZERO,-50bp\nspare,ACME,5%",
    "liquidity": "condition,series,displacement\nthin,kind=price,1%\nthin,USD.ZERO,5bp",
}
_FILES = {
    "rules": "where,curve,spread,proxy,beta,specific\ntype=equity; sector=Utilities,,,INDEX,0.6,18%\nid=NONE,USD.C,,,,",
    "adjustments": f"series,date,kind,ratio,note\nPLC,{EARLIER},split,0.99,Announced\nNEWCO,{BEFORE},ignore,,",
    "scenarios": f"instrument,date,scenario,price\nOTC,{DATE},reference,98.4\nOTC,{DATE},{BEFORE},98.7\n"
    f"OTC,{DATE},crash,86.1\nOTC,{DATE},bid:thin,97.9\nOTC,{DATE},ask:thin,98.9",
    "limits": "portfolio,measure,limit,confidence,horizon,tag\nbook,var,10,99%,1,\nbook,es,2%,97.5%,10,desk=rates",
}
_HOLDINGS = """Ticker,Name,Asset Class,Market Value,Quantity,Price,Currency,Maturity,Coupon (%)
ACME,Acme Inc,Equity,240000,2000,120,USD,-,-
UNHEARD,Unheard Inc,Equity,60000,1500,40,USD,-,-
-,Example Bank,Fixed Income,301125,300000,99,USD,2030-06-15,5
USD,USD Cash,Cash,15000,15000,100,USD,-,-"""


@dataclass
class Request:
    """`path` has only what differs from `PATH`."""

    body: Any = None
    query: dict = field(default_factory=dict)
    path: dict = field(default_factory=dict)
    file: str | None = None


PATH = {"run": 2, "name": "book", "id": "ACME", "kind": "stress", "job": 1, "number": 1}


def load(client, folder):
    world.load(client, folder)
    others = {name: (frame.loc[:DATE], options) for name, (frame, options) in every_type.MARKET.items()}
    others["vols"] = (others["vols"][0][["NORMAL"]], others["vols"][1])
    every_type.load(client, folder, market={name: item for name, item in others.items() if name != "fx"})
    client.import_instruments(TERMS)
    for name in ("book", "other", "spare"):
        client.save_portfolio(name, Portfolio(ROWS, "USD"), date="2024-06-03")
    for kind, text in (_SHOCKS | _FILES).items():
        client._connection.request("POST", f"imports/{kind}", content=text, params=_FROM if kind == "limits" else {})
    for date in (BEFORE, DATE, EARLIER):
        client.run(date, trials=256)
    client.pack("book", BEFORE, DATE, rule="ucits-commitment")


_FROM = {"date": "2024-06-03"}
_BOOK = {
    "currency": "EUR",
    "total": 1e6,
    "fx": {"EURUSD": 1.1},
    "statement": {"net_assets": 1e6},
    "positions": [
        {"instrument": "ACME", "weight": 0.1, "tags": {"desk": "shares"}},
        {"instrument": "BOND", "market_value": 50_000, "price": 99},
        {"instrument": "SWAP", "quantity": 200_000, "counterparty": "X"},
        {"instrument": "FUT", "quantity": 1, "stated": {"currency": "USD", "notional": 250_000}},
    ],
}
_MODEL = {"volatilities": {"ACME": 0.3}, "reversions": {"USD.ZERO": 0.1}, "correlations": {"ACME": {"INDEX": 0.5}}}
_METHODS = [{}, {"method": "parametric"}, {"method": "age-weighted"}, {"method": "monte-carlo"}, {"method": "scenario"}]
_LIMITS = [{"name": "VaR", "measure": "var", "limit": 10}, {"name": "Gearing", "measure": "leverage", "limit": 9}]
_OWN = {"instruments": HELD, "fx": {"into": "USD", "rates": [["JPY", 0.007]]}}
_PATHS = {"into": "USD", "settings": {"paths": 50, "years": 1}}
_SOON = {"years": 1}
_OUTLOOK = {"crashes": {"crash": 0.1}, "drifts": {"ACME": 0.05}, "means": {"USD.ZERO": 0.03}} | _MODEL
_BESIDE = {
    "explain": [*_METHODS[:4], {"by": ["desk"], "stressed": "2023-01-02"}],
    "attribution": [{"start": BEFORE, "end": DATE}, {"start": EARLIER, "end": DATE, "by": ["desk"]}],
    "what-if": _METHODS[:4],
    "stress predictive": [{}, {"shocks": {}, "scenario": "crash"}],
    "backtest": [{}, {"pnl": {"2024-06-04": -500, DATE: 20}}, {"horizon": 5, "rolling": True, "method": "pca"}],
    "limits": [{"limits": _LIMITS}, {}],
    "exposure": [_SOON, _SOON | _MODEL | {"defaults": {"A": {"1Y": 0.01, "5Y": 0.04}}}],
    "outlook": [{}, _OUTLOOK, {"book": None, "currency": "USD", "weights": {"ACME": 0.5, "USD.ZERO:1Y-5Y": 0.5}}],
    "allocate": [{"time_limit": 2}, {"time_limit": 2, "candidates": {}, "assets": ["ACME", "INDEX"]}],
}


def _questions():
    for name, question in questions().items():
        if question.route:
            bodies = [asked.body_of(name, question) | beside for beside in _BESIDE.get(name, [{}])]
            bodies += [bodies[0] | {"book": _BOOK}] if "book" in bodies[0] and name != "attribution" else []
            yield f"POST /v1/{question.route}", [Request(body) for body in bodies]


def _market(heading, first, second, **options):
    return Request(file=f"date,{heading}\n{BEFORE},{first}\n{DATE},{second}", query=options)


def _table(row):
    return ",".join(row) + "\n" + ",".join(map(str, row.values()))


_FIGURES = ("report", "var", "es", "warnings", "summary.csv", "positions.csv", "pnl.csv", "warnings.csv")
_LENIENT = {"allow_uncovered": True}
ASKING = {
    **{f"GET /v1/portfolios/{{name}}/{end}": [Request(query=how) for how in _METHODS] for end in _FIGURES},
    **dict(_questions()),
    "GET /v1/portfolios/{name}/stress": [Request(query={"scenario": "crash"})],
    "GET /v1/portfolios/{name}/liquidity": [Request(query={"condition": "thin"} | _LENIENT)],
    "GET /v1/runs/{run}/variations": [Request(query={"instrument": HELD})],
    "GET /v1/runs/{run}/fx": [Request(query={"currency": ["JPY", "EUR"], "into": "USD"})],
    "GET /v1/packs/{job}": [Request(query={"format": kind}, path={"job": 4}) for kind in ("pdf", "html", "xlsx")],
    "GET /v1/instruments/{id}": [Request(path={"id": "BOND"})],
    "POST /v1/checks": [Request({"series": ["ACME", "USD.*"]})],
    "POST /v1/reports": [Request(book | how) for book in (_BOOK, {"book": "book"}) for how in _METHODS],
    "POST /v1/runs/{run}/variations": [Request(_OWN)],
    "POST /v1/runs/{run}/notices": [Request({"instruments": HELD})],
    "POST /v1/runs/{run}/aliases": [Request({"instruments": HELD})],
    "POST /v1/runs/{run}/facts": [Request(_OWN)],
    "POST /v1/runs/{run}/trading": [Request({"instruments": HELD})],
    "POST /v1/runs/{run}/sensitivities": [Request(_OWN)],
    "POST /v1/runs/{run}/yields": [Request(_OWN)],
    "POST /v1/runs/{run}/maturity-risk": [Request(_OWN)],
    "POST /v1/runs/{run}/kinds": [Request({"instruments": HELD, "currency": "USD", "dates": [BEFORE]})],
    "POST /v1/runs/{run}/moves": [Request({"instruments": HELD, "currency": "USD", "dates": [BEFORE]})],
    "POST /v1/runs/{run}/simulation/values": [
        Request(_OWN | {"method": method, "simulation": {"trials": 256} | _MODEL}) for method in ("pca", "scenario")
    ],
    "POST /v1/runs/{run}/simulation/factors": [
        Request({"method": "scenario", "simulation": {"trials": 256}} | asks)
        for asks in (
            {"factors": ["ACME"], "currencies": ["JPY"], "into": "USD"},
            {"factors": ["ACME"], "slopes": {"USD.ZERO": [1, 2, 3]}},
        )
    ],
    "POST /v1/runs/{run}/simulation/model": [Request({}), Request(_MODEL | {"rates": "shifted", "shift": 0.02})],
    "POST /v1/runs/{run}/granger": [Request({"series": ["ACME", "INDEX"]})],
    "POST /v1/runs/{run}/paths": [Request(_OWN | _PATHS), Request({"instruments": HELD} | _PATHS)],
    "POST /v1/runs/{run}/paths/values": [Request({"instruments": HELD} | _PATHS)],
    "POST /v1/runs/{run}/paths/fx": [Request({"currencies": ["JPY"], "dates": 3} | _PATHS)],
}
"""A `GET` that is not here needs nothing but `PATH`."""

_SPARE, _NEW = {"name": "spare"}, {"name": "other", "currency": "USD"}
CHANGING = {
    "POST /v1/breaches/{id}/acknowledgements": [Request({"note": "Seen."}, path={"id": 1})],
    "POST /v1/tokens": [Request({"name": "spare", "role": "reader"}), Request({"name": "desk", "role": "analyst"})],
    "PUT /v1/portfolios/{name}": [Request(_BOOK, {"date": DATE}, path) for path in (_SPARE, {"name": "other"})],
    "PUT /v1/portfolios/{name}/limits": [Request(_LIMITS, path={"name": "other"})],
    "PUT /v1/portfolios/{name}/settings": [Request({"lookback": 400, "benchmark": "book"}, path={"name": "other"})],
    "POST /v1/imports/portfolio": [
        Request(file="instrument,quantity,price,desk\nACME,100,120,shares\nBOND,5000,,rates", query=_NEW),
        Request(file=f"date,instrument,weight\n{BEFORE},ACME,60%\n{DATE},INDEX,40%", query=_NEW | {"total": 1e6}),
    ],
    "POST /v1/imports/holdings": [Request(file=_HOLDINGS, query=_NEW | {"proxy": "INDEX"})],
    "POST /v1/imports/market": [
        _market("SPARE,PLC", "10,250", "11,251", kind="price", currency="GBp"),
        _market("EURGBP", 0.85, 0.86, kind="fx"),
        _market("3M,10Y", "2.5%,2.6%", "2.4%,2.5%", kind="curve", id="EUR.C", currency="EUR", quote="zero"),
        _market("1Y,5Y", "1%,2%", "1%,2%", kind="curve", id="CHF.C", currency="CHF", quote="par"),
        _market("NORMAL", "90bp", "91bp", kind="vol"),
    ],
    "POST /v1/instruments": [Request([row]) for row in TERMS],
    "POST /v1/imports/instruments": [Request(file=_table(row)) for row in TERMS],
    **{f"POST /v1/imports/{kind}": [Request(file=text)] for kind, text in _FILES.items()},
    "POST /v1/imports/{kind}": [Request(file=text, path={"kind": kind}) for kind, text in _SHOCKS.items()],
    "POST /v1/runs/{run}/instruments": [Request({}), Request({"instruments": ["SPARE"]})],
    "POST /v1/runs": [Request({"methods": ["historical", "scenario"], "simulation": {"trials": 256}})],
    "POST /v1/daily": [Request({"pull": ["fred:SOFR"]}), Request({"date": DATE})],
}
REMOVING = {
    "DELETE /v1/jobs/{job}": [Request()],
    "DELETE /v1/rules/{number}": [Request()],
    "DELETE /v1/adjustments/{id}": [Request(query={"date": EARLIER}, path={"id": "PLC"})],
    "DELETE /v1/quotes/{id}": [Request(query={"date": DATE})],
    "DELETE /v1/shocks/{kind}/{name}": [Request(path=_SPARE)],
    "DELETE /v1/portfolios/{name}/limits": [Request()],
    "DELETE /v1/portfolios/{name}/positions": [Request(query={"date": DATE}, path=_SPARE)],
    "DELETE /v1/portfolios/{name}": [Request(path=_SPARE)],
    "DELETE /v1/instruments/{id}": [Request(path={"id": "ZERO"})],
    "DELETE /v1/series/{id}": [Request(path={"id": "GILT"})],
    "DELETE /v1/tokens/{name}": [Request(path=_SPARE)],
    "DELETE /v1/runs/{run}": [Request(path={"run": 3})],
    "POST /v1/prune": [Request({"keep": 1})],
}
