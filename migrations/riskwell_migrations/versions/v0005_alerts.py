"""Adds the record of nights, and the outbox of alerts."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "nights",
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("succeeded_at", sa.DateTime),
        sa.Column("exceptions", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("date", name="pk_nights"),
    )
    op.create_table(
        "alerts",
        sa.Column("id", sa.Integer),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("team", "key", "kind")),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("portfolio", sa.Text),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("made_at", sa.DateTime, nullable=False),
        sa.Column("lasts", sa.Boolean, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("reached", sa.JSON, nullable=False),
        sa.Column("claimed_at", sa.DateTime),
        sa.PrimaryKeyConstraint("id", name="pk_alerts"),
        sqlite_autoincrement=True,
    )
    for name in ("key", "lasts", "status"):
        op.create_index(f"ix_alerts_{name}", "alerts", [name])
