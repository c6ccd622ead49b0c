"""A reason that a row's note quotes is in the language of the note."""

import re
from pathlib import Path

import pytest

import nicheload
from nicheload.engine.notes import NoteText
from nicheload.report.permit.wording import Wording
from tests.support import assessed, site

pytestmark = pytest.mark.filterwarnings("ignore::nicheload.errors.NicheloadWarning")
ENGLISH = r"\b(row|column|unknown|nearest|the|is|no|not|texture|unit|community)\b"


@pytest.mark.parametrize(
    ("horizon", "english", "german"),
    [
        ("0,50,Xx", "pb.csv, row 2: texture: unknown code", "pb.csv, Zeile 2: Bodenart"),
        ("-5,0,Sl3", "pb.csv: no horizon lies below the surface", "pb.csv: kein Horizont"),
    ],
)
def test_the_problem_of_a_profile(example, horizon, english, german):
    Path("pb.csv").write_text(f"profile_id,top_cm,bottom_cm,texture\nP2,{horizon}\nP1,0,80,Sl3\n")
    en, de = (
        nicheload.assess(site(profile_id="P2"), "pb.csv", language=language)["problems"][0] for language in ("en", "de")
    )
    assert english in en and german in de and not re.search(ENGLISH, de)


@pytest.mark.parametrize(
    ("cells", "english", "german"),
    [
        ({"community": "Xyzetum"}, "community: unknown", "Gesellschaft: "),
        ({"quartz_pct [m]": 1}, "cannot be read: ", "ist nicht lesbar: "),
    ],
)
def test_the_reason_within_a_note(cells, english, german):
    rows = [assessed({"language": language}, **cells) for language in ("en", "de")]
    en, de = (f"{row['problems']} | {row['flags']}" for row in rows)
    assert english in en and german in de and not re.search(ENGLISH, de)


def test_the_permit_report_retells_an_unused_community_without_a_column():
    english = "the community is unused, so nothing is harvested; if it is used, give harvest_share"
    note = NoteText(english, topic="unharvested")
    assert Wording("de").retold(note).endswith("gilt als ungenutzt, daher ist kein Ernteentzug angesetzt")
    assert "give" not in Wording("en").retold(note)
