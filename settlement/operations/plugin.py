"""Registered by an entry point, so that the DAGs load wherever the package is installed."""

from airflow.sdk.plugins_manager import AirflowPlugin

from settlement.operations import listener
from settlement.operations.alerts import DueDate
from settlement.operations.shared_sqlite import OneWriterAtATime
from settlement.operations.timetables import ClearingTimetable, RerunTimetable, StatementTimetable


class CalendarPlugin(AirflowPlugin):
    name = "settlement_calendar"
    timetables = [StatementTimetable, RerunTimetable, ClearingTimetable]
    deadline_references = [DueDate]
    listeners = [listener]
    fastapi_root_middlewares = [{"name": "One writer at a time", "middleware": OneWriterAtATime}]
