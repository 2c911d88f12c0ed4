"""The DAGs' timetables. A run's data interval is its trading day or month, in Pacific time."""

from datetime import UTC, timedelta
from typing import Any

import pendulum
from airflow.timetables.base import DagRunInfo, DataInterval, TimeRestriction, Timetable

from settlement.core import clock
from settlement.core.period import Period, Stage
from settlement.operations import schedules
from settlement.operations.market_calendar import market_calendar
from settlement.operations.schedules import FIRST_DAY, Schedule, backfill_bound, trading_day_at


def _interval(period: Period) -> DataInterval:
    start, end = clock.day_start(period.first), clock.day_start(period.last + timedelta(days=1))
    return DataInterval(pendulum.instance(start), pendulum.instance(end))


class _PeriodTimetable(Timetable):
    monthly = False
    # For the UI's list of DAGs.
    label: str

    @property
    def summary(self) -> str:
        return self.label

    def schedule(self) -> Schedule | None:
        """None where the market has no use for the DAG."""
        raise NotImplementedError

    def infer_manual_data_interval(self, *, run_after: pendulum.DateTime) -> DataInterval:
        day = Period.of_day(trading_day_at(run_after))
        return _interval(day.month if self.monthly else day)

    def next_dagrun_info(
        self, *, last_automated_data_interval: DataInterval | None, restriction: TimeRestriction
    ) -> DagRunInfo | None:
        # Airflow asks on a backfill's behalf with catch-up and an end date.
        backfilling = restriction.catchup and restriction.latest is not None
        if not ((self.can_be_scheduled or backfilling) and (schedule := self.schedule())):
            return None
        last = last_automated_data_interval
        asked = backfill_bound(restriction.earliest) if restriction.earliest else FIRST_DAY
        day = max(FIRST_DAY, asked, trading_day_at(last.end) if last else FIRST_DAY)
        if restriction.catchup:
            period, start = next(schedule.starts_from(day))
        else:
            period, start = schedule.next_unasked(day, clock.today(), resuming=last is not None)
        if restriction.latest and period.first > backfill_bound(restriction.latest):
            return None
        # The scheduler goes on from the latest backfilled day, and would pass over those before it.
        if backfilling and start.date() > clock.today():
            return None
        return DagRunInfo(pendulum.instance(start.astimezone(UTC)), _interval(period))


class StatementTimetable(_PeriodTimetable):
    """Each trading day or month, on the date of its statement in the market's payments calendar."""

    label = "Payments calendar"

    def __init__(self, stage: Stage, monthly: bool = False) -> None:
        self.stage = stage
        self.monthly = monthly
        self.description = f"Each {'month' if monthly else 'trading day'}, on its {stage} statement's date"

    def schedule(self) -> Schedule | None:
        calendar = market_calendar()
        # A coordinator's month has no lines.
        return (
            None
            if self.monthly and calendar.cycle
            else schedules.statements(calendar, self.stage, self.monthly)
        )

    def serialize(self) -> dict[str, Any]:
        return {"stage": str(self.stage), "monthly": self.monthly}

    @classmethod
    def deserialize(cls, data: dict[str, Any]) -> "StatementTimetable":
        return cls(Stage(data["stage"]), data["monthly"])


class RerunTimetable(_PeriodTimetable):
    description = "Each trading day of a backfill's range. It never starts by itself"
    label = "Backfills only"
    can_be_scheduled = False

    def schedule(self) -> Schedule:
        return schedules.RERUNS


class ClearingTimetable(_PeriodTimetable):
    description = "Each Business Day, at the hour when payments are due"
    label = "Business Days"

    def schedule(self) -> Schedule:
        return schedules.clearings(market_calendar())


class InvoiceDayTimetable(_PeriodTimetable):
    description = "Each invoice day, if the market has chosen the current rules"
    label = "Invoice days"

    def schedule(self) -> Schedule | None:
        return schedules.invoice_days(market_calendar())


class RecalculationTimetable(_PeriodTimetable):
    description = "Each Business Day, if the market has chosen the current rules"
    label = "Business Days"

    def schedule(self) -> Schedule | None:
        return schedules.recalculation_days(market_calendar())


class MorningTimetable(_PeriodTimetable):
    description = "Each trading day, on the morning after"
    label = "Each morning"

    def schedule(self) -> Schedule:
        return schedules.MORNINGS
