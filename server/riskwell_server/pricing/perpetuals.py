"""What a perpetual pays after the end of its schedule."""

import numpy as np

from riskwell_server.pricing.flows import Flows
from riskwell_server.pricing.needs import Needs
from riskwell_shared.notices import Notice

_SPANS = np.array([0, 40, 120, 280, 600])
"""In years. The coupons of each span are gathered on a few dates, by Gauss's rule."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_HALVES = np.diff(_SPANS)[:, None] / 2
_YEARS, _SHARES = (_SPANS[:-1, None] + _HALVES * (1 + _NODES)).ravel(), (_HALVES * _WEIGHTS).ravel()
_YEAR = 365.25
_NEGLIGIBLE = 0.01
_CUT_SHORT = Notice(
    "approximated",
    "Its rates are so low that the far future counts, and its coupons are followed only for so long: "
    "a plain bond's for 700 years, and any other's until 2148, when it is taken to be repaid at par.",
)


def for_ever(flows: Flows, par: float, frequency: int) -> Flows:
    """With further coupons in place of the last repayment."""
    coupon, yearly = flows.amounts[-1] - par, (flows.amounts[-4 * frequency :].sum() - par) / 4
    later = flows.days[-1] + np.round(_YEAR * (0.5 / frequency + _YEARS)).astype(int)
    amounts = np.concatenate([flows.amounts[:-1], [coupon], yearly * _SHARES])
    return flows._replace(days=np.append(flows.days, later), amounts=amounts)


def note_cut(needs: Needs, flows: Flows) -> None:
    states, last = needs.reference(), flows.days[-1:]
    left = states.discount(flows.discounting.curve, last, flows.discounting.spread)[0, 0]
    if left * np.exp(-flows.static_spread * states.years_to(last)[0]) > _NEGLIGIBLE:
        needs.notes.append(_CUT_SHORT)
