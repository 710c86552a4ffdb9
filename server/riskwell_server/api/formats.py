"""Replies that are Arrow or JSON, as the caller accepts."""

from typing import Annotated, Any, Literal

from typing_extensions import TypedDict

from riskwell_server.api.routing import Encoded, Header, takes_values
from riskwell_shared import budget, encoding
from riskwell_shared.encoding import ARROW
from riskwell_shared.questions import Kinds
from riskwell_shared.simulation import encoding as arrays
from riskwell_shared.simulation.wire import Factors, Values, WithArrays
from riskwell_shared.variations import Coverage
from riskwell_shared.wire import Reply

Accept = Annotated[str, Header(description=f"`{ARROW}` for Arrow; JSON otherwise.")]
BYTES = {"type": "string", "format": "binary"}
ARROW_OR_JSON: dict[int | str, dict[str, Any]] = {200: {"content": {"application/json": {}, ARROW: {"schema": BYTES}}}}
_AS_JSON, _AS_ARROW = 110, 32
"""The bytes that a value takes until it is sent. Simulations have claimed theirs for Arrow already."""


class Arrays(Reply):
    arrays: dict[str, list[float]]
    """Each is flattened, row by row."""


class ValuesJson(Values, Arrays):
    pass


class FactorsJson(Factors, Arrays):
    pass


class KindsJson(Kinds, Arrays):
    pass


class InstrumentVariations(TypedDict):
    """What is unbounded or unknown is null. `risk` and `mask` are by date, and the other lists by their axes."""

    instrument: str
    type: str
    currency: str
    style: Literal["bond", "futures", "swap"]
    reference_price: float | None
    notional: float | None
    accrued: float
    price_factor: float
    quote_unit: float
    basis: float
    floor: float | None
    cap: float | None
    margined: bool
    model_risk: bool
    expiry: str | None
    first_date: str | None
    last_date: str | None
    proxy: str
    notes: list[str]
    note_codes: list[str]
    risk: list[float]
    mask: list[bool]
    stress: list[float | None]
    bid: list[float | None]
    ask: list[float | None]


class VariationsJson(TypedDict):
    dates: list[str]
    scenarios: list[str]
    conditions: list[str]
    missing: dict[str, str]
    instruments: list[InstrumentVariations]


def encoded(answer: Coverage | WithArrays[Any], accept: str) -> Encoded:
    codec: Any = encoding if isinstance(answer, Coverage) else arrays
    is_json = "application/vnd.apache.arrow" not in accept
    values = (
        answer.variations.risk.size if isinstance(answer, Coverage) else sum(row.size for row in answer.arrays.values())
    )
    remedy = "Ask for fewer at a time" + f", or accept {ARROW}" * is_json
    each = _AS_JSON if is_json else _AS_ARROW * isinstance(answer, Coverage)
    budget.claim(each * values, f"The {values:,} values of the reply", f"{remedy}.")
    if isinstance(answer, Coverage) and takes_values.get():
        return Encoded([], ARROW, value=encoding.as_decoded(answer))
    reply = Encoded.json(codec.to_json(answer)) if is_json else Encoded(codec.to_arrow(answer), ARROW)
    reply.headers["Vary"] = "Accept"
    return reply
