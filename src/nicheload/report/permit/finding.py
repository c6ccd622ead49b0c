"""The finding, and what limits it."""

from typing import Any

import pandas as pd

from nicheload.engine.notes import SEPARATOR
from nicheload.report.permit.areas import STATES, Areas
from nicheload.report.permit.document import Block, Heading, Items, Paragraph
from nicheload.report.permit.tables import addition, passing
from nicheload.report.permit.wording import sentence

_MOST_NAMED = 8


def finding(areas: Areas) -> list[Block]:
    say = areas.say
    failed, unjudged, partly, cleared = map(areas.having, STATES)
    state = next(state for state in STATES if len(areas.having(state)))
    lead = [say(f"finding_{state}", areas=areas.phrase(areas.having(state)))]
    if failed["area_affected_ha"].notna().any():
        whole = failed["area_affected_ha"].notna().all() and not (failed["project_cover_pct"] < 100).any()
        key = "affected_total" if whole and unjudged.empty and partly.empty else "affected_at_least"
        lead.append(say(key, hectares=say.number(failed["area_affected_ha"].sum(), 2)))
    if state == "failed" and len(unjudged):
        lead.append(say("open", areas=areas.phrase(unjudged)))
    if len(areas.having(state)) < len(areas.rows):
        counts = {say(f"state_{other}"): len(areas.having(other)) for other in STATES}
        shares = "; ".join(f"{words}:\u00a0{say.number(count)}" for words, count in counts.items() if count)
        lead.append(say("counts", total=say.number(len(areas.rows)), shares=shares))
    named = areas.worst(min(len(failed), _MOST_NAMED)).sort_index()
    items = [_failure(areas, row) for row in named.itertuples()]
    if len(failed) > len(named):
        items.append(say("further_failures", areas=areas.phrase(failed.drop(named.index))))
    items += _without_verdict(areas, unjudged)
    if len(partly) and state != "partly":
        items.append(say("partly", areas=areas.phrase(partly)))
    for step, rows in cleared.groupby("screening_step"):
        items.append(say(f"cleared_{step}", areas=areas.phrase(rows)))
    blocks: list[Block] = [Paragraph(" ".join(lead), state), Items(items)]
    return [*blocks, Heading(say("limits"), 2), Items(_limits(areas))]


def _failure(areas: Areas, row: Any) -> str:
    say = areas.say
    habitat = " ".join(filter(None, areas.habitat(row.natura2000))) if row.natura2000 else ""
    text = say(
        "failure" if pd.notna(row.screening_load_kg) else "failure_without_load",
        name=f"{row.name} ({habitat})" if habitat else row.name,
        addition=addition(areas, row),
        passing=passing(areas, row),
        kg=say.unit("project_n_kg"),
    )
    if pd.notna(row.area_affected_ha):
        text += " " + say("failure_area", affected=say.number(row.area_affected_ha, 2), area=say.number(row.area_ha, 2))
    return text


def _without_verdict(areas: Areas, rows: pd.DataFrame) -> list[str]:
    groups = sorted(rows.groupby("problems"), key=lambda group: -len(group[1]))
    said = [
        " ".join([areas.say("open", areas=areas.phrase(same)), *map(sentence, filter(None, why.split(SEPARATOR)))])
        for why, same in groups[:_MOST_NAMED]
    ]
    rest = [same for _, same in groups[_MOST_NAMED:]]
    return said + ([areas.say("open", areas=areas.phrase(pd.concat(rest).sort_index()))] if rest else [])


def _limits(areas: Areas) -> list[str]:
    say, rows = areas.say, areas.rows
    judged, failed = rows["state"] != "open", rows["state"] == "failed"
    depends, basis = rows["verdict_depends_on_load"] == "yes", rows["screening_load_basis"]
    ranged = judged & (basis != "given")
    cases = {
        "depends_failed": depends & failed,
        "depends_cleared": depends & ~failed,
        "range_is_safer": judged & rows["range_is_safer"],
        "no_load": judged & (basis == "none"),
        "unmapped": ranged & (basis != "none") & (rows["evidence"] == "site"),
        "load_given": judged & (basis == "given"),
        "range_unchecked": ranged & (rows["empirical_basis"] == "unchecked"),
        "range_partly_checked": ranged & (rows["empirical_basis"] == "partly_checked"),
        "range_general": ranged & (rows["empirical_basis"] == "general_class"),
        "range_own": ranged & (rows["empirical_basis"] == "own_table"),
        "estimated": judged & rows["estimated"] & rows["cl_nut_n_kg"].notna(),
        "estimate_turns": rows["estimate_turns"],
        "no_others": judged & rows["other_projects_n_kg"].isna(),
        "one_value": judged & rows["project_mean_n_kg"].isna() & (areas.study.plume is not None),
    }
    said = [say(key, areas=areas.phrase(rows[which])) for key, which in cases.items() if which.any()]
    if cases["one_value"].any() and "project_n_kg" in areas.study.prepare.layout.variables:
        said.append(say("raster_overruled"))
    kb = areas.study.model.kb
    if kb.eive_species:
        said.append(say("kb_eive"))
    if kb.estimated_niches:
        used = say("kb_used" if (ranged & rows["cl_nut_n_kg"].notna()).any() else "kb_unused")
        said.append(f"{say('starter' if kb.name == 'starter' else 'kb_labelled')} {used}")
    return [*said, say("scope")]
