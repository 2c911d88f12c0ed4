"""The weekly invoices of the current rules.

A run starts at 04:00 Pacific time on each invoice day, and waits until noon for the statements that are due.
It then bills what is there, and alerts on what is not, which goes on a later invoice.

- **By hand:** trigger it with an invoice day, as in `{"period": "2026-04-01"}`.
- **A backfill** takes its invoice days one by one, oldest first.
- **Clearing is safe:** nothing is billed twice, and missing documents are completed.
"""

from airflow.sdk import DAG, chain

from settlement.operations.asked import accept_param, period_param
from settlement.operations.graphs import issue_invoices
from settlement.operations.invoicing import alert_on_missing, wait_for_statements
from settlement.operations.steps import DAG_DEFAULTS
from settlement.operations.timetables import InvoiceDayTimetable

with DAG(
    "invoice_week",
    description="Bills all that is due on an invoice day, under the current rules.",
    doc_md=__doc__,
    schedule=InvoiceDayTimetable(),
    max_active_runs=1,
    params={
        "period": period_param("For a manual run: the invoice day, such as 2026-04-01."),
        "accept": accept_param(),
    },
    **DAG_DEFAULTS,
):
    waited = wait_for_statements()
    chain(waited, alert_on_missing())
    issue_invoices(None, after=waited)
