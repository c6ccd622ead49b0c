"""Fits pH in CaCl2 to pH in water on BZE-LW's pairs: python -m tests.validation.ph DATA_FOLDER"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import curve_fit

from nicheload.soil import ph

FOLDS = 10


def pairs(data):
    return pd.read_csv(data / "field" / "bze-ph-pairs.csv").dropna(subset=["ph_h2o", "ph"])


def fitted(samples):
    """The constants of the whole conversion, so that the join to the curve of acid soils is part of the fit."""

    def curve(ph_h2o, *constants):
        return ph.ph_from_water(ph_h2o, ph.WaterFit(*constants))

    return ph.WaterFit(*curve_fit(curve, samples["ph_h2o"].to_numpy(), samples["ph"].to_numpy(), [6, 1, 8, 0.5])[0])


def cross_validated(samples):
    """Each sample's error by a fit that has seen no sample of its site."""
    sites = samples["site_id"].unique()
    fold = samples["site_id"].map(
        dict(zip(np.random.default_rng(0).permutation(sites), np.arange(len(sites)) % FOLDS, strict=True))
    )
    errors = pd.Series(np.nan, samples.index)
    for number in range(FOLDS):
        held = samples[fold == number]
        errors[held.index] = ph.ph_from_water(held["ph_h2o"].to_numpy(), fitted(samples[fold != number])) - held["ph"]
    return errors


def main(data):
    samples = pairs(data)
    print(f"{len(samples)} samples of {samples['site_id'].nunique()} sites: {fitted(samples)}")
    errors = {"fit": cross_validated(samples), "Kabała": ph.of_acid_soils(samples["ph_h2o"]) - samples["ph"]}
    classes = pd.cut(samples["ph_h2o"], [0, 5, 6, 7, 8, 14], right=False)
    for name, error in errors.items():
        print(f"{name}: bias {error.mean():+.3f}, RMSE {np.sqrt((error**2).mean()):.3f}")
        print(error.groupby(classes).agg(["size", "mean"]).round(2))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
