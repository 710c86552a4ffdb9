"""Checks a portfolio against its limits. One that cannot be measured in full is `unknown`, and never within."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, NotRequired, cast

import numpy as np
from typing_extensions import TypedDict

from riskwell.aggregate.accounts import Accounts
from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.horizon import options_among
from riskwell.aggregate.notices import about_holdings
from riskwell.aggregate.stakes import at_stake
from riskwell.aggregate.void import has_note
from riskwell.inputs.options import (
    BookChoice,
    RiskOptions,
)
from riskwell.pnl.distribution import PnlDistribution
from riskwell.pnl.session import RunSession
from riskwell.pnl.stored import given_in, stored_table, table_from
from riskwell.positions.table import PositionTable
from riskwell.questions.declaration import AboutBook, Context, Question, Values, table_of
from riskwell.questions.explain import against
from riskwell.questions.presets import check_parameters, in_force, preset_notices, repricing_notice, ucits_ceiling
from riskwell.questions.results import Heading
from riskwell.questions.unstored import with_name_notices
from riskwell.render.document import Document, Section
from riskwell.sources.protocol import Source
from riskwell_shared.errors import InputError, NotFoundError, ShortHistoryError
from riskwell_shared.limits import STATUSES, Limit
from riskwell_shared.notices import Notice, Noticed, noticed, notices_of
from riskwell_shared.validation import validated
from riskwell_shared.wire import Run

_GRACE_DAYS = 10


class LimitsRequest(AboutBook, BookChoice):
    limits: list[Limit] | None = None
    """By default those stored for the portfolio."""


class LimitUse(TypedDict):
    name: str
    measure: str
    confidence: float | None
    horizon: int | None
    scaling: NotRequired[str | None]
    figure: float | None
    limit: float | None
    use: float | None
    status: Literal["breach", "unknown", "warning", "within"]


class LimitCheck(Heading, Noticed):
    limits: list[LimitUse]
    breaches: list[str]


def _read(values: Values) -> tuple[Values, list[Notice]]:
    given = values.get("limits")
    return values | {"limits": None if given is None else [validated(Limit, **limit) for limit in given]}, []


def limits(context: Context, request: LimitsRequest) -> LimitCheck:
    source, chosen = context.source, request.limits
    portfolio = table_of(source, request.book, request)
    stored = portfolio.stored
    if chosen is None and not stored and portfolio.name:
        stored = stored_table(source, portfolio.name, given_in(request)).stored
    if not (chosen := stored.limits if chosen is None and stored else chosen):
        raise InputError(f"{portfolio.name or 'The portfolio'} has no limits. Import some, or give --preset.")
    proven = stored.proven if stored and request.limits is None else ()
    portfolio, run = with_name_notices(source, portfolio, request)
    return check_limits(source, run, portfolio, chosen, proven, request)


def stored_limits(source: Source, run: Run, portfolio: PositionTable) -> LimitCheck | None:
    """Their check, if it has any. They hold for the portfolio as it is stored, whatever a report changes."""
    if not (stored := portfolio.stored) or not stored.limits:
        return None
    return check_limits(source, run, table_from(stored, str(portfolio.name)), stored.limits, stored.proven)


def check_limits(
    source: Source,
    run: Run,
    portfolio: PositionTable,
    limits: Sequence[Limit],
    proven: Collection[str] = (),
    choice: BookChoice | None = None,
) -> LimitCheck:
    """A limit among `proven` is met if no position has its tag. `choice` dates the stored funds that a file holds."""
    funds = choice.part(BookChoice) if choice else {}
    rows: list[dict[str, Any]] = []
    notices: list[Notice] = []
    for limit in limits:
        row: dict[str, Any] = {"name": limit.name, "measure": limit.measure}
        row |= {key: None if limit.measure == "leverage" else getattr(limit, key) for key in ("confidence", "horizon")}
        row |= dict.fromkeys(("scaling", "figure", "limit", "use"))
        try:
            check_parameters(limit)
            chosen = limit.model_dump(include={"method", "horizon", "lookback", "scaling"}, exclude_none=True)
            session = RunSession(source, validated(RiskOptions, **chosen, **funds), run)
            if limit.is_money and portfolio.is_nominal:
                raise InputError(
                    "it is money, and the portfolio has weights and no size. Give --total, or a limit in %."
                )
            risk = None if session.options.is_simulated else session.risk(portfolio)
            whole = risk.holdings if risk else session.holdings(portfolio)
            if risk and (options := _options_under_preset(session, whole, limit)):
                notices.append(repricing_notice(limit, run, options))
                if run.format > 1:
                    session = RunSession(source, session.options.model_copy(update={"scaling": "reprice"}), run)
                    whole = (risk := session.risk(portfolio)).holdings
            row["scaling"] = None if limit.measure == "leverage" else session.options.scaling_in_effect
            figure, whole_of_share = _measured(session, whole, risk, limit, notices, limit.name in proven)
        except (InputError, NotFoundError) as error:
            notices.append(Notice("limit-unknown", f'The limit "{limit.name}" cannot be checked: {error}'))
            rows.append(row | {"status": "unknown"})
        else:
            allowed, doubts = in_force(limit).limit * (whole_of_share if limit.relative else 1), []
            notices += preset_notices(limit)
            if whole.uncovered:
                doubts.append("is met by the positions that are covered, and some are not.")
            if any(
                has_note(notes, "not-repriced")
                for notes in whole.universe.table.notes[whole.rows[np.isnan(whole.quote)]]
            ):
                doubts.append("is met, but what an instrument that has ended paid is not known. Give it as its price.")
            if (ceiling := ucits_ceiling(limit)) and allowed > (most := ceiling * whole_of_share):
                fact = f"is looser than the {most:,.0f} {portfolio.currency} that UCITS allows"
                notices.append(Notice("suspect-input", f'The limit "{limit.name}" {fact} with its parameters.'))
                doubts += [f"is met, but it {fact}, and that is exceeded."] * (figure > most)
            status = "breach" if figure > allowed else "unknown" if doubts else "within"
            if status == "within" and limit.warn_at and figure >= limit.warn_at * allowed:
                status, fact = (
                    "warning",
                    f"is {figure / allowed:.0%} used, and its warning level is {limit.warn_at:.0%}.",
                )
                notices.append(Notice("limit-warning", f'The limit "{limit.name}" {fact}'))
            if status == "unknown":
                notices += [Notice("limit-unknown", f'The limit "{limit.name}" {doubt}') for doubt in doubts]
            rows.append(row | {"figure": figure, "limit": allowed, "use": figure / allowed, "status": status})
    return {
        "portfolio": portfolio.name,
        "date": str(run.date),
        "currency": portfolio.currency,
        "run": run.id,
        "limits": cast(list[LimitUse], rows),
        "breaches": [row["name"] for row in rows if row["status"] == "breach"],
        **noticed(notices),
    }


def _options_under_preset(session: RunSession, whole: Holdings, limit: Limit) -> list[str]:
    """Those of the portfolio and of its reference, if they make the limit reprice."""
    if not limit.preset or limit.scaling or limit.horizon == 1 or limit.measure == "leverage":
        return []
    reference = session.held_by(whole.portfolio, limit.reference) if limit.reference else None
    return options_among(whole) or (options_among(session.holdings(reference)) if reference else [])


def _measured(
    session: RunSession,
    whole: Holdings,
    risk: PnlDistribution | None,
    limit: Limit,
    notices: list[Notice],
    may_be_empty: bool,
) -> tuple[float, float]:
    """The figure, in money or as a multiple of net assets; and that of which a limit in % is a share.

    `risk` is that of the whole portfolio, if it is at hand.
    """
    portfolio = whole.portfolio
    if limit.is_money and limit.currency not in (None, portfolio.currency):
        raise InputError(f"it is in {limit.currency}, and the portfolio in {portfolio.currency}. Set it again.")
    net_assets, inside = Accounts(whole).net_assets, [True] * len(whole.rows)
    if net_assets <= 0 and (limit.relative or limit.measure == "leverage"):
        raise InputError(f"net assets are {net_assets:,.0f}. Add the portfolio's cash to its positions.")
    if limit.tag:
        tag, _, wanted = (part.strip() for part in limit.tag.partition("="))
        try:
            inside = [label.casefold() == wanted.casefold() for label in whole.labels(tag)]
        except InputError:
            if not may_be_empty:
                raise
            inside = []  # the tag has gone with its last position
        if not any(inside) and may_be_empty:
            notices.append(
                Notice("scope", f'The limit "{limit.name}" is met, as no position has the {tag} "{wanted}".')
            )
            return 0.0, abs(net_assets) if limit.relative else 1.0
        if not any(inside):
            raise InputError(f'no position has the {tag} "{wanted}".')
    if limit.measure == "leverage":
        notices += at_stake(whole, about_holdings(whole))
        return float(whole.notional[inside].sum()) / net_assets, 1.0
    if limit.tag or not risk:
        risk = session.risk(portfolio.only(whole.kept[inside].tolist()) if limit.tag else portfolio)
    _check_history(risk, limit)
    figure = risk.measure_of(risk.pnl, limit.measure, limit.confidence)
    notices += at_stake(whole, risk.bare_notices)
    if not limit.reference:
        return figure, net_assets
    reference = session.held_by(portfolio, limit.reference)
    _check_history(
        session.risk(replace(PositionTable.of(reference.rows, risk.currency, reference.name), stored=reference.stored)),
        limit,
    )
    compared = against(session, risk, reference, limit.confidence, notices)
    if compared[limit.measure] <= 0:
        raise InputError(f"the reference portfolio {limit.reference} has no risk.")
    return compared[f"portfolio_{limit.measure}"], compared[limit.measure]


def _check_history(risk: PnlDistribution, limit: Limit) -> None:
    history = risk.history()
    if history.days < (needed := max(limit.scenarios, 1)):
        fact = f"It needs {needed:,} scenarios or days of history, and has {history.days:,}."
        raise ShortHistoryError(" ".join([fact, *(history.explanation or ["Look back further."])]))
    start = risk.run.date - dt.timedelta(limit.lookback or 0)
    if limit.lookback and history.first_date > start + dt.timedelta(_GRACE_DAYS):
        fact = f"It needs {limit.lookback / 365.25:.1f} years, from {start}, and has it from {history.first_date}."
        raise ShortHistoryError(" ".join([fact, *history.explanation]))


def limits_document(checks: Mapping[str, Mapping[str, Any]]) -> Document:
    rows = [
        {"portfolio": name, "currency": check["currency"], **row}
        for name, check in checks.items()
        for row in check["limits"]
    ]
    rows.sort(key=lambda row: STATUSES.index(row["status"]))
    notices = [notice.prefixed(f"{name}: ") for name, check in checks.items() for notice in notices_of(check)]
    first, breaches = next(iter(checks.values())), sum(row["status"] == "breach" for row in rows)
    data = {"date": first["date"], "run": first["run"], "breaches": breaches, "limits": rows, **noticed(notices)}
    return Document(
        f"Limits on {first['date']}: {breaches} breached", data, [Section("Limits", rows, fractions=["use"])], notices
    )


LIMITS = Question(
    LimitsRequest,
    LimitCheck,
    limits,
    lambda check: limits_document({check["portfolio"] or "portfolio": check}),
    "The use of each limit, with breaches first.",
    route="limits/check",
    read=_read,
    tab=False,  # the portfolio's first page has them
)
