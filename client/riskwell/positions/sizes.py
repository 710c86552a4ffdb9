"""The columns of a table that make a position: its instrument, its size and its price. All others are tags."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from riskwell.positions.cells import NOTHING
from riskwell_shared.errors import did_you_mean
from riskwell_shared.notices import Notice
from riskwell_shared.tables.headings import matches
from riskwell_shared.tables.money import currency_of, is_shared
from riskwell_shared.tables.records import columns_of, read_records, sign_of
from riskwell_shared.tables.table import Table
from riskwell_shared.validation import TermError
from riskwell_shared.wire import Position

SIZES = ("quantity", "market_value", "weight")
"""The first that a row has sizes it. The others are tags."""
PRICE_TAGS = ("price_currency", "currency", "ccy")
"""The first that a position has says what its price is in."""
NAMED_TAGS = ("counterparty", "netting_set")
"""These are fields of a position too."""
NEEDED = ("instrument", "|".join(SIZES))
_FACE = re.compile(r"face|\bpar\b|nominal", re.IGNORECASE)
_FIELDS = [name for name in Position.model_fields if name not in ("tags", "stated")]


def with_tags(row: dict[str, Any]) -> dict[str, Any]:
    """A position's fields, with all that it has besides as tags. The row is used up."""
    tags = row.pop("tags") if isinstance(row.get("tags"), dict) else {}
    stated = {"stated": row.pop("stated")} if isinstance(row.get("stated", ""), dict | None) else {}
    spare = [size for size in SIZES if row.get(size) is not None][1:]
    fields = {key: row.pop(key) for key in _FIELDS if key in row and key not in spare}
    tags = {str(tag): str(value) for tag, value in (row | tags).items() if value is not None}
    return fields | stated | {"tags": tags}


def is_weighted(row: object) -> bool:
    return isinstance(row, Mapping) and next((size for size in SIZES if row.get(size) is not None), "") == "weight"


def position_columns() -> dict[str, type]:
    return {key: kind for key, kind in columns_of([Position]).items() if key in _FIELDS}


def read_sizes(table: Table, currency: str, names: Sequence[str]) -> tuple[list[Position], list[Notice]]:
    """A row with no identifier goes by its name. The notices say which of several identifiers was taken."""
    (probe := replace(table, notices=[])).find(["instrument"])
    columns = position_columns()
    found = table.find(columns)
    for size in [size for size in SIZES if size in found][1:]:
        earlier = (table.cells(found[key]) for key in SIZES[: SIZES.index(size)] if key in found)
        if not any(all(map(NOTHING.fullmatch, cells)) for cells in zip(*earlier, strict=True)):
            del columns[size]  # no row needs it, so it may hold anything
    own = next((heading for tag in PRICE_TAGS for heading in table.header if heading.lower() == tag), None)
    other_ids = [table.header[at] for at in matches(table.header, ["instrument"]).get("instrument", ())[1:]]
    row_names = iter(names)

    def build(values: dict[str, Any]) -> Position:
        name = next(row_names)
        price, value = values.pop(sign_of("price"), None), values.pop(sign_of("market_value"), None)
        values.pop(sign_of("weight"), None)
        if (sign := values.pop(sign_of("quantity"), None)) and not _FACE.search(table.header[found["quantity"]]):
            heading = table.header[found["quantity"]]
            table.warn(
                "file-assumption",
                f'"{heading}" has {sign}, and is read as units. For amounts, give --column "{heading}=market_value".',
            )
        _drop_empty_figures(values)
        ids = (values.get(key, "") for key in ("instrument", *other_ids))
        if first := next((text for text in ids if text.strip("-")), name[:200]):
            values["instrument"] = first
        if price and (code := currency_of(price, values.get(own or ""))) != values.get(own or ""):
            values |= {} if is_shared(price) else {PRICE_TAGS[0]: code}
        if "market_value" in values and "quantity" not in values and "value_currency" not in values:
            if value:
                values["value_currency"] = code = currency_of(value, currency)
                table.warn(
                    "file-assumption",
                    f"the market values marked {value} are read as {code}. A column value_currency overrides.",
                )
            elif own and values.get(own, currency) != currency:
                heading = table.header[found["market_value"]]
                raise TermError(
                    "market_value",
                    f'it could be in {values[own]} or in {currency}. Give --column "{own}=value_currency" '
                    f'or --column "{heading}=market_value ({currency})".',
                )
        return Position.model_validate(with_tags(values))

    positions = read_records(table, columns, build, required=NEEDED, others=True)
    absent = [name for name in columns if name not in found and name not in (*SIZES[1:], "value_currency")]
    for heading in (heading for index, heading in enumerate(table.header) if index not in found.values()):
        if remedy := did_you_mean("prices" if "price" in heading.lower() else heading, absent, cutoff=0.75):
            table.warn("file-assumption", f'the column "{heading}" is read as a tag.{remedy}')
    return positions, probe.notices


def _drop_empty_figures(values: dict[str, Any]) -> None:
    """A size that says n/a stays, and so is an error, unless the row has another. So does a formula that failed."""
    empty = [key for key in (*SIZES, "price") if key in values and NOTHING.fullmatch(values[key])]
    is_sized = any(size in values and size not in empty for size in SIZES)
    for key in empty:
        if (is_sized or key == "price") and (key, values[key]) != ("price", "#N/A"):
            del values[key]
