import io
import shutil
from datetime import date, timedelta

import pytest
from pypdf import PdfReader

from settlement.billing.books.environment import Environment
from settlement.billing.calendars.loading import load_calendar
from settlement.billing.invoices import invoicing
from settlement.billing.invoices.approval import Approval
from settlement.billing.invoices.records import find_billings
from settlement.billing.invoices.weekly import SLIPS, awaited
from settlement.billing.runs.recalculations import outdated_at_recalculation
from settlement.core import clock
from settlement.core.errors import SettlementError
from tests.support.billed import issued
from tests.support.cli import settlement
from tests.support.small_market import listed, succeed
from tests.support.treasury import MEANT, Treasury
from tests.support.weekly import GAPS, MONTH, RATES, bill, weekly_market

# The initial statements of February 1 to 4 are billed on the 18th, and their T+70B on May 13 and 20.
FIRST_DAYS, DAY = "2026-02-01..2026-02-05", "2026-02-02"


@pytest.fixture
def market(tmp_path):
    return weekly_market(tmp_path / "market")


def invoices_of(party):
    return [each for each in issued(Environment.from_variables().store) if each["party"] == party]


def sections(invoice):
    return [(each["period"], *each["versions"], each["net"]) for each in invoice["sections"]]


def refusal(*arguments):
    outcome = settlement(*arguments)
    assert outcome.code == 1, outcome.out
    return outcome.err


def test_each_statement_is_billed_once_as_its_difference(backend, market):
    succeed(market.run(FIRST_DAYS, "preliminary"))
    assert bill("2026-02-11") == {}
    dry_run = bill("2026-02-18", "--dry-run")
    assert listed("invoices") == [] and not backend.environment.store.list("parties/")
    assert bill("2026-02-18") == dry_run == {"BUYER": "1452.00", "SELLER": "-1428.00"}
    assert bill("2026-02-18") == {}

    for stage, plant in (("final", 18), ("rerun", 24), ("rerun", 21)):
        market.meter(DAY, plant=plant)
        succeed(market.run(DAY, stage))
    shutil.rmtree(market.folder)
    assert bill("2026-05-13") == {"BUYER": "813.00", "SELLER": "-807.00"}

    last = invoices_of("BUYER")[-1]
    assert sections(last) == [
        ("2026-02-05", "T+9B", "363.00"),
        (DAY, "T+70B", "300.00"),
        (DAY, "T+11M", "150.00"),
    ]
    offset = next(row for row in last["sections"][2]["rows"] if row["code"] == "6477")
    assert (offset["previous"], offset["current"], offset["net"]) == ("300.00", "450.00", "150.00")
    row = listed("invoices", MONTH, "--party", "BUYER")[-1]
    assert [row[name] for name in ("number", "kind", "month", "stage", "date", "payment_date")] == [
        *("3", "market", "", "", "2026-05-13", "2026-05-19")
    ]
    store = backend.environment.store
    text = (
        PdfReader(io.BytesIO(store.read("parties/BUYER/invoices/2026-05/000003-market.pdf")))
        .pages[0]
        .extract_text()
    )
    assert all(words in text for words in ("Recalculation T+70B", "Previous", "$813.00", "May 19, 2026"))
    summary = store.read(f"parties/BUYER/statements/{MONTH}/{DAY}-rerun-v2-summary.csv").decode()
    assert all(
        fact in summary for fact in ("version,T+11M", "date,2026-05-13", "dispute_deadline,2026-06-15")
    )
    assert {run["status"] for run in listed("runs")} == {"published"}
    succeed(settlement("verify", "--no-replay"))


def test_a_late_run_holds_nobody_back_and_one_behind_a_billed_run_is_never_billed(market):
    environment, calendar = Environment.from_variables(), load_calendar(str(market))
    for day in ("2026-02-01", "2026-02-03"):
        succeed(market.run(day, "preliminary"))
    missing = awaited(environment, calendar, date(2026, 2, 18))
    assert [(str(period), stage) for period, stage in missing] == [
        (DAY, "preliminary"),
        ("2026-02-04", "preliminary"),
    ]
    assert bill("2026-02-18")["BUYER"] == "726.00"

    succeed(market.run("2026-02-04", "preliminary"))
    succeed(market.run(DAY, "final"))
    assert bill("2026-02-25")["BUYER"] == "363.00"
    assert bill("2026-05-13")["BUYER"] == "363.00"
    market.meter(DAY, plant=18)
    assert "stays the newest" in succeed(market.run(DAY, "preliminary")).err
    assert bill("2026-05-20") == {}
    assert [sections(each) for each in invoices_of("BUYER")] == [
        [("2026-02-01", "T+9B", "363.00"), ("2026-02-03", "T+9B", "363.00")],
        [("2026-02-04", "T+9B", "363.00")],
        [(DAY, "T+70B", "363.00")],
    ]


@pytest.mark.slow
def test_a_month_waits_for_its_superseded_day_and_clearing_keeps_gmc_apart(market, tmp_path):
    market.table(f"months/{MONTH}/refunds", "party reason amount", [("BUYER", "Order 1", "-7.00")])
    succeed(market.run(MONTH, "preliminary"))
    market.meter(DAY, town=13)
    succeed(market.run(DAY, "preliminary"))

    waited = succeed(settlement("invoice", "--date", "2026-03-18", *GAPS))
    assert "month_waits" in waited.err and f"superseded version of {DAY}" in waited.err
    succeed(market.run(MONTH, "preliminary"))
    assert bill("2026-03-25") == {"BUYER": "261.50", "SELLER": "100.00"}

    assert sections(invoices_of("BUYER")[1]) == [(MONTH, "T+9B", "261.50")]
    credits = {}
    for row in listed("payments", "journal"):
        if row["date"] == "2026-03-25" and not row["party"] and row["credit"]:
            credits.setdefault(row["account"], []).append(row["credit"])
    assert {name: credits[name] for name in ("revenue.gmc", "ferc")} == {
        "revenue.gmc": ["100.00"] * 2,
        "ferc": ["168.50"],
    }
    treasury = Treasury(tmp_path / "payments")
    treasury.bank("SELLER")
    treasury.receive("BUYER", "200", "2026-03-24")
    paid = treasury.clear("2026-03-24")
    assert (paid["ISO"], paid["SELLER"]) == ("168.00", "32.00")
    assert [row["party"] for row in listed("payments", "defaults")] == ["BUYER"]
    succeed(settlement("payments", "publish", "2026-03"))
    succeed(settlement("verify", "--no-replay"))


def test_days_that_may_not_be_invoiced(market, home):
    assert "the next is 2026-02-18" in refusal("invoice", "--date", "2026-02-17")
    assert "has not come yet" in refusal("invoice", "--date", clock.today() + timedelta(1))
    assert bill("2026-02-18") == {} and not home.exists()
    for wrong in ((), (MONTH,), ("--stage", "final", "--date", "2026-02-18")):
        assert settlement("invoice", *wrong).code == 2

    market.table("reference/holidays", "date", [("2026-02-25",)])
    succeed(market.run(DAY, "preliminary"))
    assert "invoice --date" in refusal("invoice", MONTH, "--stage", "preliminary")
    assert "the next is 2026-02-26" in refusal("invoice", "--date", "2026-02-25")
    assert bill("2026-02-26")
    assert "2026-02-26 are issued" in refusal("invoice", "--date", "2026-02-18")

    # No date that was issued ever moves.
    market.table("reference/holidays", "date", [("2026-02-26",)])
    succeed(market.run("2026-02-03", "preliminary"))
    assert bill("2026-02-26") == {}
    succeed(settlement("verify", "--no-replay"))


def test_a_published_calendar_gives_an_invoice_day_and_its_payment_date(market):
    columns = "trading_day preliminary_invoice preliminary_payment"
    market.table("reference/payments_calendar", columns, [(DAY, "2026-02-17", "2026-03-02")])
    succeed(market.run(DAY, "preliminary"))
    assert bill("2026-02-17")
    assert {row["payment_date"] for row in listed("invoices")} == {"2026-03-02"}


def test_a_month_has_one_set_of_rules_and_weekly_invoices_have_no_whole_dollars(market):
    market.parameters({"rules": "2010"})
    succeed(market.run("2026-02-03", "preliminary"))
    market.parameters({"rules": "current", "whole_dollar_invoices": "true"})
    assert "whole_dollar_invoices is for monthly" in refusal("run", market, DAY, "--stage", "preliminary")

    market.parameters({"rules": "current"} | RATES)
    succeed(market.run(DAY, "preliminary"))
    assert bill("2026-02-18")["BUYER"] == "363.00"
    assert "one set of rules" in refusal("publish", "2026-02-03", "--stage", "preliminary")
    market.parameters({"rules": "2010"})
    assert "one set of rules" in refusal("run", market, "2026-02-04", "--stage", "preliminary")


def test_weekly_runs_are_not_billed_by_the_month_behind_a_run_of_the_other_rules(market):
    succeed(market.run(MONTH, "preliminary"))
    market.parameters({"rules": "2010"})
    succeed(market.run(DAY, "final"))
    assert "invoice --date" in refusal("invoice", MONTH, "--stage", "preliminary")


def test_the_first_weekly_invoice_carries_the_last_monthly_rounding(market, tmp_path):
    Treasury(tmp_path / "payments").invoice(
        ("BUYER", "market", "0.97", "rounding"), rounding_shares={"BUYER": -97}
    )
    succeed(market.run(DAY, "preliminary"))
    assert bill("2026-02-18") == {"BUYER": "362.03", "SELLER": "-357.00"}
    assert [row["number"] for row in listed("invoices", MONTH)] == ["2", "3"]


def test_a_fee_that_was_withdrawn_is_credited_under_its_code(market):
    market.table("reference/fees", "fee code basis rate", [("metering", "9800", "demand", "1")])
    succeed(market.run(DAY, "preliminary"))
    assert bill("2026-02-18")["BUYER"] == "375.00"
    assert "12.00" in [
        row["credit"] for row in listed("payments", "journal") if row["account"] == "revenue.fees"
    ]
    (market.folder / "reference/fees.csv").unlink()
    succeed(market.run(DAY, "final"))

    assert bill("2026-05-13") == {"BUYER": "-12.00"}
    assert [row["code"] for row in invoices_of("BUYER")[-1]["rows"]] == ["9800"]


def test_only_what_was_approved_is_issued_and_the_books_say_by_whom(market):
    environment, day = Environment.from_variables(), date(2026, 2, 18)

    def approval():
        return Approval("ana", "bo", invoicing.invoice_week(environment, day, dry_run=True).fingerprint)

    succeed(market.run(DAY, "preliminary"))
    stale = approval()
    succeed(market.run("2026-02-03", "preliminary"))
    with pytest.raises(SettlementError, match="no longer those approved"):
        invoicing.invoice_week(environment, day, approval=stale)
    with pytest.raises(SettlementError, match="someone else must approve"):
        Approval("ana", "Ana")
    assert {run["status"] for run in listed("runs")} == {"committed"}

    assert len(invoicing.invoice_week(environment, day, approval=approval(), accept=SLIPS).invoices) == 2
    with environment.books.read() as connection:
        assert [(each.issued_by, each.approved_by) for each in find_billings(connection)] == [("ana", "bo")]


def test_the_days_that_are_out_of_date_at_their_recalculation(market):
    environment, calendar = Environment.from_variables(), load_calendar(str(market))
    for day in (DAY, "2026-02-03"):
        succeed(market.run(day, "final"))
        market.meter(day, plant=18)

    ((name, found),) = outdated_at_recalculation(environment, calendar, date(2027, 1, 6))

    assert (name, str(found.run.period)) == ("T+11M", DAY)
    assert found.change_cents == {"BUYER": 30000, "SELLER": -30000}


def test_a_payment_date_that_has_passed_draws_a_warning(market):
    def warned(day):
        return succeed(settlement("invoice", "--date", day, "--dry-run")).err

    succeed(market.run(FIRST_DAYS, "preliminary"))
    bill("2026-02-18")
    succeed(settlement("payments", "clear", "--date", "2026-02-24", *MEANT))
    Treasury(market.folder / "payments").load("receipts", ("W1", "BUYER", "2026-03-05", "5"))
    succeed(settlement("payments", "clear", "--date", "2026-03-05", *MEANT))
    succeed(settlement("payments", "close", "2026-02"))

    assert "payable on 2026-03-03, and payments are cleared up to 2026-03-05" in warned("2026-02-25")
    assert "booked on 2026-03-01" in warned("2026-02-25")
    assert "payment_date_has_passed" not in warned("2026-03-04")
