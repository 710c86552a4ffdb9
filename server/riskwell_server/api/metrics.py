"""Prometheus metrics. Those of requests are this process's, and the others the database's."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest
from sqlalchemy import Connection

from riskwell_server.api.service import Caller
from riskwell_server.store import alerts, jobs, nights, portfolios, runs
from riskwell_server.store.database import Database
from riskwell_shared.days import to_day
from riskwell_shared.errors import UnavailableError

_STATUSES = ("queued", "running", "done", "failed", "cancelled")


class Metrics:
    def __init__(self) -> None:
        self._registry = own = CollectorRegistry()
        ProcessCollector(registry=own)
        self._requests = Counter("riskwell_requests", "Requests.", ("method", "route", "status"), registry=own)
        self._seconds = Histogram("riskwell_request_seconds", "Their durations.", ("method", "route"), registry=own)
        self._up = Gauge("riskwell_database_up", "Whether the database answers.", registry=own)
        self._jobs = Gauge("riskwell_jobs", "Jobs.", ("status",), registry=own)
        self._published = Gauge("riskwell_run_published_seconds", "When the latest date was first run.", registry=own)
        self._date = Gauge("riskwell_run_date_seconds", "The latest run's date, since 1970.", registry=own)
        self._night = Gauge("riskwell_daily_success_seconds", "When a night last succeeded.", registry=own)
        self._instruments = Gauge("riskwell_run_instruments", "The latest run's.", ("outcome",), registry=own)

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        method = method if method in ("GET", "POST", "PUT", "DELETE") else ""  # labels must be few
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)

    def text(self, database: Database, caller: Caller) -> bytes:
        try:
            with database.read() as connection:
                counts, latest = jobs.counts(connection), runs.current(connection)
                published = [nights.first_published(connection, run.date) for run in latest]
                succeeded, of_teams = nights.last_success(connection), _of_teams(connection, caller)
        except UnavailableError:
            self._up.set(0)
            return generate_latest(self._registry)
        self._up.set(1)
        for status in _STATUSES:
            self._jobs.labels(status).set(counts.get(status, 0))
        self._night.set(succeeded.timestamp() if succeeded else 0)
        for run, at in zip(latest, published, strict=True):
            self._published.set(at.timestamp())
            self._date.set(to_day(run.date) * 86_400)
            self._instruments.labels("priced").set(run.priced)
            self._instruments.labels("failed").set(run.failed)
        return generate_latest(self._registry) + generate_latest(of_teams)


def _of_teams(connection: Connection, caller: Caller) -> CollectorRegistry:
    """Made for each request, so that none sees another's teams."""
    teams = sorted({caller.team, *(portfolios.teams(connection) if caller.is_at_least("admin") else ())})
    going, unseen = nights.open_breaches(connection)
    waiting = alerts.undelivered(connection)
    registry = CollectorRegistry()
    for name, meaning, counts in (
        ("breaches_open", "Breaches that go on.", going),
        ("breaches_unacknowledged", "Those of them that nobody has acknowledged.", unseen),
        (
            "var_exceptions",
            "Losses above the VaR on the latest night's date.",
            nights.exceptions(connection),
        ),
        ("alerts_undelivered", "Alerts that some target still lacks.", waiting),
    ):
        gauge = Gauge(f"riskwell_{name}", meaning, ("team",), registry=registry)
        for team in teams:
            gauge.labels(team).set(counts.get(team, 0) + counts.get(alerts.EVERYONE, 0))
    return registry
