from unittest.mock import patch

import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from settlement.core.index import Index, index_of
from settlement.core.period import Period
from settlement.market.folder import MarketFiles
from tests.support.cases import CASES

SCHEMA = {"name": pl.Categorical, "hour": pl.Int32, "far": pl.Int64}
KEYS = st.tuples(
    st.sampled_from([None, "b", "B", "a", "é", "a1"]),
    st.none() | st.integers(-2, 3),
    st.sampled_from([None, 0, -(2**31), 2**31, 2**32]),
)


@given(st.lists(KEYS, min_size=1, max_size=20), st.sampled_from([0, 100]))
def test_it_sorts_and_finds_duplicates_as_polars_does(keys, few_rows):
    frame = pl.DataFrame(keys, SCHEMA, orient="row")
    with patch("settlement.core.index._FEW_ROWS", few_rows):
        index = Index(frame.get_columns())
    assert frame[index.distinct()].rows() == frame.unique().sort(pl.all()).rows()
    assert index.has_duplicates() == (len(set(keys)) < len(keys))


@given(st.lists(KEYS, min_size=1, max_size=8, unique=True), st.lists(KEYS, min_size=1, max_size=8))
def test_it_finds_each_key_that_it_holds_and_no_other(keys, others):
    held, wanted = (pl.DataFrame(rows, SCHEMA, orient="row") for rows in (keys, keys + others))
    found = Index(held.get_columns()).find(wanted.get_columns())
    assert found.to_list() == [keys.index(key) if key in keys else None for key in keys + others]


def test_a_key_too_wide_to_pack_has_no_index():
    wide = pl.int_range(20_000, eager=True) * 10**9
    assert index_of([wide]) is not None
    assert index_of([wide, wide]) is None


def test_a_digest_is_the_same_with_an_index_and_without():
    snapshot = MarketFiles(CASES / "phase1b-day/market").snapshot(Period.parse("2005-10-30"))
    digests = set()
    for long_table in (1, 10**9):
        with patch("settlement.core.index.LONG_TABLE", long_table):
            digests.add(snapshot.digest())
    assert len(digests) == 1
