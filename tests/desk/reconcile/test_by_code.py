"""The ISO's own statements, under statements/."""

import csv

import pytest

from tests.support.desk import DAYS, FIRST, SECOND, THIRD, printed

SUMMARY = "code amount our_amount difference finding"


def drafts_in(path):
    rows = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines(keepends=True))
    return [(row["day"], row["charge"], row["amount"], row["stage"], row["deadline"]) for row in rows]


def test_one_overcharge_among_codes_that_we_do_not_compute_is_one_difference_and_one_draft(desk, tmp_path):
    desk.statement(
        FIRST, c6011="620.00", c6636="300.00", c6630="-20.00", c6477="6.00", c382="4.00", c4575="1500.00"
    )
    drafts = tmp_path / "drafts.csv"
    code, rows, _ = printed("code difference version", "reconcile", desk, DAYS, "--disputes", drafts)
    assert (code, rows) == (1, [("6011", "500.00", "T+9B")])
    # T+9B is 20 March, and 22 Business Days follow.
    assert drafts_in(drafts) == [(FIRST, "energy.day_ahead", "500.00", "preliminary", "2026-04-21")]

    code, rows, said = printed(SUMMARY, "reconcile", desk, FIRST, "--summary")
    assert (code, rows[0], rows[-1]) == (
        1,
        ("6011", "620.00", "120.00", "500.00", "different"),
        ("6475", "60.00", "60.00", "0.00", "matched"),
    )
    assert [(row[0], row[4]) for row in rows[1:-1]] == [
        (c, "not_checked") for c in ("0382", "4575", "6477", "6630", "6636")
    ]
    assert "Checked 27.1% of the statement's gross $2,510.00" in said


def test_each_day_s_latest_version_counts_and_gives_the_deadline(desk, tmp_path):
    desk.statement(FIRST, c6011="121.00")
    desk.statement(FIRST, "t+70b", c6011="122.00")
    desk.statement(FIRST, "T+11M", c6011="123.00")
    desk.statement(SECOND, "preliminary", c6011="124.00")
    drafts = tmp_path / "drafts.csv"
    _, rows, said = printed("day version difference", "reconcile", desk, DAYS)
    assert rows == [(SECOND, "preliminary", "4.00"), (FIRST, "T+11M", "3.00")]
    assert f"covers 2 days of {DAYS}" in said
    assert printed("difference", "reconcile", desk, DAYS, "--version", "T+9B")[1] == [("4.00",), ("1.00",)]
    printed("day", "reconcile", desk, DAYS, "--version", "final", "--disputes", drafts)
    # T+70B is 16 June. Of the 22 Business Days after it, 3 July is a holiday and Juneteenth is not.
    assert drafts_in(drafts) == [(FIRST, "energy.day_ahead", "2.00", "final", "2026-07-17")]
    assert "there is T+9B, T+70B" in printed("", "reconcile", desk, DAYS, "--version", "T+24M")[2]


def test_five_minute_rows_are_added_up_to_our_lines_and_their_rounding_is_shown(desk):
    # 1 MWh more in the second quarter is $40.03, and its thirds are $13.34 each.
    desk.schedules(FIRST, ("PLANT", "FMM", 1, 2, 3))
    rows = [(FIRST, "T+9B", "6460.0", "PLANT", 1, interval, "-13.34") for interval in (4, 5, 6)]
    rows += [(FIRST, "T+9B", 6011, "TOWN", 1, interval, "30.00") for interval in range(1, 13)]
    rows += [(FIRST, "T+9B", 6011, "PLANT", 1, "", "-240.00")]
    desk.table("statements/detail", "day version code resource hour interval amount", rows)
    only = ("--charge", "6011", "--charge", "6460")
    code, rows, said = printed("code finding rounding", "reconcile", desk, FIRST, "--summary", *only)
    assert (code, rows) == (0, [("6460", "matched", "0.01"), ("6011", "matched", "0.00")])
    assert "Within the rounding of a cent a line: 1 line, $0.01 in all." in said


def test_files_may_repeat_a_version_at_any_detail_but_not_disagree(desk):
    desk.statement(FIRST)
    desk.statement(FIRST, "preliminary", name="copies/again")
    by_resource = [(FIRST, "T+9B", 6011, "PLANT", -240), (FIRST, "T+9B", 6011, "TOWN", 360)]
    desk.table("statements/detail", "day version code resource amount", by_resource)
    assert printed("code", "reconcile", desk, FIRST)[:2] == (0, [])

    desk.table("statements/detail", "day version code resource amount", by_resource[:1])
    assert "statements/detail.csv" in printed("", "reconcile", desk, FIRST)[2].partition("disagree")[2]
    desk.table("statements/detail", "day version code resource amount", by_resource)
    desk.statement(FIRST, name="copies/again", c6475="61.00")
    code, _, said = printed("", "reconcile", desk, FIRST)
    assert code == 1 and "statements/copies/again.csv, row 3" in said and f"{FIRST}-T+9B.csv, row 3" in said


@pytest.mark.parametrize(
    ("columns", "rows", "said"),
    [
        ("day code amount", [(FIRST, 6011, 120)], "column version: no row says its version"),
        ("day version code amount", [(FIRST, "", 6011, 120)], "column version: no row says its version"),
        ("day version code amount", [(FIRST, "T+3B", 6011, 120)], "is one of T+9B, T+70B"),
        ("day version amount", [(FIRST, "T+9B", 120)], "no row has a charge code"),
        ("day version code amount", [(THIRD, "T+9B", 6011, 120)], f"there is no statement of {FIRST}"),
        (
            "day version code amount",
            [(FIRST, "T+9B", 6011, -120), (FIRST, "T+9B", 6475, -60)],
            "statements/bad.csv: its amounts have their signs the other way round",
        ),
    ],
)
def test_a_bad_statement_is_refused_with_its_cause(desk, columns, rows, said):
    desk.table("statements/bad", columns, rows)
    code, listed, refusal = printed("code", "reconcile", desk, FIRST)
    assert (code, listed) == (1, []) and said in refusal


def test_a_change_between_versions_is_explained_if_our_input_gives_the_new_amount(desk):
    desk.statement(FIRST, c6475="10.00", c6636="5.00")
    rows = [(6011, "PLANT", -240), (6011, "TOWN", 367), (6475, "TOWN", 60)]
    desk.table(
        "statements/final", "day version code resource amount", [(FIRST, "T+70B", *row) for row in rows]
    )
    code, rows, said = printed("code before after our_amount finding", "statement-diff", desk, DAYS)
    assert code == 1
    assert rows == [
        ("6475", "10.00", "60.00", "60.00", "explained"),
        ("6011", "120.00", "127.00", "120.00", "unexplained"),
        ("6636", "5.00", "0.00", "", "not_checked"),
    ]
    assert "$50.00 that our input explains, $7.00 that it does not" in said

    rows = [(6011, "PLANT", -240), (6011, "TOWN", 360), (6475, "TOWN", 60)]
    desk.table(
        "statements/later", "day version code resource amount", [(FIRST, "T+11M", *row) for row in rows]
    )
    later = printed("resource version_before version change finding", "statement-diff", desk, FIRST)
    assert later[:2] == (0, [("TOWN", "T+70B", "T+11M", "-7.00", "explained")])


def test_a_monthly_charge_is_checked_with_its_month_under_whichever_day_it_stands(desk, tmp_path):
    desk.write("2026-02").parameters({"scope": "participant", "rules": "current", "gmc.scid_fee": 1500})
    desk.statement("2026-02-28", c4575="1600.00", c550="7.00", c372="9.00")
    drafts = tmp_path / "drafts.csv"
    _, rows, _ = printed(SUMMARY, "reconcile", desk, "2026-02", "--summary", "--disputes", drafts)
    assert rows[:3] == [
        ("4575", "1600.00", "1500.00", "100.00", "different"),
        ("0372", "9.00", "", "", "not_checked"),
        ("0550", "7.00", "", "", "not_checked"),
    ]
    # The month's statement goes with its last day's, of 12 March.
    assert drafts_in(drafts) == [("2026-02-28", "gmc.scid_fee", "100.00", "preliminary", "2026-04-13")]


def test_a_month_that_is_not_over_has_its_days_checked(desk):
    desk.statement(FIRST, c6011="620.00", c4575="1500.00")
    code, rows, said = printed("code finding", "reconcile", desk, "2026-03", "--summary")
    assert (code, rows) == (1, [("6011", "different"), ("4575", "not_checked"), ("6475", "matched")])
    assert "the input of 28 days of 2026-03 is missing or refused" in said
    desk.statement("2026-03-12")
    assert "2026-03-12 has no input" in printed("", "reconcile", desk, "2026-03")[2]


def test_a_code_that_a_statement_of_totals_lacks_is_one_difference(desk):
    desk.statement(FIRST, c6475=None)
    found = printed("code finding interval difference", "reconcile", desk, FIRST)
    assert found[:2] == (1, [("6475", "missing", "", "-60.00")])


def test_the_iso_s_headers_are_known_and_others_can_be_taught(desk):
    desk.table("reference/column_names", "table name column", [("statements", "Run", "version")])
    rows = [
        ("03/09/2026", "T+9B", "6011.0", "TOWN", "361"),
        ("03/09/2026", "T+9B", "6011.0", "PLANT", "-240"),
    ]
    desk.table("statements/iso", "TRADE_DATE Run CHARGE_CODE RSRC_ID CURRENT_AMOUNT", rows)
    found = printed("resource difference file row", "reconcile", desk, FIRST, "--charge", "6011")
    assert found[:2] == (1, [("TOWN", "1.00", "statements/iso.csv", "2")])


def test_a_named_file_s_own_version_number_is_only_a_warning(desk):
    desk.table("../own", "version code amount", [(2, 6011, 120), (2, 6475, 60)])
    code, rows, said = printed("code", "reconcile", desk, FIRST, desk.folder.parent / "own.csv")
    assert (code, rows) == (0, []) and "warning: unknown_version" in said


def test_a_difference_from_our_own_estimate_is_said_to_be_doubtful(desk):
    desk.statement(FIRST)
    desk.meter(FIRST, plant=8, town=None)
    _, rows, said = printed("code finding", "reconcile", desk, FIRST)
    assert rows == [("6475", "extra")] and f"Our own lines of {FIRST} rest on estimates" in said


def test_a_subtotal_beside_its_rows_is_pointed_out(desk):
    rows = [(FIRST, "T+9B", 6011, *each) for each in (("PLANT", -240), ("TOWN", 360), ("", 120))]
    desk.table("statements/s", "day version code resource amount", rows)
    assert "Row 4 of statements/s.csv is extra, and equals" in printed("code", "reconcile", desk, FIRST)[2]
