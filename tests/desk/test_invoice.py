import pytest

from tests.support.desk import FIRST, SECOND, THIRD, printed

RIGHT = [(FIRST, "T+70B", 6475, "5.00"), (FIRST, "T+70B", 6636, "-3.00")]
RIGHT += [(SECOND, "preliminary", "6011.0", "120.00"), (SECOND, "preliminary", 6475, "60.00")]


@pytest.fixture
def checked(desk):
    desk.statement(FIRST, c6636="3.00")
    desk.statement(FIRST, "T+70B", c6475="65.00")
    desk.statement(SECOND)

    def check(rows):
        desk.table("../invoice", "day version code amount", rows)
        return printed(
            "day version code amount expected", "check-invoice", desk, desk.folder.parent / "invoice.csv"
        )

    return check


def test_each_row_is_its_version_less_the_one_before(checked):
    assert checked(RIGHT) == (0, [], "The invoice agrees with its statements, in 4 rows.\n")


def test_wrong_missing_repeated_and_uncheckable_rows_are_listed(checked):
    rows = [(FIRST, "T+70B", 6475, "65.00"), *RIGHT[2:], RIGHT[3], (SECOND, "T+9B", 4560, "1.00")]
    code, wrong, said = checked([*rows, (THIRD, "T+9B", 6011, "120.00")])
    assert code == 1
    assert wrong == [
        (FIRST, "T+70B", "6475", "65.00", "5.00"),
        (FIRST, "T+70B", "6636", "", "-3.00"),
        (SECOND, "preliminary", "4560", "1.00", "0.00"),
        (SECOND, "preliminary", "6475", "120.00", "60.00"),
        (THIRD, "T+9B", "6011", "120.00", ""),
    ]
    assert f"has no T+9B of {THIRD}" in said and "$124.00 more than its statements" in said


def test_reversed_signs_are_one_error(checked):
    code, wrong, said = checked([(*row[:3], f"-{row[3]}") for row in RIGHT[2:]])
    assert (code, wrong) == (1, []) and "the other way round" in said
