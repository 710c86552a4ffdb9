"""Checks a portfolio against its limits. One that cannot be measured in full is `unknown`, and never within."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from riskwell.inputs.options import BookChoice
from riskwell.pnl.stored import given_in, stored_table, table_from
from riskwell.positions.table import PositionTable
from riskwell.questions.declaration import AboutBook, Context, Question, Values, table_of
from riskwell.questions.limit_checks.rows import LimitUse as LimitUse
from riskwell.questions.limit_checks.rows import as_shown
from riskwell.questions.results import Heading
from riskwell.questions.unstored import with_name_notices
from riskwell.render.document import Document, Section
from riskwell.sources.protocol import Source
from riskwell_shared.errors import InputError, NotFoundError
from riskwell_shared.limits import FUND_RULES, STATUSES, Limit
from riskwell_shared.notices import Notice, Noticed, noticed, notices_of
from riskwell_shared.validation import validated
from riskwell_shared.wire import Run


class LimitsRequest(AboutBook, BookChoice):
    limits: list[Limit] | None = None
    """By default those stored for the portfolio."""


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
    checks, notices = check_each(source, run, portfolio, limits, proven, choice)
    rows = [row for own in checks for row in own]
    return {
        "portfolio": portfolio.name,
        "date": str(run.date),
        "currency": portfolio.currency,
        "run": run.id,
        "limits": rows,
        "breaches": [row["name"] for row in rows if row["status"] == "breach"],
        **noticed(notices),
    }


def check_each(
    source: Source,
    run: Run,
    portfolio: PositionTable,
    limits: Sequence[Limit],
    proven: Collection[str] = (),
    choice: BookChoice | None = None,
) -> tuple[list[list[LimitUse]], list[Notice]]:
    """The rows of each limit."""
    from riskwell.questions.limit_checks.issuers import beside_ucits
    from riskwell.questions.limit_checks.measures import MEASURES
    from riskwell.questions.limit_checks.subject import Subject
    from riskwell.questions.limit_checks.verdicts import unchecked, verdicts
    from riskwell.questions.presets import check_parameters

    subject, checks, notices = Subject(source, run, portfolio, choice), [], list[Notice]()
    for limit in limits:
        measure = MEASURES[limit.preset if limit.preset in FUND_RULES else limit.measure]
        try:
            check_parameters(limit)
            subject.check_size(limit)
            rows, told = verdicts(limit, measure(subject, limit, limit.name in proven))
        except (InputError, NotFoundError) as error:
            rows = [unchecked(limit)]
            told = [Notice("limit-unknown", f'The limit "{limit.name}" cannot be checked: {error}')]
        checks.append(rows)
        notices += told
    return checks, [*notices, *beside_ucits(subject, limits)]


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
    section = Section("Limits", list(map(as_shown, rows)), fractions=["use"])
    title = f"Limits on {first['date']}: {breaches} breached"
    if any(notice.code == "limit-breached" for notice in notices):
        title += "\nThe concentration rules are broken, which the preset ucits does not test. See the warnings."
    return Document(title, data, [section], notices)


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
