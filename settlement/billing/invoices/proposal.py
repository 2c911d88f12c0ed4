"""Draws up invoices (SABP 5) from the items of a selection."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import sqlalchemy as sa

from settlement.billing.invoices import records as book
from settlement.billing.invoices.invoice import KINDS, BankAccount, Invoice, InvoiceRow, InvoiceSection
from settlement.billing.invoices.items import BillingSelection, Item, items_of
from settlement.billing.invoices.pdf import require_printable_invoices
from settlement.billing.invoices.rounding import allocation_row, rounded_to_dollars, rounding_shares
from settlement.billing.invoices.rows import ChargeNames, monthly_rows, weekly_rows
from settlement.billing.runs.history import ids_of, rank_of
from settlement.billing.runs.records import get_runs
from settlement.billing.runs.reference import customers_of, issuer_of, latest_rows
from settlement.core.bank_numbers import details_fault
from settlement.core.errors import Problem
from settlement.storage.keys import sha256
from settlement.storage.location import Location
from settlement.tariff.catalogue import OWN

# The routing number of sample markets, which nobody takes for a real one.
_NO_BANK = "000000000"
# By party and kind of invoice.
_Rows = Mapping[tuple[str, str], Sequence[InvoiceRow]]


@dataclass(frozen=True)
class Proposal:
    """What a billing would issue. Its numbers hold only while the write lock does."""

    selection: BillingSelection
    items: Sequence[Item]
    invoices: Sequence[Invoice]
    rounding_shares: Mapping[str, int]

    def fingerprint(self) -> str:
        """A hash of the runs and amounts. Numbers and dates may move on while an approval is awaited."""
        billed = [(each.customer.party, each.kind, each.cents_by_charge) for each in self.invoices]
        return sha256(json.dumps([ids_of(self.selection.runs), billed]).encode())

    def warnings(self) -> Iterator[Problem]:
        for kind in dict.fromkeys(each.kind for each in self.invoices if each.bank_account is None):
            cause = (
                f"the {kind} invoices do not say where to pay (SABP 5(c)): "
                f"the input that was run has no row for {kind} in reference/bank_accounts"
            )
            yield Problem("no_bank_details", cause)
        for kind, bank in {each.kind: each.bank_account for each in self.invoices}.items():
            if bank and (
                fault := details_fault(bank.account, None if bank.routing == _NO_BANK else bank.routing)
            ):
                yield Problem("bank_details_to_correct", f"the {kind} invoices are payable to {fault}")


def propose(connection: sa.Connection, store: Location, selection: BillingSelection) -> Proposal:
    items = list(items_of(connection, selection.due))
    names, latest = ChargeNames(store, selection.sources), selection.sources[0]
    sections: Mapping[str, Sequence[InvoiceSection]] = {}
    if selection.cycle.invoice_day:
        rows, sections = weekly_rows(items, selection.due, names)
    else:
        rows = monthly_rows(store, items, latest, names)
    if rows and (last := book.last_billing_with_invoices(connection)) and last.rounding_shares:
        rows = _with_rounding_shares(rows, last.rounding_shares)
        selection = replace(
            selection, sources=[*selection.sources, *get_runs(connection, last.run_ids)[::-1]]
        )
    shares = {}
    if latest.parameter("whole_dollar_invoices") == "true":
        rows = {key: rounded_to_dollars(own) for key, own in rows.items()}
        # One party's input cannot tell its share of the whole market's rounding.
        if latest.parameter("scope") == "market":
            days = [run for run in selection.runs if not run.period.is_month]
            shares = rounding_shares(store, days, [row for own in rows.values() for row in own])
    invoices = _invoices(store, selection, rows, sections, book.next_invoice_number(connection))
    if latest.is_coordinators:
        issuer, own = issuer_of(store, latest), _own_charges(connection, selection, items, names)
        invoices = [replace(each, issuer=issuer, own_cents=own[each.customer.party]) for each in invoices]
    return Proposal(selection, [item for item in items if item.cents], invoices, shares)


def _own_charges(
    connection: sa.Connection, selection: BillingSelection, items: Sequence[Item], names: ChargeNames
) -> Counter[str]:
    """A coordinator's revenue from each party. A fee is its own only while the statement lacks the code."""
    billed, own = book.billed_run_ids(connection), Counter[str]()
    last = {run.period: run for run in sorted(selection.sources, key=rank_of) if run.id in billed}
    for due in selection.due:
        (run,) = due.runs
        before, last[due.period] = last.get(due.period, run), run
        for item in items:
            if (item.period, item.stage) == (due.period, due.stage):
                was, now = (names.of(item.charge, [each]).account == OWN for each in (before, run))
                own[item.party] += now * item.cents + (now - was) * item.invoiced_before_cents
    return own


def _with_rounding_shares(rows: _Rows, shares: Mapping[str, int]) -> _Rows:
    carried = defaultdict(list, {key: list(own) for key, own in rows.items()})
    for party, cents in shares.items():
        carried[party, "market"].append(allocation_row(cents))
    return carried


def _invoices(
    store: Location,
    selection: BillingSelection,
    rows: _Rows,
    sections: Mapping[str, Sequence[InvoiceSection]],
    first_number: int,
) -> list[Invoice]:
    customers = customers_of(store, selection.sources, {party for party, _ in rows})
    accounts = latest_rows(store, selection.sources[0], "bank_accounts", "invoice_kind")
    invoices = []
    in_order = sorted(rows, key=lambda key: (key[0], KINDS.index(key[1])))
    for number, (party, kind) in enumerate(in_order, first_number):
        account = accounts.get(kind, {})
        invoices.append(
            Invoice(
                number=number,
                kind=kind,
                month=selection.cycle.month,
                stage=selection.cycle.stage,
                date=selection.invoice_date,
                payment_date=selection.payment_date,
                customer=customers[party],
                bank_account=BankAccount.of_row(account) if account else None,
                rows=tuple(rows[party, kind]),
                comments=tuple(filter(None, [*selection.comments, account.get("comments")])),
                contact=account.get("contact"),
                sections=tuple(sections.get(party, ())),
            )
        )
    require_printable_invoices(invoices)
    return invoices
