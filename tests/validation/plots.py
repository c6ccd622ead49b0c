"""The tables of docs/validation.md on assignment: python -m tests.validation.plots DATA_FOLDER KNOWLEDGE_BASE

The folder holds plots/, which may not be shipped. The knowledge base is BERN 5.3.
"""

import itertools
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import nicheload
from nicheload.io.decision_tables import table
from nicheload.niche.traits import level_three
from tests.support import markdown

# Sets of plots, with the observed formation; and sets of site types, with the EUNIS habitats that their key accepts.
SITE_SETS = ("ch-grid", "ch-ek", "ua-grass")
ALL_SETS = ("de-textbook", "ch-nais", "ch-ecogram", "be-niche", "fr-nfi", *SITE_SETS)
# What leaving one set out may choose from.
GRID = {"bell_width": (0.35, 0.5, 0.7), "unmet_need_weight": (0.01, 0.03, 0.1, 0.3), "needs_power": (1, 2, 3)}
_ANSWERS = ("observed_type", "accepted_eunis", "observed_name")


def sites_of(data, name):
    return pd.read_csv(data / "plots" / f"{name}-sites.csv", dtype={"site_id": str})


def scores(sites, kb, column="right_pct", **options):
    """Right and balanced, in per cent, as the command `validate` gives them."""
    return nicheload.validate(sites, "observed_type", kb=kb, **options)[column].to_numpy(float)[-2:]


def mean_scores(data, kb, **options):
    return np.mean([scores(sites_of(data, name), kb, **options) for name in SITE_SETS], axis=0)


def formation(habitat):
    formations = table("formations")
    row = formations.row_of(habitat)
    return formations["formation"][row] if row >= 0 else habitat[:2]


def accepted(sites):
    return sites["accepted_eunis" if "accepted_eunis" in sites else "observed_type"]


def as_answers(sites, habitats):
    """EUNIS codes in the terms of the set's key."""
    return [level_three(code) if "accepted_eunis" in sites else formation(code) for code in habitats if code]


def graded(sites, answers):
    """Right and balanced, in per cent. `answers` lists, per site, those of which one must be right."""
    right = pd.Series(
        [not set(key.split("|")).isdisjoint(given) for key, given in zip(accepted(sites), answers, strict=True)]
    )
    by_type = right.groupby(accepted(sites).to_numpy()).agg(["mean", "size"])
    least = 3 if "accepted_eunis" in sites else 10
    return 100 * right.mean(), 100 * by_type.loc[by_type["size"] >= least, "mean"].mean()


def assigned(sites, kb, **options):
    result = nicheload.assign(sites.drop(columns=[name for name in _ANSWERS if name in sites]), kb=kb, **options)
    return result[["eunis", "plausible_habitats"]].astype(object).fillna("")


def accuracy(sites, kb, **options):
    return graded(sites, [as_answers(sites, [code]) for code in assigned(sites, kb, **options)["eunis"]])


def coverage(sites, kb, **options):
    """The per cent of sites whose plausible habitats hold the right one, their mean number, and the per cent empty."""
    lists = [text.split("|") if text else [] for text in assigned(sites, kb, **options)["plausible_habitats"]]
    lengths = np.array([len(listed) for listed in lists])
    return (
        graded(sites, [as_answers(sites, listed) for listed in lists])[0],
        lengths.mean(),
        100 * (lengths == 0).mean(),
    )


def most_frequent(sites):
    """The scores of guessing, for each land use, the answer that is most often right."""
    keys = accepted(sites).str.split("|").explode()
    guesses = keys.groupby(sites["land_use"].reindex(keys.index)).agg(lambda own: own.mode()[0])
    return graded(sites, [[guess] for guess in sites["land_use"].map(guesses)])


def shuffled(sites):
    """Each plot keeps its land use and observation, and gets the site of another plot of that land use."""
    moved = sites.groupby("land_use").sample(frac=1, random_state=0).index
    ordered = sites.sort_values("land_use", kind="stable")
    return sites.loc[moved].assign(**{name: ordered[name].to_numpy() for name in _ANSWERS if name in sites})


def moist_woods(french, kb):
    """The alder and willow woods that are found, and the woods that turn moist without being so."""
    moist = assigned(french, kb)["eunis"].map(formation).to_numpy() == "moist"
    return (moist & (french["observed_name"] == "alder_willow")).sum(), (
        moist & (french["observed_type"] != "moist")
    ).sum()


def leaving_one_out(sets, kb):
    """Each set's scores with the parameters that do best on the others."""
    trials = [dict(zip(GRID, values, strict=True)) for values in itertools.product(*GRID.values())]
    found = np.array([[accuracy(sites, kb, set=trial) for sites in sets] for trial in trials])
    chosen = [np.delete(found, held, axis=1).sum(axis=(1, 2)).argmax() for held in range(len(sets))]
    print("chosen:", *(trials[at] for at in chosen), sep="\n  ")
    return [found[at, held] for held, at in enumerate(chosen)]


def main(data, bern):
    warnings.simplefilter("ignore", nicheload.NicheloadWarning)
    sets, runs = [sites_of(data, name) for name in ALL_SETS], {}
    for name, kb in (("BERN 5.3", bern), ("Starter", None)):
        runs[name] = [accuracy(sites, kb) for sites in sets]
        runs[f"{name}, parameters chosen on the other sets"] = leaving_one_out(sets, kb)
        runs[f"{name}, site values shuffled"] = [accuracy(shuffled(sites), kb) for sites in sets]
        for key, value in (("use_habitat_needs", "no"), ("ranking", "possibility")):
            runs[f"{name}, `{key}={value}`"] = [accuracy(sites, kb, set={key: value}) for sites in sets]
        covered = np.array([coverage(sites, kb) for sites in sets])
        print(name, "coverage, habitats, empty:", covered.T.round(1), covered.mean(axis=0).round(1))
        print(name, "alder woods found, other woods moist:", *moist_woods(sites_of(data, "fr-nfi"), kb))
        print(name, "de-dike:", scores(sites_of(data, "de-dike"), kb))
    runs["The land use's most frequent type"] = [most_frequent(sites) for sites in sets]
    rows = [
        [name, *(f"{a:.0f} / {b:.0f}" for a, b in (np.mean(found, axis=0), *found))] for name, found in runs.items()
    ]
    print(markdown(pd.DataFrame(rows, columns=["From site factors", "Mean", *ALL_SETS])))


if __name__ == "__main__":
    main(Path(sys.argv[1]), nicheload.open_kb(sys.argv[2]))
