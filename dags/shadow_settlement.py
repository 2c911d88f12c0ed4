"""A participant's morning: what did yesterday cost, and are the ISO's statements right?

A run starts at 06:00 Pacific time, for the day before. It validates and estimates that day. It reconciles
every statement under `statements/` that can still be disputed, writes the report to the store under
`shadow/`, and alerts on a new finding or a near deadline. It commits nothing to the books.

- **By hand:** trigger it with a day, a month or a range, as in `{"period": "2026-03-09..2026-03-15"}`.
- **When a month ends** it also stores the month's journal and report. A run of the month renews them.
- **Prices** are fetched from OASIS first only if `SETTLEMENT_FETCH_PRICES` is true.
- **Bad or missing input** fails `validate`. The statements of other days are reconciled all the same.
"""

from airflow.sdk import DAG, chain

from settlement.core.variables import FETCH_PRICES
from settlement.operations import shadow
from settlement.operations.asked import period_param
from settlement.operations.steps import DAG_DEFAULTS
from settlement.operations.timetables import MorningTimetable

PERIOD = "For a manual run: a day, a month or a range, such as 2026-03-09..2026-03-15."

with DAG(
    "shadow_settlement",
    description="For a participant: estimates yesterday, and reconciles the ISO's statements.",
    doc_md=__doc__,
    schedule=MorningTimetable(),
    max_active_runs=1,
    params={"period": period_param(PERIOD, months=True, ranges=True)},
    **DAG_DEFAULTS,
):
    fetched = [shadow.fetch_prices()] if FETCH_PRICES() else []
    news = shadow.reconcile.override(trigger_rule="all_done")()
    chain(*fetched, shadow.validate(), shadow.estimate())
    chain(*fetched, shadow.close_months.override(trigger_rule="all_done")())
    chain(*fetched, news, shadow.tell.override(task_id="alert")(news))
