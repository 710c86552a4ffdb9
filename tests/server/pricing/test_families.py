"""What each type says of itself to SA-CCR, gross leverage and vega, held against how it is priced.

The instruments are the oracle's, so a new type is covered by its oracle case, and fails here without one.
"""

from functools import cache

import numpy as np
import pytest

from riskwell_server.pricing.contract import Contract
from riskwell_server.pricing.deals import DealFacts, NoAddOn
from riskwell_server.pricing.families import FIRST_TYPES, Family, families, family_of
from riskwell_server.pricing.quoted import Quotes
from riskwell_server.pricing.volatility import LARGEST_NORMAL
from riskwell_shared.instruments.bonds import BondTerms
from riskwell_shared.instruments.quoted import Cash
from riskwell_shared.variations import Style, yardstick
from tests.oracle.cases import CASES, EARLY_EXERCISE, drawn
from tests.oracle.market import TODAY, World

WORLD = World(2)
WITHOUT_AN_ORACLE = [
    *({"type": kind, "underlying": "STOCK"} for kind in ("equity", "fund", "index", "future")),
    {"type": "cash"},
    {"type": "mortgage_bond", "curve": "USD.OIS", "coupon": "4%", "maturity": "2045-03-15"},
]
PRICED = [name for name, family in families().items() if family.sa_ccr is not NoAddOn.UPLOADED]


@cache
def rows():
    from_oracle = [row for case in (CASES | EARLY_EXERCISE).values() for row in drawn(case, WORLD, TODAY, 20)[0]]
    return [*from_oracle, *({"currency": "USD"} | row for row in WITHOUT_AN_ORACLE)]


@cache
def examples(kind):
    """Each instrument, its deal, and what one unit of it counts for in gross leverage."""
    own = [row for row in rows() if row["type"] == kind]
    assert own, f"The type {kind} needs a case in tests/oracle/cases.py."
    chunk, found = WORLD.chunk(own), []
    for item, exposure in zip(chunk.held, yardstick(chunk.style, chunk.reference), strict=True):
        levels = {name: float(factor.level[0]) for factor in item.factors for name in (factor.id, factor.series.id)}
        deal = family_of(kind).deal(item.terms, DealFacts(item.contract, levels, TODAY))
        found.append((item, deal, exposure if item.contract.notional is None else item.contract.notional))
    return found


def test_a_family_must_say_how_sa_ccr_sees_it():
    with pytest.raises(TypeError, match="sa_ccr"):
        Family(Cash, "quoted:cash", "bond_schedules:bond_schedule")


def test_a_pricer_must_say_what_counts_for_leverage():
    with pytest.raises(TypeError, match="notional"):
        Contract(Quotes, None, Style.BOND, 1.0)


@pytest.mark.slow
@pytest.mark.parametrize("kind", PRICED)
def test_only_what_is_settled_daily_or_paid_in_full_has_no_add_on(kind):
    stated = family_of(kind).sa_ccr
    for item, deal, _ in examples(kind):
        assert item.contract.margined == (stated is NoAddOn.EXCHANGE_TRADED)
        if stated is NoAddOn.NO_DERIVATIVE:
            assert item.contract.style == Style.BOND and not item.contract.model_risk
        assert (deal is None) == isinstance(stated, NoAddOn)
        assert deal is None or (deal.parts and all(part.end > TODAY for part in deal.parts))


@pytest.mark.slow
@pytest.mark.parametrize("kind", PRICED)
def test_a_derivative_counts_for_leverage_as_one_of_its_legs_does_for_sa_ccr(kind):
    for item, deal, commitment in examples(kind):
        assert commitment > 0 or kind == "cash"
        if deal:
            # A tracker counts at its price, which lacks the dividends until its expiry.
            tolerance = 0.2 if getattr(item.terms, "right", "") == "tracker" else 1e-12
            assert np.isclose(deal.notionals, commitment, rtol=tolerance, atol=0).any(), item.terms


@pytest.mark.parametrize("kind", PRICED)
def test_terms_know_whether_their_volatility_is_normal(kind):
    for item, _, _ in examples(kind):
        for factor in (factor for factor in item.factors if factor.series.kind == "vol"):
            assert item.terms.has_normal_vol == (factor.level.max() <= LARGEST_NORMAL)


def test_each_type_of_bond_says_whether_it_repays_early():
    bonds = [family.terms for family in families().values() if issubclass(family.terms, BondTerms)]
    assert [terms for terms in bonds if "repays_early" not in vars(terms)] == []


def test_the_first_releases_types_are_all_still_there():
    assert families().keys() >= FIRST_TYPES
