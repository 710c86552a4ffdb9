"""What a row's asset class, sector and name say of it, where no column does."""

import datetime as dt
import re
from contextlib import suppress

from riskwell.positions.statement import DEBT, Holding, Kind
from riskwell_shared.tables.dates import DateFormat

_CLASSES: tuple[tuple[Kind, str], ...] = (
    ("other", r"swap|warrant|^war$|^rights?$|cfd|repo\b|repurchase|commodit|crypto|options? on fut"),
    ("other", r"^(fop|fsfop|fsopt|iopt|cmdty|slb)$|structured prod"),
    ("option", r"option|^opt$"),
    ("future", r"futures?\b|^fut$"),
    ("forward", r"forward|^fwd$|^fx$|devisentermin"),
    ("money_market", r"money market|geldmarkt|short.term (investment|reserve)"),
    ("cash", r"^cash(?! and/or)|barmittel|^currency|^u?curr$|liquidit[äé]t|bankguthaben"),
    ("mortgage", r"mortgage|\bmbs\b|asset.backed|\babs\b"),
    ("floater", r"floating|\bfrn\b"),
    ("fund", r"funds?$|fonds$"),
    ("bond", r"fixed income|bond|\bbills?\b|\bnotes?\b|anleihe|renten|obligation|festverzins|commercial paper"),
    ("share", r"equit|stock|^stk$|share|aktie|\breit|real estate inv|deposit[ao]ry|\b[ag]dr\b|\betf\b|common"),
)
_CASH_ID = re.compile(r"-?CASH[-_ .]?([A-Z]{3})?-?|([A-Z]{3})[-_ ]CASH|CASH-?&-?EQUIV\w*")
_CASH_NAME = re.compile(
    r"([A-Z]{3}) CASH|U\.? ?S\.? DOLLARS?|CASH( ?(&|AND|/) ?(CASH )?(EQUIVALENTS|OTHER.*|RECEIV.*))?"
)
_CASH_WORDS = re.compile(r"CASH|DOLLAR|CURRENC|DEPOSIT|ACCOUNT|LIQUID|RECEIVABLE|OTHER")
_MONEY_FUND = re.compile(
    r"MONEY MARKET|\bMMF\b|MARKET LIQUIDITY|LIQUIDITY (FUND|FD)|\b(CASH|CSH) (FUND|FND|MGMT|MANAGEMENT)|LIQUID RESERVES"
    r"|FINANCIAL SQUARE|\bFS (TRSY|GOVT|GOVERNMENT)|TREASURY OBLIGATIONS|GOVERNMENT & AGENCY|PRIVATE (GOVERNMENT|PRIME)"
    r"|GOV(ERNMEN)?T? (CASH|MONEY|OBLIG)|SECURITIES LENDING"
)
_MONEY_TICKER = re.compile("[A-Z]{3}XX")
_MONTHS = "JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC"
_CONTRACT_MONTH = re.compile(rf"(?<![A-Z])({_MONTHS}) ?(?:20)?(\d\d)\b")
_FUTURE = re.compile(rf"\b(FUT|FUTR|FUTURES?|E-?MINI|CBT)\b.*(?<![A-Z])({_MONTHS}) ?\d\d")
_SHARE_INDEX = re.compile(
    r"S[&+]P|MINI|INDEX|\bIDX|STOXX|\bDAX|FTSE|NIKKEI|TOPIX|MSCI|NASDAQ|RUSSELL|\bSPI\b|HANG SENG|\bCAC|\bSMI\b|KOSPI"
    r"|NIFTY|\bOMX|\bIBEX|\bTSX|^M?(ES|NQ|YM)\b|^RTY\b"
)
_NOT_SHARES = re.compile(r"VIX|VOLATILITY|VSTOXX|DOLLAR|COMMOD|GSCI|GOLD|CRUDE|\bGAS\b|BITCOIN|BOND")
_PAIR = re.compile(r"\b([A-Z]{3}) ?[/.] ?([A-Z]{3})\b")
_COUPON_AND_DATE = re.compile(r"(?<![\d./])(\d{1,2}(?:\.\d+)?)(?: (\d+)/([1-9]\d?))?%? (\d\d?/\d\d?/(?:\d\d)?\d\d)\b")
_OPTION = re.compile(r"(\S+) (\d\d[A-Z]{3}\d\d) ([\d.]+) ([CP])")
_OCC_OPTION = re.compile(r"([A-Z.]+)\d? *(\d{6})([CP])(\d{8})")

_GOVERNMENT = re.compile(
    r"^(UNITED STATES |U\.?S\.? )?TREASURY\b(?! WINE)|^(DBR|OBL|BKO|UKT|FRTR|BTPS|SPGB|JGB) \d|\bGOVERNMENT\b"
    r"(?! (NATIONAL|PROP))|REPUBLIC OF|(?<=[A-Z] )(?<!FIRST )(?<!OLD )REPUBLIC\b|KINGDOM OF|\bGILT\b"
    r"|BUNDES(REPUB|OBL|SCHATZ|ANLEIHE)"
)
_TREASURY_TICKER = re.compile(r"(T|B|TII) \d")
"""T is also AT&T's, so it counts only for a bond that has no code."""
_GOVERNMENT_SECTOR = re.compile(r"treasur|sovereign|^government( bonds?)?$|staatsanl|schatz")
_AGENCY = re.compile(
    r"\b(FNMA|GNMA\d?|FHLMC|FHLB|UMBS|FGOLD|FANNIE|FREDDIE|GINNIE)\b"
    r"|^(FEDERAL (HOME|NATIONAL|NATL|FARM|AGRI)|GOVERNMENT NATIONAL )"
)
_POOL_SECTOR = re.compile(r"\b[cr]?mbs\b|mortgage|pass-through|\babs\b|asset.backed|securiti[sz]ed|hybrid arm")
_NO_POOL_SECTOR = re.compile(r"collaterali[sz]ed$|covered|financ|reit|bank|insur")
"""Covered bonds, and the debt of firms that lend on mortgages."""
_POOL_NAME = re.compile(r"\b(POOL|TBA|UMBS|[123][05]YR)\b")
_INDEXED = re.compile(r"INFLATION|\((CPI|RPI)\)|\bTIPS\b|^TII |INDEX.LINKED|\bI/L\b|INFL IX")
_FLOATING = re.compile(r"\bFRN\b|\bFLOAT(ING|ER)?\b")
_VARIABLE = re.compile(r"\bF(XD?|IX|IXED)[-/ ](TO[- ])?(FRN|FLT|FLOAT)|\bVAR(IABLE)?\b|\bFLR\b")
_LONGEST_FLOATER_DURATION = 1.5
_PREFERRED_PRICES = (5, 120)


def kind_of_class(asset_class: str) -> Kind | None:
    text = asset_class.strip().casefold()
    return next((kind for kind, words in _CLASSES if re.search(words, text)), None) if text else None


def complete(holding: Holding, sector: str = "") -> None:
    """Fills in what the columns left open."""
    name = holding.name.upper()
    holding.kind = _kind(holding, name)
    if holding.kind == "cash":
        found = _CASH_ID.fullmatch(holding.id.upper()) or _CASH_NAME.fullmatch(name)
        named = next(filter(None, found.groups()), None) if found else None
        is_code = re.fullmatch("[A-Z]{3}", holding.id)
        holding.currency = holding.currency or (named if named and len(named) == 3 else is_code and holding.id) or None
    elif holding.kind in DEBT:
        _complete_debt(holding, name, sector.casefold())
    elif holding.kind == "future":
        text = name or holding.id.upper()
        holding.is_on_shares |= bool(_SHARE_INDEX.search(text) and not _NOT_SHARES.search(text))
    elif holding.kind == "forward" and not holding.counter_currency and (pair := _PAIR.search(f"{name} {holding.id}")):
        own_is_second = holding.ticker == pair[2]
        holding.currency, holding.counter_currency = (pair[2], pair[1]) if own_is_second else (pair[1], pair[2])
    elif holding.kind == "option":
        _complete_option(holding)
    elif holding.kind is None and holding.coupon and (code := holding.isin or holding.cusip):
        holding.id, holding.ticker = code, ""  # a preferred share often has the ticker of the ordinary one


def is_called_cash(name: str) -> bool:
    return bool(_CASH_NAME.fullmatch(name.upper()))


def _kind(holding: Holding, name: str) -> Kind | None:
    kind = holding.kind
    is_named_so = is_called_cash(name) and (kind or not holding.isin)
    if kind in (None, "cash", "money_market") and (is_named_so or _is_cash_id(holding, name)):
        return "cash"
    is_at_one = holding.value and holding.quantity and abs(holding.value / holding.quantity - 1) < 0.002
    is_money_fund = _MONEY_FUND.search(name) or (is_at_one and _MONEY_TICKER.fullmatch(holding.ticker))
    if kind in (None, "fund", "money_market") and is_money_fund:
        return "money_market"
    if kind is None and _FUTURE.search(name):
        return "future"
    if kind is None and (_OPTION.fullmatch(holding.id) or _OCC_OPTION.fullmatch(holding.id)):
        return "option"
    is_dated = holding.maturity and holding.quantity != holding.value
    if kind in ("cash", "money_market") and is_dated and (holding.isin or holding.cusip):
        return "bond"  # some funds class their bills as cash
    if kind is None and (is_dated or holding.coupon or _COUPON_AND_DATE.search(name)):
        return None if _is_preferred(holding) else "bond"
    return "fund" if kind == "bond" and _is_bond_fund(holding) else kind


def _is_cash_id(holding: Holding, name: str) -> bool:
    """CASH is also the ticker of a bank."""
    if holding.id.upper() == "CASH" and not holding.kind and name and not _CASH_WORDS.search(name):
        is_at_par = holding.quantity in (None, holding.value) or holding.price in (1, 100)
        return is_at_par or not (holding.isin or holding.cusip or holding.sedol or holding.price or holding.value)
    return bool(_CASH_ID.fullmatch(holding.id.upper()))


def _is_preferred(holding: Holding) -> bool:
    """It has a coupon, and is counted in shares of 25, 50 or 100. A foreign bond's value may look the same."""
    each = holding.value / holding.quantity if holding.value and holding.quantity else 0
    return _PREFERRED_PRICES[0] < each < _PREFERRED_PRICES[1] and holding.currency in (None, holding.value_currency)


def _is_bond_fund(holding: Holding) -> bool:
    """A fund of funds classes it as fixed income, but its price is that of a share and not a percentage."""
    units = (holding.quantity or 0) * (holding.price or 0)
    return bool(units and not (holding.coupon or holding.maturity) and abs((holding.value or 0) / units - 1) < 0.01)


def _complete_debt(holding: Holding, name: str, sector: str) -> None:
    text = f"{name} {holding.id.upper()}".strip()
    if (holding.coupon is None or not holding.maturity) and (found := _COUPON_AND_DATE.search(text)):
        with suppress(ValueError):
            holding.maturity = holding.maturity or DateFormat(False, 2099).parse(found[4])
            if holding.coupon is None:
                holding.coupon = (float(found[1]) + (int(found[2]) / int(found[3]) if found[2] else 0)) / 100
    is_agency = bool(_AGENCY.search(text))
    is_pooled = _POOL_SECTOR.search(sector) and not _NO_POOL_SECTOR.search(sector)
    if holding.kind == "bond" and (is_pooled or (is_agency and _POOL_NAME.search(text))):
        holding.kind = "mortgage"
    holding.is_asset_backed |= holding.kind == "mortgage"
    holding.is_variable |= bool(_VARIABLE.search(text))
    floats = _FLOATING.search(text) and not holding.is_variable
    if holding.kind == "bond" and floats and (holding.duration or 0) < _LONGEST_FLOATER_DURATION:
        holding.kind = "floater"
    holding.is_indexed |= bool(_INDEXED.search(text))
    is_treasury = holding.isin.startswith("US912") or holding.cusip.startswith("912")
    if holding.issuer_kind is None:
        is_named = _GOVERNMENT.search(text) or (_TREASURY_TICKER.match(text) and not (holding.isin or holding.cusip))
        is_government = is_treasury or _GOVERNMENT_SECTOR.search(sector) or (is_named and _open(sector))
        holding.issuer_kind = "agency" if is_agency else "government" if is_government else None
    if is_treasury or holding.country in ("United States", "Vereinigte Staaten"):
        holding.country = "US"


def _open(sector: str) -> bool:
    """A firm may have Government in its name, so a name counts only where no sector says otherwise."""
    return not sector.strip("- ") or "cash" in sector


def _complete_option(holding: Holding) -> None:
    for text in (holding.id.upper(), holding.name.upper()):
        if found := _OPTION.fullmatch(text):
            underlying, day, strike, right = found[1], found[2], float(found[3]), found[4]
        elif found := _OCC_OPTION.fullmatch(text):
            underlying, day, strike, right = found[1], f"20{found[2]}", int(found[4]) / 1000, found[3]
        else:
            continue
        with suppress(ValueError):
            holding.expiry = holding.expiry or DateFormat(True, 2099).parse(day)
        holding.underlying, holding.strike = holding.underlying or underlying, holding.strike or strike
        holding.right = holding.right or ("call" if right == "C" else "put")


def contract_month(name: str) -> dt.date | None:
    """The last day on which a future such as `EURO-BUND JUN23` could be delivered."""
    found = _CONTRACT_MONTH.search(name.upper())
    return dt.date(2000 + int(found[2]), _MONTHS.split("|").index(found[1]) + 1, 28) if found else None
