"""Keeps portfolios by date and version, figures with their restatements, and a register of breaches."""

import datetime as dt
import json
from hashlib import sha256
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

_EPOCH = dt.date(1970, 1, 1)
_FIGURES = "team, portfolio, run, date, currency, value, var, es, lookback, limits, warnings"


def _key(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, autoincrement=False, nullable=False)


def _needed(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def upgrade() -> None:
    op.add_column("runs", sa.Column("pruned_at", sa.DateTime))
    _date_portfolios()
    _number_figures()
    op.create_table(
        "breaches",
        sa.Column("id", sa.Integer),
        _needed("team", sa.Text),
        _needed("portfolio", sa.Text),
        _needed("name", sa.Text),
        _needed("opened", sa.Date),
        _needed("through", sa.Date),
        sa.Column("closed", sa.Date),
        sa.Column("cause", sa.Text),
        sa.Column("ending", sa.Text),
        _needed("restated", sa.Boolean),
        _needed("peak", sa.JSON),
        _needed("acknowledgements", sa.JSON),
        sa.PrimaryKeyConstraint("id", name="pk_breaches"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_breaches_portfolio", "breaches", ["team", "portfolio"])


def _date_portfolios() -> None:
    """What is stored applies from the latest run on, as nothing shows what was held before."""
    revisions = op.create_table(
        "revisions",
        _key("id", sa.Integer),
        sa.Column("who", sa.Text),
        _needed("made_at", sa.DateTime),
        sa.PrimaryKeyConstraint("id", name="pk_revisions"),
    )
    documents = op.create_table(
        "documents",
        _key("digest", sa.Text),
        _needed("text", sa.Text),
        sa.PrimaryKeyConstraint("digest", name="pk_documents"),
    )
    versions = op.create_table(
        "portfolio_versions",
        _key("team", sa.Text),
        _key("portfolio", sa.Text),
        _key("kind", sa.Text),
        _key("day", sa.Integer),
        _key("version", sa.Integer),
        sa.Column("replaced", sa.Integer),
        _needed("digest", sa.Text),
        _needed("facts", sa.JSON),
        sa.PrimaryKeyConstraint("team", "portfolio", "kind", "day", "version", name="pk_portfolio_versions"),
    )
    connection = op.get_bind()
    runs = sa.table("runs", sa.column("date", sa.Date), sa.column("published_at"))
    past = runs.c.published_at.is_not(None), runs.c.date <= dt.datetime.now(dt.UTC).date()
    day = ((connection.scalar(sa.select(sa.func.max(runs.c.date)).where(*past)) or dt.date.min) - _EPOCH).days
    old = sa.Table("portfolios", sa.MetaData(), autoload_with=connection)
    stored = set[str]()
    for number, (team, name) in enumerate(connection.execute(sa.select(old.c.team, old.c.name)).all(), 1):
        row = connection.execute(sa.select(old).where(old.c.team == team, old.c.name == name)).one()
        connection.execute(revisions.insert().values(id=number, who=None, made_at=row.updated_at))
        kept = {"positions": (row.book, {"currency": row.currency, "count": row.positions})}
        kept |= {"limits": (json.dumps(row.limits), {})} if row.limits else {}
        for kind, (text, facts) in kept.items():
            if (digest := sha256(text.encode()).hexdigest()) not in stored:
                connection.execute(documents.insert().values(digest=digest, text=text))
                stored.add(digest)
            key = {"team": team, "portfolio": name, "kind": kind, "day": day, "version": number}
            connection.execute(versions.insert().values(**key, digest=digest, facts=facts))
    with op.batch_alter_table("portfolios") as table:
        table.drop_column("book")
        table.drop_column("limits")
        table.add_column(sa.Column("former_name", sa.Text))
        table.add_column(sa.Column("deleted_in", sa.Integer))
        table.add_column(sa.Column("last_date", sa.Date))


def _number_figures() -> None:
    op.execute("CREATE TABLE first_figures AS SELECT * FROM figures")
    op.drop_table("figures")
    key = ("team", "portfolio", "run", "number")
    kinds = (sa.Text, sa.Text, sa.Integer, sa.Integer)
    op.create_table(
        "figures",
        *map(_key, key, kinds),
        _needed("date", sa.Date),
        _needed("currency", sa.Text),
        *(sa.Column(name, sa.Double) for name in ("value", "var", "es")),
        _needed("method", sa.Text),
        _needed("lookback", sa.Integer),
        _needed("limits", sa.JSON),
        _needed("warnings", sa.JSON),
        _needed("reason", sa.Text),
        sa.Column("revision", sa.Integer),
        sa.Column("recorded_at", sa.DateTime),
        *(_needed(name, sa.Boolean) for name in ("leads", "early", "linked", "withdrawn")),
        sa.PrimaryKeyConstraint(*key, name="pk_figures"),
    )
    op.execute(
        f"INSERT INTO figures ({_FIGURES}, number, method, reason, leads, early, linked, withdrawn) "
        f"SELECT {_FIGURES}, 0, 'historical', 'run', TRUE, FALSE, FALSE, FALSE FROM first_figures"
    )
    op.drop_table("first_figures")
    op.create_index("ix_figures_date", "figures", ["team", "portfolio", "date"])
    op.create_index("ix_figures_run", "figures", ["run"])
    op.create_table(
        "scenario_pnl",
        *map(_key, key, kinds),
        _needed("data", sa.LargeBinary),
        sa.PrimaryKeyConstraint(*key, name="pk_scenario_pnl"),
    )
