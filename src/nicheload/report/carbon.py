"""What goes into the report on soil carbon."""

from typing import Any

from nicheload.errors import NicheloadError
from nicheload.pipeline.steps.assess import CARBON, GASES, carbon_step
from nicheload.pipeline.study import Study
from nicheload.report.content import Content, Seen, results_map
from nicheload.report.explaining import explain_site, find_site

_MAPPED = ("ghg_saving_t", "soil_n_change_kg")


def carbon_content(study: Study, site: str | int | None, is_single: bool, **running: Any) -> Content:
    """One site with its derivation, or many with their sums and a map."""
    if is_single:
        found = explain_site(study.model, *find_site(study, site), (GASES[2], "soil_n_change_kg"))
        seen = Seen.of([found.result.to_frame().T], ())
        values = {"site": found.site, "result": found.result, "names": ("community", *CARBON), "steps": found.steps}
        return Content("carbon.html", seen.values | values)
    if study.rows_per_site > 1:
        raise NicheloadError("--carbon: a site would count once per year or scenario; leave out --deposition")
    seen = Seen.of(study.run(carbon_step(study), **running), ("area_ha", "x", "y", *GASES, "soil_n_change_kg"))
    rows, drawn = seen.numbers, results_map(seen.numbers, study.model.language, study.source.crs, _MAPPED)
    summed = rows.dropna(subset=["area_ha", *GASES]) if "area_ha" in rows else rows.iloc[:0].assign(area_ha=0.0)
    sums = {name: float(summed[name] @ summed["area_ha"]) for name in GASES} if len(summed) else {}
    values = {"sums": sums, "summed_rows": len(summed), "summed_ha": float(summed["area_ha"].sum())}
    return Content("carbon.html", seen.values | values, {"map": drawn} if drawn else {})
