"""What collateral, caps and recouponing leave of a netting set's value."""

import numpy as np

from riskwell.credit.counterparties import Counterparty
from riskwell_shared.arrays import Floats
from riskwell_shared.simulation.settings import WEEKDAYS_A_YEAR


def collateral(values: Floats, terms: Counterparty) -> Floats:
    """What the terms call for at these values. It is negative where we post it."""
    held = np.zeros(np.shape(values))
    for sign, threshold in ((1, terms.threshold), (-1, terms.own_threshold)):
        if threshold is not None:
            call = sign * values - threshold
            held += sign * np.where(call >= (terms.minimum_transfer or 0), call, 0)
    return held + (terms.independent_amount or 0)


def held_today(value: float, terms: Counterparty) -> float:
    return float(collateral(np.array(value), terms)) if terms.collateral is None else terms.collateral


def at_risk(
    values: Floats, news: Floats, years: Floats, step_years: Floats, today: float, terms: Counterparty
) -> Floats:
    """The values less their collateral, which was called a margin period earlier, and under any cap.

    `news` is the change that could not be foreseen in the step before. The margin period's is that, scaled by the root
    of time. Where the period reaches back to today, today's collateral is held.
    """
    period = terms.margin_days / WEEKDAYS_A_YEAR
    held = np.full(np.shape(values), held_today(today, terms))
    if terms.is_margined:
        held = np.where(years > period, collateral(values - news * np.sqrt(period / step_years), terms), held)
    return np.asarray(np.minimum(values - held, np.inf if terms.mtm_cap is None else terms.mtm_cap))


def unforeseen(later: Floats, earlier: Floats) -> Floats:
    """What is left of the later values after a regression on the earlier ones, across the paths in the last axis.

    That takes out coupons and the pull to maturity, which are no news.
    """
    later, earlier = (values - values.mean(axis=-1, keepdims=True) for values in (later, earlier))
    spread = (earlier**2).sum(axis=-1, keepdims=True)
    slopes = np.divide(
        (later * earlier).sum(axis=-1, keepdims=True),
        spread,
        out=np.zeros((*later.shape[:-1], 1)),
        where=spread > 1e-12,
    )
    return np.asarray(later - slopes * earlier)
