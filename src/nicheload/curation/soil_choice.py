"""How much the nitrogen limit of a new community depends on the soils that are taken for it."""

from dataclasses import replace

from nicheload.errors import Message
from nicheload.kb.rows import SoilLink
from nicheload.kb.state import KnowledgeBase
from nicheload.niche.limits import reference_soils
from nicheload.pipeline.model import Model
from nicheload.pipeline.steps.assess import community_limits
from nicheload.pipeline.study import collected

# A soil deserves a warning if it would lower the limit to less than this share.
_MUCH_STRICTER = 0.5


def soil_flags(trial: Model, n_crit_mg_l: float) -> list[str]:
    """`trial` knows only the new community, as number 0, and no soil is linked to it."""
    ((_, soils),) = reference_soils(trial.kb)
    content = [row for table in trial.kb.tables.values() for row in table.values()]
    limits = {}
    for soil in soils:
        linked = replace(trial, kb=KnowledgeBase.of([*content, SoilLink(0, soil.id)]))
        limits[soil.name] = collected([community_limits(linked)])["n_crit_mg_l"].iloc[0]
    strictest = min(limits, key=limits.__getitem__, default=None)
    if strictest is None or not limits[strictest] < _MUCH_STRICTER * n_crit_mg_l:
        return []
    return [
        Message(
            "n_crit_mg_l may be too lax, as it rests on {0} soils that suit the niche; on '{1}' alone it is {2:.2g}. "
            "Name the community's own soil with kb link --soil",
            len(soils),
            strictest,
            limits[strictest],
        )
    ]
