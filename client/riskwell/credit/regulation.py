"""The credit equivalent of the 1988 Basel Accord (Aziz and Charupat, eq. 10 to 13), and SA-CCR (Basel, CRE52)."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from riskwell.credit.classes import RiskClass
from riskwell.credit.counterparties import Counterparty
from riskwell.credit.mitigation import held_today
from riskwell_shared.simulation.paths import Optionality, Part

RISK_WEIGHTS = {"government": 0.0, "bank": 0.2, "corporate": 0.5}
CAPITAL_RATIO = 0.08
_ALPHA, _FLOOR, _BUSINESS_YEAR, _LEAST_DAYS = 1.4, 0.05, 250, 10
_BUCKETS = np.array([[1, 0.7, 0.3], [0.7, 1, 0.7], [0.3, 0.7, 1]])
_LOWEST_RATE = 0.001


@dataclass(frozen=True)
class Position:
    """A derivative. Its notionals are in the portfolio's currency, and are negative for a negative quantity."""

    risk_class: RiskClass
    subject: str
    notional: float
    foreign_notional: float
    """For a currency pair, that of the leg which SA-CCR takes; otherwise the same."""
    parts: Sequence[Part]


def _years(today: dt.date, date: dt.date) -> float:
    return max((date - today).days, 0) / 365.25


def _bucket(today: dt.date, date: dt.date) -> int:
    """Up to a year, up to five, and beyond."""
    return sum((date.year - years, date.month, date.day) > (today.year, today.month, today.day) for years in (1, 5))


def net_to_gross(values: Sequence[float]) -> float:
    gross = sum(max(value, 0) for value in values)
    return max(sum(values), 0) / gross if gross else 1.0


def credit_equivalent(values: Sequence[float], positions: Sequence[Position], today: dt.date) -> float:
    """Of a netting set, or of one trade."""
    add_on = sum(
        abs(item.notional) * item.risk_class.conversion[_bucket(today, item.parts[-1].end)] for item in positions
    )
    ratio = net_to_gross(values) if len(values) > 1 else 1.0
    return max(sum(values), 0) + (0.4 + 0.6 * ratio) * add_on


def _delta(option: Optionality, risk_class: RiskClass, years: float) -> float:
    """Rates near or below zero are shifted, so that the lower of the two is at 0.1%."""
    shift = max(_LOWEST_RATE - min(option.underlying, option.strike), 0) if risk_class.hedging_set == "rates" else 0
    size = risk_class.volatility * math.sqrt(max(years, 1e-12))
    moneyness = math.log((option.underlying + shift) / (option.strike + shift))
    return option.sign * NormalDist().cdf(option.sign * (moneyness / size + size / 2))


def add_on(positions: Sequence[Position], today: dt.date, margin_days: int | None) -> float:
    amounts: dict[tuple[RiskClass, str], np.ndarray] = {}
    for item in positions:
        kind, subject, size = item.risk_class.hedging_set, item.subject, item.foreign_notional
        if kind == "fx" and subject[:3] > subject[3:]:
            subject, size = subject[3:] + subject[:3], -size
        buckets = amounts.setdefault((item.risk_class, subject), np.zeros(3))
        for part in item.parts:
            start, end = _years(today, part.start), max(_years(today, part.end), _LEAST_DAYS / _BUSINESS_YEAR)
            amount = size * part.direction * item.risk_class.factor
            amount *= math.sqrt(min(end, 1)) if margin_days is None else 1.5 * math.sqrt(margin_days / _BUSINESS_YEAR)
            if kind in ("rates", "credit"):
                amount *= (math.exp(-0.05 * start) - math.exp(-0.05 * end)) / 0.05
            if part.option:
                amount *= _delta(part.option, item.risk_class, _years(today, part.option.expiry))
            # Here exactly one year belongs to the second bucket.
            buckets[_bucket(today, part.end + dt.timedelta(end < 2)) if kind == "rates" else 0] += amount
    total, systematic, own = 0.0, dict[str, float](), dict[str, float]()
    for (risk_class, _), buckets in amounts.items():
        if (kind := risk_class.hedging_set) in ("rates", "fx"):
            total += math.sqrt(max(buckets @ _BUCKETS @ buckets, 0))
        else:
            systematic[kind] = systematic.get(kind, 0) + risk_class.correlation * buckets[0]
            own[kind] = own.get(kind, 0) + (1 - risk_class.correlation**2) * buckets[0] ** 2
    return total + sum(math.sqrt(systematic[kind] ** 2 + own[kind]) for kind in own)


def sa_ccr(value: float, positions: Sequence[Position], terms: Counterparty, today: dt.date) -> float:
    """The exposure at default of a netting set, or of one trade. A margined one's is at most that without margin."""
    uncovered = value - held_today(value, terms)

    def exposure(replacement: float, margin_days: int | None) -> float:
        potential = add_on(positions, today, margin_days)
        fall = math.exp(min(uncovered, 0) / (2 * (1 - _FLOOR) * potential)) if potential else 1.0
        return _ALPHA * (max(replacement, 0) + (_FLOOR + (1 - _FLOOR) * fall) * potential)

    if terms.threshold is None:
        return exposure(uncovered, None)
    uncalled = terms.threshold + (terms.minimum_transfer or 0) - (terms.independent_amount or 0)
    return min(exposure(max(uncovered, uncalled), max(terms.margin_days, _LEAST_DAYS)), exposure(uncovered, None))
