from decimal import Decimal

import openpyxl
import pytest

from settlement import Market
from tests.support.desk import FIRST, DeskMarket, printed


@pytest.mark.slow
def test_a_month_beside_the_one_before_with_its_open_disputes(tmp_path):
    desk, report = DeskMarket(tmp_path / "desk").write("2026-02-28..2026-03-01"), tmp_path / "march.xlsx"
    desk.statement("2026-02-28", c6011="150.00")
    desk.statement("2026-03-01", c6011="170.00")
    sent = [(7, "2026-02-28", "T+9B", 6011, 30)]
    desk.table("reference/sent_disputes", "ticket day version code amount", sent)
    arguments = "month-end", desk, "2026-03", "--date", "2026-04-01", "--report", report
    _, rows, said = printed("this_month month_before change", *arguments)

    # Each of March's other 30 days is the mean of the two statements.
    assert [sum(map(Decimal, column)) for column in zip(*rows, strict=True)] == [-6830, -210, -6620]
    assert "2 open, for $80.00, of which 1 not sent yet" in said
    book = openpyxl.load_workbook(report)
    assert {"Summary", "Bill", "Resources", "Accrual", "Disputes", "Payments", "Journal"} <= {
        *book.sheetnames
    }
    assert [*book["Accrual"].values][-1] == ("Total", 6600)


@pytest.mark.filterwarnings("ignore::settlement.SettlementWarning")
def test_a_loads_all_in_cost_has_the_rest_of_the_bill_and_the_contracts(desk):
    desk.statement(FIRST, c6636="18.00")
    terms = [("PPA", "CITY", "Birch", "buy", "fixed", "41.25", "PLANT")]
    desk.table("reference/contracts", "contract party counterparty side kind price resource", terms)
    # $198 to the ISO and $330 for the plant's 8 MWh, over the town's 13.2 MWh.
    items = Market(desk.folder).pnl(FIRST).drop_nulls("all_in_per_mwh")
    assert items["item", "all_in_per_mwh"].rows() == [("TOWN", 40)]
    assert Market(desk.folder).pnl(f"{FIRST}..2026-03-12")["all_in_per_mwh"].count() == 0
    assert Market(desk.folder).pnl(FIRST, resource="TOWN")["all_in_per_mwh"].count() == 0


def test_the_profit_of_some_days_says_that_it_leaves_a_toll_out(desk):
    terms = [("TOLL", "CITY", "Birch", "buy", "capacity", 10, 5)]
    desk.table("reference/contracts", "contract party counterparty side kind price mw", terms)
    assert "monthly_contract" in printed("item", "pnl", desk, FIRST)[2]
