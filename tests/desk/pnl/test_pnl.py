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


def test_a_battery_adds_up_with_its_outage_and_is_set_beside_the_best_hours(desk):
    resources = [("PLANT", "CITY", "generator", "N1", 10, 16), ("TOWN", "CITY", "load", "N1", "", "")]
    desk.table("reference/resources", "resource party kind node pmax_mw storage_mwh", resources)
    # It sold 6 MWh for hour 2 at $30 and was out, so it bought them back at $50. Hour 3 would have paid $45.
    desk.schedules(FIRST, ("PLANT", "DA", 2, "", 6))
    prices = desk.folder / f"days/{FIRST}/lmps.csv"
    prices.write_text(prices.read_text().replace("DA,N1,3,,30", "DA,N1,3,,45"))
    columns = "discharge_revenue other_energy_revenue energy_revenue total cycles per_kw_month best_day_ahead"
    assert printed(columns, "pnl", desk, FIRST, "--resource", "PLANT")[1] == [
        ("240.00", "-120.00", "120.00", "120.00", "0.500000", "0.37200", "360.00")
    ]


def test_a_resource_has_its_uplift_and_its_loss_can_be_found_by_day_and_hour(desk):
    rows = [
        (6011, "PLANT", 1, -240),
        (6475, "PLANT", 5, 400),
        (6630, "PLANT", "", -30),
        (6011, "TOWN", 1, 360),
    ]
    desk.table(
        "statements/s", "day version code resource hour amount", [(FIRST, "T+9B", *row) for row in rows]
    )
    plant = ("pnl", desk, f"{FIRST}..{SECOND}", "--resource", "PLANT")
    assert printed("item other total", *plant)[1] == [("PLANT", "60.00", "140.00")]
    assert printed("version total", *plant, "--by", "day")[1] == [("T+9B", "-130.00"), ("", "270.00")]
    assert printed("hour total", *plant, "--by", "hour")[1][:3] == [
        ("1", "240.00"),
        ("5", "-400.00"),
        ("", "30.00"),
    ]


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
