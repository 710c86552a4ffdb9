"""Prometheus metrics. Those of requests are this process's, and the others the database's."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest

from riskwell_server.store import jobs, runs
from riskwell_server.store.database import Database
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
        self._published = Gauge("riskwell_run_published_seconds", "The latest run's time, since 1970.", registry=own)
        self._instruments = Gauge("riskwell_run_instruments", "The latest run's.", ("outcome",), registry=own)

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        method = method if method in ("GET", "POST", "PUT", "DELETE") else ""  # labels must be few
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)

    def text(self, database: Database) -> bytes:
        try:
            with database.read() as connection:
                counts, latest = jobs.counts(connection), runs.current(connection)
        except UnavailableError:
            self._up.set(0)
            return generate_latest(self._registry)
        self._up.set(1)
        for status in _STATUSES:
            self._jobs.labels(status).set(counts.get(status, 0))
        for run in latest:
            self._published.set(run.published_at.timestamp())
            self._instruments.labels("priced").set(run.priced)
            self._instruments.labels("failed").set(run.failed)
        return generate_latest(self._registry)
