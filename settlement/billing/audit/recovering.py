"""`recover`: enters in the books what only the store holds, as after a restore from an older backup."""

from collections.abc import Sequence
from dataclasses import dataclass

from settlement.billing.books.environment import Environment
from settlement.billing.invoices import recovery
from settlement.billing.invoices.invoice import Invoice
from settlement.billing.payments.completing import complete_store
from settlement.billing.payments.ledger_faults import payments_beyond_the_ledger
from settlement.billing.payments.publishing import complete_closed_months
from settlement.billing.payments.restores import forgotten_keys, recover_payments
from settlement.billing.runs.requests import login
from settlement.billing.statements.recovery import forgotten_statements, recover_statements
from settlement.core.errors import Problem


@dataclass(frozen=True)
class Recovered:
    invoices: Sequence[Invoice]
    # The files of statements, payment instructions, notices, accounts and closed months.
    keys: Sequence[str]
    warnings: Sequence[Problem] = ()


def recover(environment: Environment, dry_run: bool = False) -> Recovered:
    """Invoices come first, as a closed month's ledger rests on them."""
    invoices = recovery.recover(environment, dry_run)
    if dry_run:
        return Recovered(invoices, [*forgotten_statements(environment), *forgotten_keys(environment)])
    statements, warnings = recover_statements(environment)
    if keys := recover_payments(environment, login()):
        warnings += [*complete_store(environment), *complete_closed_months(environment)]
    with environment.books.read() as connection:
        return Recovered(invoices, [*statements, *keys], [*warnings, *payments_beyond_the_ledger(connection)])
