"""Reads a file of positions."""

from typing import Any

from riskwell_shared.errors import did_you_mean
from riskwell_shared.tables.file import InputFile
from riskwell_shared.tables.money import currency_of, is_shared
from riskwell_shared.tables.read import read_table
from riskwell_shared.tables.records import columns_of, read_records, sign_of
from riskwell_shared.tables.table import Table
from riskwell_shared.wire import Position

SIZES = ("quantity", "market_value", "weight")
"""The first that a row has sizes it. The others are tags."""
PRICE_TAGS = ("price_currency", "currency", "ccy")
"""The first that a position has says what its price is in."""
_NEEDED = ("instrument", "|".join(SIZES))


def with_tags(row: dict[str, Any]) -> dict[str, Any]:
    """A position's fields, with all that it has besides as tags. The row is used up."""
    tags = row.pop("tags") if isinstance(row.get("tags"), dict) else {}
    spare = [size for size in SIZES if row.get(size) is not None][1:]
    fields = {key: row.pop(key) for key in _FIELDS if key in row and key not in spare}
    return fields | {"tags": {str(tag): str(value) for tag, value in (row | tags).items() if value is not None}}


_FIELDS = [name for name in Position.model_fields if name != "tags"]


def read_positions(file: InputFile, currency: str) -> tuple[list[Position], Table]:
    table = read_table(file, *_NEEDED)
    columns = {key: kind for key, kind in columns_of([Position]).items() if key != "tags"}
    found = table.find(columns)
    for size in [size for size in SIZES if size in found][1:]:
        if all(any(cells) for cells in zip(*(table.cells(found[key]) for key in _before(size, found)), strict=True)):
            del columns[size]  # no row needs it, so it may hold anything
    own = next((heading for tag in PRICE_TAGS for heading in table.header if heading.lower() == tag), None)

    def build(values: dict[str, Any]) -> Position:
        price, value = values.pop(sign_of("price"), None), values.pop(sign_of("market_value"), None)
        for size in ("quantity", "weight"):
            values.pop(sign_of(size), None)
        if price and (code := currency_of(price, values.get(own or ""))) != values.get(own or ""):
            values |= {} if is_shared(price) else {PRICE_TAGS[0]: code}
        if "market_value" in values and "quantity" not in values:
            if value and "value_currency" not in values:
                values["value_currency"] = code = currency_of(value, currency)
                table.warn(f"the market values marked {value} are read as {code}. A column value_currency overrides.")
            elif own and values.get(own, currency) != currency and "value_currency" not in values:
                table.warn(
                    f'market values are read as {currency}. If they are local, give --column "{own}=value_currency".'
                )
        return Position.model_validate(with_tags(values))

    positions = read_records(table, columns, build, required=_NEEDED, others=True)
    absent = [name for name in columns if name not in found and name not in (*SIZES[1:], "value_currency")]
    for heading in (heading for index, heading in enumerate(table.header) if index not in found.values()):
        if remedy := did_you_mean("prices" if "price" in heading.lower() else heading, absent, cutoff=0.75):
            table.warn(f'the column "{heading}" is read as a tag.{remedy}')
    return positions, table


def _before(size: str, found: dict[str, int]) -> list[str]:
    return [key for key in SIZES[: SIZES.index(size)] if key in found]
