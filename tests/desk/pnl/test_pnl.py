from decimal import Decimal

import openpyxl

from tests.support.cases import CASES, expected_lines
from tests.support.desk import DAYS, FIRST, SECOND, printed

EARNINGS = "item metered_mwh day_ahead fifteen_minute real_time other total price_per_mwh congestion losses"


def test_resources_and_unchecked_amounts_make_up_the_bill(desk):
    desk.statement(FIRST, c6636="300.00")
    desk.statement(FIRST, "T+70B", c6011="999.00", c6636="30.00")
    desk.statement(SECOND, c6636="5.00")
    _, rows, said = printed(EARNINGS, "pnl", desk, DAYS)
    assert rows == [
        ("PLANT", "24.000000", "720.00", "0.00", "0.00", "0.00", "720.00", "30.00000", "48.00", "24.00"),
        (
            "TOWN",
            "39.600000",
            "-1080.00",
            "0.00",
            "-180.00",
            "0.00",
            "-1260.00",
            "-31.81818",
            "-79.20",
            "-39.60",
        ),
        (
            "energy.day_ahead, as billed less ours",
            "",
            "-879.00",
            "0.00",
            "0.00",
            "0.00",
            "-879.00",
            "",
            "",
            "",
        ),
        # The third day has no statement, and takes the mean of $30 and $5.
        ("not checked 6636", "", "0.00", "0.00", "0.00", "-52.50", "-52.50", "", "", ""),
    ]
    assert "$1,471.50 is due to the ISO" in said
    _, rows, said = printed("item total", "pnl", desk, DAYS, "--basis", "calculated")
    assert rows == [("PLANT", "720.00"), ("TOWN", "-1260.00")]


def test_a_battery_s_charging_cost_and_spread_and_the_workbook(desk, tmp_path):
    # It charges 12 MWh a day ahead at $30. It delivers 8 that it sold at $30, and 1.2 more at $50.
    desk.schedules(FIRST, ("PLANT", "DA", 2, "", -12))
    meter = desk.folder / f"days/{FIRST}/meter.csv"
    meter.write_text(
        meter.read_text().replace("PLANT,2,0", "PLANT,2,-12").replace("PLANT,1,8", "PLANT,1,9.2")
    )
    report = tmp_path / "pnl.xlsx"
    _, rows, _ = printed(
        "kind charging_cost discharge_revenue spread", "pnl", desk, FIRST, "--report", report
    )
    assert rows == [("battery", "360.00", "300.00", "2.60870"), ("load", "", "", "")]
    book = openpyxl.load_workbook(report)
    assert book.sheetnames == [
        "Summary",
        "Resources",
        "Days",
        "Congestion and losses",
        "Batteries",
        "Whole bill",
    ]
    assert [len(sheet._charts) for sheet in book] == [1, 1, 1, 1, 1, 0]
    assert list(book["Summary"].values)[-1] == ("Total", -480, 0, 0, 0, 0, -480)


def test_every_kind_of_item_adds_up_to_a_party_s_lines():
    lines = expected_lines("current-day", "2025-07-15").filter("billed")
    party = lines.filter(charge="crr.hourly")["party"].mode().sort()[0]
    _, rows, _ = printed("kind total", "pnl", CASES / "current-day/market", "2025-07-15", "--party", party)
    assert {"crr", "virtual", "trade", "party_wide"} < {kind for kind, _ in rows}
    assert sum(Decimal(total) for _, total in rows) == -lines.filter(party=party)["amount"].sum()


def test_a_statement_whose_signs_are_reversed_is_refused(desk):
    desk.statement(FIRST, c6011="-120.00", c6475="-60.00", c6636="-300.00")
    code, _, said = printed("item", "pnl", desk, DAYS)
    assert code == 1 and "the other way round" in said
