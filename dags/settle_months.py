"""A DAG for each stage at which a month is invoiced."""

from airflow.sdk import chain

from settlement.core.period import Stage
from settlement.operations.alerts import DagWithDeadline, deadline
from settlement.operations.asked import accept_param, period_param
from settlement.operations.graphs import issue_invoices, settle_month
from settlement.operations.invoicing import wait_for_invoice_date
from settlement.operations.settling import wait_for_days
from settlement.operations.steps import DAG_DEFAULTS
from settlement.operations.timetables import StatementTimetable

DOCS = """
A run starts on the statement date of the month's last day. It waits for every day at the same stage,
rolls up GMC, access charges and the other monthly charges, publishes the month's statements, and issues
the invoices on their date in the payments calendar. Each invoice bills the difference from all before it.
Under the current rules it ends with the statements, and `invoice_week` bills them.

- **By hand:** trigger it with `{"period": "2005-06"}`.
- **Still waiting?** The log of `wait_for_days` names the days that are missing.
- **Clearing is safe:** nothing is billed twice, and missing documents are completed.
"""

for stage in (Stage.PRELIMINARY, Stage.FINAL):
    purpose = f"A month's {stage} statements and invoices."
    timetable = StatementTimetable(stage, monthly=True)
    with DagWithDeadline(
        f"settle_month_{stage}",
        description=purpose,
        doc_md=f"{purpose}\n{DOCS}",
        schedule=timetable,
        deadline=deadline(timetable),
        params={
            "period": period_param("For a manual run: the month, such as 2005-06.", months=True),
            "accept": accept_param(),
        },
        **DAG_DEFAULTS,
    ):
        published = settle_month(stage, after=wait_for_days(stage.value))
        invoice_date = wait_for_invoice_date(stage.value)
        chain(published, invoice_date)
        issue_invoices(stage, after=invoice_date)
