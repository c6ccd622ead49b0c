"""The fingerprint of the content. Triggers drop it at any change of a row, whichever program makes that."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_CONTENT = (
    "about factor species niche synonym indicator community member published_niche record soil soil_link pin "
    "reference remark habitat_species"
)


def upgrade() -> None:
    op.create_table(
        "fingerprint",
        sa.Column("sha256", sa.String, primary_key=True),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("layout", sa.Integer, nullable=False),
    )
    for table in _CONTENT.split():
        for event in ("insert", "update", "delete"):
            op.execute(f'CREATE TRIGGER {table}_{event} AFTER {event} ON "{table}" BEGIN DELETE FROM fingerprint; END')
