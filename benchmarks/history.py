"""How often the 99% VaR was exceeded over one day and over twenty, on the real history in RISKWELL_REAL_DATA"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.timing import Result
from riskwell import Client, Portfolio
from riskwell_server.host import embed

SHARES = "AAPL AMD BAC BBY CVX GE HD JNJ JPM KO LLY MRK MSFT PEP PFE PG RRC UNH WMT XOM"
BOOKS = {
    "20 US shares": Portfolio(dict.fromkeys(SHARES.split(), 1000), "USD"),
    "S&P 500, short": Portfolio({"SPX": -100}, "USD"),
    "banks against staples": Portfolio({"JPM": 1000, "BAC": 3000, "KO": -2000, "PG": -1000}, "USD"),
    "DAX in dollars": Portfolio({"DAX": 100}, "USD"),
    "Nikkei in euros": Portfolio({"NKX": 1000}, "EUR"),
    "currency carry": Portfolio({"CASH.AUD": 1.5e6, "CASH.GBP": 7e5, "CASH.JPY": -1.2e8}, "EUR"),
    "Brent and oil shares": Portfolio({"BRENT": 8000, "XOM": 5000, "CVX": 4000}, "USD"),
    "a Treasury bond": Portfolio({"UST-2036": 1e6}, "USD"),
}

AS_OF, SPOT, EXPIRY = "2022-12-28", 3783.22, "2023-02-27"
OPTIONS = {"P90": 0.9, "P95": 0.95, "P100": 1.0, "C100": 1.0, "C105": 1.05}
"""Two-month puts and calls on the S&P 500, each with its strike over the index."""
ROLLING = {
    "short put": {"P95": -1},
    "long straddle": {"P100": 1, "C100": 1},
    "index with a put": {"SPX": 100, "P95": 1},
    "covered call": {"SPX": 100, "C105": -1},
    "collar": {"SPX": 100, "P95": 1, "C105": -1},
    "short strangle": {"P95": -1, "C105": -1},
    "short put spread": {"P95": -1, "P90": 1},
    "long call": {"C100": 1},
}


def load(client, data):
    client.import_market(data / "ecb/eurofxref-hist.zip", data / "us_treasury/par-yield-curve-rates-1990-2023.csv")
    client.import_market(data / "skfolio/sp500_dataset.csv.gz", kind="price", currency="USD")
    files = {
        "SPX": "skfolio/sp500_index.csv.gz",
        "DAX": "stooq/dax_d.csv",
        "NKX": "stooq/nkx_d.csv",
        "BRENT": "eia/brent-daily.csv",
    }
    for name, file in files.items():
        client.import_market(data / file, kind="price", currency={"DAX": "EUR", "NKX": "JPY"}.get(name, "USD"), id=name)
    bond = {"id": "UST-2036", "type": "bond", "currency": "USD", "curve": "USD.UST", "coupon": "4.5%"}
    client.import_instruments([bond | {"maturity": "2036-02-15"}])
    client.import_market(data / "fred/VIXCLS.csv")
    terms = {"type": "option", "currency": "USD", "curve": "USD.UST", "underlying": "SPX", "vol": "VIXCLS"}
    terms |= {"expiry": EXPIRY, "price_factor": 100}
    client.import_instruments(
        [
            terms | {"id": name, "right": "put" if name[0] == "P" else "call", "strike": SPOT * share}
            for name, share in OPTIONS.items()
        ]
    )


def record(client, book, method):
    """The share of days with an exception, and the number of years in the red zone."""
    test = client.backtest(book, "2008-01-01", "2022-12-28", method=method)
    return test["exceptions"] / test["days"], sum(year["zone"] == "red" for year in test["years"])


def rolling_rate(client, positions, scaling):
    """The share of 20-day periods with an exception, among those that begin on every fifth date."""
    how = {"horizon": 20, "scaling": scaling, "every": 5, "rolling": True, "as_of": AS_OF}
    test = client.backtest(Portfolio(positions, "USD"), "2000-01-01", AS_OF, **how)
    return test["exceptions"] / test["days"]


def measure():
    if not (data := os.environ.get("RISKWELL_REAL_DATA")):
        yield Result("skipped", "RISKWELL_REAL_DATA is not set")
        return
    with TemporaryDirectory() as folder, Client(transport=embed(f"sqlite:///{Path(folder, 'bench.db')}")) as client:
        load(client, Path(data))
        for name, book in BOOKS.items():
            plain, filtered = (record(client, book, method) for method in ("historical", "filtered"))
            figure = "plain {:.2%}, {} red years; filtered {:.2%}, {} red years".format(*plain, *filtered)
            yield Result(name, figure, "0.7% to 1.3%, none red", 0.007 <= filtered[0] <= 0.013 and not filtered[1])
        for name, positions in ROLLING.items():
            scaled, repriced = (rolling_rate(client, positions, scaling) for scaling in ("root-time", "reprice"))
            figure = f"root of time {scaled:.2%}; repriced {repriced:.2%}"
            yield Result(f"{name}, 20 days", figure, "0.5% to 2%", 0.005 <= repriced <= 0.02)
