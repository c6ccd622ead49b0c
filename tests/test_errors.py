import pickle

from nicheload.errors import Column, Message, NicheloadError, collected_warnings, some, warn


def test_an_error_keeps_its_parts_and_reads_as_before():
    error = NicheloadError("{0}, row {1}: {2} is missing", "a{0}.csv", 3, Column("ph"))
    assert str(error) == "a{0}.csv, row 3: ph is missing"
    assert error.message.arguments == ("a{0}.csv", 3, "ph")


def test_a_single_text_is_no_template():
    assert str(NicheloadError("{odd} braces")) == "{odd} braces"


def test_an_error_comes_back_whole_from_a_worker():
    error = pickle.loads(pickle.dumps(NicheloadError("{0}: {1}", "a.csv", Message("{0} is missing", Column("ph")))))
    inner = error.message.arguments[1]
    assert str(error) == "a.csv: ph is missing"
    assert inner.template == "{0} is missing" and isinstance(inner.arguments[0], Column)


def test_a_warning_keeps_its_parts():
    with collected_warnings() as said:
        warn("not read: {0}", some("abc", 2))
    assert said == ["not read: a, b and 1 more"] and said[0].arguments[0].template == "{0} and {1:,} more"
