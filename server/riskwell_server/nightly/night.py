"""One night, from the pull to the alerts."""

import datetime as dt
from collections.abc import Sequence

from riskwell.sources.pull import PullOptions, download
from riskwell_server.imports.market import import_market
from riskwell_server.jobs.work import Progress
from riskwell_server.monitoring.make_run import make_run
from riskwell_server.nightly import review
from riskwell_server.nightly.exceptions import DayTest
from riskwell_server.nightly.outbox import alert_failure, deliver, failure
from riskwell_server.nightly.targets import targets_of
from riskwell_server.questions.source import LocalSource
from riskwell_server.runs.feed import Feed
from riskwell_server.settings import Settings
from riskwell_server.store import alerts, market, nights, portfolios, runs
from riskwell_server.store.alerts import EVERYONE, Draft
from riskwell_shared.days import to_date, to_day, today
from riskwell_shared.errors import InputError, RiskwellError, counted, listing
from riskwell_shared.nights import Alert, DailyRequest, Night, VarException
from riskwell_shared.notices import Code, Notice, noticed
from riskwell_shared.validation import validated
from riskwell_shared.wire import MarketOptions, Run, RunRequest

_FAILED, _SOME_FAILED, _BREACHED, _NO_NEWS = 1, 3, 4, 5
_SAME_NIGHT = dt.timedelta(hours=20)
_CODES: dict[str, Code] = {
    "failed-night": "alert",
    "stale-data": "stale-data",
    "partial-data": "stale-data",
    "suspect-data": "suspect-data",
    "no-figures": "no-figures",
    "terms-changed": "terms-changed",
    "breach": "limit-breached",
    "limit-unknown": "limit-unknown",
    "limit-warning": "limit-warning",
    "var-exception": "var-exception",
}


class NightJob:
    """It works for every team, and its result has what the source's team may see."""

    def __init__(self, source: LocalSource, settings: Settings, request: DailyRequest) -> None:
        if request.date and request.date > today():
            raise InputError(f"date: {request.date} is in the future.")
        self._source, self._database, self._settings, self._request = source, source.database, settings, request
        for name in request.pull or ():  # a wrong name is bad input, and no failed night
            self._pull_options(name)
        self._drafts: list[Draft] = []
        self._notices: list[Notice] = []

    def __call__(self, progress: Progress, job: int) -> Night:
        try:
            return self._work(progress, job)
        except Exception as error:
            alert_failure(self._database, self._settings, error, [item for item in self._drafts if not item.lasts])
            raise

    def _work(self, progress: Progress, job: int) -> Night:
        database, team, given = self._database, self._source.team, self._request.date
        pulled = self._pull()
        feed = Feed(database, to_day(given or today()))
        if feed.day is None:
            raise InputError(f"There is no market history up to {given or 'today'}. Import some, or give --pull.")
        with database.read() as connection:
            latest = next(iter(runs.current(connection)), None)
            date = given or max(to_date(feed.day), latest.date if latest else dt.date.min)
            old = runs.latest(connection, date) if date in runs.dates(connection) else None
            before = runs.last_of(connection, nights.date_before(connection, date) or dt.date.min)
        self._notices += [] if given or to_day(date) != feed.day else feed.passed_over(feed.day)
        run, findings = self._run(feed, date, old, latest, progress, job), {}
        exceptions: dict[str, list[VarException]] = {}
        if run:
            findings = review.findings_of(database, feed, date, before.date if before else None)
            exceptions = self._exceptions(feed, before, run) if before else {}
            self._drafts += [review.suspect(owner, item) for owner, own in findings.items() for item in own]
            self._drafts += [review.exception(owner, date, item) for owner, own in exceptions.items() for item in own]
            self._drafts += review.partial(feed, date)
            self._notices += review.lacking(feed, team, date)
            with database.read() as connection:
                for owner in portfolios.teams(connection):
                    self._drafts += review.states(connection, owner, date)
                    self._drafts += review.changed_terms(connection, owner, run)
        own = [draft for draft in self._drafts if draft.team in (team, EVERYONE)]
        status = _status({draft.kind for draft in own}, run)
        is_latest = run is not None and (latest is None or latest.date <= date)
        told = self._alert(date, status, exceptions if run else None, is_latest=is_latest)
        return Night(
            date=date,
            status=status,
            run=run,
            published=run is not old,
            pulled=pulled,
            findings=findings.get(team) or findings.get(EVERYONE, []),
            exceptions=exceptions.get(team, []),
            alerts=told,
            **noticed([*(Notice(_CODES[item.kind], item.message) for item in own), *self._notices, *_notices_of(run)]),
        )

    def _pull_options(self, name: str) -> PullOptions:
        (source, *series), mirror = name.split(":"), self._settings.mirror
        return validated(PullOptions, source=source, series=series, mirror=mirror and mirror.get_secret_value())

    def _pull(self) -> dict[str, int]:
        """A source that fails keeps back neither the others nor the run."""
        pulled = {}
        for name in self._settings.pull if self._request.pull is None else self._request.pull:
            with self._database.read() as connection:
                stored = market.listing(connection)
            try:
                files, notices = download(self._pull_options(name), stored)
                done = import_market(self._database, files, MarketOptions()) if files else None
            except RiskwellError as error:
                self._drafts.append(failure(error, f"The pull from {name}"))
            else:
                pulled[name] = done.added + done.changed if done else 0
                self._notices += [*notices, *(done.notices if done else ())]
        return pulled

    def _run(
        self, feed: Feed, date: dt.date, old: Run | None, latest: Run | None, progress: Progress, job: int
    ) -> Run | None:
        """A date that has a run gets another only if something that it rests on has changed."""
        request, like = self._request, old or latest
        kept = like.model_dump(include={"lookback", "methods", "simulation"}) if like else {}
        wanted = validated(
            RunRequest, **kept | request.model_dump(exclude={"pull"}, exclude_none=True) | {"date": date}
        )
        if request.date and feed.is_silent(to_day(date)):
            self._no_news(date, f"Nothing that is held has a quote for {date}, so no run is made.")
            return old
        if old:
            with self._database.read() as connection:
                has_changed, made = nights.is_outdated(connection, old), nights.first_published(connection, date)
            is_same_night = dt.datetime.now(dt.UTC) - made < _SAME_NIGHT
            has_changed |= wanted.lookback != old.lookback or not {*wanted.methods} <= {*old.methods}
            # Today's quotes are due only where the last were run on their own date.
            due = to_day(today()) - (is_same_night or made.astimezone().date() > date)
            if not request.date and not (has_changed and is_same_night) and feed.is_due(to_day(date), due):
                self._no_news(date, f"Most of what is held has no new quotes, so the figures are still of {date}.")
                return old  # the day's positions, if they came with no date, must not displace its figures
            if not has_changed:
                self._notices.append(Notice("scope", f"Run {old.id} stands, as nothing of {date} has changed."))
                return old
        made_run = make_run(self._source, self._source.for_team, wanted, progress, job)
        return Run(**made_run.model_dump())

    def _no_news(self, date: dt.date, message: str) -> None:
        self._drafts.append(Draft(EVERYONE, "stale-data", f"{date} {today()}", f"{message} Check the feed."))

    def _exceptions(self, feed: Feed, before: Run, run: Run) -> dict[str, list[VarException]]:
        with self._database.read() as connection:
            teams = portfolios.teams(connection)
        since, eve = to_day(before.date), to_day(run.date) - 1
        if teams and feed.is_due(since, eve) and (Feed(self._database, eve).day or since) > since:
            fact = f"No VaR is tested: the run before is of {before.date}, which is more than one business day back."
            self._notices.append(Notice("not-comparable", fact))
            return {}
        test, found = DayTest(self._source, before, run), {}
        for team in teams:
            found[team], notices = test.of_team(team)
            self._notices += notices if team == self._source.team else ()
        return found

    def _alert(
        self, date: dt.date, status: int, exceptions: dict[str, list[VarException]] | None, *, is_latest: bool
    ) -> list[Alert]:
        """`exceptions` is None where the date has no run."""
        targets, team = targets_of(self._settings), self._source.team
        with self._database.write(alone=True) as connection:
            last = alerts.last_id(connection)
            review.store(connection, date, self._drafts, set(targets), is_latest=is_latest)
            if exceptions is not None:
                counts = {owner: len(own) for owner, own in exceptions.items()}
                nights.save(connection, date, counts, succeeded=status not in (_FAILED, _NO_NEWS))
        tried, failing = deliver(self._database, targets)
        with self._database.read() as connection:
            told = alerts.after(connection, team, last, tried)
        self._notices += _unsent(told, [target.name for target in failing])
        return told


def _status(kinds: set[str], run: Run | None) -> int:
    for kind, status in (("failed-night", _FAILED), ("stale-data", _NO_NEWS), ("breach", _BREACHED)):
        if kind in kinds:
            return status
    return _SOME_FAILED if "no-figures" in kinds or (run and run.failed) else 0


def _notices_of(run: Run | None) -> list[Notice]:
    if not run or not run.failed:
        return run.notices if run else []
    fact = f"{counted(run.failed, 'instrument')} failed. See: riskwell list failures --run {run.id}"
    return [*run.notices, Notice("pricing-failed", fact)]


def _unsent(told: Sequence[Alert], failing: Sequence[str]) -> list[Notice]:
    statuses, notices = [alert.status for alert in told], []
    if failing or "undelivered" in statuses:
        where = f"did not reach {listing(failing)}" if failing else "are still to be sent"
        notices.append(Notice("undelivered", f"Some alerts {where}. They are kept, and the next night tries again."))
    if unheard := statuses.count("no target"):
        fact = f"No target is set for {counted(unheard, 'alert')}, which only riskwell list alerts shows."
        notices.append(Notice("scope", f"{fact} Set RISKWELL_ALERT_URLS, or RISKWELL_TEAM_ALERT_URLS."))
    return notices
