"""The tables. Dates that arrays hold are days since 1970; times are UTC."""

from typing import Any

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    Date,
    DateTime,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

metadata = MetaData(
    naming_convention={"pk": "pk_%(table_name)s", "fk": "fk_%(table_name)s_%(column_0_name)s"},
)


def _key(name: str, kind: Any, *rest: Any) -> Column[Any]:
    return Column(name, kind, *rest, primary_key=True, autoincrement=False)


def _needed(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


versions = Table("versions", metadata, _key("id", Integer), _needed("change", Text), _needed("made_at", DateTime))
"""One row for each change of market data or terms."""

series = Table(
    "series",
    metadata,
    _key("id", Text),
    _key("version", Integer),
    Column("replaced", Integer),
    # The version that first made the series: one that is deleted and imported again starts with no quotes.
    _needed("born", Integer),
    _needed("kind", Text),
    Column("currency", Text),
    Column("quote", Text),
    _needed("rate_like", Boolean),
)

quotes = Table(
    "quotes",
    metadata,
    _key("series", Text),
    _key("born", Integer),
    _key("year", Integer),
    _key("point", Text),
    _needed("first_day", Integer),
    _needed("last_day", Integer),
    _needed("weekends", Boolean),
    _needed("data", LargeBinary),
)
"""A year of one point's quotes in a row. A correction is appended, and the old value stays. NaN withdraws one."""

adjustments = Table(
    "adjustments",
    metadata,
    _key("id", Text),
    _key("point", Text),
    _key("day", Integer),
    _key("version", Integer),
    Column("replaced", Integer),
    _needed("kind", Text),
    Column("ratio", Double),
    Column("quote", Double),
    _needed("note", Text),
)
"""What mends the moves of a series, or accepts a finding on it."""

instruments = Table(
    "instruments",
    metadata,
    _key("id", Text),
    _key("version", Integer),
    Column("replaced", Integer),
    _needed("type", Text),
    # Instruments on the same series sort together by it, so that a chunk shares its discount grids.
    _needed("bucket", Text),
    _needed("terms", Text),
    Column("schedule", LargeBinary),
    Column("stamp", Text),
    # A team; empty for the firm.
    Column("owner", Text, nullable=False, server_default=""),
)
"""Here and in all other tables, an instrument goes by its key. That is its id, unless another had the id first."""

namesakes = Table("namesakes", metadata, _key("key", Text), _needed("id", Text))
"""The keys whose ids do not mean the same to every team."""

term_changes = Table("term_changes", metadata, _key("version", Integer), _key("key", Text))
"""The instruments that a version changed or deleted."""

meanings = Table(
    "meanings",
    metadata,
    _key("team", Text),
    _key("name", Text),
    _key("revision", Integer),
    _needed("key", Text),
    # It was an alias, and the name is in capitals.
    _needed("any_case", Boolean),
)
"""What a name meant in the positions that a team stored up to a revision, and after any earlier row's."""

aliases = Table(
    "aliases", metadata, _key("alias", Text), _key("id", Text), _key("version", Integer), Column("replaced", Integer)
)
"""Other names of instruments, in capitals."""

rules = Table("rules", metadata, _key("version", Integer), _needed("rows", JSON))
"""All the rules, in their order, as each change left them."""

labels = Table(
    "labels",
    metadata,
    _key("id", Text),
    _key("version", Integer),
    Column("replaced", Integer),
    _needed("document", Text),
)
"""What holdings files said of an instrument beside its terms: its tags, and any proxy or spread given with them."""

uploads = Table(
    "uploads",
    metadata,
    _key("id", Text),
    _key("day", Integer),
    _key("version", Integer),
    Column("replaced", Integer),
    _needed("prices", JSON),
)
"""An instrument's scenario prices for one date, computed elsewhere."""

shock_sets = Table("shock_sets", metadata, _key("kind", Text), _key("name", Text), _needed("shocks", JSON))
"""Stress scenarios and liquidity conditions. An empty list of shocks deletes a default."""

runs = Table(
    "runs",
    metadata,
    Column("id", Integer, primary_key=True),
    _needed("key", Text),
    _needed("date", Date),
    _needed("lookback", Integer),
    _needed("methods", JSON),
    _needed("version", Integer),
    _needed("settings", JSON),
    _needed("started_at", DateTime),
    Column("published_at", DateTime),
    _needed("priced", Integer),
    _needed("failed", Integer),
    _needed("warnings", JSON),
    _needed("simulation", JSON),
    Column("job", Integer),
    # Its variations are gone. It prices them again for the portfolios that it recorded.
    Column("pruned_at", DateTime),
    sqlite_autoincrement=True,
)
"""A run is invisible until it has `published_at`. If its job ends before that, it is discarded."""

chunks = Table("chunks", metadata, _key("run", Integer), _key("number", Integer), _needed("suspect", Integer))
"""The stored parts of an unpublished run, so that none is stored twice, with their instruments on suspect data."""

variations = Table(
    "variations",
    metadata,
    _key("run", Integer),
    _key("method", Text),
    _key("instrument", Text),
    _needed("type", Text),
    _needed("currency", Text),
    _needed("proxy", Text),
    _needed("notes", Text),
    _needed("data", LargeBinary),
)
"""No foreign key to `runs`: Postgres would check it for every row that it copies."""

failures = Table(
    "failures",
    metadata,
    _key("run", Integer, ForeignKey("runs.id")),
    _key("method", Text),
    _key("instrument", Text),
    _needed("reason", Text),
)

additions = Table(
    "additions",
    metadata,
    _key("run", Integer, ForeignKey("runs.id")),
    _key("instrument", Text),
    _needed("version", Integer),
)
"""The instruments that were added to a run after it was published, and the version of their terms."""

simulations = Table(
    "simulations",
    metadata,
    _key("run", Integer),
    _key("key", Text),
    _needed("turn", Integer),
    _needed("pinned", Boolean),
)
"""`turn` orders them by their last write. One that is pinned was asked for with the run."""

simulated = Table(
    "simulated",
    metadata,
    _key("run", Integer),
    _key("key", Text),
    _key("name", Text),
    _needed("facts", JSON),
    _needed("data", LargeBinary),
)
"""A model, a factor's draws, or an instrument's values."""

portfolios = Table(
    "portfolios",
    metadata,
    _key("team", Text),
    _key("name", Text),
    # Of its latest positions.
    _needed("currency", Text),
    _needed("positions", Integer),
    _needed("updated_at", DateTime),
    # Of one that was deleted: its name until then, the revision, and the date of the latest run.
    Column("former_name", Text),
    Column("deleted_in", Integer),
    Column("last_date", Date),
)

revisions = Table("revisions", metadata, _key("id", Integer), Column("who", Text), _needed("made_at", DateTime))
"""One row for each change of portfolios."""

portfolio_versions = Table(
    "portfolio_versions",
    metadata,
    _key("team", Text),
    _key("portfolio", Text),
    _key("kind", Text),
    _key("day", Integer),
    # The revisions that made and replaced it.
    _key("version", Integer),
    Column("replaced", Integer),
    _needed("digest", Text),
    _needed("facts", JSON),
)
"""Positions, limits or settings, from a day until the next that has its own."""

documents = Table("documents", metadata, _key("digest", Text), _needed("text", Text))


def _record_key() -> list[Column[Any]]:
    return [_key("team", Text), _key("portfolio", Text), _key("run", Integer), _key("number", Integer)]


figures = Table(
    "figures",
    metadata,
    *_record_key(),
    _needed("date", Date),
    _needed("currency", Text),
    *(Column(name, Double) for name in ("value", "var", "es")),
    _needed("method", Text),
    _needed("lookback", Integer),
    _needed("limits", JSON),
    _needed("warnings", JSON),
    _needed("reason", Text),
    # Of the portfolios. Release 0.1.0 kept neither this nor the time.
    Column("revision", Integer),
    Column("recorded_at", DateTime),
    # The history shows it in place of the date's earlier rows, and not beside them.
    _needed("leads", Boolean),
    # It rests on positions of a later date; it rests on other portfolios too; its run was deleted.
    *(_needed(name, Boolean) for name in ("early", "linked", "withdrawn")),
    Index("ix_figures_date", "team", "portfolio", "date"),
    Index("ix_figures_run", "run"),
)
"""A stored portfolio after a run, or restated on it. Its figures are null where it could not be measured."""

scenario_pnl = Table("scenario_pnl", metadata, *_record_key(), _needed("data", LargeBinary))
"""The dates and the P&L behind a row of figures."""

breaches = Table(
    "breaches",
    metadata,
    Column("id", Integer, primary_key=True),
    _needed("team", Text),
    _needed("portfolio", Text),
    _needed("name", Text),
    _needed("opened", Date),
    # The last recorded date on which it went on.
    _needed("through", Date),
    Column("closed", Date),
    Column("cause", Text),
    Column("ending", Text),
    _needed("restated", Boolean),
    _needed("peak", JSON),
    _needed("acknowledgements", JSON),
    Index("ix_breaches_portfolio", "team", "portfolio"),
    sqlite_autoincrement=True,
)

standings = Table(
    "standings",
    metadata,
    _key("team", Text),
    _key("run", Integer),
    _key("portfolio", Text),
    # The portfolio's name in lower case, which the two databases would fold differently.
    _needed("folded", Text),
    _needed("urgency", Integer),
    # It rests on other portfolios too.
    _needed("linked", Boolean),
    *(Column(name, Double) for name in ("value", "var", "es", "change", "use", "exceptions", "coverage")),
    _needed("facts", JSON),
)
"""A stored portfolio as it is now, on the latest run. It can be worked out again, and goes when anything changes."""

nights = Table("nights", metadata, _key("date", Date), Column("succeeded_at", DateTime), _needed("exceptions", JSON))
"""The dates that `daily` has measured, with the number of each team's VaR exceptions."""

alerts = Table(
    "alerts",
    metadata,
    Column("id", Integer, primary_key=True),
    # Empty for one that goes to every team.
    _needed("team", Text),
    # What it is about, so that nothing is told twice.
    _needed("key", Text),
    _needed("kind", Text),
    _needed("date", Date),
    Column("portfolio", Text),
    _needed("message", Text),
    _needed("made_at", DateTime),
    # It tells of a state, such as a breach, that goes on.
    _needed("lasts", Boolean),
    _needed("status", Text),
    _needed("attempts", Integer),
    # Hashes of the targets that have it.
    _needed("reached", JSON),
    # Since when a night has been sending it.
    Column("claimed_at", DateTime),
    Index("ix_alerts_key", "key"),
    Index("ix_alerts_lasts", "lasts"),
    Index("ix_alerts_status", "status"),
    sqlite_autoincrement=True,
)
"""The outbox. An alert is stored before it is sent, and stays."""

jobs = Table(
    "jobs",
    metadata,
    Column("id", Integer, primary_key=True),
    _needed("kind", Text),
    _needed("team", Text),
    _needed("who", Text),
    # The process that does it, while that holds the lock of this name.
    _needed("owner", Text),
    _needed("status", Text),
    _needed("cancel", Boolean),
    _needed("done", Integer),
    _needed("total", Integer),
    Column("result", JSON),
    Column("error", JSON),
    _needed("updated_at", DateTime),
    sqlite_autoincrement=True,
)

tokens = Table(
    "tokens",
    metadata,
    _key("digest", Text),
    _needed("name", Text),
    _needed("role", Text),
    _needed("team", Text),
    Column("portfolio", Text),
    _needed("created_at", DateTime),
    Column("expires_at", DateTime),
    Column("revoked_at", DateTime),
)
"""No row is ever deleted, so that a server does not open up when its last token ends."""

sign_ins = Table("sign_ins", metadata, _key("digest", Text), _needed("token", Text), _needed("expires_at", DateTime))
"""A browser's cookie, and the token that it stands for. Both are digests."""

audit = Table(
    "audit",
    metadata,
    Column("id", Integer, primary_key=True),
    _needed("at", DateTime),
    _needed("who", Text),
    _needed("team", Text),
    _needed("action", Text),
    Column("status", Integer),
    _needed("detail", JSON),
    _needed("request", Text),
    sqlite_autoincrement=True,
)
