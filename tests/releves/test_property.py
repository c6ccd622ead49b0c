from random import Random

import pytest

from nicheload.errors import NicheloadError, collected_warnings
from nicheload.releves import read_releves
from tests.releve_writer import as_read, some_releves, some_rows, written

SEEDS = 150


@pytest.mark.slow
def test_any_ordinary_layout_gives_the_clean_records_or_a_refusal(tmp_path):
    refused = []
    for seed in range(SEEDS):
        releves = some_releves(random := Random(seed))
        rows = some_rows(random, releves)
        try:
            with collected_warnings():
                assert as_read(read_releves(written(random, rows, tmp_path)), 2020) == releves, (seed, rows)
        except NicheloadError as error:
            refused.append((seed, str(error)))
    assert len(refused) < SEEDS / 10, refused
