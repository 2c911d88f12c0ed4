"""An Airflow DAG for each stage of a trading day."""

from settlement.core.period import Stage
from settlement.operations.alerts import DagWithDeadline, deadline
from settlement.operations.asked import accept_param, allow_estimates_param, period_param
from settlement.operations.graphs import settle_day
from settlement.operations.steps import DAG_DEFAULTS
from settlement.operations.timetables import StatementTimetable

PURPOSES = {
    Stage.ESTIMATE: "A first look at a trading day. Missing prices are estimated, and nothing is invoiced.",
    Stage.PRELIMINARY: "A trading day's preliminary statements, which the parties may dispute.",
    Stage.FINAL: "A trading day's final statements, from corrected input.",
}
DOCS = """
A run starts on the statement's date in the payments calendar. It keeps the day's input, checks it,
settles each charge family that applies, closes the day, commits the run and publishes the statements.

- **By hand:** trigger it with `{"period": "2005-07-01"}`. For a range of days, start a backfill.
- **Bad data** fails at once, with the report in the task's log. Correct the file and clear the whole run.
- **A problem that you have checked** goes through with its code, as in `"accept": ["no_gmc_rate"]`.
- **Clearing is safe:** the same input adds nothing. Changed input is refused once a preliminary or final
  statement is published, and belongs to the next stage.
"""

for stage, purpose in PURPOSES.items():
    timetable = StatementTimetable(stage)
    params = {
        "period": period_param("For a manual run: the trading day, such as 2005-07-01."),
        "accept": accept_param(),
    }
    if stage is Stage.FINAL:
        params["allow_estimates"] = allow_estimates_param()
    with DagWithDeadline(
        f"settle_day_{stage}",
        description=purpose,
        doc_md=f"{purpose}\n{DOCS}",
        schedule=timetable,
        deadline=deadline(timetable),
        params=params,
        **DAG_DEFAULTS,
    ):
        settle_day(stage)
