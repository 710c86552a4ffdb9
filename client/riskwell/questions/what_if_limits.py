"""A stored portfolio's limits before and after some trades."""

from collections.abc import Sequence
from typing import Any

from typing_extensions import TypedDict

from riskwell.aggregate.holdings import Holdings
from riskwell.inputs.options import RiskOptions
from riskwell.pnl.distribution import PnlDistribution
from riskwell.pnl.session import RunSession
from riskwell.pnl.stored import table_from
from riskwell.positions.table import PositionTable, scaled
from riskwell.questions.limits import LimitUse, check_limits, stored_limits
from riskwell.render.document import Section
from riskwell.sources.protocol import Source
from riskwell_shared.currencies import CASH_PREFIX
from riskwell_shared.notices import Code, Notice, notices_of
from riskwell_shared.tables.headings import column_key


class LimitChange(TypedDict):
    name: str
    before: LimitUse
    after: LimitUse


def limit_changes(
    source: Source, before: PnlDistribution, after: PnlDistribution
) -> tuple[list[LimitChange], list[Notice]]:
    stored, run = before.portfolio.stored, before.run
    if not stored or not (old := stored_limits(source, run, before.portfolio)):
        return [], []
    session = RunSession(source, RiskOptions(allow_uncovered=True), run)
    whole = table_from(stored, str(before.portfolio.name))
    held, notices = session.holdings(whole), []
    trades = after.holdings.portfolio.rows[len(before.holdings.portfolio) :]
    traded = _after(held, trades)
    has_cash = "cash" in after.holdings.labels("type")[len(before.holdings.rows) :]
    is_on_net_assets = any(limit.relative or limit.measure == "leverage" for limit in stored.limits)
    if is_on_net_assets and not has_cash:
        cost = float(session.holdings(traded).value.sum() - held.value.sum())
        traded = traded.with_rows([*traded.rows, {"instrument": CASH_PREFIX + whole.currency, "quantity": -cost}])
        notices.append(
            Notice("scope", "For the limits, the trades are paid in cash, so that net assets stay the same.")
        )
    new = check_limits(
        source, run, traded, stored.limits, [row["name"] for row in old["limits"] if row["figure"] is not None]
    )
    changes: list[LimitChange] = [
        {"name": limit.name, "before": one, "after": one if whole.is_nominal and limit.is_money else two}
        for limit, one, two in zip(stored.limits, old["limits"], new["limits"], strict=True)
    ]
    for change in changes:
        if "breach" in (statuses := (change["before"]["status"], change["after"]["status"])):
            when = "before and after" if len(set(statuses)) == 1 else "before" if statuses[0] == "breach" else "after"
            code: Code = "scope" if when == "before" else "limit-breached"
            notices.append(Notice(code, f'The limit "{change["name"]}" is breached {when} the trades.'))
    for limit in stored.limits:
        tag = (limit.tag or "").partition("=")[0].strip()
        if tag and (bare := _untagged(trades, held.portfolio, tag)):
            fact = f'It has no {tag}, so it does not count for the limit "{limit.name}". Give the trade that column.'
            notices.append(Notice.about("limit-unknown", bare, fact))
    for word, check in (("Before", old), ("After", new)):
        doubts = (notice for notice in notices_of(check) if notice.code in ("limit-unknown", "limit-warning"))
        notices += [notice.prefixed(f"{word} the trades: ") for notice in doubts]
    return changes, notices


def _after(held: Holdings, trades: Sequence[dict[str, Any]]) -> PositionTable:
    """A trade changes the lots that are held, in proportion. As a row of its own, a sale would add to leverage."""
    rows, sizes = held.portfolio.rows, dict(zip(held.kept.tolist(), held.quantity.tolist(), strict=True))
    for trade in trades:
        given = {key: value for key, value in trade.items() if key not in ("quantity", "price", "stated", "alias")}
        lots = [index for index in sizes if given.items() <= rows[index].items()] if "quantity" in trade else []
        if total := sum(sizes[index] for index in lots):
            for index in lots:
                rows[index] = scaled(rows[index], factor := 1 + trade["quantity"] / total)
                sizes[index] *= factor
        else:
            rows += _tagged([trade], held.portfolio)
    return held.portfolio.with_rows(rows)


def _tagged(trades: Sequence[dict[str, object]], portfolio: PositionTable) -> list[dict[str, object]]:
    """A trade in something that is held takes the position's tags, and so counts for the limits on them."""
    tags = {name: portfolio.tags_of(index) for index, name in enumerate(portfolio.instruments)}
    return [{**tags.get(str(row["instrument"]), {}), **row} for row in trades]


def _untagged(trades: Sequence[dict[str, object]], portfolio: PositionTable, tag: str) -> list[str]:
    if column_key(tag) in ("instrument", "type", "currency"):
        return []
    names = (
        str(row["instrument"]) for row in _tagged(trades, portfolio) if column_key(tag) not in map(column_key, row)
    )
    return [
        name for name in dict.fromkeys(names) if not name.startswith(CASH_PREFIX) and name not in portfolio.instruments
    ]


def limits_section(changes: Sequence[LimitChange]) -> Section:
    rows = [
        {"name": change["name"]}
        | {f"{key}_{when}": change[when][key] for key in ("figure", "use", "status") for when in ("before", "after")}
        | {"limit": change["after"]["limit"]}
        for change in changes
    ]
    return Section("Limits", rows, fractions=["use_before", "use_after"])
