"""A month whose statements differ from us in the ordinary ways, against another program's results."""

import csv
from collections import Counter
from decimal import Decimal

import pytest

from settlement import Market
from tests.support.cases import beside_more_cases
from tests.support.desk import printed

CASE, MONTH = beside_more_cases("new-cases/bill-month"), "2026-09"
pytestmark = [pytest.mark.slow, pytest.mark.skipif(CASE is None, reason="SETTLEMENT_CASES has no bill-month")]


def expected(name):
    with (CASE / "expected" / f"{name}.csv").open() as file:
        return [tuple(row) for row in csv.reader(file)][1:]


def test_the_findings():
    code, rows, _ = printed("day code resource amount finding", "findings", CASE / "market", MONTH)
    assert (code, [row for row in rows if row[-1] != "known"]) == (1, expected("findings"))


@pytest.mark.parametrize(("name", "known"), [("bill", ()), ("bill-on-09-30", ("--date", "2026-09-30"))])
def test_the_bill(name, known):
    _, rows, _ = printed("day code amount", "bill", CASE / "market", MONTH, "--by", "day,code", *known)
    assert rows == expected(name)


def test_there_are_two_drafts(tmp_path):
    printed("day", "reconcile", CASE / "market", MONTH, "--disputes", tmp_path / "drafts.csv")
    assert sorted(path.name for path in (tmp_path / "drafts").iterdir()) == [
        "2026-09-17-T+9B-6011-TOWN.pdf",
        "2026-09-19-T+9B-6475-SOLAR.pdf",
    ]


def test_the_profit_is_the_bill_and_the_contracts():
    items = Market(CASE / "market").pnl(MONTH)
    owed = sum(Decimal(row[-1]) for name in ("bill", "contracts") for row in expected(name))
    assert items["total"].sum() == -owed


def test_the_true_up_is_explained():
    code, rows, _ = printed("finding", "statement-diff", CASE / "market", MONTH)
    assert (code, set(rows)) == (0, {("explained",)})


def test_the_journal():
    owed = Counter()
    for kind, account, debit, credit in printed(
        "kind account debit credit", "journal", CASE / "market", MONTH
    )[1]:
        if account.endswith(("_payable", "_receivable")):
            owed[kind] += Decimal(credit) - Decimal(debit)
    assert {kind: str(amount) for kind, amount in owed.items()} == dict(expected("journal"))


def test_the_cash():
    columns = "invoice_date payment_date stated estimated"
    assert printed(columns, "cash", CASE / "market", "--date", "2026-09-30")[1] == expected("cash-on-09-30")
