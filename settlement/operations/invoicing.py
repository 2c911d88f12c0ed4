"""The tasks that invoice a month or a week."""

import re
from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING, Any

from airflow.sdk import get_current_context

from settlement.core import clock
from settlement.core.period import Period, Stage
from settlement.core.rounding import dollars, money
from settlement.core.variables import market
from settlement.operations.alerts import ALERT_TIME, alert
from settlement.operations.approval import NOTHING_TO_BILL
from settlement.operations.asked import accepted, asked_by, asked_day, asked_month
from settlement.operations.outcomes import FINGERPRINT
from settlement.operations.reruns import unless_overtaken
from settlement.operations.starting import dag_of
from settlement.operations.steps import (
    environment,
    log,
    log_warnings,
    not_billed,
    report_outcome,
    step,
    waiting,
)
from settlement.tariff.payments_calendar import DATED_STAGES

if TYPE_CHECKING:
    from settlement.billing.invoices.approval import Approval
    from settlement.billing.invoices.invoicing import Invoiced

# How long a late run of `invoice_week`, as in a backfill, waits for days that Airflow is still settling.
LONGEST_LATE_WAIT = timedelta(hours=8)
_LONGEST_LAG = timedelta(days=200)


@waiting
def wait_for_invoice_date(stage: str) -> bool:
    """Waits, without holding a worker, for the invoices' date in the payments calendar.

    Under the current rules it is skipped, and `invoice_week` bills the month.
    """
    from settlement.billing.calendars.loading import load_calendar

    _skip_if_weekly(asked_month(), Stage(stage))
    due = load_calendar(market()).invoice_date(asked_month(), Stage(stage))
    log.info("The invoices are dated %s", due)
    return clock.today() >= due


@waiting
def wait_for_statements() -> bool:
    """Waits, without holding a worker, for the statements that are due on this invoice day.

    It stops waiting at noon. A run that starts later waits only for those that Airflow is settling.
    """
    day, missing = asked_day().first, _awaited()
    log.info("Due and not settled: %s", _listed(missing) or "none")
    deadline = datetime.combine(day, ALERT_TIME, clock.PACIFIC)
    started = get_current_context()["dag_run"].start_date or clock.now()
    if clock.now() >= (deadline if started < deadline else started + LONGEST_LATE_WAIT):
        return True
    return not ((missing and started < deadline) or _is_being_settled(day, missing))


@step
def alert_on_missing() -> None:
    """Alerts on the statements that were due on this invoice day and are not settled."""
    if missing := _awaited():
        alert(f"The invoices of {asked_day()} leave out what is due and not settled: {_listed(missing)}")


def _awaited() -> list[tuple[Period, Stage]]:
    from settlement.billing.calendars.loading import load_calendar
    from settlement.billing.invoices.weekly import awaited

    return awaited(environment(), load_calendar(market()), asked_day().first)


def _is_being_settled(day: date, missing: list[tuple[Period, Stage]]) -> bool:
    """Whether Airflow is at work on a statement of this invoice day."""
    from settlement.billing.calendars.loading import load_calendar

    calendar, instance = load_calendar(market()), get_current_context()["ti"]
    recent = Period(day - _LONGEST_LAG, day).each_day
    for stage in DATED_STAGES:
        days = [each for each in recent if calendar.invoice_date(each, stage) == day]
        # A month's run waits for its days, so it makes no progress while one of them is missing.
        lacking = [period for period, of in missing if of is stage]
        months = [each for each in lacking if each.is_month and sum(p.month == each for p in lacking) == 1]
        for periods in filter(None, (days, months)):
            starts = [clock.day_start(period.first) for period in periods]
            if instance.get_dr_count(str(dag_of(periods[0], stage)), starts, states=["queued", "running"]):
                return True
    return False


def _listed(statements: list[tuple[Period, Stage]]) -> str:
    return ", ".join(f"{period} {stage}" for period, stage in statements)


@step
@unless_overtaken
def dry_run(stage: str | None) -> str:
    """Lists the invoices that would be issued, for the approver. It issues none."""
    pending = _bill(stage, dry_run=True)
    get_current_context()["ti"].xcom_push(FINGERPRINT, pending.fingerprint)
    return _listing(pending)


@step
@unless_overtaken
def invoice(stage: str | None, approved: dict[str, Any] | None = None) -> None:
    """Numbers and issues the invoices. A repeat bills nothing, and completes any missing document."""
    from settlement.billing.invoices.approval import Approval

    approval = Approval(asked_by())
    if approved is not None:
        approval = Approval(asked_by(), approved.get("approver"), approved.get("fingerprint") or "")
    billed = _bill(stage, approval=approval)
    log.info("%s", _listing(billed))
    numbers = [each.number for each in billed.invoices]
    report_outcome(f"Invoices {numbers[0]} to {numbers[-1]} are issued." if numbers else NOTHING_TO_BILL)


def _bill(stage: str | None, dry_run: bool = False, approval: "Approval | None" = None) -> "Invoiced":
    """Bills the run's month at a stage, or with no stage the week of its invoice day."""
    from settlement.billing.invoices import invoicing, weekly

    if stage is None:
        # An invoice day is not held back by what is late. It alerts instead.
        accept = (*weekly.SLIPS, *accepted())
        billed = invoicing.invoice_week(
            environment(), asked_day().first, dry_run, approval=approval, accept=accept
        )
        for warning in () if dry_run else billed.warnings:
            if warning.code == weekly.FAR_INVOICE_DAY:
                alert(f"The invoices of {asked_day()} passed over an earlier invoice day: {warning}")
    else:
        month = asked_month()
        _skip_if_weekly(month, Stage(stage))
        billed = invoicing.invoice(
            environment(), month, Stage(stage), clock.today(), dry_run, approval=approval, accept=accepted()
        )
    log_warnings(billed.warnings)
    return billed


def _skip_if_weekly(month: Period, stage: Stage) -> None:
    from settlement.billing.runs.commit import read_history

    if read_history(environment().books, month).needed(month, stage).is_weekly:
        raise not_billed(f"{month} is under the current rules, so invoice_week bills it")


def _listing(billed: "Invoiced") -> str:
    """In Markdown, as an approval shows it."""
    if not billed.invoices:
        return NOTHING_TO_BILL
    first = billed.invoices[0]
    what = f"for {first.month}" if first.month else f"of {first.date}"
    rows = [
        f"| {_plain(each.customer.party)} | {each.kind} | {money(dollars(each.total_cents))} |"
        for each in billed.invoices
    ]
    table = "\n".join(["| party | kind | total |", "|---|---|--:|", *rows])
    to = _plain(first.issuer.short_name)
    heading = f"Invoices {what}, which bill: {billed.statements}. A positive total is due to {to}."
    warnings = [f"**Warning:** {_plain(str(warning))}" for warning in billed.warnings]
    return "\n\n".join(
        [
            heading,
            *warnings,
            table,
        ]
    )


def _plain(text: str) -> str:
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))
