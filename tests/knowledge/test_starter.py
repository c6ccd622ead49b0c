import nicheload
from nicheload.engine.variables import RECEPTORS, VARIABLES, fold
from nicheload.io.decision_tables import table, table_names
from nicheload.kb.rows import MODEL_LABELLED
from nicheload.kb.starter import starter
from nicheload.niche.habitats import land_uses
from nicheload.rules import RULES
from nicheload_knowledge import FOLDER
from tests.support import assessed


def test_size_and_coverage():
    kb = starter()
    assert len(kb.communities) >= 60 and len(kb.species) >= 250 and len(kb.tables["soil"]) == 30
    uses = {use for fitting in land_uses(kb, table("habitats"), table("community_words")) for use in fitting}
    assert uses == set(RECEPTORS)
    assert len(table("empirical_ranges")["eunis"]) == 24
    assert set(table("empirical_ranges")["eunis"]) <= {row.eunis for row in kb.communities.values()}


def test_it_has_no_faults_and_every_community_has_limits():
    # Three communities lie outside the usual EUNIS units of their Annex I type, and keep their code.
    assert nicheload.check(starter())[["severity", "check"]].values.tolist() == [["note", "contradicting_codes"]] * 3
    limits = nicheload.limits()
    assert limits[["vegetation_type", "n_crit_mg_l", "ph_crit", "bs_crit", "ph_crit_species"]].notna().all().all()


def test_it_says_everywhere_that_it_is_model_labelled():
    assert {row.origin for name in ("niche", "member", "soil") for row in starter().rows(name)} == {MODEL_LABELLED}
    for name in ("species", "communities", "members", "soils", "scales"):
        assert "model-labelled" in (FOLDER / "starter" / f"{name}.csv").read_text("utf-8")[:600]
    assert "model-labelled; import BERN" in assessed()["assumptions"]


def test_every_table_loads_and_names_its_source():
    assert all(table(name).source and table(name).about for name in table_names())


def test_each_texture_lies_in_its_own_part_of_the_triangle():
    textures = table("textures")
    found = table("texture_triangle").labels("texture", textures["clay_pct"][:-1], textures["silt_pct"][:-1])
    assert list(found) == textures["texture"][:-1]


def test_no_spelling_means_two_things():
    for variable in VARIABLES.values():
        spellings = [(fold(text), code) for code, others in variable.choices.items() for text in (code, *others)]
        assert len(dict(spellings)) == len(set(spellings))
    aliases = [(fold(a), v.name) for v in VARIABLES.values() for a in (v.name, v.label, v.label_de, *v.aliases)]
    assert len(dict(aliases)) == len(set(aliases))


def test_rules_use_only_registered_variables():
    for rule in RULES.values():
        assert {rule.gives, *(name.removeprefix("given_") for name in rule.inputs)} <= set(VARIABLES)
        assert rule.source and rule.equation and rule.summary
