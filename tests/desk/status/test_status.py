import shutil

import pytest

from tests.support.cli import settlement
from tests.support.desk import DAYS, FIRST, SECOND, THIRD, printed

COLUMNS = "prices awards meter version our_amount difference dispute_deadline days_left next"


def test_status_shows_differences_deadlines_and_what_mends_them(desk):
    desk.statement(FIRST, c6636="300.00")
    desk.statement(SECOND, c6011="620.00")
    code, rows, said = printed(COLUMNS, "status", desk, DAYS, "--date", "2026-04-01")
    whole = ("true",) * 3
    assert code == 0
    assert rows == [
        (*whole, "T+9B", "180.00", "0.00", "2026-04-21", "20", ""),
        (*whole, "T+9B", "180.00", "500.00", "2026-04-22", "21", f"settlement findings {desk} {SECOND}"),
        (*whole, "", "180.00", "", "", "", "add T+9B to statements/"),
    ]
    assert f"The next deadline is 2026-04-22, in 21 days, for T+9B of {SECOND}." in said


def test_each_missing_input_is_shown_and_stops_no_other_day(desk):
    desk.write("2026-03-12..2026-03-14")
    desk.prices(FIRST, ["DA"])
    desk.statement(FIRST)
    desk.meter(SECOND, plant=8, town=None)
    desk.prices(THIRD, ["RT"])
    (desk.folder / "days/2026-03-12/schedules.csv").unlink()
    shutil.rmtree(desk.folder / "days/2026-03-13")
    desk.meter("2026-03-14", plant="much")
    _, rows, _ = printed(
        "prices awards meter our_amount difference next", "status", desk, f"{FIRST}..2026-03-14"
    )
    assert [row[:5] for row in rows] == [
        ("false", "true", "true", "156.00", ""),
        ("true", "true", "false", "120.00", ""),
        ("false", "true", "true", "", ""),
        ("true", "false", "true", "260.04", ""),
        ("false", "false", "false", "", ""),
        ("true", "true", "false", "", ""),
    ]
    assert rows[0][5].startswith(f"settlement prices fetch {desk} {FIRST}")
    assert "feeds/meter/" in rows[1][5] and "settlement validate" in rows[5][5]


def test_reversed_signs_are_a_warning_and_no_difference(desk):
    desk.statement(FIRST, c6011="-120.00", c6475="-60.00")
    code, rows, said = printed("difference", "status", desk, FIRST)
    assert (code, rows) == (0, [("",)]) and "the other way round" in said


def test_status_lists_a_day_that_the_rest_of_the_desk_refuses(desk):
    desk.statement(FIRST)
    desk.meter(FIRST, plant=8, town=5_000_000)
    code, rows, said = printed("refused next", "status", desk, FIRST, "--date", "2026-04-01")
    assert (code, rows) == (0, [("true", f"refused: settlement validate {desk} {FIRST}")])
    assert "1 refused" in said
    for command in ("status", "reconcile", "pnl", "bill", "findings"):
        assert "kWh in place of MWh?" in settlement(command, desk, FIRST).err


@pytest.mark.parametrize(
    ("name", "content", "code", "refused"),
    [
        ("late.xls", "an old workbook", "unread_table", ["true", "true", "true"]),
        (
            "late.csv",
            f"day,version,code,amount\n{SECOND},T+9B,6011,many\n{SECOND},T+9B,6475,60\n",
            "bad_value",
            ["false", "true", "false"],
        ),
    ],
)
def test_status_lists_the_days_whose_statements_are_refused(desk, name, content, code, refused):
    desk.statement(FIRST)
    (desk.folder / "statements" / name).write_text(content)
    exit_code, rows, said = printed("refused version next", "status", desk, DAYS, "--date", "2026-04-01")
    assert (exit_code, [row[0] for row in rows]) == (0, refused) and code in said
    assert rows[0][1] == ("" if refused[0] == "true" else "T+9B")
    assert rows[1][2] == f"refused: settlement findings {desk} {SECOND}"
    assert code in settlement("findings", desk, SECOND).err
