"""Futures. Quantity is lots, and the price factor is what a lot gains when the price rises by one."""

from calendar import WEDNESDAY
from collections.abc import Mapping
from datetime import date
from functools import cache, lru_cache
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, model_validator

from riskwell_shared.errors import did_you_mean
from riskwell_shared.fields import Date, Name, Positive, Rate
from riskwell_shared.instruments.bond_markets import BOND_MARKETS
from riskwell_shared.instruments.bonds import Bond
from riskwell_shared.instruments.conventions import DayCount, Frequency
from riskwell_shared.instruments.defaults import ConventionalTerms, Given
from riskwell_shared.instruments.floating import told_by_fixing
from riskwell_shared.instruments.futures_contracts import BY_CODE, LISTINGS, Listing, coded, recognised
from riskwell_shared.instruments.rate_indices import usual_index
from riskwell_shared.instruments.stored import with_values
from riskwell_shared.instruments.terms import OptionalSeriesId, SeriesId
from riskwell_shared.validation import TermError

_MONTH = 365.25 / 12
_LONGEST_TWO_YEAR_NOTE = 3.2
"""In years from delivery. The Treasury futures up to it are for 200,000."""


@cache
def _listings(kind: str, currency: str) -> tuple[Listing, ...]:
    return tuple(listing for listing in LISTINGS if (listing.kind, listing.currency) == (kind, currency))


def _stated(code: str) -> Listing | None:
    return BY_CODE.get(code) or coded(code)


def months_between(start: int, end: int) -> int:
    return round((end - start) / _MONTH)


def _months(given: Given) -> int | None:
    start, end = given.date("start"), given.date("maturity")
    return months_between(start.toordinal(), end.toordinal()) if start and end else None


def _imm_date(day: date, months: int) -> date:
    """The third Wednesday of the month that is so many after that of a day."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    earliest = date(year, month + 1, 15)
    return earliest.replace(day=15 + (WEDNESDAY - earliest.weekday()) % 7)


class FutureTerms(ConventionalTerms):
    contract: Annotated[Name, AfterValidator(str.upper)] | None = None
    """The exchange's code, such as SR1, FGBL or ES, which gives the size of a lot."""

    @property
    def listing(self) -> Listing | None:
        return _stated(self.contract) if self.contract else None

    @property
    def code(self) -> str | None:
        """That of its contract, whichever month or other code the terms give."""
        return listing.code if (listing := self.listing) else self.contract

    @classmethod
    def conventional(cls, given: Given) -> dict[str, Any]:
        usual, is_sized = super().conventional(given), "price_factor" in given
        if "contract" in given:
            listing = _stated(given.text("contract"))
        elif listing := cls.named(given):
            usual |= {} if is_sized else {"contract": listing.code, "assumed": ("contract",)}
        elif listing := cls.likeliest(given):
            usual |= given.doubting("price_factor")
        return usual | (cls.listed(listing, given) if listing else {})

    @classmethod
    def named(cls, given: Given) -> Listing | None:
        """The contract that the row's names point to."""
        return recognised(given.names(), _listings(given.text("type").lower(), given.currency))

    @classmethod
    def likeliest(cls, given: Given) -> Listing | None:
        """The contract that its other terms point to, if the type's own default would then be wrong."""
        return None

    @classmethod
    def listed(cls, listing: Listing, given: Given) -> dict[str, Any]:
        """The defaults of a contract."""
        return {"price_factor": listing.price_factor}

    def unused(self) -> dict[str, str]:
        unused = super().unused()
        if self.contract:
            listing = _stated(self.contract)
            if not listing:
                unused["contract"] = "it is not in the table of contracts"
            elif self.price_factor != (usual := self.listed(listing, Given())["price_factor"]):
                unused["contract"] = f"price_factor sets the size of a lot, and differs from the contract's {usual:g}"
        return unused

    @model_validator(mode="after")
    def _check_contract(self) -> Self:
        listing = self.listing
        if self.contract and not listing and not self.price_factor:
            remedy = f"{did_you_mean(self.contract, BY_CODE)} For any other, give price_factor."
            raise TermError("contract", f'"{self.contract}" is not in the table of contracts.{remedy}')
        if listing and self.type not in ("future", listing.kind):
            raise TermError("contract", f"{listing.code} is a {listing.kind}. Correct this or the type.")
        if listing and listing.currency != self.currency:
            raise TermError("contract", f"{listing.code} is in {listing.currency}. Correct this or the currency.")
        return self


class Future(FutureTerms):
    """A future that is priced at a quoted series: an index, a commodity, or the future's own prices."""

    type: Literal["future"]
    underlying: SeriesId
    expiry: Date | None = None

    @classmethod
    def named(cls, given: Given) -> Listing | None:
        return next((each for each in map(coded, given.names()) if each and each.currency == given.currency), None)

    @classmethod
    def listed(cls, listing: Listing, given: Given) -> dict[str, Any]:
        return {"price_factor": listing.point_value}


class RateFuture(FutureTerms):
    """Quoted as 100 less the rate of a period. By default a lot is for a million, and the basis is a quarter."""

    by_currency: ClassVar[Mapping[str, str]] = {"day_count": "money_day_count"}

    type: Literal["rate_future"]
    curve: OptionalSeriesId = None
    start: Date
    maturity: Date | None = None
    """The end of the period; by default three months on, and from IMM date to IMM date for an overnight rate."""
    day_count: DayCount
    overnight: bool = False
    """The rate is compounded through the period, and the future lives until its end."""
    averaged: bool | None = None
    """The overnight rates are averaged, and not compounded."""
    fixing: OptionalSeriesId = None

    @classmethod
    def conventional(cls, given: Given) -> dict[str, Any]:
        usual = super().conventional(given)
        if given.is_set("averaged") or told_by_fixing(given).overnight:
            usual["overnight"] = True
        if Given(usual | given).is_set("overnight"):
            if index := usual_index(given.currency, overnight=True):
                usual["day_count"] = index.day_count
            if (start := given.date("start")) and start == _imm_date(start, 0):
                usual.setdefault("maturity", _imm_date(start, 3))
        return usual

    @classmethod
    def named(cls, given: Given) -> Listing | None:
        listings, months = _listings("rate_future", given.currency), _months(given)
        return recognised(given.names(), (listing for listing in listings if months in (None, listing.months)))

    @classmethod
    def likeliest(cls, given: Given) -> Listing | None:
        monthly = (listing for listing in _listings("rate_future", given.currency) if listing.months == 1)
        return next(monthly, None) if _months(given) == 1 else None

    @classmethod
    def listed(cls, listing: Listing, given: Given) -> dict[str, Any]:
        usual = super().listed(listing, given)
        if listing.accrual != "term" and ("overnight" not in given or given.is_set("overnight")):
            usual |= {"overnight": True} | ({"averaged": True} if listing.accrual == "averaged" else {})
        if listing.months == 1 and (start := given.date("start")):
            year, month = divmod(start.year * 12 + start.month, 12)
            usual["maturity"] = start.replace(year, month + 1, min(start.day, 28))
        return usual

    def unused(self) -> dict[str, str]:
        is_idle = self.fixing and not self.overnight
        return super().unused() | (
            {"fixing": "it ends when its rate is set, unless overnight is true"} if is_idle else {}
        )

    @model_validator(mode="after")
    def _check_period(self) -> Self:
        if self.maturity and not 25 <= (self.maturity - self.start).days <= 372:
            raise TermError("maturity", f"the period from {self.start} must be between a month and a year long.")
        if self.averaged and not self.overnight:
            raise TermError("averaged", "this is for an overnight rate. Leave it empty, or set overnight to true.")
        listing = _stated(self.contract) if self.contract and self.maturity else None
        if listing and _months(Given(vars(self))) != listing.months:
            raise TermError("maturity", f"the period of {listing.code} is {listing.months} month(s) long. Correct it.")
        return self


@lru_cache(maxsize=256)
def _plain_bond(currency: str, frequency: int, day_count: str) -> Bond:
    terms = {
        "currency": currency,
        "frequency": frequency,
        "day_count": day_count,
        "coupon": 0.0,
        "maturity": "2100-01-01",
    }
    return Bond.model_validate({"id": "deliverable", "type": "bond"} | terms)


class BondFuture(FutureTerms):
    """A future on its cheapest bond to deliver, whose terms these are. By default a lot is for 100,000."""

    by_currency: ClassVar[Mapping[str, str]] = Bond.by_currency

    type: Literal["bond_future"]
    curve: OptionalSeriesId = None
    delivery: Date
    conversion_factor: Positive
    coupon: Rate
    maturity: Date
    frequency: Frequency
    day_count: DayCount

    @classmethod
    def likeliest(cls, given: Given) -> Listing | None:
        delivery, maturity = given.date("delivery"), given.date("maturity")
        is_short = delivery and maturity and (maturity - delivery).days < _LONGEST_TWO_YEAR_NOTE * 365
        return BY_CODE.get({"JPY": "JGB", "USD": "ZT" if is_short else ""}.get(given.currency, ""))

    @classmethod
    def listed(cls, listing: Listing, given: Given) -> dict[str, Any]:
        market = BOND_MARKETS.get(listing.country)
        bonds = {"frequency": market.frequency, "day_count": market.day_count} if market else {}
        return super().listed(listing, given) | bonds

    @property
    def deliverable(self) -> Bond:
        own = {"curve": self.curve, "coupon": self.coupon, "maturity": self.maturity}
        return with_values(_plain_bond(self.currency, self.frequency, self.day_count), own)

    @model_validator(mode="after")
    def _check_delivery(self) -> Self:
        if self.maturity <= self.delivery:
            raise TermError("maturity", f"it is the bond's, and must be after the delivery, {self.delivery}.")
        if self.conversion_factor > 5:
            raise TermError("conversion_factor", "it is a number near 1, such as 0.7412.")
        return self
