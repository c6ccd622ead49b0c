"""Small knowledge bases and relevé tables whose limits can be worked out on paper."""

import pandas as pd

from nicheload.kb import rows
from nicheload.kb.starter import starter
from nicheload.kb.state import KnowledgeBase


def toy(**ph_niches):
    """A knowledge base of species that differ in pH alone, and their names."""
    content, names = [*starter().factors, *starter().rows("soil")], [f"{genus} ficta" for genus in ph_niches]
    for number, (name, ph) in enumerate(zip(names, ph_niches.values(), strict=True), 1):
        niches = {"pH": ph, "BS": (10, 30, 60, 90), "CN": (20, 30, 35, 40)}
        content += [rows.Species(number, name), *(rows.Niche(number, f, *corners) for f, corners in niches.items())]
    return KnowledgeBase.of(content), names


def plots(covers):
    """From each species' cover in per cent, plot by plot."""
    records = [(plot, name, f"{cover}%") for name, row in covers.items() for plot, cover in enumerate(row) if cover]
    return pd.DataFrame(records, columns=["plot_id", "species", "cover"])
