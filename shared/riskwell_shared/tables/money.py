"""Currency signs and codes beside a number."""

import re

from riskwell_shared.currencies import quote_currency

_DOLLARS = ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN", "TWD", "BRL", "CLP", "COP", "ARS")
_SIGNS = {
    "US$": ("USD",), "A$": ("AUD",), "AU$": ("AUD",), "C$": ("CAD",), "CA$": ("CAD",), "HK$": ("HKD",),
    "NZ$": ("NZD",), "S$": ("SGD",), "R$": ("BRL",), "$": _DOLLARS, "€": ("EUR",), "£": ("GBP",), "p": ("GBX",),
    "pence": ("GBX",),
    "¥": ("JPY", "CNY", "CNH"), "\uffe5": ("JPY", "CNY", "CNH"), "円": ("JPY",), "₹": ("INR",), "₩": ("KRW",),
    "₺": ("TRY",), "₪": ("ILS",), "zł": ("PLN",), "Kč": ("CZK",), "Fr.": ("CHF",), "kr": ("SEK", "NOK", "DKK", "ISK"),
}  # fmt: skip
# Any three capitals would take the MIO of "5 MIO" for a currency.
_CODES = "EUR GBP JPY CHF CNY CNH SEK NOK DKK PLN CZK HUF RON TRY ZAR INR KRW ILS THB MYR IDR AED SAR GBp GBX ZAc ZAC"
CURRENCY = "|".join(map(re.escape, sorted([*_SIGNS, *_CODES.split(), *_DOLLARS], key=len, reverse=True)))
_BESIDE = re.compile(rf"(?<![A-Za-z])({CURRENCY})(?![A-Za-z])")


def split_money(cell: str) -> tuple[str, str]:
    """`("(5)", "$")` from `($5)`."""
    found = _BESIDE.search(cell)
    if not found or (cell[: found.start()][-1:].isdigit() and cell[found.end() :][:1].isdigit()):
        return cell, ""
    return cell[: found.start()].rstrip() + cell[found.end() :].lstrip(), found[1]


def currency_of(sign: str, likely: str | None = None) -> str:
    """The code of a sign. One that several currencies share means the likely one, if it can."""
    codes = _SIGNS.get(sign) or (quote_currency(sign),)
    return likely if likely in codes else codes[0]


def is_shared(sign: str) -> bool:
    return len(_SIGNS.get(sign, ())) > 1
