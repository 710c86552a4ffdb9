"""A term that is accepted has an effect: changing it changes a figure, or is refused, or a notice says that it cannot.

Every term of every type is changed, in each form that the type takes. The forms are running, on month ends and on two
curves, so that a term's effect does not wait for a later date.
"""

import zlib
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from riskwell_server.pricing.assumptions import unused_cells
from riskwell_server.pricing.contract import Unpriceable
from riskwell_server.pricing.families import families, family_of
from riskwell_server.pricing.rules import attributes
from riskwell_server.revaluation.chunk import Chunk
from riskwell_server.revaluation.resolved import resolve
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_server.runs.uploaded import uploaded_row
from riskwell_shared.days import iso, to_day
from riskwell_shared.instruments.uploaded import Uploaded
from riskwell_shared.wire import View
from tests.oracle.market import TODAY, TOMORROW, World, history, weekdays_to


def _world():
    """Its proxies reach further back than the other series."""
    world, random = World(3), np.random.default_rng(5)
    days, past = weekdays_to(TODAY, 8), world.histories["RATE"].days

    def walk(level, count=8):
        return level * random.uniform(0.9, 1.1, count)

    added = [
        history("LONG.PRICE", "price", days, {"": walk(50)}, "USD"),
        history("LONG.CURVE", "curve", days, {"1Y": walk(0.04), "30Y": walk(0.05)}, "USD"),
        history("EUR.TERM", "curve", days[-4:], {"1Y": walk(0.01, 4), "30Y": walk(0.02, 4)}, "EUR"),
        history("EUR.GOV", "curve", days[-4:], {"1Y": walk(0.01, 4), "30Y": walk(0.02, 4)}, "EUR"),
        history("RATE2", "fixing", past, {"": walk(0.04, len(past))}),
        history("CPI2", "cpi", (months := world.histories["CPI"].days), {"": walk(280, len(months))}),
    ]
    world.histories |= {item.series.id: item for item in added}
    world.declarations |= {item.series.id: item.series for item in added}
    world.dates = days[1:]
    return world


WORLD = _world()
MARKET = WORLD.market()
ON_CURVE = {"currency": "USD", "curve": "USD.OIS"}
BOND = ON_CURVE | {"maturity": "2028-06-30", "issue_date": "2024-03-15", "frequency": 2, "coupon": "4%"}
BOND |= {"day_count": "ACT/365", "price": 99, "price_date": "2024-06-11"}
ZERO = BOND | {"frequency": 0, "maturity": "2028-12-25", "coupon": None, "day_count": None}
FLOATER = BOND | {"coupon": None, "frequency": 4, "fixing": "RATE", "margin": "50bp", "calendar": "US"}
LINKER = BOND | {"cpi": "CPI", "breakeven": "BREAKEVEN"}
RATES = ON_CURVE | {"start": "2024-02-29", "maturity": "2027-02-28", "forward_curve": "USD.TERM", "fixing": "RATE"}
RATES |= {"calendar": "US"}
SWAP = RATES | {"side": "pay", "fixed_rate": "4%", "margin": "10bp", "frequency": 2}
PAIR = ON_CURVE | {"pair": "EURUSD", "foreign_curve": "EUR.OIS"}
CROSS = RATES | PAIR | {"fx_rate": 1.1, "side": "pay", "foreign_fixing": "RATE", "foreign_margin": "10bp"}
CROSS |= {"margin": "10bp"}
FIXED_LEGS = dict.fromkeys(("margin", "foreign_margin", "fixing", "foreign_fixing", "forward_curve"))
FIXED_LEGS |= {"fixed_rate": "4%", "foreign_fixed_rate": "2%"}
CAP = RATES | {"strike": "2%", "vol": "VOL", "fixing_days": 9}
FRA = RATES | {"start": "2024-09-16", "maturity": "2024-12-16", "side": "pay", "fixed_rate": "4%"}
FORWARD = {"currency": "USD", "pair": "EURUSD", "strike": 1.1, "maturity": "2025-03-19"}
OPTION = ON_CURVE | {"underlying": "STOCK", "vol": "VOL", "right": "put", "strike": 100, "expiry": "2025-06-20"}
SHARE = {"currency": "USD", "underlying": "STOCK"}
OVERNIGHT = {"overnight": True, "lookback_days": 2}
FORMS = {
    **{kind: [SHARE, SHARE | {"proxy": "LONG.PRICE"}] for kind in ("equity", "fund", "index")},
    "cash": [{"currency": "USD"}],
    "future": [SHARE, SHARE | {"price_factor": 7}],
    "rate_future": [
        ON_CURVE | {"start": "2024-09-18"},
        ON_CURVE | {"start": "2024-05-15", "overnight": True, "fixing": "RATE"},
    ],
    "bond_future": [
        ON_CURVE | {"delivery": "2024-09-30", "conversion_factor": 0.9, "coupon": "4%", "maturity": "2031-08-15"}
    ],
    "bond": [BOND, ZERO, BOND | {"perpetual": True}],
    "mortgage_bond": [BOND | {"frequency": 12}],
    "floater": [FLOATER, FLOATER | OVERNIGHT, FLOATER | {"coupon_floor": "4.5%", "vol": "NORMAL"}],
    "inflation_bond": [LINKER, LINKER | {"indexation": "old"}, LINKER | {"base_cpi": 290}],
    "callable_bond": [BOND | {"calls": "2026-06-30:100", "vol": "NORMAL"}],
    "swap": [SWAP | {"fixing_days": 9}, SWAP | OVERNIGHT],
    "ois": [SWAP],
    "fra": [FRA | {"start": "2024-06-13", "fixing_days": 7}, FRA | {"fixing_days": 2}],
    "cross_currency_swap": [CROSS | {"fixing_days": 2}, CROSS | OVERNIGHT, CROSS | FIXED_LEGS],
    "cap": [CAP],
    "floor": [CAP | {"strike": "7%"}],
    "swaption": [
        CAP
        | {
            "start": "2025-04-30",
            "maturity": "2029-04-30",
            "expiry": "2025-02-20",
            "frequency": 2,
            "side": "pay",
            "fixing": None,
            "fixing_days": 0,
        }
    ],
    "fx_forward": [FORWARD | PAIR, FORWARD],
    "fx_option": [PAIR | {"strike": 1.1, "expiry": "2025-03-19", "right": "call", "vol": "VOL"}],
    "option": [OPTION, OPTION | {"on_future": True}],
    "warrant": [OPTION, OPTION | {"right": "discount"}, SHARE | {"right": "tracker"}],
    "cds": [ON_CURVE | {"spread": "CREDIT", "maturity": "2029-06-20", "side": "buy"}],
    "otc": [{"currency": "USD"}],
    "structured_bond": [{"currency": "USD"}],
}
_NAMES = ("id", "isin", "cusip", "sedol", "ticker", "aliases", "exchange")
"""These, and the issuer's terms, act through the positions and the rules that name them."""
_LABELS = (*_NAMES, "issuer_kind", "issuer_country")
_SAID = ("approximation", "assumed")
"""These are for reports to repeat."""
VALUES = {
    name: values
    for names, values in {
        _NAMES: ["OTHER"],
        ("currency",): ["EUR"],
        ("price_factor", "parity", "conversion_factor", "basis", "beta", "fx_rate"): [0.5, 0.7],
        ("proxy",): ["LONG.PRICE", "LONG.CURVE"],
        ("approximation",): ["it is rough"],
        ("assumed",): ["calendar"],
        ("issuer_kind",): ["bank"],
        ("issuer_country",): ["CA"],
        ("underlying",): ["LONG.PRICE"],
        ("curve", "forward_curve"): ["LONG.CURVE"],
        ("foreign_curve", "foreign_forward_curve"): ["EUR.TERM", "EUR.GOV"],
        ("fixing", "foreign_fixing"): ["RATE2"],
        ("spread", "breakeven"): ["IG"],
        ("cpi",): ["CPI2"],
        ("vol",): ["30%", "70bp"],
        ("pair",): ["GBPUSD"],
        ("contract",): ["ES", "SR1", "SR3", "ZT"],
        ("specific", "prepayment", "recovery", "mean_reversion"): ["10%", "20%"],
        ("coupon", "fixed_rate", "foreign_fixed_rate", "margin", "foreign_margin"): ["1.5%", "3%"],
        ("dividend_yield", "shift"): ["1.5%", "3%"],
        ("coupon_floor", "coupon_cap"): ["4.8%", "5.2%"],
        ("strike",): ["4%", 1.2, 90],
        ("price", "redemption", "base_cpi"): [101, 102],
        ("floor", "cap"): [50, 150],
        ("start", "issue_date", "price_date"): ["2024-04-16", "2024-06-10", "2024-10-16", "2025-03-12"],
        ("maturity", "expiry", "delivery"): ["2024-06-11", "2024-12-20", "2025-01-15", "2030-03-20"],
        ("first_coupon_date",): ["2024-09-30", "2024-12-31"],
        ("last_coupon_date",): ["2028-02-15"],
        ("frequency", "float_frequency", "foreign_frequency"): [1, 12],
        ("day_count", "float_day_count", "foreign_day_count"): ["30/360", "ACT/365", "ACT/360"],
        ("calendar", "fixing_calendar"): ["JP", "CN+UK+BR+HK"],
        ("ex_coupon_days",): [20, 25],
        ("fixing_days", "lookback_days", "lockout_days", "payment_days", "settlement_days", "spot_days", "lag"): [4, 5],
        ("end_of_month", "overnight", "averaged", "perpetual", "on_future"): [True, False],
        ("amortisation",): ["2026-06-30:25%"],
        ("coupon_steps",): ["2026-06-30:6%"],
        ("calls", "puts"): ["2025-06-30:99"],
        ("dividends",): ["2025-02-10:1"],
        ("side",): ["receive", "sell"],
        ("right",): ["call", "put"],
        ("exercise",): ["american", "coupons"],
        ("indexation",): ["old", "new"],
        ("vol_type",): ["normal"],
        ("term_leg",): ["own", "foreign"],
        ("style",): ["futures"],
    }.items()
    for name in names
}
_STATED = ("price_factor", "basis", "accrued", "style", "floor", "cap", "notional", "expiry", "last_day")


def _uploaded(terms):
    view, layout = View(), SimpleNamespace(conditions=(), scenarios=())
    plan = SimpleNamespace(day=to_day(TODAY), dates=WORLD.dates, view=view, layout=layout)
    prices = {"reference": 100.0} | {day: 97.0 + at for at, day in enumerate(iso(WORLD.dates))}
    row = uploaded_row(plan, terms, (plan.day, prices))
    figures = [row.risk, row.price_factor, row.floor, row.cap, row.style, row.expiry]
    return np.concatenate(figures, axis=None), row.currency[0], row.notes[0].splitlines()


def _priced(terms):
    held, failures = resolve(MARKET, [StoredTerms(terms)])
    if failures:
        assert "its pricer failed" not in failures[terms.id], failures
        raise Unpriceable(failures[terms.id])
    chunk, (item,) = Chunk(MARKET.day, held), held
    prices = [chunk.prices(WORLD.states(chunk, day)) for day in (TODAY, TOMORROW)]
    stated = np.array([getattr(item.contract, name) for name in _STATED], float)
    notes = [f"{note.code} {note.message}" for note in item.notes]
    return np.concatenate([chunk.reference, *prices, stated], axis=None), item.currency, notes


def outcome(row):
    terms = family_of(row["type"]).terms.model_validate({key: value for key, value in row.items() if value is not None})
    figures, currency, notes = (_uploaded if isinstance(terms, Uploaded) else _priced)(terms)
    notes += [f"{note.code} {note.message}" for note in unused_cells(terms, row)]
    return SimpleNamespace(
        terms=terms,
        figures=figures,
        currency=currency,
        notes=notes,
        labels=(terms.other_names(), attributes(terms, {})),
    )


def has_effect(name, before, after):
    if any("unused-input" in note and f" {name} " in note for note in after.notes):
        return True
    if name in _SAID:
        return before.notes != after.notes
    if (name in _LABELS and before.labels != after.labels) or before.currency != after.currency:
        return True
    return not np.allclose(before.figures, after.figures, rtol=1e-10, atol=1e-12, equal_nan=True)


def verdicts(kind, form):
    """Each term is `effective` with some value, `refused` with all, or else `idle`."""
    row = {"id": "X", "type": kind} | form
    before, random, found = outcome(row), np.random.default_rng(zlib.crc32(kind.encode())), {}
    for name in sorted(family_of(kind).terms.model_fields.keys() - {"type"}):
        assert name in VALUES, f"Give the term {name} some values here."
        found[name] = "refused"
        for at in random.permutation(len(VALUES[name])):
            try:
                after = outcome(row | {name: VALUES[name][at]})
            except (ValueError, Unpriceable):
                continue
            if has_effect(name, before, after):
                found[name] = "effective"
                break
            if getattr(after.terms, name) not in (getattr(before.terms, name), False):
                found[name] = "idle"
    return found


@cache
def of_each_form(kind):
    assert kind in FORMS, f"Give the type {kind} its forms here."
    return [verdicts(kind, form) for form in FORMS[kind]]


@pytest.mark.parametrize("kind", families())
def test_every_term_has_an_effect_or_is_refused_or_named(kind):
    idle = {(at, name) for at, found in enumerate(of_each_form(kind)) for name in found if found[name] == "idle"}
    # A FRA's rate is either set or projected.
    either = {(0, "forward_curve"), (1, "fixing"), (1, "fixing_days"), (1, "fixing_calendar")}
    assert idle == (either if kind == "fra" else set())


def test_no_term_passes_only_because_its_values_here_are_refused():
    found = [found for kind in families() for found in of_each_form(kind)]
    assert {name for each in found for name in each if each[name] == "effective"} == VALUES.keys()


def test_a_new_term_that_no_pricer_reads_is_found(monkeypatch):
    class WithLag(family_of("cds").terms):
        lag: int = 0

    monkeypatch.setitem(families(), "cds", replace(family_of("cds"), terms=WithLag))
    assert verdicts("cds", FORMS["cds"][0])["lag"] == "idle"
