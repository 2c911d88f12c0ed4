"""The invoice day on which each run under the current rules was billed, or is to be."""

from collections.abc import Sequence
from datetime import date, timedelta

from settlement.billing.invoices.records import Billing
from settlement.billing.runs.history import ORDER, History, rank_of
from settlement.core.period import Stage
from settlement.tariff.payments_calendar import PaymentsCalendar


def invoice_days_by_run(
    history: History, billings: Sequence[Billing], calendar: PaymentsCalendar
) -> dict[int, date]:
    """By run id. An estimate, a superseded run and one that lies behind a billed run have none."""
    days = {run: day for each in billings if (day := each.cycle.invoice_day) for run in each.run_ids}
    billed, after_last = set(days), max(days.values(), default=date.min) + timedelta(days=1)
    for period in history.periods():
        runs = history.versions(period, *ORDER[1:])
        furthest_billed = max((rank_of(run) for run in runs if run.id in billed), default=(0, 0))
        for run in runs:
            if run.is_weekly and rank_of(run) > furthest_billed and history.status(run) != "superseded":
                # A re-run is due once its final is.
                stage = Stage.FINAL if run.stage is Stage.RERUN else run.stage
                days[run.id] = calendar.next_invoice_day(
                    max(calendar.statement_date(period, stage), after_last)
                )
    return days
