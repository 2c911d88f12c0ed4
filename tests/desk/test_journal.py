import random
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

import polars as pl
import pytest

from settlement import Market, SettlementError
from settlement.core.period import Period
from tests.support.cli import settlement
from tests.support.desk import DeskMarket, printed

pytestmark = pytest.mark.filterwarnings("ignore::settlement.SettlementWarning")
# The first is stated on March 31, and the second on April 13.
STATED, ACCRUED = "2026-03-18", "2026-03-31"
ROW = "date entry kind account cost_centre debit credit"


@pytest.fixture
def march(tmp_path):
    market = DeskMarket(tmp_path / "desk").write(ACCRUED)
    market.table("statements/s", "day version code resource amount", [(STATED, "T+9B", 382, "TOWN", "10.00")])
    return market


def test_a_month_under_the_users_own_accounts(march):
    terms = [("SALE", "CITY", "Birch", "sell", "fixed", 25, "PLANT")]
    march.table("reference/contracts", "contract party counterparty side kind price resource", terms)
    accounts = [
        (382, "", "05100", ""),
        (6011, "", 5000, "Retail"),
        (6011, "PLANT", 4000, "Plant"),
        ("iso_payable", "", 2100, ""),
        ("SALE", "", 4100, "Plant"),
    ]
    march.table("reference/accounts", "item resource account cost_centre", accounts)
    code, rows, said = printed(ROW, "journal", march, "2026-03")
    # The twelve days between have only the mean of $10, and the last has our own lines too.
    accrual = [
        ("05100", "", "130.00", "0.00"),
        ("4000", "Plant", "0.00", "240.00"),
        ("5000", "Retail", "360.00", "0.00"),
        ("6475", "", "60.00", "0.00"),
        ("2100", "", "0.00", "310.00"),
    ]
    assert (code, rows) == (
        0,
        [
            (ACCRUED, "1", "statement", "05100", "", "10.00", "0.00"),
            (ACCRUED, "1", "statement", "2100", "", "0.00", "10.00"),
            *((ACCRUED, "2", "accrual", *row) for row in accrual),
            (ACCRUED, "3", "contract", "4100", "Plant", "0.00", "200.00"),
            (ACCRUED, "3", "contract", "contracts_receivable", "", "200.00", "0.00"),
            *(("2026-04-01", "4", "reversal", *row[:2], row[3], row[2]) for row in accrual),
        ],
    )
    assert "item_without_account" in said and "contracts_not_settled" in said
    assert "missing_statement" not in said


def test_a_contract_takes_the_latest_input_and_the_accrual_that_of_the_months_end(tmp_path):
    market = DeskMarket(tmp_path / "desk").write(ACCRUED)
    market.true_up(ACCRUED, town=15, price=70)
    terms = [("INDEX", "CITY", "Birch", "buy", "index", 0, "PLANT", "N1", "LAP")]
    columns = "contract party counterparty side kind price resource index_node index_market"
    market.table("reference/contracts", columns, terms)
    rows = printed("kind account credit", "journal", market, "2026-03")[1]
    assert {("accrual", "iso_payable", "180.00"), ("contract", "contracts_payable", "560.00")} <= {*rows}


def test_a_statement_that_is_due_and_missing_is_named(tmp_path):
    market = DeskMarket(tmp_path / "desk").write(ACCRUED)
    said = settlement("journal", market, "2026-04").err
    assert "missing_statement" in said and f"T+9B of {ACCRUED} " in said


def test_a_recalculation_with_no_date_is_named(march):
    march.statement(STATED, "rerun")
    assert "undated_statement" in settlement("journal", march, "2026-03").err


def test_two_spellings_of_one_code_are_refused(march):
    march.table("reference/accounts", "item account", [("0382", 5000), (382, 6000)])
    assert "duplicate_key" in settlement("journal", march, "2026-03").err


def test_an_account_of_a_misspelt_resource_is_refused(march):
    march.table("reference/accounts", "item resource account", [(6011, "plant", 4000)])
    assert "unknown_id" in settlement("journal", march, "2026-03").err


def test_what_is_no_month_of_the_current_rules_is_refused(march):
    with pytest.raises(SettlementError, match="not a month"):
        Market(march.folder).journal(ACCRUED)
    march.parameters({"scope": "participant", "rules": "2010"})
    with pytest.raises(SettlementError, match="current rules"):
        Market(march.folder).journal("2026-03")


@pytest.mark.slow
def test_over_any_run_of_months_the_payable_is_the_bill_as_known_on_the_last_day(tmp_path):
    chance, first = random.Random(29), date(2026, 1, 10)
    desk = DeskMarket(tmp_path / "desk").write("2026-01-30..2026-02-01")
    desk.true_up("2026-01-30", town=chance.randrange(10, 16))
    days = Period(first, date(2026, 4, 30)).days
    rows = [
        (day, version, code, resource, Decimal(chance.randrange(1, 90_000)) / 100 * sign)
        for day in days
        for version, share in (("T+9B", 1), ("T+70B", 0.6))
        if chance.random() < share
        for code, resource, sign in chance.sample(
            [(6011, "TOWN", 1), (6011, "PLANT", -1), (6475, "", 1), (6636, "", 1), (6630, "PLANT", -1)], 3
        )
    ]
    desk.table("statements/all", "day version code resource amount", rows)
    late = [(day, Period.of_month(day).last + timedelta(20)) for day in chance.sample(days[:50], 8)]
    desk.table("reference/payments_calendar", "trading_day preliminary_statement", late)

    market, rows = Market(desk.folder), []
    for month in (Period.parse(f"2026-0{number}") for number in range(1, 5)):
        rows.append(journal := market.journal(str(month)))
        entries = Counter()
        for entry, debit, credit in journal["entry", "debit", "credit"].rows():
            entries[entry] += debit - credit
        assert set(entries.values()) == {0}
        payable = pl.concat(rows).filter(pl.col("date") <= month.last, account="iso_payable")
        bill = market.bill(f"{first}..{month.last}", month.last)
        assert payable["credit"].sum() - payable["debit"].sum() == bill["amount"].sum()
    assert rows[-1]["memo"].str.starts_with("T+70B").any()
