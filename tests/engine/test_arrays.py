import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from nicheload.engine.arrays import ALL, among, first_holding, labels_at, looked_up
from nicheload.engine.arrow_labels import joined_labels
from nicheload.engine.groups import combinations, distinct_rows, repeats_often
from nicheload.engine.notes import FLAG, Note, Notes, flags_like, for_summary, render


def test_more_keys_than_a_number_has_bits_keep_rows_apart():
    keys = np.eye(200, dtype=bool)
    groups, first = combinations([(np.tile(key, 2), 2) for key in keys], 400)
    assert groups.tolist() == [*range(200)] * 2
    assert first.tolist() == [*range(200)]


def test_a_missing_label_is_a_value_of_its_own():
    one, other = pd.Categorical(["a", None, "b", "a", None]), pd.Categorical([None, "x", None, None, "y"])
    assert distinct_rows([one, other], 5)[0].tolist() == [0, 1, 2, 0, 3]
    assert among(one, ["b", "c"]).tolist() == [False, False, True, False, False]


def test_labels_of_one_list_do_not_share_their_codes():
    first = labels_at(["a", "b"], [0, 1, -1])
    first[0] = "b"
    assert labels_at(["a", "b"], [0, 1]).tolist() == ["a", "b"]


@pytest.mark.parametrize("seed", range(10))
def test_each_row_gets_its_notes_in_order_and_once(seed):
    random, size = np.random.default_rng(seed), 60
    notes = []
    for _ in range(random.integers(9)):
        rows = ALL if random.random() < 0.2 else random.random(size) < 0.5
        arguments = ["1", random.integers(3, size=size), labels_at(["1", "2"], random.integers(2, size=size))]
        notes.append(Note(FLAG, rows, random.choice(["a {0}", "b {0}"]), (arguments[random.integers(3)],)))
    plain = [" | ".join(dict.fromkeys(note.text(row) for note in notes if note.holds(row))) for row in range(size)]
    assert render(notes, size).tolist() == plain


def test_flags_are_counted_by_the_rows_that_have_them():
    flags = pd.Categorical(["few: 2 | other", "other", "few: 2 | other", None], ["few: 1", "few: 2 | other", "other"])
    assert list(flags_like(pd.DataFrame({FLAG: flags}), "few: {0}")) == [("few: 2", 2)]


def test_combinations_group_the_rows_that_agree_in_all_keys():
    random = np.random.default_rng(0)
    counts = [2] * 70 + [3, 255, 256, 70_000, 200, 200, 200]
    distinct = np.array([random.integers(0, count, 90) for count in counts])
    # Each of these rows differs from the first in one key alone.
    near = np.where(np.eye(len(counts), dtype=bool), (distinct[:, :1] + 1) % np.array(counts)[:, None], distinct[:, :1])
    keys = np.tile(np.hstack([distinct, near]), 2)
    groups, first = combinations(list(zip(keys, counts, strict=True)), keys.shape[1])
    assert (keys[:, first[groups]] == keys).all() and len(first) == 90 + len(counts)


@pytest.mark.parametrize(("last", "distinct"), [(-1.0, 5001), (7.0, 5000)])
def test_one_late_repeat_among_many_distinct_rows_is_found(last, distinct):
    values = np.append(np.arange(5000.0), last)
    groups, first = distinct_rows([values, np.ones(5001)], 5001)
    assert len(first) == distinct and (values[first[groups]] == values).all()


def test_rows_that_join_to_the_same_text_share_one_label():
    texts = pa.array(["", "a", "b", "a | b"], pa.large_string())
    found = joined_labels(texts, np.array([[1, 2], [0, 3], [0, 0], [1, 0], [0, 1]]), " | ", np.arange(5))
    assert found.tolist() == ["a | b", "a | b", "", "a", "a"] and len(found.categories) == 3


@pytest.mark.parametrize(("distinct", "pays"), [(100_000, False), (85_000, True), (3, True)])
def test_a_sample_tells_whether_rows_repeat_however_far_apart(distinct, pays):
    numbers = np.arange(100_000) % distinct
    assert repeats_often([(numbers // 300).astype(float), pd.Categorical(numbers % 300)], len(numbers)) == pays


def test_a_summary_needs_only_warnings_and_what_all_sound_rows_share():
    notes, rows = Notes(), np.eye(3, dtype=bool)
    notes.problem(rows[0], "problem")
    notes.flag(rows[1], "warning")
    for row in (1, 2):
        notes.assume(rows[row], "on both sound rows")
    notes.assume(rows[0] | rows[1], "on some")
    notes.remark(rows[0], "on the problem")
    notes.remark(rows[2], "on one")
    kept = [note.template for note in for_summary(notes.items)]
    assert kept == ["problem", "warning", "on both sound rows", "on both sound rows", "on the problem"]


@pytest.mark.parametrize("seed", range(5))
def test_the_quick_ways_for_long_columns_give_what_numpy_gives(seed):
    random, size = np.random.default_rng(seed), 12_000
    for values in (random.random(128), np.full(128, np.nan), np.array([0.0, -0.0] * 64)):
        positions = random.integers(-(seed % 2), 128, size).astype(np.int8)
        assert looked_up(values, positions).tobytes() == values[positions].tobytes()
    masks = [*(random.random((7, size)) < 0.2), ALL if seed % 2 else ~ALL]
    assert (first_holding(masks, range(10, 18), -1) == np.select(masks, range(10, 18), -1)).all()
    keys = random.integers(0, 200, size), random.integers(0, 40, size) * 2
    groups, first = combinations([(keys[0], 200), (keys[1], 80)], size)
    assert (groups == pd.factorize(keys[0] * 80 + keys[1])[0]).all()
    assert (first == np.unique(groups, return_index=True)[1]).all()
