"""Books the money that came in, and pays the creditors (SABP 6).

A run starts at 10:00 Pacific time on each Business Day. It loads the tables in the market's `payments/`
folder, then clears every invoice whose Payment Date has come, and shares out late receipts. On most days
there is nothing to do. Last, it calls for more security where a party has too little, and alerts on that.

- **By hand:** `{"period": "2005-08-31"}` clears up to that date, and `{"period": "2005-06"}` up to the last
  Payment Date of that month's invoices.
- **Still waiting?** No debtor of a Payment Date has a receipt, so the bank's file has probably not come. If
  nobody has paid, trigger it with `{"accept": ["no_receipts"]}`. The run that waits gives way.
- **Clearing the tasks is safe:** a receipt is booked once, and an invoice is paid once.
"""

from airflow.sdk import DAG, chain

from settlement.operations.asked import accept_param, period_param
from settlement.operations.clearing import call_for_security, clear, load_payments
from settlement.operations.steps import DAG_DEFAULTS
from settlement.operations.timetables import ClearingTimetable

with DAG(
    "clear_payments",
    description="Loads receipts, and clears the invoices that are due.",
    doc_md=__doc__,
    schedule=ClearingTimetable(),
    max_active_runs=1,
    params={
        "period": period_param(
            "For a manual run: the date to clear up to, or a month of invoices, such as 2005-06.", months=True
        ),
        "accept": accept_param(),
    },
    **DAG_DEFAULTS,
):
    chain(load_payments(), clear(), call_for_security.override(trigger_rule="none_failed")())
