"""T+9B of 9 to 11 March 2026 comes on 20, 23 and 24 March, so all go on the invoice of 25 March."""

import pytest

from tests.support.desk import FIRST, SECOND, THIRD, printed

BY_DAY = "day version code amount"
BY_PERIOD = "first_day last_day version code amount"
RIGHT = [(day, "T+9B", code, amount) for day in (FIRST, SECOND) for code, amount in ((6011, 120), (6475, 60))]
# Its T+9B is of 26 March, and belongs on the next invoice.
LATER = "2026-03-13"


@pytest.fixture
def checked(desk):
    for day in (FIRST, SECOND, LATER):
        desk.statement(day)

    def check(rows, *more, columns=BY_DAY):
        desk.table("../invoice", columns, rows)
        file = desk.folder.parent / "invoice.csv"
        return printed("day version code amount expected", "check-invoice", desk, file, *more)

    return check


def test_a_right_invoice_has_its_total_and_payment_date(checked):
    code, wrong, said = checked(RIGHT)
    assert (code, wrong) == (0, [])
    assert "of 2026-03-25 has $360.00 due to the ISO, on 2026-03-31" in said


def test_a_recalculation_is_billed_as_its_change(checked, desk):
    desk.statement(FIRST, c6636="3.00")
    desk.statement(FIRST, "T+70B", c6475="65.00")
    assert checked([(FIRST, "final", "6475.0", 5), (FIRST, "T+70B", 6636, -3)])[:2] == (0, [])
    assert checked([(FIRST, "T+70B", 6475, 65)])[:2] == (
        1,
        [(FIRST, "T+70B", "6475", "65.00", "5.00"), (FIRST, "T+70B", "6636", "", "-3.00")],
    )


def test_a_day_that_is_left_out_billed_twice_or_of_another_invoice_is_listed(checked):
    assert checked(RIGHT[:2])[1] == [
        (SECOND, "T+9B", "6011", "", "120.00"),
        (SECOND, "T+9B", "6475", "", "60.00"),
    ]
    assert checked([*RIGHT, RIGHT[0]])[1] == [(FIRST, "T+9B", "6011", "240.00", "120.00")]
    assert checked([*RIGHT, (LATER, "T+9B", 6011, 120)])[1] == [(LATER, "T+9B", "6011", "120.00", "0.00")]
    assert checked([*RIGHT, (THIRD, "T+9B", 6011, 120)])[:2] == (1, [(THIRD, "T+9B", "6011", "120.00", "")])


def test_a_total_is_passed_over_only_if_it_is_the_sum(checked):
    assert checked([*RIGHT, ("Total", "", "", 360)])[:2] == (0, [])
    assert "total_row" in checked([*RIGHT, ("Total", "", "", 361)])[2]


def test_the_date_may_be_given(checked):
    code, wrong, _ = checked(RIGHT, "--date", "2026-04-01")
    assert code == 1 and [row[0] for row in wrong] == [FIRST, FIRST, SECOND, SECOND, LATER, LATER]
    assert "the next is 2026-04-01" in checked(RIGHT, "--date", "2026-03-26")[2]


def test_rows_may_be_by_bill_period(checked, desk):
    rows = [(FIRST, SECOND, "T+9B", 6011, 240), (FIRST, SECOND, "T+9B", 6475, 120)]
    assert checked(rows, columns=BY_PERIOD)[:2] == (0, [])
    desk.statement(THIRD, c6475=None)
    assert checked(rows, columns=BY_PERIOD)[:2] == (1, [(THIRD, "T+9B", "6011", "", "120.00")])


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ([(FIRST, SECOND, "T+9B", 6011, 240), (SECOND, THIRD, "T+9B", 6475, 120)], "bill_periods_overlap"),
        ([(FIRST, SECOND, "T+12B", 6011, 240)], "unknown_version"),
        ([(SECOND, FIRST, "T+9B", 6011, 240)], "bad_value"),
        ([(FIRST, "", "T+9B", 6011, 240)], "missing_value"),
        ([(FIRST, SECOND, "T+9B", 6011, -240), (FIRST, SECOND, "T+9B", 6475, -120)], "signs_reversed"),
    ],
)
def test_a_bad_invoice_is_refused(checked, rows, problem):
    code, wrong, said = checked(rows, columns=BY_PERIOD)
    assert (code, wrong) == (1, []) and f"{problem} (1)" in said
