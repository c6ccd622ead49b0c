"""The finding, and what limits it."""

from typing import Any

import pandas as pd

from nicheload.engine.notes import SEPARATOR
from nicheload.report.permit.areas import STATES, Areas
from nicheload.report.permit.document import Block, Heading, Items, Paragraph
from nicheload.report.permit.tables import acid_addition, addition, passing
from nicheload.report.permit.wording import sentence

_MOST_NAMED = 8


def finding(areas: Areas) -> list[Block]:
    say = areas.say
    failed, unjudged, partly, cleared = map(areas.having, STATES)
    state = next(state for state in STATES if len(areas.having(state)))
    lead = [say(f"finding_{state}", areas=areas.phrase(areas.having(state)))]
    if state == "failed":
        lead += _what_fails(areas)
    if state == "failed" and len(unjudged):
        lead.append(say("open", areas=areas.phrase(unjudged)))
    if areas.rows["no_sulphur"].any():
        lead.append(say("no_sulphur", areas=areas.phrase(areas.rows[areas.rows["no_sulphur"]])))
    if len(areas.having(state)) < len(areas.rows):
        counts = {say(f"state_{other}"): len(areas.having(other)) for other in STATES}
        shares = "; ".join(f"{words}:\u00a0{say.number(count)}" for words, count in counts.items() if count)
        lead.append(say("counts", total=say.number(len(areas.rows)), shares=shares))
    named = areas.worst(min(len(failed), _MOST_NAMED)).sort_index()
    items = [_failure(areas, row) for row in named.itertuples()]
    if len(failed) > len(named):
        items.append(say("further_failures", areas=areas.phrase(failed.drop(named.index))))
    items += _without_verdict(areas, areas.rows[areas.rows["screening"].eq("") | areas.rows["state"].eq("open")])
    if len(partly) and state != "partly":
        items.append(say("partly", areas=areas.phrase(partly)))
    for step, rows in cleared.groupby("screening_step"):
        items.append(say(f"cleared_{step}", areas=areas.phrase(rows)))
    for step, rows in cleared.groupby("screening_acid_step"):
        items.append(say(f"acid_cleared_{step}", areas=areas.phrase(rows)))
    blocks: list[Block] = [Paragraph(" ".join(lead), state), Items(items)]
    return [*blocks, Heading(say("limits"), 2), Items(_limits(areas))]


def _what_fails(areas: Areas) -> list[str]:
    say, rows = areas.say, areas.rows
    nitrogen, acid = rows[rows["nitrogen_fails"]], rows[rows["acid_fails"]]
    said = []
    if len(nitrogen):
        said.append(say("nitrogen_fails", areas=areas.phrase(nitrogen)))
    if nitrogen["area_affected_ha"].notna().any():
        whole = rows["area_affected_ha"].notna().all() and not (rows["project_cover_pct"] < 100).any()
        key = "affected_total" if whole else "affected_at_least"
        said.append(say(key, hectares=say.number(nitrogen["area_affected_ha"].sum(), 2)))
    if len(acid):
        said.append(say("acid_fails", areas=areas.phrase(acid)))
    return said


def _failure(areas: Areas, row: Any) -> str:
    say = areas.say
    habitat = " ".join(filter(None, areas.habitat(row.natura2000))) if row.natura2000 else ""
    said = [f"{row.name} ({habitat}):" if habitat else f"{row.name}:"]
    if row.nitrogen_fails:
        key = "failure" if pd.notna(row.screening_load_kg) else "failure_without_load"
        if pd.isna(row.passing_kg):
            key = "failure_in_doubt"
        said.append(say(key, addition=addition(areas, row), passing=passing(areas, row), kg=say.unit("project_n_kg")))
        if pd.notna(row.area_affected_ha):
            said.append(
                say("failure_area", affected=say.number(row.area_affected_ha, 2), area=say.number(row.area_ha, 2))
            )
    elif row.screening:
        said.append(say("nitrogen_passes"))
    else:
        said.append(say("nitrogen_open"))
    if row.acid_fails:
        said.append(say("acid_failure", addition=acid_addition(areas, row), eq=say.unit("project_acid_eq")))
    elif row.screening_acid:
        said.append(say("acid_passes"))
    return " ".join(said)


def _without_verdict(areas: Areas, rows: pd.DataFrame) -> list[str]:
    groups = sorted(rows.groupby("problems"), key=lambda group: -len(group[1]))
    said = [
        " ".join([areas.say("open", areas=areas.phrase(same)), *map(sentence, filter(None, why.split(SEPARATOR)))])
        for why, same in groups[:_MOST_NAMED]
    ]
    rest = [same for _, same in groups[_MOST_NAMED:]]
    return said + ([areas.say("open", areas=areas.phrase(pd.concat(rest).sort_index()))] if rest else [])


def _doubts(areas: Areas) -> list[str]:
    say, rows = areas.say, areas.rows[areas.rows["inputs_in_doubt"] != ""]
    return [
        say("in_doubt", areas=areas.phrase(same), inputs=", ".join(map(say.label, str(names).split("|"))))
        for names, same in rows.groupby("inputs_in_doubt")
    ]


def _about_runs(areas: Areas) -> list[str]:
    """A computed area that is too small, and what else a model run lacks."""
    rasters = areas.study.permit_rasters
    warnings = [*rasters.warnings, *(flag for project in rasters.projects for flag in project.source.flags)]
    return [sentence(areas.say.argument(warning)) for warning in warnings]


def _limits(areas: Areas) -> list[str]:
    say, rows = areas.say, areas.rows
    judged, failed = rows["screening"] != "", rows["nitrogen_fails"]
    beyond_cut_off = ~rows["screening_acid_step"].isin(["", "below_cut_off"])
    depends, basis = rows["verdict_depends_on_load"] == "yes", rows["screening_load_basis"]
    ranged = judged & (basis != "given")
    cases = {
        "nitrogen_close": rows["nitrogen_close"],
        "acid_close": rows["acid_close"],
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
        "no_sulphur_of_others": rows["no_sulphur_of_others"],
        "acid_no_load": beyond_cut_off & rows["screening_max_s_eq"].isna(),
        "acid_share_recalled": rows["screening_acid_step"] == "below_de_minimis",
        "velocity_recalled": rows["recalled_velocity"],
        "one_value": judged & rows["project_mean_n_kg"].isna() & (areas.study.plume is not None),
    }
    said = [*_doubts(areas), *_about_runs(areas)]
    said += [say(key, areas=areas.phrase(rows[which])) for key, which in cases.items() if which.any()]
    if cases["one_value"].any() and "project_n_kg" in areas.study.prepare.layout.variables:
        said.append(say("raster_overruled"))
    kb = areas.study.model.kb
    if kb.eive_species:
        said.append(say("kb_eive"))
    if kb.estimated_niches:
        used = say("kb_used" if (ranged & rows["cl_nut_n_kg"].notna()).any() else "kb_unused")
        said.append(f"{say('starter' if kb.name == 'starter' else 'kb_labelled')} {used}")
    return [*said, say("recalled_means"), say("scope")]
