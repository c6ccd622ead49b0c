import pandas as pd
import pytest

from nicheload.curation.checks import check, translatable_findings
from nicheload.curation.derivation import derive_community
from nicheload.curation.draft import Draft
from nicheload.curation.invariants import refuse_broken
from nicheload.errors import Column, Message, NicheloadError
from nicheload.kb.starter import starter
from nicheload.pipeline.model import Model
from nicheload.releves import read_releves


def parts(message):
    """The templates and columns that a translation would look up."""
    if isinstance(message, Message):
        return {message.template}.union(*map(parts, message.arguments))
    return {message} if isinstance(message, Column) else set()


def test_findings_keep_their_parts_and_check_gives_plain_text():
    draft = Draft(starter())
    draft.add_species("Novus novus")
    findings, plain = translatable_findings(draft.kb), check(draft.kb)
    assert "has no niche for {0}, so tolerates any value" in set().union(*map(parts, findings["message"]))
    assert all(isinstance(fix, Message) for fix in findings["fix"])
    assert list(plain["message"]) == list(findings["message"])
    assert plain["message"].dtype == "str"


def test_a_refused_edit_keeps_its_cause():
    draft = Draft(starter())
    draft.pin(next(iter(starter().communities)), "ph_crit", 99)
    with pytest.raises(NicheloadError) as refusal:
        refuse_broken(starter(), draft.kb, draft.changes)
    assert {"{0} {1:g} is outside {2:g} to {3:g}", "ph_crit", "pin"} <= parts(refusal.value.message)


def test_a_bad_cover_keeps_its_place():
    with pytest.raises(NicheloadError) as refusal:
        read_releves(pd.DataFrame({"species": ["Fagus sylvatica", "Luzula luzuloides"], "cover": ["2a", "much"]}))
    assert {"the relevés", "row {0}", "{0}, column {1}"} <= parts(refusal.value.message)


def test_a_derivation_words_its_notes_in_the_language_of_the_model():
    found = derive_community(Model.of(starter(), language="de"), ["Fagus sylvatica", "Sphagnum magellanicum"])
    assert " gegen " in found.limits["flags"].iloc[0] and "against" not in found.limits["flags"].iloc[0]
    assert [row["others_need"] for row in found.clash_rows] == list(found.clashes["others_need"])
    assert all(isinstance(row["others_need"], Message) for row in found.clash_rows)
