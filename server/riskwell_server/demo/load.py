"""Loads the demo through the SDK, as a user would load their own files."""

from importlib.resources import as_file, files
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from riskwell import Client, Portfolio
from riskwell.sources.connection import Progress
from riskwell_server.demo.generate import DATE, generated
from riskwell_shared.wire import Run

_FUNDS = {"balanced": "EUR", "equity": "USD", "bonds": "EUR", "rates": "USD"}
_EARLIER_RUNS = 5
"""They give the funds a history."""
_TRADED, _SWAP, _NOTIONALS = "rates", "DEMO.USD-RECEIVER-2Y", {"2024-09-18": 250e6, "2024-09-20": 90e6}
"""A trade that breaches the fund's limits, and its reversal."""
_NOTE = "A two-year receiver swap was raised by 160m before the limits were checked. It was unwound on 2024-09-20."


def load_demo(client: Client, progress: Progress) -> tuple[Run, list[str]]:
    """Returns the run, and the names of the stored funds."""
    with as_file(files("riskwell_server.demo")) as package, TemporaryDirectory() as folder:
        data = package / "data"
        if not any(series.generated for series in client.series()):  # a quote that was corrected since stays
            client.import_market(data / "us-treasury.csv.gz", data / "ecb-rates.csv.gz")
        for text, options in generated():
            (file := Path(folder, "generated.csv")).write_text(text, "utf-8")
            client.import_market(file, **options)
        for file in sorted(data.glob("terms-*.csv")):
            client.import_instruments(file)
        for name, currency in _FUNDS.items():
            client.save_portfolio(f"DEMO.{name}", Portfolio.read(data / f"fund-{name}.csv", currency))
        client.import_limits(data / "limits.csv")
    if not client.history(f"DEMO.{_TRADED}"):
        _trade(client, f"DEMO.{_TRADED}")
    done = {str(run.date) for run in client.runs()}
    for day in np.busday_offset(np.datetime64(DATE), np.arange(-_EARLIER_RUNS, 0)).astype(str).tolist():
        if day not in done:
            client.run(day)
    for breach in client.breaches(f"DEMO.{_TRADED}")["breaches"]:
        if breach["opened"] == min(_NOTIONALS) and not breach["acknowledged"]:
            client.acknowledge(breach["id"], _NOTE)
    return client.run(DATE, progress=progress), [f"DEMO.{name}" for name in _FUNDS]


def _trade(client: Client, name: str) -> None:
    fund = client.portfolio(name)
    for date, notional in _NOTIONALS.items():
        rows = [{**row, "quantity": notional} if row["instrument"] == _SWAP else row for row in fund.positions]
        client.save_portfolio(name, Portfolio(rows, fund.currency), date=date)
