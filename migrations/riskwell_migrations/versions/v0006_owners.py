"""Gives instruments an owner, and keeps what the names in stored positions meant. What is stored is the firm's."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("instruments", sa.Column("owner", sa.Text, nullable=False, server_default=""))
    op.create_table(
        "namesakes",
        *(sa.Column(name, sa.Text, nullable=False) for name in ("key", "id")),
        sa.PrimaryKeyConstraint("key", name="pk_namesakes"),
    )
    op.create_table(
        "meanings",
        *(sa.Column(name, sa.Text, nullable=False) for name in ("team", "name")),
        sa.Column("revision", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("key", sa.Text, nullable=False),
        sa.Column("any_case", sa.Boolean, nullable=False),
        sa.PrimaryKeyConstraint("team", "name", "revision", name="pk_meanings"),
    )
    op.create_table(
        "term_changes",
        sa.Column("version", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("key", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("version", "key", name="pk_term_changes"),
    )
    op.execute(
        "INSERT INTO term_changes (version, key) "
        "SELECT DISTINCT replaced, id FROM instruments WHERE replaced IS NOT NULL"
    )
