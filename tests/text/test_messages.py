import pickle
from pathlib import Path

import numpy as np
import pytest

from nicheload.engine.arrays import labels_at, messages_at, names_where
from nicheload.engine.notes import Notes, NoteText, quoted, render
from nicheload.errors import Code, Column, Message, NicheloadError, NicheloadWarning, Setting, joined, some
from nicheload.text.catalogue import WORKBENCH
from nicheload.text.messages import worded
from nicheload.text.phrasing import Phrasing

in_german = Phrasing("de").template


def test_an_error_is_worded_around_the_users_text():
    inner = NicheloadError("'{0}' is not a number", "ph is missing {0} 1.5")
    error = NicheloadError("{0}, row {1}: {2}", Path("1.5.csv"), 3, inner)
    assert worded(error, "de") == "1.5.csv, Zeile 3: „ph is missing {0} 1.5“ ist keine Zahl"
    assert worded(error, "en") == str(error)
    assert worded(NicheloadWarning(error.message), "de") == worded(error, "de")


def test_numbers_columns_and_codes_are_worded():
    parts = [Column("ph"), "ph", Code("beech"), "beech", 2.5, "2.5", Setting("ph", "4.5")]
    assert worded(joined("; ", parts), "de") == "pH-Wert; ph; Buche; beech; 2,5; 2.5; pH-Wert 4,5"
    assert worded(some(range(1502), 2), "de") == "0, 1 und 1.500 weitere"


def test_finished_text_is_looked_up_whole_and_never_taken_apart():
    assert worded("Nothing has changed.", "de") == "Nichts wurde geändert."
    for text in ("ph is missing", "a.csv: Nothing has changed.", "{no} {0"):
        assert worded(text, "de") == text
    assert worded(OSError("disk full"), "de") == "disk full"


def test_an_unknown_language_is_refused():
    with pytest.raises(NicheloadError, match="unknown language 'fr'"):
        worded("Reason", "fr")


def test_a_context_has_its_own_words_only_where_they_differ():
    nested = Message("{0}: {1}", Message("Reason"), Message("Species"))
    assert [worded(nested, "de"), worded(nested, "de", WORKBENCH)] == ["Grund: Arten", "Begründung: Arten"]


def test_a_note_within_an_error_has_labels_for_its_columns():
    notes = Notes()
    notes.flag(True, "bulk_density is missing; {0:g} g/cm³ is taken", np.array([1.2, 1.5]))
    said = worded(Message("{0}, row {1}: {2}", "a.csv", 3, notes.items[0].text(1)), "de")
    assert said.startswith("a.csv, Zeile 3: ") and "1,5" in said and "bulk_density" not in said


def test_a_note_words_only_what_is_marked():
    stand = in_german("mixed stand of {0}")
    assert stand.format(joined(", ", [Code("beech"), Code("poplar")])) == "Mischbestand aus Buche, Pappel"
    assert stand.format("beech, ph is missing") == "Mischbestand aus beech, ph is missing"
    assert stand.format("a | b") == "Mischbestand aus a / b"
    filled = joined(", ", [Setting("drainage", "good"), Setting("ph", "4.5"), Setting("own", "1.5")])
    assert in_german("filled in: {0}").format(filled) == "ergänzt: Dränagestatus gut, pH-Wert 4,5, own=1.5"


def test_quoted_notes_keep_their_parts_and_say_nothing_twice():
    notes = Notes()
    notes.problem(np.array([True, True, False]), "no horizon covers {0:g} to {1:g} cm", np.array([2.5, 5, 7]), 10)
    notes.missing(np.array([False, True, False]), "ph")
    notes.missing(np.array([False, True, False]), "ph")
    said = pickle.loads(pickle.dumps(quoted(notes.items, 3)))
    assert list(said[:2]) == list(render(notes.items, 3)[:2]) and said.codes[2] == -1
    assert [in_german("profile {0}: {1}").format("peat", text) for text in said[:2]] == [
        "Profil peat: kein Horizont deckt 2,5 bis 10 cm ab",
        "Profil peat: kein Horizont deckt 5 bis 10 cm ab; pH-Wert fehlt",
    ]


def test_a_message_is_not_taken_for_the_plain_text_that_equals_it():
    labels_at(["ph"], [0])
    assert isinstance(messages_at([Column("ph")], [0])[0], Column)
    assert worded(names_where({"ph": np.array([True])}, 1)[0], "de") == "pH-Wert"


def test_the_parts_survive_the_way_to_a_cluster():
    sent = NoteText("{0} {1}", Code("1", "parent_class"), Setting("ph", "4"), topic="some")
    back = pickle.loads(pickle.dumps(sent))
    assert (back, back.topic, back.arguments[0].column, back.arguments[1].value) == (sent, "some", "parent_class", "4")
