"""Values at the edge of their types get a clear refusal or a finite answer."""

import json

import pytest

from riskwell_shared.errors import InputError
from tests.support import asked

desk_url, http = asked.desk_url, asked.http
HALF = "\ud800"
FACTORS = {"method": "scenario", "simulation": {"trials": 100}, "factors": ["ACME"]}


def post(http, route, body):
    reply = http.post(f"/v1/{route}", content=json.dumps(body), headers={"Content-Type": "application/json"})
    return asked.finished(http, reply)["error"] if reply.status_code == 202 else reply.json()


def book(**position):
    return {"currency": "USD", "positions": [{"instrument": "ACME"} | position]}


@pytest.mark.parametrize(
    ("route", "body", "told"),
    [
        ("reports", {"book": "book", "currency": HALF}, "not valid Unicode"),
        ("reports", {"book": "book", "date": HALF}, "not valid Unicode"),
        ("crosscheck", {"book": "book", "shift": HALF}, "not valid Unicode"),
        ("reports", book(quantity=1, price=-1), "row 1, price: -1 is no price"),
        ("reports", book(market_value=1e6, price=5e-324), "row 1, price: at this price its value is too many units"),
        ("outlooks", {"book": "book", "benchmark": "1e308%"}, 'benchmark: "1e308%" is too large'),
        ("stress/predictive", {"book": "book", "shocks": {"INDEX": "1e999%"}}, '"1e999%" is too large'),
        ("runs/1/simulation/factors", FACTORS | {"slopes": {"USD.ZERO": [1e308, 0, 0]}}, "slopes.USD.ZERO.0"),
    ],
)
def test_it_is_refused(http, route, body, told):
    problem = post(http, route, body)
    assert problem["status"] == 422
    assert told in problem["detail"]


def test_a_quote_whose_moves_would_overflow_is_refused(empty, write):
    with pytest.raises(InputError, match=r"row 3, EURJPY: 1e-300 is too small"):
        empty.import_market(write("date,EURJPY\n2024-06-11,169\n2024-06-12,1e-300\n"), kind="fx")
    tiny_rate = write("date,1Y\n2024-06-11,0.01\n2024-06-12,1e-300\n")
    assert empty.import_market(tiny_rate, kind="curve", id="USD.ZERO", quote="zero").added == 2
