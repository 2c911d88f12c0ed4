"""Registered by an entry point, so that the DAGs load wherever the package is installed."""

from airflow.sdk.plugins_manager import AirflowPlugin

from settlement.operations import listener, timetables
from settlement.operations.alerts import DueDate
from settlement.operations.shared_sqlite import OneWriterAtATime


class CalendarPlugin(AirflowPlugin):
    name = "settlement_calendar"
    timetables = [
        timetables.StatementTimetable,
        timetables.RerunTimetable,
        timetables.ClearingTimetable,
        timetables.InvoiceDayTimetable,
        timetables.RecalculationTimetable,
        timetables.MorningTimetable,
    ]
    deadline_references = [DueDate]
    listeners = [listener]
    fastapi_root_middlewares = [{"name": "One writer at a time", "middleware": OneWriterAtATime}]
