"""A derivative with odd terms, or on a market with gaps, gets in a cohort what it gets alone."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from riskwell_server.market.path_history import PathHistory
from riskwell_server.market.states import MarketStates
from riskwell_server.pricing.flows import Member
from riskwell_server.revaluation.chunk import Chunk
from riskwell_server.revaluation.resolved import resolve
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_shared.days import to_day
from riskwell_shared.wire import OwnRates
from tests.oracle.market import TODAY, Source, World, history, terms_of, weekdays_to

WORLD, DAYS = World(4), weekdays_to(TODAY, 5)
_RATE = WORLD.histories["RATE"]
_KEPT = ~np.isin(np.arange(-len(_RATE.days), 0), (-1, -11, -60))


def _surface(name, strikes, level):
    points = [f"{tenor}@{strike}" for tenor in ("3M", "1Y", "5Y") for strike in strikes]
    return history(name, "vol", DAYS, {point: level * (1 + at / 20) for at, point in enumerate(points)})


MARKET = Source(
    [
        *WORLD.histories.values(),
        replace(_RATE, series=replace(_RATE.series, id="GAPS"), days=_RATE.days[_KEPT], values=_RATE.values[:, _KEPT]),
        replace(_RATE, series=replace(_RATE.series, id="LATE"), days=_RATE.days[:-1], values=_RATE.values[:, :-1]),
        _surface("SMILE", ("0.8x", "1x", "1.2x"), 0.2),
        _surface("LOW", ("0.8x", "1.2x"), 0.018),
    ]
)
USD, EUR = {"currency": "USD", "curve": "USD.OIS"}, {"currency": "EUR", "curve": "EUR.OIS"}
PAIR = {"pair": "EURUSD", "foreign_curve": "EUR.OIS"} | USD
IN_EUROS = {"pair": "EURUSD", "foreign_curve": "USD.OIS"} | EUR
FIXINGS = [{"fixing": name} for name in ("RATE", "LATE", "GAPS", "4%", "NONE", None)]
MODELS = [
    *(USD | {"vol": "SMILE", "forward_curve": "USD.TERM"} | fixing for fixing in FIXINGS),
    *(EUR | {"vol": vol, "fixing": "RATE"} for vol in ("VOL", "SMILE", "NONE")),
    EUR | {"vol": "VOL", "shift": 0.005, "fixing": "1%"},
    USD | {"vol": "LOW", "fixing": "RATE"},
    USD | {"vol": "SMILE", "vol_type": "normal", "fixing": "RATE"},
    USD | {"vol": "4%", "vol_type": "normal", "fixing": "RATE"},
    USD | {"vol": "VOL", "proxy": "NORMAL", "fixing": "RATE"},
]
ON_STOCK = [
    {"underlying": "STOCK", "vol": vol} | USD | more
    for vol, more in (("VOL", {}), ("SMILE", {}), ("LOW", {}), ("30%", {}), ("NONE", {}), ("VOL", {"proxy": "IG"}))
]
SHARED = {
    "cap": MODELS,
    "floor": MODELS[:2],
    "swaption": MODELS,
    "fra": [USD | {"forward_curve": curve} | fixing for fixing in FIXINGS for curve in (None, "USD.TERM")],
    "ois": [USD | fixing for fixing in FIXINGS] + [USD | {"fixing": "LATE", "frequency": 12, "payment_days": 5}],
    "rate_future": [
        USD,
        USD | {"averaged": True, "fixing": "LATE"},
        *(USD | {"overnight": True} | fixing for fixing in FIXINGS),
    ],
    "cross_currency_swap": [
        *(PAIR | {"foreign_fixing": "RATE", "overnight": on} | fixing for fixing in FIXINGS for on in (False, True)),
        PAIR | {"fixed_rate": 0.0, "foreign_fixed_rate": 0.02},
        IN_EUROS | {"fixed_rate": 0.03, "foreign_fixing": "LATE", "foreign_forward_curve": "USD.TERM"},
        PAIR | {"overnight": True, "lookback_days": 2, "fixing": "RATE", "foreign_fixing": "LATE"},
        PAIR | {"foreign_curve": "USD.TERM", "fixing": "RATE"},
    ],
    "fx_forward": [
        PAIR,
        IN_EUROS,
        PAIR | {"currency": "GBP"},
        PAIR | {"pair": "CHFUSD"},
        PAIR | {"foreign_curve": None},
        PAIR | {"approximation": "its file gives no rate", "strike": None},
        PAIR | {"approximation": "its file gives no date", "maturity": None},
    ],
    "fx_option": [PAIR | {"vol": "VOL"}, IN_EUROS | {"vol": "SMILE"}, PAIR | {"vol": "NONE"}],
    "option": [*ON_STOCK, ON_STOCK[2] | {"on_future": True, "dividends": None}],
    "warrant": [
        *(terms | {"currency": "EUR"} for terms in ON_STOCK[:2]),
        {"underlying": "STOCK", "currency": "GBP", "right": "tracker", "strike": None, "dividends": None},
    ],
}


def _own_terms(kind, random):
    def pick(*choices):
        return choices[random.integers(len(choices))]

    def after(day, *days):
        return day + dt.timedelta(pick(*days) + pick(0, 0, 0, int(random.integers(40))))

    start, end = after(TODAY, -400, -95, -14, -3, 0, 1, 2, 30, 400), after(TODAY, -9, 0, 1, 100, 300, 2500)
    side, rate = {"side": pick("pay", "receive")}, pick(0.001, 0.03, 0.045)
    period, life = {"start": start, "maturity": after(start, 91)}, {"start": start}
    life["maturity"] = after(start, 92, 365, 730, 4000)
    margin, exchange = pick(0, 0.002), pick(1.05, 1.1, 1.12, 0.5)
    option = {"expiry": end, "right": pick("call", "put"), "strike": pick(60, 95, 110)}
    option["dividends"] = pick(None, {str(after(TODAY, 1, 50)): pick(1, 2, 150)})
    return {
        "cap": life | {"strike": rate},
        "floor": life | {"strike": rate},
        "swaption": life | side | {"strike": rate},
        "fra": period | side | {"fixed_rate": rate},
        "ois": life | side | {"fixed_rate": rate, "margin": margin},
        "rate_future": period | pick({}, {"maturity": None}) | {"price_factor": pick(None, 10_000, 25)},
        "cross_currency_swap": life | side | {"fx_rate": exchange},
        "fx_forward": {"maturity": end, "strike": exchange, "side": pick("buy", "sell")},
        "fx_option": {"expiry": end, "strike": exchange, "right": option["right"]},
        "option": option,
        "warrant": option | {"parity": pick(0.1, 1)},
    }[kind] | ({"expiry": start} if kind == "swaption" else {})


def book(kind, each):
    random = np.random.default_rng(0)
    rows = [{"type": kind} | _own_terms(kind, random) | shared for shared in SHARED[kind] for _ in range(each)]
    given = ({name: value for name, value in row.items() if value is not None} for row in rows)
    return [StoredTerms(terms_of(row, at)) for at, row in enumerate(given)]


def prices(held):
    """Today, tomorrow, and on later dates of a path."""
    chunk = Chunk(today := to_day(TODAY), held)
    days = today + np.array([0, 35, 200])
    drift = np.array([[[0.98, 1.03]], [[1.1, 0.95]]])
    levels = {name: factor.level[:, None] * drift for name, factor in chunk.factors.items()}
    paths = PathHistory(days, 2, chunk.factors, levels)
    states = [
        WORLD.states(chunk, TODAY),
        WORLD.states(chunk),
        *(MarketStates.along(paths, day) for day in days[1:].tolist()),
    ]
    return np.column_stack([chunk.reference, *map(chunk.prices, states)])


def facts(item):
    return item.id, item.notes, item.proxy, [factor.id for factor in item.factors], replace(item.contract, spec=None)


def _compare(described, fx=None):
    held, reasons = resolve(MARKET.market(), described, fx)
    market = MARKET.market()
    alone = [resolve(market, [item], fx) for item in described]
    held_alone = [item for own, _ in alone for item in own]
    assert not any("its pricer failed" in reason for reason in reasons.values())
    assert reasons == {name: reason for _, own in alone for name, reason in own.items()}
    assert list(map(facts, held)) == list(map(facts, held_alone))
    np.testing.assert_allclose(prices(held), prices(held_alone), rtol=1e-12, atol=1e-12)
    return held


@pytest.mark.parametrize("each", [3, pytest.param(30, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", SHARED)
def test_a_member_of_a_cohort_is_as_it_is_alone(kind, each):
    _compare(book(kind, each))


def test_forwards_at_a_users_rates_are_as_they_are_alone():
    held = _compare(book("fx_forward", 12), OwnRates(into="USD", rates=(("EUR", 1.2),)))
    assert any(isinstance(item.contract.spec, Member) for item in held)
