"""The questions whose answers are recorded, each with the tolerance of its figures.

Run 1 holds the instruments of the portfolio `main`, with every method and credit paths stored. Run 2, of the next
day, adds those of `thin`: a share with a proxy, a bond with a fitted price and no spread, and a bond with a price
series of its own. The release understates the risk of these three, so wherever they are priced anew the keys and types
are held, and no values. They are kept out of run 1 because one model spans all of a run's series.
"""

from riskwell import InputError, Portfolio
from tests.compatibility.release_0_1_0.compare import differences, recorded

EXACT = 1e-9
SINGLE = 1e-5
"""For what rests on single precision, or on a search."""
KEYS = None

SAMPLE = ["ACME", "CORP-FITTED", "PUT", "FORWARD"]
THIN = ["NEWCO", "FITTED", "QUOTED"]
PORTFOLIOS = ["main", "thin", "reference", "trades", "funds"]
METHODS = ["monte-carlo", "pca", "scenario", "interpolated"]
SIMULATION = {"trials": 256, "seed": 3, "states": "5x3"}
PATHS = {"paths": 100, "seed": 5, "years": 1, "step": 91}
TRADES = ["SWAP", "PUT", "FORWARD"]
COUNTERPARTIES = [
    {"counterparty": "North", "rating": "AA", "kind": "bank", "country": "SE", "recovery": "40%", "threshold": 5000},
    {"counterparty": "South", "rating": "BB", "kind": "corporate", "country": "BR"},
]
FORECAST = [{"series": "ACME", "from": 0, "to": 1, "value": "-10%"}]
OUTLOOK = {"run": 1, "years": 2, "paths": 200, "forecast": FORECAST}
ALLOCATION = OUTLOOK | {
    "currency": "USD",
    "limits": [
        {"measure": "expected_shortfall", "limit": "15%", "confidence": "95%", "years": 1},
        {"measure": "expected_return", "limit": "-5%", "scenario": "conditional"},
    ],
    "candidates": {"careful": {"USD.ZERO:5Y": 0.9, "ACME": 0.1}, "bold": {"USD.ZERO:5Y": 0.2, "ACME": 0.8}},
}
JOINT = {"run": 1, "trials": 1000, "countries": {"BR": "BB"}}
PERIOD = {"start": "2024-05-29", "end": "2024-06-11"}


def _values(desk, run, method):
    return desk.post(f"runs/{run}/simulation/values", method=method, simulation=SIMULATION, instruments=SAMPLE)


def _without(answer, *keys):
    return {key: value for key, value in answer.items() if key not in keys}


def _measures(risk):
    return {
        "risk": risk,
        "figures": [risk.var(), risk.var(0.95, interpolate=True), risk.es(0.975), risk.volatility()],
        "interval": risk.var_interval(0.95),
        "parts": [risk.contributions("desk"), risk.standalone("type"), risk.incremental("currency", measure="es")],
        "diversification": risk.diversification(),
        "what_if": risk.what_if({"ACME": -50}).var(),
        "best_hedge": risk.best_hedge("FUT"),
    }


def _refusal(desk):
    try:
        desk.client.import_instruments(desk.write("id,type,currency,curve,coupon,maturity\nX,bond,USD,C,4%,soon\n"))
    except InputError as error:
        (problem,) = error.problems
        place = {"row": problem.row, "column": problem.column, "file": problem.file.endswith("file.csv")}
        return place | {"message": problem.message, "code": error.code, "status": error.status}


# What is in the database. These come first, on a copy on which nothing else was asked.
STORED = {
    "audit": (EXACT, lambda d: d.get("audit")),
    "runs": (EXACT, lambda d: d.client.runs()),
    "runs, dumped": (EXACT, lambda d: [run.model_dump(mode="json") for run in d.client.runs()]),
    "failures": (EXACT, lambda d: d.client.failures(2)),
    "series": (EXACT, lambda d: d.client.series()),
    "terms": (EXACT, lambda d: {name: d.get(f"instruments/{name}") for name in d.get("instruments")}),
    "shocks": (EXACT, lambda d: [d.get("shocks/stress"), d.get("shocks/liquidity")]),
    "portfolios": (EXACT, lambda d: d.client.portfolios()),
    "portfolio": (EXACT, lambda d: d.client.portfolio("main")),
    "books": (EXACT, lambda d: {name: d.get(f"portfolios/{name}") for name in PORTFOLIOS}),
    "notes of a book": (EXACT, lambda d: d.get("portfolios/main")["notes"]),
    "limits": (EXACT, lambda d: {name: d.get(f"portfolios/{name}/limits") for name in PORTFOLIOS}),
    "history": (EXACT, lambda d: {name: d.client.history(name) for name in PORTFOLIOS}),
    "variations": (EXACT, lambda d: d.get("runs/2/variations", instrument=["SWAP", *THIN])),
    "report": (EXACT, lambda d: d.client.report("main", by=["desk", "type"], detail=True)),
    "report, earlier run": (EXACT, lambda d: d.client.report("main", run=1)),
    "report, thin": (EXACT, lambda d: d.client.report("thin", by="type", detail=True)),
    "report, funds": (EXACT, lambda d: d.client.report("funds", by="portfolio")),
    "report, stored filtered": (EXACT, lambda d: d.client.report("main", run=1, method="filtered")),
    **{
        f"simulation, {method}": (EXACT, lambda d, method=method: _without(_values(d, 1, method), "key"))
        for method in METHODS
    },
    "simulation, later run": (EXACT, lambda d: _without(_values(d, 2, "monte-carlo"), "key")),
    **{
        f"report, {method}": (
            SINGLE,
            lambda d, method=method: d.client.report("main", run=1, method=method, horizon=10),
        )
        for method in METHODS
    },
    # This route prices nothing, and the job after it counts the valuations that it has to make.
    "paths": (
        EXACT,
        lambda d: _without(d.post("runs/1/paths/values", instruments=TRADES, into="EUR", settings=PATHS), "key"),
    ),
    "plan of paths": (
        EXACT,
        lambda d: _without(d.post("runs/1/paths", instruments=TRADES, into="EUR", settings=PATHS), "key"),
    ),
    "exposure": (SINGLE, lambda d: d.client.exposure("trades", COUNTERPARTIES, run=1, detail=True, **PATHS)),
}


def _daily(book, tolerance, loss):
    """What is priced on demand."""
    questions = {
        "report, filtered": lambda d: d.client.report(book, method="filtered"),
        "report, stressed": lambda d: d.client.report(book, stressed="2022"),
        "explain": lambda d: d.client.explain(book, by="type", benchmark="reference", worst=2),
        "sensitivities": lambda d: d.client.sensitivities(book),
        "replay": lambda d: d.client.replay(book, "2022"),
        "replay of dates": lambda d: d.client.replay(book, start="2024-05-01", end="2024-05-15"),
        "predictive": lambda d: d.client.predictive_stress(book, {"INDEX": "-20%"}),
        "predictive of a scenario": lambda d: d.client.predictive_stress(book, scenario="slump"),
        "backtest": lambda d: d.client.backtest(book, lookback=400, **PERIOD),
    }
    reverse = (tolerance and 1e-4, lambda d: d.client.reverse_stress(book, loss))
    return {f"{name} of {book}": (tolerance, ask) for name, ask in questions.items()} | {f"reverse of {book}": reverse}


# What is worked out from it. None of these changes another's answer.
ASKED = {
    **_daily("main", 1e-8, 20_000),
    **_daily("thin", KEYS, 5000),
    "report, age-weighted": (EXACT, lambda d: d.client.report("main", method="age-weighted")),
    "report, parametric": (EXACT, lambda d: d.client.report("main", method="parametric", cornish_fisher=True)),
    "report, monte-carlo of thin": (KEYS, lambda d: d.client.report("thin", method="monte-carlo", horizon=10)),
    "report, uncovered": (
        EXACT,
        lambda d: d.client.report(Portfolio({"ACME": 10, "NOTHING": 1}, "USD"), allow_uncovered=True),
    ),
    "risk": (1e-8, lambda d: _measures(d.client.risk("main"))),
    "risk of thin": (EXACT, lambda d: d.client.risk("thin").pnl),
    "risk, simulated": (SINGLE, lambda d: d.client.risk("main", run=1, method="pca", horizon=10)),
    "standard errors": (SINGLE, lambda d: d.client.risk("main", run=1, method="pca", horizon=10).standard_errors()),
    "risk of many": (EXACT, lambda d: {name: r.var() for name, r in d.client.risk_many({"a": "main"}).items()}),
    "asset risk": (EXACT, lambda d: [d.client.asset_risk(name, "short").var() for name in ("ACME", *THIN)]),
    "what-if": (1e-8, lambda d: d.client.what_if("main", {"ACME": -50, "CORP": 10_000}, hedge="FUT")),
    "stress": (EXACT, lambda d: [d.client.stress("main"), d.client.stress("thin")]),
    "liquidity": (EXACT, lambda d: [d.client.liquidity("main"), d.client.liquidity("thin")]),
    "backtest of actual P&L": (
        1e-8,
        lambda d: d.client.backtest(
            "reference", pnl={"2024-06-03": -9000.0, "2024-06-04": 40.0, "2024-06-05": -75.0}, **PERIOD
        ),
    ),
    "backtest of years": (
        1e-8,
        lambda d: _without(d.client.backtest("reference", "2023-01-02", "2024-06-11"), "daily"),
    ),
    "check of limits": (EXACT, lambda d: [d.client.check_limits("main"), d.client.check_limits("thin")]),
    "check of given limits": (EXACT, lambda d: d.client.check_limits("main", [{"preset": "basel-es", "limit": 5e4}])),
    "check of the market": (KEYS, lambda d: d.client.check()),
    "crosscheck": (SINGLE, lambda d: d.client.crosscheck("main", run=1)),
    "convergence": (SINGLE, lambda d: d.client.convergence("main", run=1, counts=[5, 9])),
    "model": (1e-8, lambda d: d.client.model(run=1)),
    "granger": (1e-8, lambda d: d.client.granger("ACME", "USD.ZERO:5Y", lags=2, run=1)),
    "joint risk": (SINGLE, lambda d: d.client.joint_risk("trades", COUNTERPARTIES, **JOINT)),
    "outlook": (SINGLE, lambda d: d.client.outlook("reference", crashes={"slump": 0.05}, **OUTLOOK)),
    "outlook of weights": (
        SINGLE,
        lambda d: d.client.outlook({"USD.ZERO:5Y": 0.6, "ACME": 0.4}, currency="USD", stop_loss="20%", **OUTLOOK),
    ),
    "allocate": (1e-4, lambda d: d.client.allocate(**ALLOCATION)),
    "refusal": (EXACT, _refusal),
    # The client answers these itself, so the routes are asked too.
    "REST report": (EXACT, lambda d: d.get("portfolios/main/report", by="desk")),
    "REST explain": (1e-8, lambda d: d.post("explain", book="main", by=["desk"], benchmark="reference", worst=1)),
    "REST sensitivities": (1e-8, lambda d: d.post("sensitivities", book="main")),
    "REST what-if": (1e-8, lambda d: d.post("what-if", book="main", trades=[{"instrument": "ACME", "quantity": 5}])),
    "REST limits": (EXACT, lambda d: d.post("limits/check", book="main")),
    "REST crosscheck": (SINGLE, lambda d: d.post("crosscheck", book="main", run=1)),
    "REST convergence": (SINGLE, lambda d: d.post("convergence", book="main", run=1, counts=[5])),
    "REST exposure": (
        SINGLE,
        lambda d: d.post("exposures", book="trades", counterparties=COUNTERPARTIES, run=1, **PATHS),
    ),
    "REST joint risk": (SINGLE, lambda d: d.post("joint-risk", book="trades", counterparties=COUNTERPARTIES, **JOINT)),
}

# What only the command line answers.
COMMANDS = {
    "overview": (EXACT, lambda d: d.command("overview")),
    "limits command": (EXACT, lambda d: d.command("limits", "thin", "reference")),
    "asset command": (EXACT, lambda d: d.command("asset", "ACME")),
}

_BOND = {
    "id": "ADDED",
    "type": "bond",
    "currency": "USD",
    "curve": "USD.ZERO",
    "coupon": "3%",
    "maturity": "2027-05-15",
}
_QUOTES = "date,ACME,INDEX\n2024-06-13,121.5,5020\n"
_UPLOAD = "instrument,date,scenario,price\nNOTE,2024-06-12,reference,98.4\nNOTE,2024-06-12,2024-06-11,98.7\n"
_LIMITS = "portfolio,measure,limit\nadded,var,100\n"


def _new_run(desk):
    """A preset now reprices options, which corrects its figure. Told to keep the root of time, it must be as it was."""
    limits = [limit | {"scaling": "root-time"} for limit in desk.get("portfolios/main/limits")]
    desk.http.put("/v1/portfolios/main/limits", json=limits).raise_for_status()
    return desk.client.run(lookback=400)


# Work that goes on from it, in this order.
CHANGES = {
    "import of rows": (EXACT, lambda d: d.client.import_instruments([_BOND])),
    "import of terms": (EXACT, lambda d: d.client.import_instruments(d.write("id,type,currency\nNOTE,otc,USD\n"))),
    "import of scenarios": (EXACT, lambda d: d.client.import_scenarios(d.write(_UPLOAD))),
    "extend": (KEYS, lambda d: d.client.extend()),
    "instruments after extend": (EXACT, lambda d: d.get("runs/2/instruments")),
    "save portfolio": (KEYS, lambda d: d.client.save_portfolio("added", Portfolio({"ADDED": 1e5, "ACME": 5}, "USD"))),
    "import of limits": (EXACT, lambda d: d.client.import_limits(d.write(_LIMITS))),
    "report after extend": (EXACT, lambda d: d.client.report("added")),
    "import of quotes": (EXACT, lambda d: d.client.import_market(d.write(_QUOTES))),
    "import of stress": (EXACT, lambda d: d.client.import_stress(d.write("scenario,series,shock\nboom,ACME,9%\n"))),
    "import of liquidity": (
        EXACT,
        lambda d: d.client.import_liquidity(d.write("condition,series,displacement\ndry,kind=price,3%\n")),
    ),
    "new run": (KEYS, _new_run),
    "report on the new run": (1e-8, lambda d: d.client.report("main")),
    "report on the new run of thin": (KEYS, lambda d: d.client.report("thin")),
    "limits on the new run": (1e-8, lambda d: d.client.check_limits("added")),
    "history with the new run": (1e-8, lambda d: d.client.history("main")),
    "report on the old run of thin": (EXACT, lambda d: d.client.report("thin", run=2)),
}


def departures(desk, chosen):
    """Where the answers to these questions part from those of the release."""
    answers = recorded("answers")
    return [
        line
        for name, (tolerance, ask) in chosen.items()
        for line in differences(answers[name], ask(desk), tolerance, name)
    ]
