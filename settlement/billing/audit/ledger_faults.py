"""What `verify` asks of the ledger, and of the listings that are drawn from it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

import sqlalchemy as sa

from settlement.billing.books import ledger
from settlement.billing.books.ledger import Account, Subaccount, Transaction, TransactionKind
from settlement.billing.documents.records import other_documents
from settlement.billing.invoices.records import find_invoices
from settlement.billing.payments.accounts import ageing, find_defaults, party_balances
from settlement.billing.payments.clearing.instructions import (
    instructed_ahead,
    instructions_of,
    payments_in,
    payments_of,
)
from settlement.billing.payments.credit import cover_of
from settlement.billing.payments.exposure import unpaid_by_party
from settlement.billing.payments.publishing import unpublished_closed_months
from settlement.billing.payments.records import find_cleared, find_closed_months, find_instruction_files
from settlement.billing.payments.registers import SECURITY_REGISTER
from settlement.billing.payments.security import find_draws
from settlement.core.errors import Problem
from settlement.core.rounding import cents, dollars, money

BEYOND_THE_LEDGER = "instructed_beyond_the_ledger"


def ledger_faults(connection: sa.Connection) -> list[str]:
    """One sentence for each thing that does not hold."""
    found = sorted(ledger.find_transactions(connection), key=lambda each: each.number)
    numbers = {each.number for each in found}
    return [
        *(f"ledger transaction {n} is missing" for n in range(1, len(found) + 1) if n not in numbers),
        *(
            f"ledger transaction {each.number} is off balance by {money(dollars(off))}"
            for each in found
            if (off := sum(part for _, part in each.postings))
        ),
        *(
            f"ledger transaction {each.number} was altered"
            for each in ledger.altered_transactions(connection, found)
        ),
        *_invoice_faults(connection, found),
        *_default_faults(connection, found),
        *_instruction_faults(connection, found),
        *_closing_faults(connection, found),
        *(cause for cause, is_recovered in _draws_without_security(connection) if not is_recovered),
    ]


def _invoice_faults(connection: sa.Connection, found: Sequence[Transaction]) -> Iterator[str]:
    booked = Counter(
        posting for each in found if each.kind == TransactionKind.INVOICE for posting in each.postings
    )
    for invoice in find_invoices(connection):
        item = Subaccount(Account.PARTY, invoice.party, invoice.payment_date, invoice.number)
        if booked[item, invoice.total_cents] != 1:
            yield f"invoice {invoice.number} is not in the ledger as it was issued"


def _default_faults(connection: sa.Connection, found: Sequence[Transaction]) -> Iterator[str]:
    """A Default Amount is what the invoice owed after the transaction that it records."""
    history: dict[int | None, list[tuple[int, int]]] = defaultdict(list)
    for each in found:
        for item, part in each.postings:
            history[item.invoice_number].append((each.number, part))
    for invoice, cleared in find_cleared(connection).items():
        owed = sum(part for number, part in history[invoice] if number <= cleared.last_transaction)
        if max(owed, 0) != cleared.default_cents:
            yield f"the Default Amount of invoice {invoice} is not what the ledger shows"


def _instruction_faults(connection: sa.Connection, found: Sequence[Transaction]) -> Iterator[str]:
    """Each payment is in just one file of instructions, and each file has reached the store.

    A recovered file has the numbers of a ledger that was lost, so it is checked by its payees' totals.
    """
    given = {document.key for document in other_documents(connection)}
    instructed: Counter[str] = Counter()
    recovered = set()
    try:
        for file in find_instruction_files(connection):
            if file.recovered_by:
                recovered |= {each.payee for each in payments_in(file.text)}
            else:
                instructed.update(each.transaction for each in payments_in(file.text))
            if (key := f"{file.stem}.csv") not in given:
                yield f"{key} was never given out: repeat `settlement payments clear --date {file.date}`"
        paid = {each.transaction: each.payee for each in payments_of(instructions_of(found, {}))}
    except (ValueError, KeyError, AttributeError, ArithmeticError, StopIteration):
        yield "a payment, or a file of instructions, cannot be read"
        return
    for number, payee in paid.items():
        if number not in instructed and payee not in recovered:
            yield f"ledger transaction {number} is a payment that is in no file of instructions"
    for number in instructed - Counter(paid.keys()):
        yield f"the bank was told to make payment {number}, which the ledger does not hold"
    for payee, part in (-instructed_ahead(connection)).items():
        yield f"{money(dollars(part))} of {payee} is in no file of instructions"


def payments_beyond_the_ledger(connection: sa.Connection) -> list[Problem]:
    """What was recovered, and rests on something that has yet to be booked again. It is no fault."""
    unloaded = [
        Problem(BEYOND_THE_LEDGER, f"{cause}: load it again")
        for cause, is_recovered in _draws_without_security(connection)
        if is_recovered
    ]
    return unloaded + [
        Problem(
            BEYOND_THE_LEDGER,
            f"{money(dollars(part))} of {payee} is in recovered instructions, and not in the ledger: "
            "load the payments and clear again, which will not pay it twice",
        )
        for payee, part in sorted((+instructed_ahead(connection)).items())
    ]


def _closing_faults(connection: sa.Connection, found: Sequence[Transaction]) -> Iterator[str]:
    """Nothing was booked into a month after its close, and its files have reached the store."""
    for last_day, last_transaction, *_ in find_closed_months(connection):
        for each in found[last_transaction:]:
            if each.date <= last_day:
                yield f"ledger transaction {each.number} came after {last_day:%Y-%m} was closed"
    for month, key in unpublished_closed_months(connection):
        yield f"{key} was never given out: repeat `settlement payments close {month}`"


def _draws_without_security(connection: sa.Connection) -> Iterator[tuple[str, bool]]:
    """Each with whether it was recovered: a closed month brings back its draws, but no security."""
    rows = SECURITY_REGISTER.latest(connection)
    recovered = {file.date for file in find_instruction_files(connection) if file.recovered_by}
    for day, draw, _ in find_draws(connection):
        if not any(map(draw.is_on, rows)):
            cause = f"the security of {draw.party} that was drawn on {day} is not in the books"
            yield cause, day <= max(recovered, default=date.min)


def listing_faults(connection: sa.Connection) -> Iterator[str]:
    """One sentence for each party and figure on which a listing differs from `balances`."""
    on, outstanding = date.max, Counter[str]()
    for each in find_defaults(connection, on):
        outstanding[each.invoice.party] += each.outstanding_cents
    aged = {party: cents(amount) for party, amount in ageing(connection, on)["party", "overdue"].rows()}
    prepaid = {party: own["prepayments"] for party, own in cover_of(connection, on).items()}
    balances = party_balances(connection, on)
    for column, listing, other in (
        ("overdue", "defaults", outstanding),
        ("overdue", "ageing", aged),
        ("balance", "credit", unpaid_by_party(connection, on)),
        ("prepayments", "credit", prepaid),
    ):
        own = {party: cents(amount) for party, amount in balances["party", column].rows()}
        for party in sorted({*own, *other}):
            if own.get(party, 0) != other.get(party, 0):
                shown, differing = (money(dollars(each.get(party, 0))) for each in (own, other))
                yield f"`balances` gives {party} {shown} as {column}, and `{listing}` gives {differing}"
