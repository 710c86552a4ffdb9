"""What an instrument gets in a cohort is what it gets alone, whatever the other members are."""

import datetime as dt
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from riskwell_server.market import calendars
from riskwell_server.market.path_history import PathHistory
from riskwell_server.market.states import MarketStates
from riskwell_server.pricing import swaps
from riskwell_server.pricing.cashflows import CashflowTable, by_period
from riskwell_server.pricing.cohorts import in_cohorts
from riskwell_server.pricing.families import families, schedules_of
from riskwell_server.revaluation.chunk import Chunk
from riskwell_server.revaluation.resolved import resolve
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_shared.days import to_date, to_day
from tests.oracle.conventions import DAY_COUNTS, pick
from tests.oracle.market import TODAY, TOMORROW, Source, date, terms_of
from tests.support.every_term import BOND, FORMS, STATED, SWAP, VALUES, WORLD

IN_COHORTS = [kind for kind, family in families().items() if family.takes_cohorts]


def valid(rows):
    found = []
    for row in rows:
        with suppress(ValueError):
            found.append(terms_of({key: value for key, value in row.items() if value is not None}, len(found)))
    return found


def figures(held, on_paths):
    """Prices today, tomorrow and along a path, with what each contract states and the flows that it pays."""
    chunk = Chunk(to_day(TODAY), held)
    prices = [chunk.prices(WORLD.states(chunk, day)) for day in (TODAY, TOMORROW)]
    if on_paths:
        drift = np.array([1.0, 1.05, 0.9])[:, None, None]
        levels = {key: drift * factor.level[:, None] for key, factor in chunk.factors.items()}
        paths = PathHistory(to_day(TODAY) + np.array([0, 1, 100, 400]), 1, chunk.factors, levels)
        prices.append(chunk.prices(MarketStates.along(paths, to_day(TODAY) + 100, to_day(TODAY) + 50)))
    for item, *own in zip(held, *prices, strict=True):
        parts = by_period(item.contract.spec) if item.contract.engine is CashflowTable else []
        stated = np.array([getattr(item.contract, name) for name in STATED], float)
        yield np.concatenate([*own, stated, [sum(part.amounts @ part.days for part in parts) / 20_000]])


def said(item):
    return item.id, item.notes, item.proxy, [factor.id for factor in item.factors]


def assert_as_alone(source, terms, on_paths=False):
    """Returns how many are priced, and how many fail."""
    made = schedules_of(terms)
    assert list(map(str, made)) == [str(schedules_of([own])[0]) for own in terms]
    items = [StoredTerms(own, kept) for own, kept in zip(terms, made, strict=True) if not isinstance(kept, Exception)]
    market = source.market()
    alone = [resolve(market, [item]) for item in items]
    each, (held, reasons) = [item for found, _ in alone for item in found], resolve(source.market(), items)
    assert reasons == {name: reason for _, own in alone for name, reason in own.items()}
    assert not [reason for reason in reasons.values() if "pricer failed" in reason]
    assert list(map(said, held)) == list(map(said, each))
    expected = np.array(list(figures(each, on_paths)))
    some = [*range(len(held))[::-3], 0, 0]  # out of their order, and one of them twice
    for rows in (range(len(held)), some):
        found = np.array(list(figures([held[row] for row in rows], on_paths)))
        assert found == pytest.approx(expected[list(rows)], rel=1e-11, abs=1e-12, nan_ok=True)
    return len(held), len(reasons)


@pytest.mark.slow
@pytest.mark.parametrize("kind", IN_COHORTS)
def test_members_that_differ_in_any_one_term_keep_their_own(kind):
    names = sorted(families()[kind].terms.model_fields.keys() - {"type", "id"})
    changes = [{}, *({name: value} for name in names for value in VALUES[name])]
    terms = valid({"type": kind} | form | change for form in FORMS[kind] for change in 2 * changes)
    assert assert_as_alone(WORLD, terms)[0] > 10


def with_gaps_in_fixings():
    """Today's is not yet published, and two earlier ones are missing."""
    rates = WORLD.histories["RATE"]
    kept = np.delete(np.arange(len(rates.days)), [-1, -9, -30])
    return Source(
        (WORLD.histories | {"RATE": replace(rates, days=rates.days[kept], values=rates.values[:, kept])}).values()
    )


def day(random, first, last):
    return TODAY + dt.timedelta(int(random.integers(first, last)))


def odd_swaps(random, count):
    """Some fix today, have two periods set, have not begun, have matured or outlast their curve."""
    for _ in range(count):
        start = pick(random, day(random, -50, 5), day(random, -4, 5), day(random, 50, 200))
        end = pick(random, day(random, -5, 900), start + dt.timedelta(731), day(random, 12_000, 13_000))
        yield SWAP | {
            "type": "swap",
            "start": start,
            "maturity": end,
            "side": pick(random, "pay", "receive"),
            "fixed_rate": random.uniform(0, 0.06),
            "margin": pick(random, 0.0, 0.002),
            "forward_curve": pick(random, None, None, "USD.TERM"),
            "overnight": pick(random, False, False, True),
            "payment_days": pick(random, 0, 0, 2),
            "fixing_days": pick(random, 0, 2),
            "float_frequency": 12,
        }


def odd_bonds(random, count):
    """Some settle after a coupon, are ex-coupon, are not yet issued, have matured, or have an absurd price."""
    for _ in range(count):
        yield BOND | {
            "type": "bond",
            "maturity": pick(random, day(random, -3, 9), day(random, 360, 375), day(random, 400, 9000)),
            "issue_date": pick(random, None, day(random, -400, -10), day(random, -3, 4)),
            "day_count": pick(random, *DAY_COUNTS),
            "settlement_days": pick(random, None, 2),
            "ex_coupon_days": pick(random, 0, 0, 0, 7),
            "spread": pick(random, None, None, "IG", "NONE"),
            "redemption": pick(random, 100, 103),
            "price": pick(random, 99.0, 99.0, 92.0, 40.0, 1e-9),
            "price_date": pick(random, TODAY, TODAY - dt.timedelta(1), day(random, -2, 2)),
        }


@pytest.mark.parametrize("draw", [odd_swaps, odd_bonds])
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))])
def test_odd_members_get_what_they_would_alone(draw, seed):
    terms = valid(draw(np.random.default_rng(seed), 150))
    priced, failed = assert_as_alone(with_gaps_in_fixings(), terms, on_paths=True)
    assert priced > 50 and failed > 5


def test_swaps_that_differ_in_dates_and_rates_take_one_pass(monkeypatch):
    passes, made = [], swaps.by_member
    monkeypatch.setattr(swaps, "by_member", lambda parts, size: passes.append(size) or made(parts, size))
    rows = ({"type": "swap", "maturity": f"{2026 + at}-03-15", "fixed_rate": at / 1000} for at in range(40))
    held, _ = resolve(WORLD.market(), [StoredTerms(terms) for terms in valid(SWAP | row for row in rows)])
    assert (len(held), passes) == (40, [40])


def test_a_shared_term_is_never_that_of_another_member():
    terms = valid(BOND | {"type": "bond", "coupon": coupon} for coupon in (0.01, 0.02, 0.01, 0.03))
    found = dict(in_cohorts(lambda cohort: [(cohort.shared.coupon, len(cohort))] * len(cohort), terms))
    assert found == {0: (0.01, 2), 1: (0.02, 1), 2: (0.01, 2), 3: (0.03, 1)}


@pytest.mark.parametrize("name", sorted(DAY_COUNTS.keys() - {"ACT/ACT"}))
@pytest.mark.parametrize("count", [20, 1500])
def test_day_counts_are_quantlibs_to_the_last_bit(name, count):
    random = np.random.default_rng(count)
    months = random.integers(-20, 20, (2, count)).astype("datetime64[M]") + pick(random, 0, 360, 1560)
    starts, ends = months.astype("datetime64[D]").astype(int) + random.integers(-3, 3, (2, count))
    counter = DAY_COUNTS[name]
    theirs = [counter.yearFraction(*map(date, map(to_date, span))) for span in zip(starts, ends, strict=True)]
    assert calendars.year_fractions(name, starts, ends).tolist() == theirs
