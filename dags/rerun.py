"""Settles final days again, then their months, and invoices the difference (SABP 4.5).

Start it from an out-of-date day under *Settlement*, or as a backfill, with a reason and an approver:

    settlement rerun 2005-06-14 2005-06-16 --reason "Corrected meter data" --approver "Controller"

In Airflow's own form, choose *Trigger*, then *Backfill*, reprocess *All Runs*, and tick *Override parameters
on existing runs*. Each day has its own run. The last day of a month to be published goes on to the `month`
tasks, which the others skip. The same range may be re-run again, and the books keep every version.
Under the current rules it issues no invoice: `invoice_week` bills the difference.
"""

from airflow.sdk import DAG, TaskGroup, chain

from settlement.core.period import Stage
from settlement.operations.asked import accept_param, allow_estimates_param, period_param, required_param
from settlement.operations.graphs import issue_invoices, settle_day, settle_month
from settlement.operations.reruns import MONTH_GROUP, last_of_month, note_request
from settlement.operations.steps import DAG_DEFAULTS
from settlement.operations.timetables import RerunTimetable

TICK = 'In a backfill, reprocess "All Runs" and tick "Override parameters on existing runs".'

with DAG(
    "rerun",
    description="Re-runs final days and their months by backfill, and invoices the difference.",
    doc_md=__doc__,
    schedule=RerunTimetable(),
    # It never starts by itself, and a paused DAG would leave its backfills waiting.
    is_paused_upon_creation=False,
    params={
        "reason": required_param("Reason", f"Why it is re-run. {TICK}"),
        "approver": required_param("Approver", "Who allowed it."),
        "period": period_param("Only for a single manual run: the trading day, such as 2005-06-22."),
        "allow_estimates": allow_estimates_param(),
        "accept": accept_param(),
    },
    **DAG_DEFAULTS,
):
    last = last_of_month()
    chain(settle_day(Stage.RERUN, note_request()), last)
    with TaskGroup(MONTH_GROUP, tooltip="Runs once for each month, after the last of its re-run days."):
        issue_invoices(Stage.RERUN, after=settle_month(Stage.RERUN, after=last))
