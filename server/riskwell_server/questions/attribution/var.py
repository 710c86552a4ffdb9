"""Why VaR changed: new market levels, then the new scenarios, and last the new positions."""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from riskwell.inputs.options import RiskOptions
from riskwell.measures.tail import Tail
from riskwell.pnl.distribution import PnlDistribution
from riskwell.pnl.session import RunSession
from riskwell.positions.table import PositionTable
from riskwell.questions.attribution import TailChange, VarChange
from riskwell.sources.protocol import Source
from riskwell_shared.errors import counted
from riskwell_shared.notices import Notice
from riskwell_shared.wire import View

_LENIENT = {"allow_uncovered": True, "allow_short_history": True}
_NO_DATES = Notice(
    "scope", "A simulation has no scenario dates, so the change in its estimates counts with the market's levels."
)


def var_change(
    source: Source, earlier: PnlDistribution, later: PnlDistribution, held: PositionTable | None, confidence: float
) -> tuple[VarChange, list[Notice]]:
    """`held` has the earlier positions on the later date, unless they are the later ones."""
    book = later.holdings.portfolio if held is None else held
    same_dates = _on_dates_of(earlier, source, later).risk(book)
    new_dates = (
        later if held is None else RunSession(source, later.options.model_copy(update=_LENIENT), later.run).risk(book)
    )
    first, second, third, last = (risk.var(confidence) for risk in (earlier, same_dates, new_dates, later))
    notices = list(_doubts(earlier, same_dates, new_dates, later))
    return {"positions": last - third, "market": second - first, "scenarios": third - second}, notices


def _lookback(risk: PnlDistribution) -> int:
    return risk.options.lookback or risk.run.lookback


def _on_dates_of(earlier: PnlDistribution, source: Source, later: PnlDistribution) -> RunSession:
    options: RiskOptions = earlier.options.model_copy(update=_LENIENT)
    if options.is_simulated or options.stressed:
        return RunSession(source, options, later.run)
    window = {"start": earlier.run.date - dt.timedelta(_lookback(earlier)), "end": earlier.run.date}
    view = options.view.model_copy(update=window)
    return RunSession(source, options.model_copy(update={"lookback": None}), later.run, view)


def _corrected(earlier: PnlDistribution, same_dates: PnlDistribution) -> list[str]:
    """The shares and exchange rates whose moves on the same dates differ. Those of a priced instrument always do."""
    if earlier.options.is_simulated or earlier.options.view != View():
        return []
    one, other, found = earlier.holdings.universe, same_dates.holdings.universe, []
    for then, now, suffix in ((one.table, other.table, ""), (one.fx, other.fx, one.currency)):
        rows = {name: row for row, name in enumerate(now.instrument)}
        _, old, new = np.intersect1d(then.dates, now.dates, return_indices=True)
        for row, name in enumerate(then.instrument):
            is_quoted = suffix or (then.type[row] in ("equity", "fund", "index") and not then.proxy[row])
            if is_quoted and name in rows and not np.allclose(then.risk[row, old], now.risk[rows[name], new], 0, 1e-6):
                found.append(name + suffix)
    return found


def _doubts(
    earlier: PnlDistribution, same_dates: PnlDistribution, new_dates: PnlDistribution, later: PnlDistribution
) -> Iterator[Notice]:
    then, now = (f"{risk.options.method} over {_lookback(risk):,} days" for risk in (earlier, later))
    if then != now and not later.options.stressed:
        cause = "market's levels" if earlier.options == later.options and later.options.is_simulated else "scenarios"
        fact = f"The VaR of {earlier.run.date} is {then}, and that of {later.run.date} is {now}."
        yield Notice("not-comparable", f"{fact} The effect of that counts with the {cause}.")
    if earlier.options.is_simulated:
        yield _NO_DATES
    elif other := set(earlier.dates) ^ set(same_dates.dates):
        fact = f"On the later run the earlier window gains or loses {counted(len(other), 'scenario date')}"
        yield Notice("approximated", f"{fact}. The effect of that on VaR counts with the market's levels.")
    if corrected := _corrected(earlier, same_dates):
        fact = "Its past moves were corrected between the two runs. The effect on VaR counts with the market's levels."
        yield Notice.about("data-changed", corrected, fact)
    if lost := sorted({*same_dates.uncovered, *new_dates.uncovered} - {*earlier.uncovered}):
        fact = "The later run has no risk for it on some of the dates, so the split of the change in VaR is rough."
        yield Notice.about("uncovered", lost, fact)


def tail_changes(earlier: PnlDistribution, later: PnlDistribution, confidence: float) -> list[TailChange]:
    """The dates that lose the VaR or more on one side alone, the worst first."""
    if not earlier.dates or not later.dates:
        return []
    then, now = (dict(zip(risk.dates, risk.pnl.tolist(), strict=True)) for risk in (earlier, later))
    old, new = (_tail(risk, confidence) for risk in (earlier, later))
    return [
        {
            "date": str(date),
            "change": "entered" if date in new else "left",
            "cause": "rank" if date in then and date in now else "window",
            "pnl_from": then.get(date),
            "pnl_to": now.get(date),
        }
        for date in (*new, *old)
        if (date in new) != (date in old)
    ]


def _tail(risk: PnlDistribution, confidence: float) -> list[dt.date]:
    found = risk.estimate(confidence)
    tail = found if isinstance(found, Tail) else Tail(risk.pnl, confidence)
    return [risk.dates[at] for at in tail.order[: tail.rank + 1].tolist() if risk.pnl[at]]
