"""Refuses a credit report that is too large, before its job starts."""

from riskwell.pnl.session import holdings_of
from riskwell.questions.declaration import table_of
from riskwell.questions.exposure import ExposureRequest
from riskwell_server.questions.source import LocalSource
from riskwell_server.runs.path_sizes import check_paths
from riskwell_shared.simulation_settings import Paths


def check(source: LocalSource, options: ExposureRequest) -> None:
    covered = options.model_copy(update={"allow_uncovered": True})  # the job tells of the rest
    holdings = holdings_of(source, table_of(source, options.book, options), covered)
    run, parties = holdings.universe.run, holdings.portfolio.tag("counterparty")
    positions = [(name, parties[at]) for name, at in zip(holdings.priced_as, holdings.kept.tolist(), strict=True)]
    check_paths(source, run, options.settings(run, Paths), positions, options.detail)
