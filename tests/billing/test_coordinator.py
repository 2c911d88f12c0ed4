"""A coordinator passes the ISO's statement on.

By our lines SELLER's PLANT earns $360 and BUYER's TOWN pays $360, both under 6011. Each has 12 MWh of flow,
on which the coordinator's own fee is $6.
"""

import json
from collections import Counter
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

import settlement as package
from settlement.billing.calendars.loading import load_calendar
from settlement.charges import billed
from settlement.charges.charge import Family
from settlement.core.errors import InputError
from settlement.core.period import Stage
from settlement.market.folder import MarketFiles
from settlement.tables.result import LINES
from settlement.tariff.catalogue import OTHER_CODES
from tests.support.cases import beside_more_cases, differences
from tests.support.cli import settlement
from tests.support.documents import opened, pdf_text
from tests.support.small_market import SmallMarket, listed, succeed
from tests.support.weekly import GAPS

DAY, FIRST_INVOICE, SECOND_INVOICE = "2026-03-11", "2026-03-25", "2026-06-24"
ISSUER = "Granite Scheduling"
STATED = [("6011", "PLANT", "-360"), ("6011", "TOWN", "370"), ("6636", "", "10.01")]
CASE = beside_more_cases("new-cases/coordinator-days")


class Coordinator(SmallMarket):
    def parameters(self, values):
        super().parameters({"scope": "coordinator"} | values)

    def state(self, rows, version="T+9B"):
        self.table(f"statements/{version}", "day code resource amount", [(DAY, *row) for row in rows])

    def passed_on(self):
        lines = package.calculate(self.folder, DAY).filter(pl.col("charge").str.starts_with("billed."))
        rows = lines.select("charge", "party", "resource", "amount").rows()
        return {(name[7:], resource or party): str(amount) for name, party, resource, amount in rows}

    def invoice(self, stage, day):
        succeed(self.run(DAY, stage, "--accept", "no_lap_price"))
        return {row["party"]: row["total"] for row in listed("invoice", "--date", day, *GAPS)}


@pytest.fixture
def market(tmp_path):
    market = Coordinator(tmp_path / "market").write(DAY)
    market.table("reference/issuer", "name address", [(ISSUER, "1 Example Way")])
    market.table("reference/fees", "fee code basis rate", [("service", 9801, "flow", "0.5")])
    market.state(STATED)
    return market


def ledger():
    totals = Counter()
    for row in listed("payments", "journal"):
        totals[row["account"]] += Decimal(row["debit"] or 0) - Decimal(row["credit"] or 0)
    return {account: str(total) for account, total in totals.items() if total}


@pytest.mark.parametrize("by", ["code", "party,charge"])
def test_subtotals_on_the_screen_name_a_code_that_is_passed_on(market, by):
    succeed(market.run(DAY, "preliminary", "--accept", "no_lap_price"))
    rows = settlement("lines", DAY, "--stage", "preliminary", "--by", by).out.splitlines()
    assert {row.endswith(OTHER_CODES["6636"]) for row in rows if "6636" in row} == {True}


@pytest.mark.skipif(not CASE, reason="SETTLEMENT_CASES has no new-cases beside it")
def test_the_case_matches():
    def comparable(lines):
        return lines.with_columns(
            quantity=pl.when(~pl.col("charge").str.starts_with("billed.")).then("quantity")
        )

    lines = package.calculate(CASE / "market", "2026-09-06..2026-09-08")
    expected = pl.read_csv(CASE / "expected/*.csv", schema=LINES)
    assert differences(comparable(lines), comparable(expected)) == []


@pytest.mark.parametrize(
    ("rows", "rule", "expected"),
    [
        # A resource gets its own difference. Flow shares the rest, and the first party has the odd cent.
        (STATED, None, {("6011", "TOWN"): "10.00", ("6636", "BUYER"): "5.01", ("6636", "SELLER"): "5.00"}),
        (STATED, ("6636", "demand", ""), {("6011", "TOWN"): "10.00", ("6636", "BUYER"): "10.01"}),
        (STATED, ("6636", "party", "SELLER"), {("6011", "TOWN"): "10.00", ("6636", "SELLER"): "10.01"}),
        # The lines of a resource that no row names are set against the rows that name none.
        ([("6011", "PLANT", "-360"), ("6011", "", "365")], None, {("6011", "BUYER"): "5.00"}),
        # A fee whose code is on the statement is the ISO's. Our lines of 6011 cancel, so nothing is left.
        ([("9801", "", "14")], None, {("9801", "BUYER"): "1.00", ("9801", "SELLER"): "1.00"}),
        # A code that only we have is taken back.
        ([("6011", "PLANT", "-360")], None, {("6011", "BUYER"): "-360.00"}),
        # A monthly code passes through on its day.
        ([("4575", "", "1500")], ("4575", "supply", ""), {("4575", "SELLER"): "1500.00"}),
    ],
)
def test_each_code_is_brought_to_the_statement(market, rows, rule, expected):
    market.state(rows)
    market.table("reference/pass_through", "code basis party", [rule] if rule else [])
    assert market.passed_on() == expected


@pytest.mark.parametrize(
    ("table", "columns", "row", "code"),
    [
        ("statements/T+9B", "day code resource amount", (DAY, 6011, "OTHER", 1), "unknown_id"),
        ("statements/T+9B", "day code amount", ("2026-03-12", 6011, 1), "no_statement"),
        ("reference/pass_through", "code basis party", (6636, "party", "NOBODY"), "unknown_id"),
        ("reference/pass_through", "code basis party", (6636, "party", ""), "bad_value"),
        ("reference/pass_through", "code basis", (6636, "exports"), "nothing_to_split_on"),
        ("reference/issuer", "name valid_to", (ISSUER, "2025-12-31"), "no_issuer"),
    ],
)
def test_bad_input_is_refused_with_nothing_stored(market, home, table, columns, row, code):
    market.table(table, columns, [row])
    outcome = market.run(DAY, "preliminary")
    assert (outcome.code, code in outcome.err) == (1, True), outcome.err
    assert listed("runs") == []
    assert not list(home.glob("store/objects/*"))


def test_a_stage_waits_for_its_own_statement_and_an_estimate_for_none(market):
    files, day = MarketFiles(market.folder), date.fromisoformat(DAY)
    assert [files.lacks_statement(day, stage) for stage in Stage] == [False, False, True, False]
    succeed(market.run(DAY, "estimate"))
    lines = listed("calculate", "run:1", DAY)
    assert {row["charge"] for row in lines} == {"energy.day_ahead", "fee.service"}
    assert "no_statement" in settlement("run", "run:1", DAY, "--stage", "preliminary").err
    assert settlement("outdated").code == 0


def test_a_month_has_no_lines_and_its_run_says_what_to_use(market):
    assert "2026-03-01..2026-03-31" in market.run("2026-03", "preliminary").err
    succeed(market.run(DAY, "preliminary"))
    assert "month_has_no_lines" in settlement("publish", "2026-03", "--stage", "preliminary").err
    assert "--date" in settlement("invoice", "2026-03", "--stage", "preliminary").err


@pytest.mark.slow
def test_lines_that_miss_the_statement_fail_the_run_and_verify(market, monkeypatch, afresh):
    monkeypatch.setattr(billed, "FAMILY", Family([]))
    assert "6011" in market.run(DAY, "preliminary").err
    assert listed("runs") == []
    with monkeypatch.context() as patch:
        patch.setattr(billed, "unmatched_codes", lambda *_: ())
        succeed(market.run(DAY, "preliminary"))
    outcome = settlement("verify")
    assert (outcome.code, "not_the_statement" in outcome.out + outcome.err) == (1, True)


@pytest.mark.slow
def test_explain_leads_to_the_rows_the_rule_and_each_weight(market):
    market.state([*STATED, ("6636", "TOWN", "2")])
    market.table("reference/pass_through", "code basis", [(6636, "flow")])
    succeed(market.run(DAY, "preliminary"))
    shared, own = (
        succeed(settlement("explain", "run:1", DAY, "--charge", "billed.6636", *key)).out
        for key in (("--party", "BUYER"), ("--resource", "TOWN"))
    )
    for words in ("statements/T+9B.csv row 4", "reference/pass_through.csv row 2", "party SELLER", "5.01"):
        assert words in shared
    assert "statements/T+9B.csv row 5" in own


def test_a_recalculation_is_billed_as_a_difference_by_its_own_shares(market):
    assert market.invoice("preliminary", FIRST_INVOICE) == {"BUYER": "381.01", "SELLER": "-349.00"}
    assert ledger() == {"party": "32.01", "iso_payable": "-20.01", "revenue.own": "-12.00"}
    accounts = {row["account"] for row in listed("payments", "accounts")}
    assert {"iso_payable", "revenue.gmc"} & accounts == {"iso_payable"}

    # The fee turns out to be the ISO's, and TOWN's meter is trued up in a folder of that version.
    (market.folder / f"days/{DAY}/meter.csv").unlink()
    for folder, town in (("", 12), ("T+70B/", 36)):
        hours = [(name, hour) for name in ("PLANT", "TOWN") for hour in range(1, 25)]
        rows = [(DAY, *key, {("PLANT", 1): 12, ("TOWN", 1): town}.get(key, 0)) for key in hours]
        market.table(f"feeds/meter/{folder}meter", "day resource hour mwh", rows)
    assert settlement("outdated").code == 0
    market.state([*STATED[:2], ("6636", "", "40"), ("6475", "TOWN", "1200"), ("9801", "", "24")], "T+70B")
    # BUYER: 1,200 of imbalance, 12 more of the fee, and 30 of 6636 in place of 5.01.
    changes = {"BUYER": "1236.99", "SELLER": "5.00"}
    outdated = settlement("outdated", "--format", "csv").out
    assert all(amount in outdated for amount in changes.values()), outdated

    succeed(market.run(DAY, "preliminary"))
    assert len(listed("runs")) == 1
    assert "no_statement" in settlement("run", "run:1", DAY, "--stage", "final").err
    assert market.invoice("final", SECOND_INVOICE) == changes
    assert ledger() == {"party": "1274.00", "iso_payable": "-1274.00"}
    changed = settlement("diff", "run:1", "run:2", "--by", "input", "--format", "csv").out
    assert ("10.01,40," in changed, "version" in changed) == (True, False)
    succeed(settlement("verify"))


@pytest.mark.slow
def test_cash_goes_to_the_iso_first_and_documents_speak_for_the_issuer(market, home):
    market.invoice("preliminary", FIRST_INVOICE)
    market.table(
        "payments/receipts", "reference party date amount", [("R1", "BUYER", "2026-03-31", "200.51")]
    )
    account = ("SELLER", "Seller Power", "Example Bank", "000123456", "121000248")
    market.table("payments/settlement_accounts", "party payee bank account routing", [account])
    succeed(settlement("payments", "load", market.folder / "payments"))
    paid = {row["payee"]: row["amount"] for row in listed("payments", "clear", "--date", "2026-03-31")}
    # After the ISO, half of what the creditors are owed is there.
    assert paid == {"ISO": "20.01", "Seller Power": "174.50", "Coordinator": "6.00"}

    claim = (
        "--party",
        "BUYER",
        DAY,
        "--charge",
        "billed.6636",
        "--amount",
        5,
        "--reason",
        "Flow",
    )
    succeed(settlement("dispute", "file", *claim, "--date", "2026-03-26"))
    succeed(
        settlement("dispute", "file", DAY, "--party=SELLER", "--charge=6011", "--amount=1", "--reason=Price")
    )
    succeed(settlement("dispute", "deny", 1, "--note", "It is right"))
    succeed(settlement("payments", "publish", "2026-03"))
    files = list(home.glob("store/parties/BUYER/**/*.pdf"))
    assert {file.relative_to(home).parts[3] for file in files} == {
        "statements",
        "invoices",
        "notices",
        "account",
    }
    for file in files:
        text = pdf_text(file.read_bytes())
        assert ISSUER in text, file
        assert not [word for word in ("ISO", "Independent", "SABP", "PLANT", "SELLER") if word in text], file
    (notice, *_) = home.glob("store/parties/BUYER/notices/*.json")
    assert json.loads(notice.read_text())["issuer"]["name"] == ISSUER
    (advice,) = home.glob("store/parties/SELLER/notices/remittance*.json")
    assert "The market's bill is paid first" in advice.read_text()
    (workbook,) = home.glob("store/parties/BUYER/statements/*/*.xlsx")
    rows = [row[:10] for row in opened(workbook.read_bytes())["Passed through"].values][-2:]
    assert rows == [
        ("6011", "TOWN", 1, 370, 360, None, None, None, None, 10),
        ("6636", None, 1, 10.01, 0, 10.01, "metered energy in either direction", 24, 12, 5.01),
    ]
    succeed(settlement("verify"))


@pytest.mark.slow
def test_a_monthly_cycle_and_own_terms_are_not_the_isos(market):
    market.parameters({"billing_cycle": "monthly", "payment_business_days": 10})
    succeed(market.run(DAY, "preliminary"))
    assert "2026-04-01" in settlement("invoice", "--date", FIRST_INVOICE).err
    assert {row["payment_date"] for row in listed("invoice", "--date", "2026-04-01", *GAPS)} == {"2026-04-15"}
    calendar = load_calendar(str(market))
    assert calendar.next_invoice_day(date(2026, 4, 2)) == date(2026, 5, 6)
    first, *_ = listed("cash", market, "--date", FIRST_INVOICE)
    assert list(first.values())[:3] == [FIRST_INVOICE, "2026-03-31", "20.01"]


def test_the_desk_leaves_out_the_coordinators_own_charges(market):
    market.table(f"days/{DAY}/adjustments", "party reason amount", [("BUYER", "Late fee", 25)])
    assert len(market.passed_on()) == 3
    assert sum(Decimal(row["amount"]) for row in listed("bill", market, DAY)) == Decimal("20.01")
    findings = settlement("findings", market, DAY, "--format", "csv").out
    assert ("6011" in findings, "9801" in findings, "9904" in findings) == (True, False, False)


def test_the_scope_needs_the_current_rules(market):
    market.parameters({"rules": "2010"})
    with pytest.raises(InputError) as refusal:
        market.passed_on()
    assert "wrong_rules" in {problem.code for problem in refusal.value.problems}


@pytest.mark.slow
def test_init_and_sample_take_the_scope(tmp_path):
    succeed(settlement("init", tmp_path / "new", "--scope", "coordinator"))
    assert {"issuer", "pass_through"} <= {file.stem for file in tmp_path.glob("new/reference/*")}
    succeed(
        settlement("sample", tmp_path / "m", DAY, "--scope", "coordinator", "--resources", 10, "--parties", 3)
    )
    charges = set(package.calculate(tmp_path / "m", DAY)["charge"])
    assert ("billed.6636" in charges, "billed.6011" in charges) == (True, False)
