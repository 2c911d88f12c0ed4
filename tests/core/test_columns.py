import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from settlement.core.columns import ROW, sum_by


@settings(max_examples=300)
@given(st.data(), st.integers(1, 6), st.sampled_from([pl.Int32, pl.Int64, pl.Int128]))
def test_sums_by_group_whether_groups_are_small_or_large(data, groups, dtype):
    row = st.tuples(
        st.none() | st.integers(0, groups - 1), st.integers(-9, 9) | st.sampled_from([7, 8, None])
    )
    rows = data.draw(st.lists(row, max_size=16))
    members = [[value for group, value in rows if group == wanted] for wanted in range(groups)]
    values, group = (
        pl.Series([value for _, value in rows], dtype=dtype),
        pl.Series([at for at, _ in rows], dtype=ROW),
    )
    assert sum_by(values, group, groups).to_list() == [
        None if None in each else sum(each) for each in members
    ]


@pytest.mark.parametrize("group_of", [lambda row: row % 3, lambda row: row // 8000], ids=["mixed", "sorted"])
def test_sums_by_group_of_a_long_column(group_of):
    rows = range(24_000)
    sums = sum_by(pl.Series(rows), pl.Series(map(group_of, rows), dtype=ROW), 4)
    assert sums.to_list() == [sum(row for row in rows if group_of(row) == group) for group in range(4)]
