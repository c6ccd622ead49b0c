from nicheload.jobs.calls import Call


def test_a_changed_option_wins_and_leaves_the_command_line():
    call = Call.of_words(["assess", "sites.csv", "--kb", "first.sqlite"])
    changed = call.with_options(kb="second.sqlite")
    assert changed.options["kb"] == "second.sqlite" and changed.words == call.words
