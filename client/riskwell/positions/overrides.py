"""What a caller changed of a stored portfolio, so that its positions of other dates can be changed alike."""

from typing import Any

from riskwell.positions.amounts import NOMINAL_TOTAL
from riskwell.positions.table import PositionTable


def overrides(table: PositionTable) -> dict[str, Any]:
    """The currency, rates and total that made it of what is stored, as the fields of a backtest's request."""
    if not table.stored:
        return {}
    own, found = PositionTable.from_book(table.stored.book), dict[str, Any]()
    if table.currency != own.currency:
        found["currency"] = table.currency
    if table.fx and table.pairs != own.pairs:
        found["exchange_rates"] = table.pairs
    if own.is_nominal and not table.is_nominal:
        given, nominal = (sum(abs(amount) for amount, _ in book.amounts.values()) for book in (table, own))
        found["total_value"] = NOMINAL_TOTAL * given / nominal if nominal else NOMINAL_TOTAL
    return found
