"""Worksheet functions for Excel on Windows, through xlwings: the risk of the positions in a range.

    =riskwell_figures(A1:C20, "EUR", 0.99, 10)

The range's first row has the headings of a positions file. docs/spreadsheets.md says how to set it up.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from riskwell import Client, InputError, Portfolio, RiskwellError

Range = Sequence[Sequence[Any]]


def portfolio_of(cells: Range, currency: str) -> Portfolio:
    """Empty rows are skipped, so that the range may leave room below."""
    headings = [str(cell or "").strip().lower() for cell in cells[0]]
    if not all(headings) or len(set(headings)) < len(headings):
        raise InputError("Give each column its own heading in the first row, such as instrument and quantity.")
    rows = [
        {heading: _value(heading, cell) for heading, cell in zip(headings, row, strict=True) if cell not in (None, "")}
        for row in cells[1:]
    ]
    return Portfolio([row for row in rows if row], currency)


def _value(heading: str, cell: Any) -> Any:
    """Excel holds an id such as 7203 as a float."""
    return f"{cell:.15g}" if heading == "instrument" and isinstance(cell, float) else cell


def figures(client: Client, cells: Range, currency: str, confidence: float, horizon: float) -> list[list[Any]]:
    """Two columns: the figures, then the warnings. A refusal gives its reason, and no number."""
    try:
        report = client.report(portfolio_of(cells, currency), confidence=confidence, horizon=horizon)
    except RiskwellError as error:
        return [["Refused", line] for line in str(error).splitlines()]
    rows = [["Date", report["date"]], ["Value", report["value"]], ["VaR", report["var"]], ["ES", report["es"]]]
    return rows + [["Warning", warning] for warning in report["warnings"]]


_client = cache(Client)

with suppress(ModuleNotFoundError):  # all above works without Excel
    import xlwings

    @xlwings.func
    @xlwings.arg("positions", ndim=2, err_to_str=True)  # or a cell with #N/A would be read as empty
    def riskwell_figures(positions: Range, currency: str, confidence: float = 0.99, horizon: float = 1) -> Range:
        """Value, VaR, ES and warnings of the positions in a range with headings."""
        return figures(_client(), positions, currency, confidence, horizon)
