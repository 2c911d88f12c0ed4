"""Tells the operator what a later recalculation, such as T+11M, would change.

Under the current rules a run starts at 04:00 Pacific time on each Business Day. It compares the days and
months whose recalculation falls on that date with the market's files, and alerts on those that are out of
date, with the dollars. It stores nothing: the re-run is the operator's to start.

- **By hand:** trigger it with the recalculation's date, as in `{"period": "2026-12-01"}`.
"""

from airflow.sdk import DAG

from settlement.operations.asked import period_param
from settlement.operations.settling import alert_on_outdated
from settlement.operations.steps import DAG_DEFAULTS
from settlement.operations.timetables import RecalculationTimetable

with DAG(
    "check_recalculations",
    description="Alerts on the days that are out of date when their later recalculation is due.",
    doc_md=__doc__,
    schedule=RecalculationTimetable(),
    params={"period": period_param("For a manual run: the recalculation's date, such as 2026-12-01.")},
    **DAG_DEFAULTS,
):
    alert_on_outdated()
