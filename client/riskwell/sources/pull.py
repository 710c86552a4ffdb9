"""Downloads publishers' files, for the usual import."""

import datetime as dt
import re
import time
from collections.abc import Iterator, Sequence
from typing import Annotated, Literal, Self

import httpx
from pydantic import Field, model_validator

from riskwell.sources.connection import sign
from riskwell.sources.network import http_client, network_errors
from riskwell_shared.days import today
from riskwell_shared.errors import InputError, UnavailableError
from riskwell_shared.fields import AnyCase, Date, Model
from riskwell_shared.notices import Notice
from riskwell_shared.tables import bounds
from riskwell_shared.tables.file import FileOptions, InputFile
from riskwell_shared.validation import TermError
from riskwell_shared.wire import Series

Publisher = Literal["ecb-fx", "ecb-curve", "us-treasury", "us-treasury-real", "fred"]
_HOSTS = {
    "ecb-fx": "https://www.ecb.europa.eu",
    "ecb-curve": "https://data-api.ecb.europa.eu",
    "us-treasury": "https://home.treasury.gov",
    "us-treasury-real": "https://home.treasury.gov",
    "fred": "https://fred.stlouisfed.org",
}
_ECB_TENORS = ("3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")
_OVERLAP = dt.timedelta(14)
"""Asked for again, so that corrections arrive."""
_TREASURY = {
    "us-treasury": ("USD.UST", "yield_curve", 1990),
    "us-treasury-real": ("USD.TIPS", "real_yield_curve", 2003),
}
"""The series, the Treasury's name for it, and its first year."""
_TREASURY_YEARS = 10
_WAITS = (0.5, 1.0, 2.0)
_LONGEST_WAIT = 30


class PullOptions(Model):
    source: Annotated[Publisher, AnyCase]
    series: list[Annotated[str, Field(pattern=r"^\w{1,40}$")]] = []
    start: Date | None = None
    mirror: Annotated[str, Field(pattern=r"^https?://")] | None = None
    """In place of the publisher's scheme and host."""
    timeout: Annotated[float, Field(gt=0, le=3600)] = 60

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.series) != (self.source == "fred"):
            raise TermError("series", "only fred takes any." if self.series else "name some, such as DGS10 or SOFR.")
        if self.start and self.start > dt.date.today():
            raise TermError("start", f"{self.start} is in the future.")
        return self


def download(options: PullOptions, stored: Sequence[Series]) -> tuple[list[InputFile], list[Notice]]:
    """The files that hold quotes, and a notice for each reply that has none."""
    files, notices = [], []
    reading = FileOptions(decimal="point", dates="month-first")
    with http_client(timeout=options.timeout, follow_redirects=True) as http:
        sign(http)
        for name, path in _requests(options, {item.id: item for item in stored}):
            url = (options.mirror or _HOSTS[options.source]).rstrip("/") + path
            status, data = _fetch(http, url, options.timeout)
            if status == httpx.codes.NOT_FOUND and options.source == "fred":
                raise InputError(f'FRED has no series "{name}". Check its id.')
            # The ECB's data service answers 404 where nothing matches.
            is_empty = status == httpx.codes.NOT_FOUND and options.source == "ecb-curve"
            if not is_empty and (status != httpx.codes.OK or re.match(rb"\s*<", data)):
                what = "with a web page" if status == httpx.codes.OK else status
                raise UnavailableError(f"{url} answered {what}, and not with data. Nothing was imported.")
            if is_empty or b"\n" not in data.strip():
                notices.append(Notice("data-gap", f"{name}: the publisher sent no quotes for these dates."))
            elif options.source == "fred" and name.encode() not in data[:200]:
                raise UnavailableError(f"{url} answered with another series. Nothing was imported.")
            else:
                files.append(InputFile(name, data, reading))
    return files, notices


def _requests(options: PullOptions, stored: dict[str, Series]) -> Iterator[tuple[str, str]]:
    """A name for each file, and its path. A quote that is dated in the future hides where its series ends."""
    start = options.start
    if options.source == "ecb-fx":
        yield "ECB reference rates", "/stats/eurofxref/eurofxref-hist.zip"
    elif options.source == "ecb-curve":
        held = stored.get("EUR.AAA")
        if held and not start and held.last_date <= today() and set(_ECB_TENORS) <= set(held.points):
            start = held.last_date - _OVERLAP
        tenors = dict.fromkeys([*_ECB_TENORS, *(held.points if held else ())])
        keys = "+".join(f"SR_{_ecb_tenor(tenor)}" for tenor in tenors)
        query = "format=csvdata&detail=dataonly" + f"&startPeriod={start}" * bool(start)
        yield "ECB spot rates", f"/service/data/YC/B.U2.EUR.4F.G_N_A.SV_C_YM.{keys}?{query}"
    elif options.source in _TREASURY:
        (series, table, first), this = _TREASURY[options.source], dt.date.today().year
        if not start and series in stored and stored[series].last_date <= today():
            start = stored[series].last_date - _OVERLAP
        for year in range(max(start.year if start else this - _TREASURY_YEARS, first), this + 1):
            query = f"type=daily_treasury_{table}&field_tdr_date_value={year}&page&_format=csv"
            folder = "/resource-center/data-chart-center/interest-rates"
            yield f"Treasury yields of {year}", f"{folder}/daily-treasury-rates.csv/{year}/all?{query}"
    for name in dict.fromkeys(map(str.upper, options.series)):  # several in one request may come as a zip
        yield name, f"/graph/fredgraph.csv?id={name}" + f"&cosd={start}" * bool(start)


def _ecb_tenor(tenor: str) -> str:
    """`1Y6M` from `18M`."""
    months = int(tenor[:-1]) if re.fullmatch(r"\d+M", tenor) else 0
    return f"{months // 12}Y{months % 12}M" if months > 12 else tenor


def _fetch(http: httpx.Client, url: str, timeout: float) -> tuple[int, bytes]:
    for wait in (*_WAITS, None):
        asked, mark = 0, "."
        try:
            with http.stream("GET", url) as response:
                if not response.is_server_error and response.status_code != httpx.codes.TOO_MANY_REQUESTS:
                    return response.status_code, _body(response, time.monotonic() + 10 * timeout)
                cause, after = f"it answers {response.status_code}", response.headers.get("Retry-After", "")
                asked = min(int(after), _LONGEST_WAIT) if after.isdecimal() else 0
        except httpx.InvalidURL as error:
            raise InputError(f"mirror: this is no URL: {error}.") from None
        except httpx.TimeoutException:
            cause = f"no answer came within {timeout:g} seconds"
        except (httpx.RequestError, *network_errors()) as error:
            cause = f"{str(error).rstrip('.') or 'the connection failed'}. Are you offline, or is HTTPS_PROXY needed"
            mark = "?"
        if wait:
            time.sleep(max(wait, asked))
    raise UnavailableError(
        f"{url} cannot be reached after {len(_WAITS) + 1} tries: {cause}{mark} "
        "Nothing was imported. You can download the file elsewhere, and give it to: riskwell import market"
    )


def _body(response: httpx.Response, deadline: float) -> bytes:
    data = bytearray()
    for part in response.iter_bytes():
        data += part
        bounds.within(str(response.url), len(data), bounds.BYTES, "bytes")
        if time.monotonic() > deadline:
            raise httpx.ReadTimeout("the reply trickles")
    return bytes(data)
