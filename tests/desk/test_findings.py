import csv
import subprocess

import pytest

from settlement.core.period import Period
from tests.support.cli import settlement
from tests.support.desk import DAYS, FIRST, SECOND, printed

FOUND = "code resource amount finding"
TODAY = ("--date", "2026-04-01")
RIGHT = {(6011, "PLANT", 1): -240, (6011, "TOWN", 1): 360, (6475, "TOWN", 1): 60}


def state(desk, changes, day=FIRST, version="T+9B"):
    """The right statement by resource and hour, with some rows changed or added."""
    rows = [(day, version, *key, amount) for key, amount in (RIGHT | changes).items()]
    desk.table(f"statements/{day}-{version}", "day version code resource hour amount", rows)


def test_a_dispute_names_the_hours_the_change_and_the_deadline(desk):
    state(desk, {(6011, "TOWN", 1): 390, (6636, "", ""): 5000})
    code, rows, said = printed(f"day version {FOUND} deadline cause", "findings", desk, DAYS, *TODAY)
    ((*row, cause),) = rows
    assert (code, row) == (1, [FIRST, "T+9B", "6011", "TOWN", "30.00", "dispute", "2026-04-21"])
    assert "hour 1" in cause and "1.000 MWh more" in cause and "$2.50 a MWh more" in cause
    assert "$5,000.00 under 1 code" in said and "for 2 days" in said
    assert "passed" in printed("cause", "findings", desk, FIRST, "--date", "2026-04-22")[1][0][0]


@pytest.mark.parametrize(
    ("quantity", "price", "words"),
    [
        (13, 30, "quantity is 13.000 MWh and ours 12.000"),
        (12, "32.5", "price is $32.50 a MWh and ours $30.00"),
    ],
)
def test_the_cause_is_the_statement_s_own_quantity_or_price(desk, quantity, price, words):
    rows = [(FIRST, "T+9B", 6011, "TOWN", 1, quantity, price, 390)]
    desk.table("statements/s", "day version code resource hour quantity price amount", rows)
    assert words in dict(printed("amount cause", "findings", desk, FIRST)[1])["30.00"]


def test_a_plant_s_output_counts_as_positive_in_a_cause(desk):
    state(desk, {(6011, "PLANT", 1): -210})
    ((cause,),) = printed("cause", "findings", desk, FIRST)[1]
    assert "1.000 MWh less" in cause and "$3.75 a MWh less" in cause


def test_differences_that_cancel_are_no_finding(desk):
    state(desk, {(6011, "TOWN", 1): 300, (6011, "TOWN", 2): 60})
    assert printed(FOUND, "findings", desk, FIRST)[:2] == (0, [])


def test_energy_that_moved_is_known_and_what_does_not_net_out_is_a_dispute(desk):
    state(desk, {(6470, "TOWN", 1): 25, (6475, "TOWN", 1): 35})
    moved = [("6470", "TOWN", "25.00", "known"), ("6475", "TOWN", "-25.00", "known")]
    assert printed(FOUND, "findings", desk, FIRST)[:2] == (0, moved)
    state(desk, {(6470, "TOWN", 1): 25, (6475, "TOWN", 1): 35, (6470, "TOWN", 2): 4})
    assert printed(FOUND, "findings", desk, FIRST)[:2] == (1, [("6475", "TOWN", "4.00", "dispute"), *moved])


@pytest.mark.parametrize(("paid", "finding"), [(-5, "known"), ("-4.99", "dispute"), ("-10.01", "dispute")])
def test_a_crr_may_be_paid_short_by_at_most_half(desk, paid, finding):
    # Only in hour 7 do the two nodes differ, by $2.
    desk.table("reference/crrs", "crr party source sink mw period", [("R", "CITY", "N2", "N1", 5, "peak")])
    with (desk.folder / f"days/{FIRST}/lmps.csv").open("a") as prices:
        prices.writelines(f"DA,N2,{hour},,30,{2 * (hour != 7)},0\n" for hour in range(1, 25))
    state(desk, {(6700, "", ""): paid})
    assert printed("code finding", "findings", desk, FIRST)[1] == [("6700", finding)]


def test_what_rests_on_estimated_or_missing_input_is_never_drafted(desk, tmp_path):
    state(desk, {(6011, "TOWN", 1): 390, (6013, "", ""): 9, (6011, "OTHER", 1): 2})
    state(desk, {}, day="2026-03-12")
    desk.meter(FIRST, plant=8, town=None)
    rows = printed(f"day {FOUND}", "findings", desk, f"{FIRST}..2026-03-12")[1]
    assert [row[1:] for row in rows if row[0] == FIRST] == [
        ("6011", "TOWN", "30.00", "dispute"),
        ("6475", "TOWN", "60.00", "check_input"),
        ("6013", "", "9.00", "check_input"),
        ("6011", "OTHER", "2.00", "check_input"),
    ]
    assert {row[-1] for row in rows if row[0] != FIRST} == {"check_input"}
    settlement("reconcile", desk, FIRST, "--disputes", tmp_path / "drafts.csv")
    assert [path.name for path in (tmp_path / "drafts").iterdir()] == [f"{FIRST}-T+9B-6011-TOWN.pdf"]


def test_a_suspect_meter_or_a_stand_in_price_makes_no_dispute(desk):
    state(desk, {(6475, "TOWN", 1): 70})
    desk.prices(FIRST, ["DA", "FMM", "RT"])
    assert printed(FOUND, "findings", desk, FIRST)[:2] == (0, [("6475", "TOWN", "10.00", "check_input")])
    state(desk, {}, day=SECOND)
    desk.meter(SECOND, plant=8, town=1320)
    assert printed("code finding", "findings", desk, SECOND)[:2] == (0, [("6475", "check_input")])


def test_a_rate_that_is_not_set_is_worked_out_from_the_statement(desk):
    state(desk, {(4561, "", ""): "5.30"})
    ((finding, cause),) = printed("finding cause", "findings", desk, FIRST)[1]
    assert finding == "check_input" and "a rate of 0.25" in cause


@pytest.mark.slow
def test_an_unusual_amount_needs_seven_days_and_three_times_the_second_largest(desk, tmp_path):
    def found(amount, *others):
        for day, other in zip(Period.parse_range("2026-03-01..2026-03-08").days, others, strict=False):
            desk.statement(day, c6774=other)
        desk.statement(FIRST, c6774=amount)
        return printed(FOUND, "findings", desk, FIRST)[:2]

    usual = ("9000.00", "-400.00", "10.00", None, None, None, None)
    assert found("-1200.01", *usual[:6]) == (0, [])
    assert found("-1200.00", *usual) == (0, [])
    assert found("-1200.01", *usual) == (1, [("6774", "", "-1200.01", "unusual")])
    for more, drafted in (((), 0), (("--unusual",), 1)):
        settlement("reconcile", desk, FIRST, "--disputes", tmp_path / "drafts.csv", *more)
        assert len([*tmp_path.glob("drafts/*.pdf")]) == drafted


def test_each_version_is_checked_against_its_own_input(desk):
    state(desk, {(6470, "TOWN", 1): 25, (6475, "TOWN", 1): 35})
    desk.true_up(FIRST, town="14.4")
    assert printed("code", "findings", desk, FIRST)[0] == 0
    assert printed("our_amount", "status", desk, FIRST)[1] == [("180.00",)]
    state(desk, {(6470, "TOWN", 1): 25, (6475, "TOWN", 1): "95.01"}, version="T+70B")
    diff = ("change our_change finding", "statement-diff", desk, FIRST)
    assert printed(*diff)[:2] == (1, [("60.01", "60.00", "unexplained")])
    assert printed(*diff, "--tolerance", "0.01")[:2] == (0, [("60.01", "60.00", "explained")])


def test_a_draft_has_both_figures_and_our_rows_and_none_of_our_notes(desk, tmp_path):
    state(desk, {(6011, "TOWN", 1): 390})
    said = settlement("reconcile", desk, FIRST, "--disputes", tmp_path / "d.csv", "--date", "2026-04-22").err
    (row,) = csv.DictReader((tmp_path / "d.csv").read_text(encoding="utf-8-sig").splitlines(keepends=True))
    text = subprocess.check_output(["pdftotext", "-layout", tmp_path / "d" / row["document"], "-"], text=True)
    for words in (
        "6011",
        "T+9B",
        "$390.00",
        "$360.00",
        f"days/{FIRST}/schedules.csv",
        "April 21, 2026 (passed)",
    ):
        assert words in text
    assert "unchecked" in said and "unchecked" not in text + row["evidence"]


@pytest.mark.slow
def test_a_sent_dispute_is_followed_through_the_later_versions(desk):
    def shown():
        code, rows, _ = printed("finding ticket outcome", "findings", desk, FIRST)
        return code, rows, printed("sent", "status", desk, FIRST)[1][0][0]

    state(desk, {(6011, "TOWN", 1): 390, (6636, "", ""): 50})
    columns = "ticket day version code resource amount"
    desk.table("reference/sent_disputes", columns, [(7, FIRST, "T+9B", 6011, "TOWN", 30)])
    assert shown() == (0, [("sent", "7", "sent")], "7 sent")
    state(desk, {(6011, "TOWN", 1): 390}, version="T+70B")
    assert shown() == (1, [("dispute", "7", "not_paid")], "7 not paid")
    state(desk, {(6636, "", ""): 45}, version="T+11M")
    assert shown() == (0, [("sent", "7", "paid")], "7 paid")
    desk.table("reference/sent_disputes", columns, [(8, FIRST, "T+9B", "6636.0", "", 20)])
    assert shown()[1] == [("sent", "8", "partly_paid")]
    for statement in ((FIRST, "T+21M"), ("2026-09-03", "T+9B")):
        desk.table("reference/sent_disputes", columns, [(9, *statement, 6011, "", 20)])
        code, _, said = printed("", "findings", desk, FIRST)
        assert code == 1 and "no_such_statement" in said and "sent_disputes.csv, row 2" in said


def test_a_sent_dispute_of_a_misspelt_resource_is_refused(desk):
    state(desk, {(6011, "TOWN", 1): 390, (6011, "OTHER", 1): 2})
    for resource, is_refused in (("town", True), ("OTHER", False)):
        sent = [(7, FIRST, "T+9B", 6011, resource, 30)]
        desk.table("reference/sent_disputes", "ticket day version code resource amount", sent)
        assert ("unknown_id" in settlement("findings", desk, FIRST).err) == is_refused
