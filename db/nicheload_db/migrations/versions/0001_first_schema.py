"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_TYPES = {"i": sa.Integer, "f": sa.Float, "s": sa.String}
_SOURCED = "origin:s source:s"
_CORNERS = f"min:f optmin:f optmax:f max:f {_SOURCED}"
# Per table: its key, and its other columns, each as name:type[:what it refers to]. A ? allows null.
_TABLES = {
    "about": ("key:s", "value:s"),
    "factor": ("name:s", "position:i long_name:s min:f max:f"),
    "species": ("id:i", f"name:s {_SOURCED}"),
    "niche": ("species_id:i:species.id factor:s:factor.name", _CORNERS),
    "synonym": ("species_id:i name:s", _SOURCED),
    "indicator": ("species_id:i scale:s", f"value:f {_SOURCED}"),
    "community": (
        "id:i",
        f"name:s synonyms:s naturalness:s use:s eunis:s natura2000:s plot_sources:s plots:s {_SOURCED}",
    ),
    "member": ("community_id:i species_id:i repeat:i", f"constant:i character:i dominance:s label:s {_SOURCED}"),
    "published_niche": ("community_id:i factor:s", _CORNERS),
    "record": ("community_id:i kind:s position:i", f"text:s code:s plots:s authors:s years:s {_SOURCED}"),
    "soil": (
        "id:i",
        "name:s clay_pct:f c_org_kg_m2:f depth_m:f water_pct:f ph:f base_saturation_pct:f cn_ratio:f "
        f"wetness_pct:f {_SOURCED}",
    ),
    "soil_link": ("community_id:i:community.id soil_id:i:soil.id", _SOURCED),
    "pin": ("community_id:i:community.id variable:s", f"value:s {_SOURCED}"),
    "reference": ("text:s", ""),
    "remark": ("file:s text:s", ""),
    "revision": ("id:i", "time:s author:s action:s reason:s source:s"),
    "row_change": ("revision_id:i:revision.id position:i", "table_name:s before:s? after:s?"),
}


def _column(spec: str, in_key: bool) -> sa.Column:
    name, kind, *targets = spec.split(":")
    links = (sa.ForeignKey(target, deferrable=True, initially="DEFERRED") for target in targets)
    return sa.Column(name, _TYPES[kind[0]], *links, primary_key=in_key, nullable="?" in kind, autoincrement=False)


def upgrade() -> None:
    for table, (key, others) in _TABLES.items():
        op.create_table(table, *(_column(s, True) for s in key.split()), *(_column(s, False) for s in others.split()))
