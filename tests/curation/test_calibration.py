import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nicheload
from nicheload.curation.calibration.corners import Response, proposed_corners
from nicheload.curation.calibration.effects import effects_of
from nicheload.curation.draft import Draft
from nicheload.errors import NicheloadError, NicheloadWarning
from nicheload.kb import rows
from nicheload.kb.starter import starter
from tests.curation.toys import toy
from tests.validation import calibration as validation

PH = starter().factor("pH")
GRADIENT = np.arange(300, 800) / 100
NICHE = (4.5, 5.0, 7.0, 7.5)


def between(low, high, values=GRADIENT):
    return values[(values >= low) & (values <= high)]


def corners(found, surveyed=GRADIENT, now=NICHE):
    return proposed_corners(now, Response(PH, np.sort(surveyed), np.sort(found)))


def survey(column="ph", values=GRADIENT, **ranges):
    """Each genus grows on all plots of its range, and a filler on all."""
    grown = {f"{genus} ficta": span for genus, span in ranges.items()} | {"Ubiqua ficta": (-np.inf, np.inf)}
    records = [(i, name) for i, x in enumerate(values) for name, (low, high) in grown.items() if low <= x <= high]
    sites = pd.DataFrame({"site_id": range(len(values)), column: values})
    return pd.DataFrame(records, columns=["plot_id", "species"]), sites


def community_of(origin=rows.EDITED, **niches):
    kb, names = toy(**niches, Ubiqua=(2.5, 3, 8, 9))
    kb = kb.changed(rows.Change("niche", n, n._replace(origin=origin)) for n in kb.rows("niche"))
    draft = Draft(kb)
    draft.add_community("Fictetum", names[:-1], eunis="T18")
    return draft.kb


def applied(kb, calibration):
    draft = Draft(kb, "our survey")
    calibration.add_to(draft)
    return draft.kb


def test_a_species_that_fills_its_niche_keeps_it():
    assert corners(between(5, 7)) == NICHE


def test_the_niche_follows_the_occurrences_outwards():
    # 5 % of 301 occurrences are left out, so the range starts below 4.15, and the optimum above.
    assert corners(between(4, 7)) == (4.1, 4.2, 7.0, 7.5)


def test_the_optimum_does_not_spread_past_the_occurrences():
    surveyed = [3.0, *between(3.5, 8)]
    assert corners(between(3.5, 7), surveyed)[:2] == (3.6, 3.7)


def test_outliers_do_not_widen_the_range():
    usual = between(5, 7)[::10]
    assert corners([3.0, 3.1, *usual])[0] == 4.5
    assert corners([3.0, 3.1, 3.2, *usual])[0] == 3.1


def test_the_optimum_narrows_where_plots_lack_the_species_and_the_range_never_does():
    assert corners(between(6, 7)) == pytest.approx((4.5, 5.9, 7.0, 7.5))


@pytest.mark.parametrize(
    ("surveyed", "found"), [(6.0, 6.0), (5.6, 6.5)], ids=["no plots below", "no plots at the corner"]
)
def test_a_stretch_without_plots_stays(surveyed, found):
    assert corners(between(found, 7), between(surveyed, 7)) == NICHE


def test_a_survey_beside_the_optimum_widens_only_the_range():
    assert corners(between(3.5, 4.4), between(3, 4.4)) == (3.5, 5.0, 7.0, 7.5)


def test_a_peak_in_a_few_plots_does_not_take_the_optimum_from_most_occurrences():
    crowded = np.repeat(between(5, 6.5), 10)
    assert corners([*crowded[::10], *between(7, 7.5)], [*crowded, *GRADIENT])[1] <= 5.3


def test_many_plots_on_a_flank_do_not_make_it_the_optimum():
    acid = np.repeat(between(3.6, 4.0), 50)
    assert corners([*acid[::10], *between(5, 7)], [*acid, *GRADIENT])[1] == 5.0


@given(st.integers(0, 10_000), st.lists(st.integers(25, 90), min_size=4, max_size=4))
def test_corners_stay_ordered_and_within_the_span(seed, tenths):
    random, now = np.random.default_rng(seed), tuple(sorted(tenth / 10 for tenth in tenths))
    surveyed = random.normal(random.uniform(3, 8), 1.5, 400)
    found = surveyed[np.argsort(np.abs(surveyed - random.uniform(2, 9)) + random.normal(0, 0.5, 400))[:80]]
    new = corners(found, surveyed, now)
    assert PH.min <= new[0] <= new[1] <= new[2] <= new[3] <= PH.max and new[0] <= now[0] and new[3] >= now[3]


def test_species_are_ranked_and_a_lower_limit_is_marked():
    kb = community_of(Alta=NICHE, Bassa=(3.5, 4, 7, 7.5), Rara=(3.5, 4, 7, 7.5))
    result = nicheload.calibrate(*survey(Alta=(4, 7), Bassa=(4, 7), Rara=(3, 3.1)), kb)
    table = result.niches.set_index("species")
    assert table["status"].to_dict() == {
        "Alta ficta": "proposed", "Ubiqua ficta": "fits", "Bassa ficta": "fits", "Rara ficta": "too_few"
    }  # fmt: skip
    assert table.index[[0, -1]].tolist() == ["Alta ficta", "Rara ficta"]
    first = table.iloc[0]
    assert (first["occurrences"], first["below"], first["above"], first["outside_pct"]) == (301, 50, 0, 16.6)
    assert table["loosens"].tolist() == [True, False, False, False]
    moved = result.limits.set_index("limit").loc["ph_crit"]
    assert (moved["before"], moved["after"], moved["loosens"]) == (5.0, first["new_optmin"], True)
    assert "proposed" not in set(nicheload.calibrate(*survey(Alta=(4, 7)), applied(kb, result)).niches["status"])


def test_two_species_that_loosen_a_limit_only_together_are_both_marked():
    kb, tables = community_of(Alta=NICHE, Gemella=NICHE), survey(Alta=(4, 7), Gemella=(4, 7))
    assert nicheload.calibrate(*tables, kb).niches["loosens"].tolist() == [True, True, False]
    alone = nicheload.calibrate(*tables, kb, species="Alta ficta")
    assert "ph_crit" not in set(alone.limits["limit"]) and "ph_crit" not in alone.niches["largest_moves"].item()


def test_a_lower_cn_ratio_loosens_the_nitrogen_limit():
    result = nicheload.calibrate(*survey("cn_ratio", GRADIENT * 5, Alta=(22, 35)), community_of(Alta=NICHE))
    limits = result.limits.set_index("limit")
    assert limits["loosens"].to_dict() == {"n_crit_mg_l": True, "cn_crit": True}
    assert limits.loc["n_crit_mg_l", "after"] > limits.loc["n_crit_mg_l", "before"]


def test_a_pinned_limit_does_not_move():
    draft = Draft(community_of(Alta=NICHE))
    draft.pin("Fictetum", "ph_crit", 5)
    assert "ph_crit" not in nicheload.calibrate(*survey(Alta=(4, 7)), draft.kb).niches["largest_moves"][0]


def test_under_the_common_range_only_a_moved_optmin_counts_as_fitted():
    kb, rule = community_of(rows.IMPORTED, Alta=(3, 5, 6, 6.5)), {"limit_rule": "common_range"}
    upper = nicheload.calibrate(*survey(Alta=(5, 7.5)), kb, set=rule)
    niche = applied(kb, upper).get("niche", 1, "pH")
    assert niche.origin == rows.FITTED and "our survey" in niche.source and not rows.has_own_optmin(niche)
    assert upper.limits.set_index("limit").loc["ph_crit", "after"] == pytest.approx(3 + 0.2 * (niche.max - 3))
    lower = nicheload.calibrate(*survey(Alta=(4.2, 6)), kb, set=rule)
    moved = lower.limits.set_index("limit").loc["ph_crit"]
    assert (moved["before"], moved["after"]) == (3.7, lower.niches.set_index("species_id")["new_optmin"][1])
    assert lower.niches["communities_tightened"].sum() == 1 and any("may tighten" in note for note in lower.notes)


@pytest.mark.parametrize(("genus", "is_tree"), [("Fagus", True), ("Taxus", True), ("Taxusia", False)])
def test_the_topsoil_moves_no_tree_unless_asked(genus, is_tree):
    kb, tables = community_of(**{genus: NICHE}), survey(**{genus: (4, 7)})
    assert nicheload.calibrate(*tables, kb).niches["status"][0] == ("tree" if is_tree else "proposed")
    assert nicheload.calibrate(*tables, kb, trees=True).niches["status"][0] == "proposed"


def test_a_refused_proposal_leaves_the_others():
    kb = community_of(Alta=NICHE, Fracta=(4.5, 5, 8, 7.5))
    result = nicheload.calibrate(*survey(Alta=(4, 7), Fracta=(3.5, 8)), kb)
    refused = result.niches.set_index("species").loc["Fracta ficta"]
    assert refused["status"] == "refused" and "not in the order" in refused["flags"]
    assert [change.after.species_id for change in kb.changes_to(applied(kb, result))] == [1]


def test_a_niche_that_was_edited_meanwhile_is_not_overwritten():
    kb = community_of(Alta=NICHE)
    result, draft = nicheload.calibrate(*survey(Alta=(4, 7)), kb), Draft(kb)
    draft.set_niche(1, "pH", (4.4, 5, 7, 7.5))
    with pytest.raises(NicheloadError, match="calibrate again"):
        result.add_to(draft)


def test_only_measured_factors_count_and_a_conversion_is_said():
    releves, sites = survey("ph_kcl", Alta=(4, 7))
    sites["ph"] = np.where(sites["site_id"] == 0, 6.0, np.nan)
    result = nicheload.calibrate(pd.concat([releves, releves]), sites, community_of(Alta=NICHE))
    assert set(result.niches["factor"]) == {"ph"} and result.niches["occurrences"][0] == 301
    assert result.plots["ph"][["0", "200"]].tolist() == [6.0, 5.17]
    assert "converted from ph_kcl" in result.niches["assumptions"][0] and "converted from ph_kcl" in repr(result)


def test_what_is_left_out_is_said():
    releves, sites = survey(Alta=(4, 7), Ignota=(3, 4))
    sites.loc[0, "site_id"], sites.loc[200, "ph"] = 999, np.nan
    with pytest.warns(NicheloadWarning) as caught:
        result = nicheload.calibrate(releves, sites[::-1], community_of(Alta=NICHE))
    said = "\n".join(str(warning.message) for warning in caught)
    for words in ("1 of 500 plots have no site", "1 of 500 sites have no plot", "Ignota ficta", "empty there: 1"):
        assert words in said
    assert result.niches[["occurrences", "below"]].values[0].tolist() == [300, 50]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("spoil", "options", "words"),
    [
        (lambda s: s.assign(ph=s["ph"].where(s.index != 3, 45)), {}, "row .*ph"),
        (lambda s: pd.concat([s, s[:1]], ignore_index=True), {}, "stands twice"),
        (lambda s: s.assign(site_id=s["site_id"] + 1000), {}, "none of its plots"),
        (lambda s: s.rename(columns={"ph": "altitude_m"}), {}, "has no measured ph"),
        (lambda s: s.assign(problems="", assumptions="", flags=""), {}, "may be derived"),
        (lambda s: s, {"factor": "CN"}, "has no measured cn_ratio"),
        (lambda s: s, {"species": "Rara ficta"}, "grows on none"),
    ],
)
def test_unusable_input_is_refused(spoil, options, words):
    releves, sites = survey(Alta=(4, 7))
    with pytest.raises(NicheloadError, match=words):
        nicheload.calibrate(releves, spoil(sites), community_of(Alta=NICHE, Rara=NICHE), **options)


def test_the_command_shows_writes_and_saves(cli, store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    releves, sites = survey(Alta=(3.5, 7))
    releves.replace({"Alta ficta": "Mercurialis perennis", "Ubiqua ficta": "Oxalis acetosella"}).to_csv(
        "r.csv", index=False
    )
    sites.to_csv("s.csv", index=False)
    call = ("kb", "calibrate", "r.csv", "--sites", "s.csv", "--kb", store.path)
    shown = cli(*call, "--plot", "p.svg", expect=0)
    assert shown.out.startswith("New corners for 2 of 2") and "LOOSER" in shown.out
    assert shown.err.count("not what is unpolluted") == 1 and "Mercurialis" in (tmp_path / "p.svg").read_text("utf-8")
    cli(*call, "--apply", "-o", "absent/n.csv").refused("absent")
    cli(*call[:-2], "--apply").refused("kb init")
    assert store.load().revision == 1
    saved = cli(*call, "--apply", "--source", "Survey 2026", "-o", "-", "--language", "de", expect=0)
    assert "Neue Eckwerte" in saved.err and saved.out.lstrip("\ufeff").startswith("species_id")
    changes = store.load(1).changes_to(store.load())
    assert store.load().revision == 2 and len(changes) == 2
    assert all(change.after.origin == rows.FITTED and "Survey 2026" in change.after.source for change in changes)
    assert "nothing to change" in cli(*call, "--apply", expect=0).err


def test_with_bern_the_held_out_ph_is_closer_and_each_effect_is_that_of_the_edit(shared, bern):
    releves, sites = validation.survey(shared, "ch-grid")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NicheloadWarning)
        found = validation.scores(bern, releves, *validation.halves(sites))
        result = nicheload.calibrate(releves, sites, bern)
    assert found["error after"] < found["error before"]
    changes = [finding.change() for finding in result.findings if finding.status == "proposed"]
    loosened = effects_of(nicheload.Model.of(bern), changes).query("loosens")
    pairs = [set(zip(t["community_id"], t["limit"], strict=True)) for t in (result.limits.query("loosens"), loosened)]
    assert pairs[0] and pairs[0] <= pairs[1]
