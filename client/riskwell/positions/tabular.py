"""A table of holdings: a plain positions file, or the export of a fund house or a broker."""

import datetime as dt
import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from riskwell.positions.cells import NOTHING, Cells
from riskwell.positions.descriptions import complete, kind_of_class
from riskwell.positions.identifiers import identifier, scheme_of, with_zeros
from riskwell.positions.quoting import settle_quoting
from riskwell.positions.sizes import NEEDED, SIZES, position_columns, read_sizes
from riskwell.positions.statement import DEBT, Holding, Statement
from riskwell_shared.currencies import quote_currency
from riskwell_shared.errors import listing, refuse
from riskwell_shared.notices import Code
from riskwell_shared.tables.dates import DateFormat
from riskwell_shared.tables.headings import matches, split_currency, split_unit
from riskwell_shared.tables.money import currency_of, split_money
from riskwell_shared.tables.table import Table
from riskwell_shared.wire import Position

_TEXTS = {
    "name": "security_name company description security_description holdings_name holdings wertpapiere full_name "
    "bezeichnung",
    "asset_class": "anlageklasse asset_category class_of_shares issue_type_name security_type instrument_type "
    "asset_type",
    "sector": "sektor sector_classification",
    "isin": "",
    "cusip": "",
    "sedol": "",
    "identifier": "security_identifier security_id",
    "ticker": "holding_ticker symbol issuer_ticker emittententicker bticker",
    "exchange": "börse listing_exchange listing_exch market region mic",
    "market_currency": "marktwährung local_currency",
    "currency": "ccy curr währung currency_primary",
    "country": "location standort issuer_country issuer_country_code country_of_risk_code",
    "issuer_kind": "",
    "right": "put/call call/put",
    "underlying": "underlying_symbol",
    "level_of_detail": "",
}
_NUMBERS = {
    "notional": "notional_value nominalwert",
    "multiplier": "mult contract_size",
    "coupon": "coupon_rate kupon",
    "duration": "effective_duration mod_duration modified_duration",
    "strike": "strike_price",
}
_DATES = {
    "maturity": "maturity_date fälligkeit",
    "expiry": "expiry_date expiration expiration_date",
    "date": "as_of_date as_of position_date holdings_date holding_date report_date valuation_date datum stichtag "
    "nav_date business_date cob cob_date portfolio_date pricing_date snapshot_date statement_date asof asofdate",
}
_ROLES = _TEXTS | _NUMBERS | _DATES
"""The columns that describe a holding, with their other headings."""
_ISSUER_KINDS = ("government", "agency", "covered", "bank", "corporate", "fund")
_AS_OF = re.compile(r"(?:as of|as at|\bper|stand|stichtag)\b[:,]? *(.{6,20}?) *$", re.IGNORECASE)
_OF_A_LOT = re.compile("trade|purchase|acqui|open|lot|matur|expir|settle|kauf", re.IGNORECASE)
LIKE_A_DATE = re.compile(r"\w{1,9}[-/. ]\w{1,9}(?:[-/.]|,? )\d{1,4}|(?:19|20)\d{6}$")
_LARGEST_FRACTION = 0.2
_LARGEST_SUM_OF_FRACTIONS, _WEIGHTS_TOLERANCE = 3, 0.03


def read_tabular(table: Table, currency: str) -> Statement:
    """`currency` is taken for the fund's unless the file shows another."""
    sizes, roles = columns_in(table)
    table, cells = with_decimal(_without_non_positions(table, sizes, roles))
    columns: dict[str, list[Any]] = {name: cells.texts(roles.get(name)) for name in _TEXTS}
    positions, choices = read_sizes(table, currency, columns["name"])
    columns |= {name: cells.numbers(roles.get(name)) for name in _NUMBERS}
    columns |= {name: cells.numbers(sizes.get(name)) for name in ("market_value", "weight")}
    columns |= {name: cells.dates(roles.get(name)) for name in ("maturity", "expiry")}
    columns["sign"] = _value_signs(table, sizes.get("market_value"), currency)
    columns["coupon"] = _coupons(table, roles.get("coupon"), columns["coupon"])
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    holdings = [_holding(*each) for each in zip(table.numbers, positions, rows, strict=True)]
    _float_variable_rates(table, holdings)
    date = _date(table, roles.get("date"), holdings)
    statement = Statement(table.name, "table", holdings, [], date, id_choices=choices, faults=cells.faults)
    settle_quoting(statement, currency, "market_currency" in roles)
    _check_weights(table, holdings)
    statement.notices[:0] = [notice for notice in table.notices if notice not in choices]
    return statement


def columns_in(table: Table) -> tuple[dict[str, int], dict[str, int]]:
    """Those that make a position, and those that describe it."""
    sizes = {name: at for name, (at, *_) in matches(table.header, position_columns()).items()}
    return sizes, {name: at for name, (at, *_) in matches(table.header, _ROLES, _ROLES).items()}


def date_column(table: Table) -> int | None:
    return columns_in(table)[1].get("date")


def with_decimal(table: Table) -> tuple[Table, Cells]:
    sizes, roles = columns_in(table)
    cells = Cells(table, [at for name, at in (sizes | roles).items() if name in (*SIZES, "price", *_NUMBERS)])
    if mark := cells.number_format.decimal:
        decimal = "point" if mark == "." else "comma"
        table = replace(table, options=table.options.model_copy(update={"decimal": decimal}))
    return table, cells


def with_formats(table: Table, dates: DateFormat) -> Table:
    """So that any part of the table reads its numbers and dates as the whole does."""
    table, _ = with_decimal(table)
    order = table.options.dates or {True: "day-first", False: "month-first", None: None}[dates.day_first]
    return replace(table, options=table.options.model_copy(update={"dates": order}))


def _without_non_positions(table: Table, sizes: dict[str, int], roles: dict[str, int]) -> Table:
    def skip(code: Code, rows: list[int], reason: str) -> None:
        if rows:
            skipped.update(rows)
            table.warn(code, f"skipped {reason}: row{'s' * (len(rows) > 1)} {listing(map(table.number, rows))}.")

    skipped: set[int] = set()
    if "level_of_detail" in roles:
        levels = [level.upper() for level in table.column(roles["level_of_detail"])]
        lots = [row for row, level in enumerate(levels) if level == "LOT"] if "SUMMARY" in levels else []
        skip("file-read", lots, "as lots that a summary row holds")
    if "asset_class" in roles:
        classes = enumerate(table.column(roles["asset_class"]))
        offsets = [row for row, name in classes if name.casefold() == "synthetic cash"]
        skip("file-read", offsets, "as the offset of a future's notional")
    stated = zip(*(table.column(sizes[size]) for size in SIZES if size in sizes), strict=True)
    dashes = [row for row, cells in enumerate(stated) if "-" in cells and all(map(NOTHING.fullmatch, cells))]
    skip("row-skipped", dashes, "as it has dashes in place of a size")
    if skipped and len(skipped) == len(table):
        refuse([table.problem(f"no row has a size. Fill in {NEEDED[1].replace('|', ' or ')}.")])
    return replace(table, lines=np.delete(table.lines, list(skipped))) if skipped else table


def _value_signs(table: Table, column: int | None, likely: str) -> list[str | None]:
    if column is None:
        return [None] * len(table)
    heading = split_currency(table.header[column])[1]
    signs = [split_money(cell)[1] or heading for cell in table.column(column)]
    codes = {sign: currency_of(sign, likely) for sign in set(signs) if sign}
    return [codes.get(sign) for sign in signs]


def _coupons(table: Table, column: int | None, numbers: list[float | None]) -> list[float | None]:
    """Percentages, unless the file has no such sign and all are small."""
    if column is None:
        return numbers
    is_marked = split_unit(table.header[column])[1] or any("%" in cell for cell in table.column(column))
    if not is_marked and 0 < max(number or 0 for number in numbers) < _LARGEST_FRACTION:
        table.warn("file-assumption", f'all of "{table.header[column]}" is under 0.2, and is read as fractions.')
        return numbers
    return [None if number is None else number / 100 for number in numbers]


def _currency(text: str) -> str | None:
    return quote_currency(text) if re.fullmatch("[A-Za-z]{3}", text) else None


def _holding(number: int, position: Position, row: dict[str, Any]) -> Holding:
    holding = Holding(
        number,
        position.instrument,
        kind_of_class(row["asset_class"]),
        row["name"],
        ticker=row["ticker"] if identifier(row["ticker"]) else "",
        exchange=row["exchange"],
        currency=_currency(row["market_currency"]) or _currency(row["currency"]) or position.value_currency,
        quantity=position.quantity,
        price=position.price,
        price_currency=_currency(position.tags.get("price_currency", "")),
        value=row["market_value"] if position.market_value is None else position.market_value,
        value_currency=position.value_currency or row["sign"],
        weight=row["weight"] if position.weight is None else position.weight,
        issuer_kind=next((kind for kind in _ISSUER_KINDS if kind == row["issuer_kind"].casefold()), None),
        right={"C": "call", "P": "put"}.get(row["right"][:1].upper()),  # type: ignore[arg-type]
        counterparty=position.counterparty,
        netting_set=position.netting_set,
        tags=position.tags,
        **{name: row[name] for name in (*_NUMBERS, "maturity", "expiry", "country", "underlying")},
    )
    holding.maturity = None if holding.maturity == dt.date.max else holding.maturity
    codes = [identifier(row[name]) for name in ("isin", "cusip", "sedol", "identifier")]
    for code in (codes[0], with_zeros(codes[1], 9), with_zeros(codes[2], 7), codes[3], holding.id.upper()):
        if code and (scheme := scheme_of(code)) and not getattr(holding, scheme) and code != holding.ticker:
            setattr(holding, scheme, code)
    complete(holding, row["sector"])
    return holding


def _float_variable_rates(table: Table, holdings: list[Holding]) -> None:
    """A row does not tell a floater from a bond that will float one day, but the fund's name may."""
    if any("floating rate" in title.casefold() for title in table.titles):
        for holding in holdings:
            if holding.kind == "bond" and holding.is_variable and holding.duration is None:
                holding.kind = "floater"


def _check_weights(table: Table, holdings: list[Holding]) -> None:
    """Weights beside the sizes show a file that was cut short or pasted twice, and a size with a slip in it."""
    rows = [row for row in holdings if row.weight is not None and (row.quantity, row.value) != (None, None)]
    if len(rows) <= len(holdings) / 2 or not (total := sum(row.weight or 0 for row in holdings)):
        return
    share = total if abs(total) < _LARGEST_SUM_OF_FRACTIONS else total / 100
    if abs(share - 1) > _WEIGHTS_TOLERANCE:
        table.warn("weights-sum", f"its weights sum to {share:.1%}, so rows may be missing or repeated.")
    rows = [row for row in rows if row.value and row.weight and row.kind in (None, "share", "fund", *DEBT)]
    currencies = {row.currency if row.may_be_local and row.currency else row.value_currency for row in rows}
    if len(rows) > 2 and len(currencies) == 1:
        values, weights = np.array([(row.value, row.weight) for row in rows]).T
        expected = weights * np.median((values / weights)[np.abs(weights) >= np.median(np.abs(weights))])
        far = np.abs(values - expected) > 0.1 * np.abs(expected) + 0.001 * np.abs(expected).sum()
        if far.any():
            cases = listing(f"{rows[at].row} ({rows[at].id})" for at in np.flatnonzero(far))
            table.warn("reconciliation", f"the value is out of line with the weight in row {cases}.")


def _doubt_other_dates(table: Table, holdings: list[Holding]) -> None:
    """A column of another name in which most instruments have several dates may be that of a history."""
    if len(ids := {holding.id for holding in holdings}) == len(holdings):
        return
    for heading in (heading for heading in holdings[0].tags if not _OF_A_LOT.search(heading)):
        dated = {(holding.id, holding.tags.get(heading, "")) for holding in holdings}
        repeated = sum(count > 1 for count in Counter(name for name, _ in dated).values())
        if 2 * repeated > len(ids) and all(LIKE_A_DATE.match(text) for _, text in dated):
            fact = f'most instruments have rows of several dates in "{heading}". They are all added up.'
            table.warn("holdings-date", f'{fact} For a history, import it with --column "{heading}=as_of_date".')


def _date(table: Table, column: int | None, holdings: list[Holding]) -> dt.date | None:
    """The one date that a column gives every row, or else that in a title."""
    cells = [] if column is None else table.column(column)
    dated = set(zip((holding.id for holding in holdings), cells, strict=False))
    if column is not None and len(dated) > len({name for name, _ in dated}):
        heading = table.header[column]
        table.warn(
            "holdings-date",
            f'some instruments have rows of several dates in "{heading}". They are all added up. '
            "riskwell import portfolio stores each date on its own.",
        )
    if column is None:
        _doubt_other_dates(table, holdings)
    texts = list(filter(None, dict.fromkeys(cells)))
    titles = (found[1] for title in table.titles if (found := _AS_OF.search(title)))
    for text in texts if len(texts) == 1 else titles:
        written = table.date_format([text], last_short_year=2089)
        if written.day_first is None and any(holding.cusip for holding in holdings):
            written = DateFormat(False, 2089)  # a file of CUSIPs is American
        with suppress(ValueError):
            return written.parse(text)
        if re.search(r"\d[-/]\d", text):
            fact = f'the date "{text}" cannot be read for certain, so it is not held against the run\'s.'
            table.warn("holdings-date", f"{fact} Give --dates day-first or --dates month-first.")
    return None
