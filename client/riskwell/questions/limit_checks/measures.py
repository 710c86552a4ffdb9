"""What measures each kind of limit."""

from collections.abc import Callable

from riskwell.questions.limit_checks import exposures
from riskwell.questions.limit_checks.issuers import concentration_rule
from riskwell.questions.limit_checks.liquidity import liquidation_limit
from riskwell.questions.limit_checks.risks import risk_limit
from riskwell.questions.limit_checks.stresses import stress_limit
from riskwell.questions.limit_checks.subject import Measured, Subject
from riskwell_shared.limits import Limit

MEASURES: dict[str, Callable[[Subject, Limit, bool], Measured]] = {
    **dict.fromkeys(("var", "es", "tracking_error"), risk_limit),
    **dict.fromkeys(("ucits-commitment", "aifmd-gross", "aifmd-commitment"), exposures.leverage_rule),
    "ucits-concentration": concentration_rule,
    "leverage": exposures.leverage_limit,
    "weight": exposures.weight_limit,
    "duration": exposures.duration_limit,
    "stress": stress_limit,
    "days_to_liquidate": liquidation_limit,
}
"""By a fund rule's preset, or else by measure. Each is told whether the limit is met if no position has its tag."""
