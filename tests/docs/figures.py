"""The manual's diagrams, plots and maps, from the starter and from the demo in the current folder."""

import shutil
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import nicheload
from nicheload.kb.names.species import find_species
from nicheload.kb.rows import corners_of
from nicheload.niche.possibility.definition import gamma_operator
from nicheload.report.plots import BLUE, GREEN, GREY, ORANGE, RED, SKY
from tests.docs.examples import DOCS, Reader, command

HEATH = ("Calluna vulgaris", "Danthonia decumbens", "Polygala vulgaris")
PH = np.linspace(2.4, 8.2, 581)
ARROW = {"arrowstyle": "->", "color": "#444"}


def canvas(height):
    figure = Figure(figsize=(7.6, height), layout="constrained")
    panel = figure.subplots()
    panel.spines[["top", "right"]].set_visible(False)
    return figure, panel


def ph_canvas():
    figure, panel = canvas(2.7)
    panel.set(xlabel="Soil pH", ylabel="Possibility", xlim=(PH[0], PH[-1]), ylim=(0, 1.25), yticks=[0, 0.5, 1])
    return figure, panel


def ph_corners(species):
    kb = nicheload.open_kb(None)
    return corners_of(kb.get("niche", find_species(kb, species).id, "pH"))


def ph_curve(species):
    return np.interp(PH, ph_corners(species), (0, 1, 1, 0))


def steps():
    figure, panel = canvas(1.15)
    boxes = {
        "Site": "soil, climate,\nland use",
        "Community": "what would\ngrow there",
        "Critical limits": "what its plants\ntolerate",
        "Critical load": "the deposition\nthat keeps to them",
        "Exceedance": "the deposition\nabove that load",
    }
    for x, (title, text) in enumerate(boxes.items()):
        panel.bar(x, 1, width=0.84, color="#dcecf7", edgecolor=BLUE)
        panel.text(x, 0.74, title, ha="center", va="center", weight="bold")
        panel.text(x, 0.32, text, ha="center", va="center", fontsize=8.5)
        if x:
            panel.annotate("", (x - 0.42, 0.5), (x - 0.58, 0.5), arrowprops=ARROW)
    panel.set(xlim=(-0.45, 4.45), ylim=(-0.03, 1.03))
    panel.axis("off")
    return figure


def niche():
    figure, panel = ph_canvas()
    species = HEATH[-1]
    corners = ph_corners(species)
    panel.fill_between(PH, ph_curve(species), color=SKY, alpha=0.3)
    panel.plot(PH, ph_curve(species), color=BLUE, linewidth=2)
    panel.text(np.mean(corners[1:3]), 0.5, species, ha="center", style="italic")
    for name, x, y, side in zip(("min", "optmin", "optmax", "max"), corners, (0, 1, 1, 0), (-1, -1, 1, 1), strict=True):
        panel.plot(x, y, "o", color=BLUE, clip_on=False)
        align = "left" if side > 0 else "right"
        panel.annotate(f"{name} {x:g}", (x, y), (7 * side, 7), textcoords="offset points", ha=align)
    return figure


def community():
    figure, panel = ph_canvas()
    curves = np.array([ph_curve(species) for species in HEATH])
    together = gamma_operator(curves, nicheload.load_method().values["gamma"])
    panel.fill_between(PH, together, color=SKY, alpha=0.4, label="their community")
    for species, curve, colour, dash in zip(HEATH, curves, (ORANGE, GREEN, BLUE), ("--", "-.", "-"), strict=True):
        panel.plot(PH, curve, dash, color=colour, label=species)
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=9)
    panel.set_ylim(0, 1.08)
    return figure


def limit():
    figure, panel = ph_canvas()
    limits = nicheload.derive(list(HEATH), eunis="S42").limits.squeeze()
    critical, setter = limits["ph_crit"], limits["ph_crit_species"]
    for species in HEATH:
        panel.plot(PH, ph_curve(species), color=GREY)
    panel.plot(PH, ph_curve(setter), color=BLUE, linewidth=2)
    panel.axvspan(PH[0], critical, color=RED, alpha=0.12)
    panel.axvline(critical, color=RED)
    panel.text((PH[0] + critical) / 2, 1.1, "too acid", ha="center", color=RED)
    panel.text(critical + 0.08, 1.1, f"critical pH {critical:g}, set by {setter}")
    return figure


def beech_wood():
    results = nicheload.assess("sites.csv", "profiles.csv", all_terms=True)
    return results.set_index("site_id").loc["acid-beech"]


def critical_load():
    figure, panel = canvas(2.3)
    site, left = beech_wood(), 0
    sinks = {
        "n_uptake_kg": ("harvested", GREEN),
        "n_immobilisation_kg": ("stored in humus", ORANGE),
        "n_denitrification_kg": ("lost as gas", GREY),
        "n_leaching_kg": ("tolerable in seepage", SKY),
    }
    for name, (label, colour) in sinks.items():
        panel.barh("Critical load", site[name], left=left, color=colour, label=f"{label}: {site[name]:.1f}")
        left += site[name]
    load, deposition = site["cl_nut_n_kg"], site["n_dep_kg"]
    panel.text(load + 0.2, 0, f"{load:.1f}", va="center")
    panel.barh("Deposition", load, color="#e3e3e3")
    panel.barh("Deposition", site["ex_nut_n_kg"], left=load, color=RED)
    label = f"exceedance: {site['ex_nut_n_kg']:.1f}"
    panel.text((load + deposition) / 2, 1, label, ha="center", va="center", color="white", weight="bold")
    panel.text(deposition + 0.2, 1, f"{deposition:.1f}", va="center")
    panel.set(xlabel="Nitrogen [kg N/ha/a]", xlim=(0, 1.1 * deposition))
    panel.invert_yaxis()
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=9, columnspacing=1)
    return figure


def site_on_niches():
    results = nicheload.assess("sites.csv", "profiles.csv", all_terms=True)
    ranked = nicheload.assign("sites.csv", "profiles.csv", top=3)
    communities = ranked.loc[ranked["site_id"] == "oak-hornbeam", "community_id"].tolist()
    return nicheload.plot_niches(communities, results=results, site="oak-hornbeam")


def new_heath():
    Reader("").follow((DOCS / "tutorials/derive.md").read_text("utf-8"))
    return nicheload.plot_niches("Mat-grass heath", "heath.sqlite")


FIGURES = {
    "niches.png": site_on_niches,
    "pictures/steps.png": steps,
    "pictures/niche.png": niche,
    "pictures/community.png": community,
    "pictures/limit.png": limit,
    "pictures/critical-load.png": critical_load,
    "pictures/new-heath.png": new_heath,
}
MAPS = {"region-vegetation.png": "vegetation", "region-nitrogen.png": "cl_nut_n_kg"}


def draw(folder):
    for name, figure in FIGURES.items():
        figure().savefig(folder / name, dpi=130)
    Reader("").follow((DOCS / "region.md").read_text("utf-8"))
    command("report", "region.tif", "-o", "english.html", "--plots", "english")
    for name, layer in MAPS.items():
        (drawn,) = Path("english").glob(f"*{layer}.png")
        shutil.copy(drawn, folder / name)
