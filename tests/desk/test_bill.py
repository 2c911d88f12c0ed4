from decimal import Decimal

import openpyxl
import pytest

from settlement import Market
from settlement.core.period import Period
from tests.support.cli import settlement
from tests.support.desk import DAYS, FIRST, SECOND, THIRD, printed

LINE = "code resource hour amount basis"


def test_our_lines_stand_in_for_a_total_and_one_more_line_ties_it_to_the_statement(desk):
    desk.statement(FIRST, c6011="125.00", c6475=None, c6636="7.00")
    assert printed(LINE, "bill", desk, FIRST)[1] == [
        ("6011", "PLANT", "1", "-240.00", "T+9B"),
        ("6011", "TOWN", "1", "360.00", "T+9B"),
        ("6011", "", "", "5.00", "T+9B"),
        ("6636", "", "", "7.00", "T+9B"),
    ]
    assert not Market(desk.folder).bill(FIRST)["description"].has_nulls()


def test_a_row_with_our_detail_or_more_stays_as_it_is(desk):
    rows = [(FIRST, "T+9B", 6011, "TOWN", 1, interval, "181.00") for interval in (1, 7)]
    desk.table("statements/s", "day version code resource hour interval amount", rows)
    assert printed("interval amount row", "bill", desk, FIRST)[1] == [
        ("1", "181.00", "2"),
        ("7", "181.00", "3"),
    ]


def test_a_day_with_no_statement_is_our_lines_and_the_mean_of_what_we_cannot_compute(desk):
    desk.statement(FIRST, c6011="620.00", c6636="10.00")
    desk.table(
        "statements/paid", "day version code resource amount", [(FIRST, "T+9B", 6630, "PLANT", "-0.05")]
    )
    desk.statement(SECOND, c6636="20.01")
    rows = printed(
        "day code resource amount basis",
        "bill",
        desk,
        f"{THIRD}..2026-03-12",
        "--by",
        "day,code,resource,basis",
    )[1]
    assert [row[1:] for row in rows if row[0] == THIRD and row[-1] == "estimated"] == [
        ("6630", "PLANT", "-0.03", "estimated"),
        ("6636", "", "15.01", "estimated"),
    ]
    # With no input either, every code is the mean of the statements.
    assert [row[1:4] for row in rows if row[0] > THIRD] == [
        ("6011", "", "370.00"),
        ("6475", "", "60.00"),
        ("6630", "PLANT", "-0.03"),
        ("6636", "", "15.01"),
    ]


def test_a_date_leaves_out_later_versions_and_the_bill_says_when_nothing_is_estimated(desk):
    desk.statement(FIRST, c6636="10.00")
    desk.statement(FIRST, "T+70B", c6636="11.00")

    def known(day):
        return printed("basis amount", "bill", desk, FIRST, "--by", "basis", "--date", day)[1:]

    assert known("2026-06-16")[0] == [("T+70B", "191.00")]
    assert known("2026-06-15")[0] == [("T+9B", "190.00")]
    rows, said = known("2026-03-19")
    assert rows == [("calculated", "180.00")] and "nothing_estimated" in said


@pytest.mark.slow
def test_a_mean_leaves_out_an_unusual_day_and_one_whose_input_it_needs(desk):
    desk.table("reference/crrs", "crr party source sink mw period", [("R", "CITY", "N1", "N1", 1, "peak")])
    days = [str(day) for day in Period.parse_range("2026-03-01..2026-03-10").days]
    for day in days:
        desk.statement(
            day, c6636="9000.00" if day == days[2] else "10.00", c6700="3.00" if day >= FIRST else "50.00"
        )
    rows = printed("code amount basis", "bill", desk, THIRD)[1]
    assert [row[:2] for row in rows if row[-1] == "estimated"] == [("6636", "10.00"), ("6700", "3.00")]
    said = settlement("explain", desk, THIRD, "--charge", "6636").out
    assert "$10.00 is estimated" in said and f"{days[2]} is left out: unusual" in said


@pytest.mark.slow
def test_a_mean_keeps_a_day_whose_meter_is_estimated_and_leaves_out_one_that_lacks_it(desk):
    def mean():
        rows = printed("code amount basis", "bill", desk, THIRD)[1]
        return [row[1:] for row in rows if row[0] == "6774"]

    for day, stated in ((FIRST, "12.00"), (SECOND, "14.00"), (THIRD, None)):
        pool = [("offset.real_time_congestion", 1, 100, 132)]
        desk.table(f"days/{day}/allocations", "charge hour pool total_weight", pool)
        if stated:
            desk.statement(day, c6774=stated)
    idle = [(name, hour, 0, "") for name in ("PLANT", "TOWN") for hour in range(2, 25)]
    readings = [("PLANT", 1, 8, ""), ("TOWN", 1, "13.2", "E"), *idle]
    desk.table(f"days/{SECOND}/meter", "resource hour mwh quality", readings)
    assert mean() == [("10.00", "calculated"), ("3.00", "estimated")]
    desk.meter(SECOND, plant=8, town=None)
    assert mean() == [("10.00", "calculated"), ("2.00", "estimated")]


@pytest.fixture
def customers(desk):
    """MILL has the plant, which made 8 MWh, and CITY the town, which used 13.2."""
    desk.table("reference/parties", "party name", [("CITY", "City"), ("MILL", "Mill")])
    resources = [("PLANT", "MILL", "generator", "N1"), ("TOWN", "CITY", "load", "N1")]
    desk.table("reference/resources", "resource party kind node", resources)
    rows = [
        (6011, "", "", "120.00"),
        (6630, "PLANT", "", "-9.00"),
        *((6636, "", hour, "0.01") for hour in range(1, 22)),
    ]
    desk.table(
        "statements/s", "day version code resource hour amount", [(FIRST, "T+9B", *row) for row in rows]
    )
    return desk


def test_an_uplift_is_shared_among_the_parties_and_never_given_in_full_to_each(customers):
    assert printed("party code amount", "bill", customers, FIRST, "--by", "party,code")[1] == [
        ("CITY", "6011", "360.00"),
        ("CITY", "6636", "0.13"),
        ("MILL", "6011", "-240.00"),
        ("MILL", "6630", "-9.00"),
        ("MILL", "6636", "0.08"),
    ]
    assert printed("item total", "pnl", customers, FIRST, "--party", "MILL")[1] == [
        ("PLANT", "249.00"),
        ("not checked 6636", "-0.08"),
    ]
    assert "CITY 13.2, MILL 8" in settlement("explain", customers, FIRST, "--charge", "6636").out
    # A day to come is shared by the volumes of the last that had any.
    later = Market(customers.folder).bill("2026-03-20", by="party,code").filter(code="6636")
    assert later["amount"].to_list() == [Decimal("0.13"), Decimal("0.08")]


@pytest.mark.slow
def test_pass_through_chooses_how_a_code_is_shared(customers):
    def shares(*row):
        customers.table("reference/pass_through", "code basis party", [row])
        return printed("party code amount", "bill", customers, FIRST, "--by", "party,code", "--party", "MILL")

    assert shares(6636, "party", "MILL")[1][-1] == ("MILL", "6636", "0.21")
    assert shares(6636, "demand", "")[1][-1] == ("MILL", "6630", "-9.00")
    code, _, said = shares(6636, "exports", "")
    assert code == 1 and "nothing_to_split_on" in said and "6636" in said


@pytest.mark.slow
def test_the_bridge_tells_meter_from_price_and_all_else(desk, tmp_path):
    desk.statement(FIRST, c6636="7.00")
    # The town used 1.2 MWh more, at the earlier $50. Then the price of all its 2.4 MWh rose by $10.
    desk.true_up(FIRST, town="14.4", price=60)
    desk.statement(FIRST, "T+70B", c6475="144.00", c6636="8.00")
    assert printed("step meter price all_else bill", "bill", desk, FIRST, "--bridge")[1] == [
        ("estimate", "", "", "", "180.00"),
        ("T+9B", "0.00", "0.00", "7.00", "187.00"),
        ("T+70B", "60.00", "24.00", "1.00", "272.00"),
    ]
    assert settlement("bill", desk, DAYS, "--report", tmp_path / "bill.xlsx").code == 0
    book = openpyxl.load_workbook(tmp_path / "bill.xlsx")
    assert book.sheetnames == ["By code", "Bridge", "By day", "By resource"]
    assert list(book["By code"].values)[-1][2:] == (272, 360, 16, 648)


def test_explain_gives_the_statement_s_rows(desk):
    desk.statement(FIRST, c6011="125.00", c6636="7.00")
    file = f"statements/{FIRST}-T+9B.csv"
    assert f"$7.00  {file} row 4" in settlement("explain", desk, FIRST, "--charge", "6636").out
    said = Market(desk.folder).explain(FIRST, 6011, resource="TOWN")
    assert f"$125.00  {file} row 2" in said and "is $5.00" in said and said.endswith("= 360.00")
    assert settlement("explain", desk, FIRST, "--charge", "6637").code == 1
