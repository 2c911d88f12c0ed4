"""The tasks that take a day or a month from the market to its published statements."""

from airflow.sdk import PokeReturnValue, get_current_context

from settlement.core import clock
from settlement.core.period import Stage
from settlement.core.variables import market
from settlement.operations.alerts import alert
from settlement.operations.asked import asked_date, asked_day, asked_month, request
from settlement.operations.links import PAGES, airflow_url
from settlement.operations.reruns import unless_overtaken
from settlement.operations.steps import (
    Reference,
    branching,
    environment,
    log,
    log_warnings,
    report_outcome,
    step,
    waiting,
)
from settlement.operations.stillness import is_input_still

MARKER = "_SUCCESS"


@waiting
def wait_for_marker(stage: str) -> bool:
    """Waits, without holding a worker, for the file `_SUCCESS` in the day's folder.

    A day with no folder waits until the feeds hold it: its awards and, but for an estimate, its meter data.
    """
    from settlement.market.folder import MarketFiles

    day = asked_day().first
    log.info("Looking for days/%s/%s, or for the day in feeds/", day, MARKER)
    return MarketFiles(market()).has_arrived(day, MARKER, metered=Stage(stage) is not Stage.ESTIMATE)


@waiting
def wait_for_days(stage: str) -> bool:
    """Waits, without holding a worker, until the books hold every day of the month at this stage."""
    from settlement.billing.runs import tasks

    missing = tasks.missing_days(environment(), asked_month(), Stage(stage))
    log.info("Days still to settle: %s", ", ".join(map(str, missing)) or "none")
    return not missing


@waiting
def snapshot(stage: str, monthly: bool = False) -> PokeReturnValue:
    """Reads the period's input, checks its structure, and keeps it in the store.

    A scheduled run first waits, without holding a worker, until the files have been still for some minutes.
    A coordinator's run waits for the ISO's statement too.
    Later tasks read only that copy. **After correcting a file, clear this task and all downstream.**
    """
    from settlement.billing.runs import tasks
    from settlement.market.folder import MarketFiles

    period = asked_month() if monthly else asked_day()
    if not monthly and MarketFiles(market()).lacks_statement(period.first, Stage(stage)):
        log.info("Waiting for the ISO's statement of %s, under statements/", period)
        return PokeReturnValue(False)
    if not is_input_still(period):
        return PokeReturnValue(False)
    reference = tasks.snapshot(environment(), request(period, Stage(stage)))
    # A copy may have begun while it read.
    return PokeReturnValue(is_input_still(period), reference)


@step
def validate_month(reference: Reference) -> Reference:
    """Checks that the month's input is plausible. A failed expectation of error severity stops the run."""
    return _validated(reference)


@branching
def validate_day(reference: Reference) -> list[str]:
    """Checks that the day's input is plausible. A failed expectation of error severity stops the run.

    It then skips the charge families that do not apply, or all of them if this very run is committed.
    """
    validated = _validated(reference)
    get_current_context()["ti"].xcom_push("reference", validated)
    return list(validated["families"])


def _validated(reference: Reference) -> Reference:
    from settlement.billing.runs import tasks

    return tasks.validate(environment(), reference)


def _day_reference() -> Reference:
    reference: Reference = get_current_context()["ti"].xcom_pull("validate", key="reference")
    return reference


@step
def settle_family(family: str) -> Reference:
    from settlement.billing.runs import tasks

    return tasks.settle_family(environment(), _day_reference(), family)


@step
def close() -> Reference:
    """Joins the families' lines, allocates neutrality, and checks that the day balances."""
    from settlement.billing.runs import tasks

    reference, instance = _day_reference(), get_current_context()["ti"]
    # By name: a family skipped this time may still hold its result from before the run was cleared.
    parts = [instance.xcom_pull(family) for family in reference["families"]]
    return tasks.close(environment(), reference, parts)


@step
def roll_up(reference: Reference) -> Reference:
    """Settles the monthly charges, GMC and access charges among them, from the days' stored volumes."""
    from settlement.billing.runs import tasks

    return tasks.roll_up(environment(), reference)


@step
@unless_overtaken
def commit(reference: Reference) -> int:
    """Records the run in the books, in one transaction. A repeat adds nothing."""
    from settlement.billing.runs import listing as reads
    from settlement.billing.runs import tasks
    from settlement.billing.runs.warnings import warnings_of

    books = environment()
    run_id = tasks.commit(books, reference)
    run = reads.get_run(books, run_id)
    log_warnings(warnings_of(books.store, run))
    log.info("Run %s: %s", run_id, airflow_url(PAGES, "runs", run_id))
    done = "Nothing has changed since {}, which stands." if reference["run"] else "Committed as {}."
    report_outcome(done.format(run))
    return run_id


@step
@unless_overtaken
def publish(stage: str, monthly: bool = False) -> None:
    """Writes each party's statement to the store. That freezes a preliminary or final stage."""
    from settlement.billing import publishing

    period = asked_month() if monthly else asked_day()
    published = publishing.publish(environment(), period, Stage(stage), clock.today())
    state = "are published" if published.written else "were out already"
    report_outcome(f"The statements of {period} {state}.")


@step
def alert_on_outdated() -> None:
    """Alerts on each out-of-date day or month whose recalculation falls on this date, with the dollars."""
    from settlement.billing.calendars.loading import load_calendar
    from settlement.billing.runs.recalculations import in_dollars, outdated_at_recalculation

    on = asked_date().first
    found = outdated_at_recalculation(environment(), load_calendar(market()), on, market())
    if changes := [f"{each.run.period} {name}, {in_dollars(each)}" for name, each in found]:
        alert(f"Out of date at the recalculation of {on}: {'; '.join(changes)}")
    else:
        log.info("Nothing with a recalculation on %s is out of date", on)
