"""The tasks that book payments, clear them, and watch each party's credit."""

from collections.abc import Iterable
from datetime import date
from typing import TYPE_CHECKING

from airflow.sdk import get_current_context
from airflow.sdk.exceptions import AirflowSkipException

from settlement.core import clock
from settlement.core.errors import InputError, Problem
from settlement.core.variables import market
from settlement.operations.alerts import alert
from settlement.operations.asked import accepted, asked_by, asked_date
from settlement.operations.steps import environment, log, log_warnings, step, waiting
from settlement.operations.stillness import are_payments_still

if TYPE_CHECKING:
    from settlement.billing.payments.loading.load import Loaded


@waiting
def load_payments() -> bool:
    """Books the tables in the market's `payments/` folder. A row that was loaded before adds nothing.

    It alerts on rows that look like slips, and books the rest.
    """
    if not are_payments_still():
        return False
    _alert_on_held(_load())
    return True


@waiting
def clear() -> bool:
    """Draws prepayments, records defaults, shares out what came in, and writes the payment instructions.

    While no debtor of a Payment Date has any receipt, it alerts and waits for the bank's file.
    """
    from settlement.billing.payments import paying as payments

    books, on, has_waited = environment(), _clearing_date(), get_current_context()["task_reschedule_count"]
    if has_waited and not are_payments_still():
        return False
    loaded = _load() if has_waited else None
    if awaited := [each for each in payments.awaited_receipts(books, on) if each.code not in accepted()]:
        if not has_waited:
            advice = f'If nobody has paid, trigger clear_payments with {{"accept": ["{awaited[0].code}"]}}'
            alert(f"The clearing of {on} waits for the bank's file. {_listed(awaited)}. {advice}")
        _give_way(on)
        return False
    if loaded:
        _alert_on_held(loaded)
    cleared = payments.clear_payments(books, on, accept=accepted(), by=asked_by())
    log_warnings([*cleared.defaults, *cleared.warnings])
    log.info("Cleared up to %s. Payment instructions: %s", on, ", ".join(cleared.uris) or "none")
    if withheld := [each for each in cleared.warnings if each.code == "payment_withheld"]:
        alert(f"Payments are withheld on {on}. {_listed(withheld)}")
    return True


def _give_way(on: date) -> None:
    """The DAG has one run at a time, so a run that waits must not hold back the next."""
    context = get_current_context()
    is_over = context["dag_run"].run_type == "scheduled" and clock.today() > on
    if is_over or context["ti"].get_dr_count(context["ti"].dag_id, states=["queued"]):
        raise AirflowSkipException(f"Nothing is cleared up to {on}: the next run takes over")


@step
def call_for_security() -> None:
    """Gives notice to each party whose exposure exceeds its security, and alerts on those calls."""
    from settlement.billing.payments import credit

    on = _clearing_date()
    try:
        said = credit.call_for_security(environment(), on)
    except InputError as error:
        if any(each.code != "dated_before_the_books" for each in error.problems):
            raise
        raise AirflowSkipException(f"No call is made for a past date: {error.problems[0]}") from None
    log_warnings(said)
    if calls := [each for each in said if each.code == credit.CALL]:
        alert(f"Security is called for on {on}. {_listed(calls)}")


def _clearing_date() -> date:
    from settlement.billing.payments.paying import clearing_date

    return clearing_date(environment(), asked_date())


def _load() -> "Loaded":
    from settlement.billing.payments.loading import load as loading

    folder = f"{market().rstrip('/')}/payments"
    loaded = loading.load_payments(environment(), folder, accept=accepted(), by=asked_by())
    log_warnings([*loaded.warnings, *loaded.held])
    log.info("Rows booked: %s. Booked before: %s", loaded.added, loaded.repeated)
    return loaded


def _alert_on_held(loaded: "Loaded") -> None:
    if loaded.held:
        codes = ", ".join(dict.fromkeys(each.code for each in loaded.held))
        alert(f"Payments are not booked until corrected or accepted ({codes}). {_listed(loaded.held)}")


def _listed(problems: Iterable[Problem]) -> str:
    return "; ".join(map(str, problems))
