"""A validation's recommendation, by the rules that the manual states."""

import math
from collections.abc import Iterator, Sequence

from riskwell.measures.verdicts import FEWEST_EXPECTED
from riskwell.questions.validate import Advice, LookbackFigures, Validation, VariantFigures, VariantTest, name_of
from riskwell_shared.errors import counted, listing

_SCALINGS_DIFFER, _LOOKBACKS_DIFFER, _MANY_PROXIES = 0.1, 0.25, 0.1
_FAULTS = {"too low": "is too low", "too high": "is too high", "clustered": "has exceptions that come in clusters"}


def recommendation(found: Validation) -> Iterator[Advice]:
    chance = 1 - found["confidence"]
    for horizon in sorted({1, found["horizon"]}):
        tests = [test for test in found["backtests"] if test["horizon"] == horizon]
        figures = [row for row in found["methods"] if row["horizon"] == horizon]
        reasons = (row["reason"] for row in found["not_done"] if row["part"].startswith(f"{horizon}-day backtest"))
        advice = _on_method(tests, _gap(figures), chance, next(reasons, ""))
        yield {"subject": f"{horizon}-day VaR", "advice": " ".join(advice)}
    yield {"subject": "Look-back", "advice": _on_lookback(found["lookbacks"])}
    yield {"subject": "Proxies", "advice": _on_proxies(found)}


def _gap(figures: Sequence[VariantFigures]) -> float | None:
    """How far repricing moves a VaR in use that is scaled or overlapping, where that is material."""
    used = next((row for row in figures if row["in_use"] and row["scaling"] != "reprice"), None)
    for row in figures:
        is_repriced = used and (row["method"], row["scaling"]) == (used["method"], "reprice")
        if is_repriced and abs(row["var_difference"] or 0) > _SCALINGS_DIFFER:
            return row["var_difference"]
    return None


def _record(test: VariantTest) -> str:
    return f"{counted(test['exceptions'], 'exception')} on {test['days']:,} dates, or {test['rate']:.1%}"


def _on_method(tests: Sequence[VariantTest], gap: float | None, chance: float, untested: str) -> Iterator[str]:
    used = next((test for test in tests if test["in_use"]), None)
    if used is None:
        yield f"No verdict, as the method in use could not be backtested. {untested}"
    elif used["verdict"] == "too short to tell":
        had, needed = math.ceil(used["independent_periods"]), math.ceil(round(FEWEST_EXPECTED / chance, 6))
        fact = f"the test has {counted(had, 'independent period')}, and {needed:,} are needed"
        yield f"The history is too short to tell: {fact}."
    elif used["verdict"] == "passes":
        yield f"The VaR in use ({name_of(used)}) passes, with {_record(used)}." + " Keep it." * (not gap)
    else:
        yield f"The VaR in use ({name_of(used)}) {_FAULTS[used['verdict']]}: {_record(used)}."
        passing = [test for test in tests if test["verdict"] == "passes"]
        passing = [test for test in passing if not gap or test["scaling"] in ("reprice", None)]
        if best := min(passing, key=lambda test: abs(test["rate"] - chance), default=None):
            yield f"Use {name_of(best)}, which passes with {_record(best)}."
            gap = None
        else:
            yield "No other method is shown to pass, so set limits on stress tests too."
    if gap:
        yield f"Use the scaling reprice: it gives a VaR {abs(gap):.0%} {'higher' if gap > 0 else 'lower'} today."
    if used and used["left_out"]:
        yield f"The test is of part of the book, as on some dates it leaves out {listing(used['left_out'], 3)}."


def _on_lookback(figures: Sequence[LookbackFigures]) -> str:
    others = [(row["var_difference"], row["lookback"]) for row in figures if not row["in_use"]]
    if not (known := [(change, days) for change, days in others if change is not None]):
        return "No verdict: no other look-back could be compared."
    (low, _), (high, days) = min(known), max(known)
    if high > _LOOKBACKS_DIFFER:
        fact = f"A look-back of {days:,} days gives a VaR {high:.0%} higher"
        return f"{fact}, so the one in use may be too calm. Watch that figure too, or stressed VaR."
    if low < -_LOOKBACKS_DIFFER:
        return f"Keep it. Others give a VaR up to {-low:.0%} lower, and none one that is a quarter higher."
    return f"Keep it. The others that could be tried move the VaR by at most {max(high, -low):.0%}."


def _on_proxies(found: Validation) -> str:
    if not found["proxies"] and not found["uncovered"]:
        return "Every position rests on its own terms and history."
    share = 1 - found["coverage"]["own"]
    fact = f"{share:.1%} of the gross value is proxied, approximated or uncovered"
    used = next((row["var"] for row in found["methods"] if row["in_use"] and row["horizon"] == 1), 0.0)
    risk = sum(abs(row["var_contribution"] or 0) for row in found["proxies"]) / abs(used) if used else 0.0
    fact += f", with contributions of {risk:.1%} of the VaR" * bool(used and found["proxies"])
    if max(share, risk) > _MANY_PROXIES or found["uncovered"]:
        return f"{fact}. The backtests cannot vouch for that part: import its history or its terms."
    return f"{fact}. That is too little to change the verdicts."
