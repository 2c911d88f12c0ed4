"""Books that hold invoices made up for a test, with no runs behind them, and the commands of clearing."""

import csv
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

from settlement.billing.audit.ledger_faults import ledger_faults, listing_faults
from settlement.billing.books.environment import Environment
from settlement.billing.books.ledger import Account, balances
from settlement.billing.books.tables import acceptances
from settlement.billing.invoices.booking import book_billing
from settlement.billing.invoices.invoice import InvoiceRow
from settlement.billing.invoices.items import items_on
from settlement.billing.invoices.records import Billing, BillingCycle, next_billing_id, next_invoice_number
from settlement.billing.payments.registers import ACCOUNT_REGISTER, RowVersion, SettlementAccount
from settlement.core.period import Period, Stage
from settlement.core.rounding import cents
from settlement.render.customer import Customer
from tests.support.cli import settlement
from tests.support.documents import invoice_of
from tests.support.small_market import listed, succeed

DUE = "2001-04-30"
MEANT = ("--accept", "no_receipts", "--accept", "far_date")
_CHARGES = {
    "market": "neutrality",
    "gmc": "gmc.smcr",
    "ferc_fee": "ferc.annual_charge",
    "refund": "ferc.refund",
}
COLUMNS = {
    "receipts": "reference party date amount reverses booked",
    "prepayments": "reference party date amount notified reverses",
    "surplus_deposits": "reference date amount",
    "interest_rates": "date annual_percent correction reason",
    "settlement_accounts": "party date payee bank account routing correction reason",
    "security": "party kind amount reference valid_from valid_to correction",
}


@dataclass
class Treasury:
    folder: Path
    wires: int = 0
    # Whether each party that is invoiced gets bank details, if it has none.
    banked: bool = True

    def invoice(self, *totals, due=DUE, month="2001-02", rounding_shares=None):
        """Each total is (party, kind, dollars), and may end in a charge."""
        payable, period = date.fromisoformat(due), Period.parse(month)
        dates = {"month": period, "date": payable - timedelta(7), "payment_date": payable}
        with Environment.from_variables().books.transaction() as connection:
            invoices = [
                invoice_of(
                    [InvoiceRow(*charge or [_CHARGES[kind]], "0001", kind, cents(Decimal(amount)))],
                    number=number,
                    kind=kind,
                    customer=Customer(party, f"{party} Inc."),
                    **dates,
                )
                for number, (party, kind, amount, *charge) in enumerate(
                    totals, next_invoice_number(connection)
                )
            ]
            if self.banked:
                bank(connection, *(each.customer.party for each in invoices))
            cycle = BillingCycle(period, Stage.PRELIMINARY)
            billing = Billing(next_billing_id(connection), cycle, (), rounding_shares or {})
            book_billing(
                connection, billing, [item for each in invoices for item in items_on(each)], invoices
            )

    def bank(self, *parties):
        with Environment.from_variables().books.transaction() as connection:
            bank(connection, *parties)

    def write(self, table, *rows, name=None):
        """A row may leave out the last columns."""
        columns = COLUMNS[table].split()[: max(map(len, rows))]
        padded = [(*row, *[""] * (len(columns) - len(row))) for row in rows]
        path = self.folder / f"{name or table}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([columns, *padded])
        return path

    def load(self, table, *rows, accept=()):
        return settlement(
            "payments", "load", self.write(table, *rows), *(f"--accept={each}" for each in accept)
        )

    def receive(self, party, amount, on=DUE):
        succeed(self.load("receipts", (self._reference(), party, on, amount)))

    def prepay(self, party, amount, on):
        succeed(self.load("prepayments", (self._reference(), party, on, amount, on)))

    def deposit(self, amount, on):
        succeed(self.load("surplus_deposits", (self._reference(), on, amount)))

    def clear(self, on=DUE):
        """What is newly paid, by payee. Defaults and dates are taken to be meant."""
        return self.pay("clear", "--date", on, *MEANT)

    def pay(self, *arguments):
        paid = {}
        for row in listed("payments", *arguments):
            payee = row["party"] or row["payee"]
            paid[payee] = str(Decimal(paid.get(payee, 0)) + Decimal(row["amount"]))
        check_ledger(Environment.from_variables())
        return paid

    def _reference(self):
        self.wires += 1
        return f"WIRE{self.wires}"


def bank(connection, *parties):
    new = sorted(set(parties) - {each.party for each in ACCOUNT_REGISTER.latest(connection)})
    accounts = (SettlementAccount(party, date.min, party, "Bank", "1", None, None) for party in new)
    ACCOUNT_REGISTER.add(connection, [RowVersion(each) for each in accounts])


def accepted(environment):
    with environment.books.read() as connection:
        return [(row.subject, row.code) for row in connection.execute(acceptances.select())]


def defaults():
    rows = listed("payments", "defaults")
    return [(row["party"], row["kind"], row["default_amount"], row["outstanding"]) for row in rows]


def balance(party, column="balance"):
    return next((row[column] for row in listed("payments", "balances") if row["party"] == party), "0.00")


def check_ledger(environment):
    """It balances, what is overdrawn is recoverable, and all that is held for others is in the bank."""
    with environment.books.read() as connection:
        assert ledger_faults(connection) == []
        assert list(listing_faults(connection)) == []
        items = balances(connection)

    def total(*accounts):
        return sum(amount for item, amount in items.items() if item.account in accounts)

    assert total(*Account) == 0
    assert total(Account.TRUST) == -total(Account.PREPAYMENT, Account.SURPLUS)
    for item, amount in items.items():
        assert sum(n for other, n in items.items() if item.payment_date == other.payment_date) == 0
        if item.account in (Account.CLEARING, Account.TRUST):
            own = (n for other, n in items.items() if other[::2] == (Account.RECOVERABLE, item.payment_date))
            assert amount + sum(own) >= 0, item
        elif item.payment_date is None:
            assert amount < 0, item
