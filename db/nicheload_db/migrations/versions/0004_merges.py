"""What a merge stores beside its changed rows. No earlier row changes, so the history stays as it is."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    of_revision = sa.ForeignKey("revision.id", deferrable=True, initially="DEFERRED")
    op.create_table(
        "merge_record",
        sa.Column("revision_id", sa.Integer, of_revision, primary_key=True, autoincrement=False),
        sa.Column("part", sa.String, primary_key=True),
        sa.Column("content", sa.String, nullable=False),
    )
