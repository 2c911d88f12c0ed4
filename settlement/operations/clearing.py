"""The tasks that book payments, clear them, and watch each party's credit."""

from datetime import date

from settlement.operations.alerts import alert
from settlement.operations.asked import asked_date
from settlement.operations.settings import market
from settlement.operations.steps import environment, log, log_warnings, step


@step
def load_payments() -> None:
    """Books the tables in the market's `payments/` folder. A row that was loaded before adds nothing."""
    from settlement.billing.payments.loading import steps as loading

    loaded = loading.load_payments(environment(), f"{market().rstrip('/')}/payments")
    log_warnings(loaded.warnings)
    log.info("Rows booked: %s. Booked before: %s", loaded.added, loaded.repeated)


@step
def clear() -> str:
    """Draws prepayments, records defaults, shares out what came in, and writes the payment instructions."""
    from settlement.billing.payments import steps as payments

    books = environment()
    on = payments.clearing_date(books, asked_date())
    cleared = payments.clear_payments(books, on)
    log_warnings(cleared.warnings)
    log.info("Cleared up to %s. Payment instructions: %s", on, ", ".join(cleared.uris) or "none")
    return on.isoformat()


@step
def call_for_security(on: str) -> None:
    """Gives notice to each party whose exposure exceeds its security, and alerts on those calls."""
    from settlement.billing.payments import credit

    calls = credit.call_for_security(environment(), date.fromisoformat(on))
    log_warnings(calls)
    if calls:
        alert(f"Security is called for on {on}. {'; '.join(map(str, calls))}")
