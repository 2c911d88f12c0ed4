"""When each DAG runs. `timetables` hands these rules to Airflow."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from itertools import chain, takewhile

from settlement.core.business_days import BANK_DAYS
from settlement.core.clock import PACIFIC
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.tariff.eras import ERAS
from settlement.tariff.payments_calendar import PAYMENT_TIME, PaymentsCalendar
from settlement.tariff.rules import CURRENT_FROM, Rules

FIRST_DAY = ERAS[0].first
# Pacific time, on a statement's date.
START_TIME = time(4)
# Pacific time, on the day after the trading day.
MORNING_TIME = time(6)
# A longer gap is taken for the end of an old backfill, and not for an outage to make up.
LONGEST_OUTAGE = timedelta(days=45)
_DAY = timedelta(days=1)
# No built-in statement is due this long after its trading day.
_USUAL_WAIT = timedelta(days=400)
# Honolulu's midnight, in UTC. A later one is taken for the next day's in New Zealand or west of it.
_LAST_MIDNIGHT = timedelta(hours=10)

Start = tuple[Period, datetime]


def trading_day_at(moment: datetime) -> date:
    """Airflow turns a bare date into midnight UTC, which in California is still the day before."""
    in_utc = moment.astimezone(UTC)
    return (in_utc if in_utc.time() == time() else moment.astimezone(PACIFIC)).date()


def backfill_bound(moment: datetime) -> date:
    """The date that someone picked as the first or last of a backfill, wherever they are.

    The form sends the day's first or last minute in the browser's time zone, but written in UTC.
    """
    if moment.utcoffset():
        return moment.date()
    # Every time zone is a whole number of quarter hours from UTC.
    if moment.minute % 15 == 14:
        return backfill_bound(moment.replace(second=0, microsecond=0) + timedelta(minutes=1)) - _DAY
    if (moment.minute % 15, moment.second, moment.microsecond) == (0, 0, 0):
        return (moment - _LAST_MIDNIGHT - timedelta(minutes=1)).date() + _DAY
    return trading_day_at(moment)


def period_of_run(
    run_type: str, asked: object, logical_date: datetime | None, triggered: datetime, today_too: bool = False
) -> Period:
    """The `period` that a manual run was given, or else the trading day of the run's logical date.

    The form fills in the logical date with the present time, which asks for a day only if `today_too`.
    It sends no time zone, so another date counts only if it is a bare one, or midnight in California.
    """
    if run_type == "manual" and str(asked or "").strip():
        return Period.parse_range(str(asked))
    if logical_date and run_type != "manual":
        return Period.of_day(trading_day_at(logical_date))
    today, give_one = triggered.astimezone(PACIFIC).date(), 'Give one, as in {"period": "2005-06-15"}'
    if logical_date is None or (trading_day_at(logical_date) >= today and not today_too):
        raise SettlementError(f"the Period is empty, so nothing was settled. {give_one}")
    day = trading_day_at(logical_date)
    if day != today and all(logical_date.astimezone(zone).time() != time() for zone in (UTC, PACIFIC)):
        raise SettlementError(
            f"the Period is empty, and the logical date, {logical_date.astimezone(UTC):%Y-%m-%d %H:%M} UTC, "
            f"is not the same day in every time zone, so nothing was settled. {give_one}"
        )
    return Period.of_day(day)


@dataclass(frozen=True)
class Schedule:
    # In Pacific time, or None for a period that has no run. No two periods may share a start.
    start_of: Callable[[Period], datetime | None]
    period_of: Callable[[date], Period] = Period.of_day
    # No run starts longer than this after its period.
    longest_wait: timedelta = _DAY

    def starts_from(self, day: date) -> Iterator[Start]:
        """Every period from the one that holds `day`, in order and without end."""
        while True:
            period = self.period_of(day)
            if start := self.start_of(period):
                yield period, start
            day = period.last + _DAY

    def next_unasked(self, day: date, today: date, resuming: bool) -> Start:
        """What the scheduler starts by itself: the days missed in an outage, but never years of history."""
        if resuming and self._is_recent(day, today):
            return next(self.starts_from(day))
        starts = self.starts_from(max(day, today - self.longest_wait))
        return next((period, start) for period, start in starts if start.date() >= today)

    def _is_recent(self, day: date, today: date) -> bool:
        """Whether its turn came within an outage's length. A late date holds back the days after it too."""
        earlier = takewhile(
            lambda run: run[0].first < day, self.starts_from(max(FIRST_DAY, day - self.longest_wait))
        )
        starts = chain([next(self.starts_from(day))], earlier)
        return any(today - start.date() <= LONGEST_OUTAGE for _, start in starts)


def statements(calendar: PaymentsCalendar, stage: Stage, monthly: bool) -> Schedule:
    def start_of(period: Period) -> datetime:
        due = calendar.statement_date(period, stage)
        # Friday, Saturday and Sunday share a date, and Airflow names a run after its start.
        # A second for each day of waiting sets them apart, oldest first.
        return datetime.combine(due, START_TIME, PACIFIC) - timedelta(seconds=(due - period.last).days)

    # However the holidays fall, a Business Day takes under two days.
    computed = (2 * _DAY * offset.business_days for offset in calendar.offsets)
    published = (calendar.statement_date(Period.of_day(day), stage) - day for day in calendar.published)
    longest_wait = max([_USUAL_WAIT, *computed, *published])
    return Schedule(start_of, Period.of_month if monthly else Period.of_day, longest_wait)


RERUNS = Schedule(lambda day: datetime.combine(day.last + _DAY, time(), PACIFIC))
MORNINGS = Schedule(lambda day: datetime.combine(day.last + _DAY, MORNING_TIME, PACIFIC))


def clearings(calendar: PaymentsCalendar) -> Schedule:
    """A re-run invoice or a late receipt may fall due on any Business Day, of the banks or of the market."""
    return _dates(lambda day: day in BANK_DAYS or day in calendar.business_days(day), PAYMENT_TIME)


def invoice_days(calendar: PaymentsCalendar) -> Schedule | None:
    """From the first day of the current rules on. None for a market that has not chosen them."""
    if (first := _first_weekly_day(calendar)) is None:
        return None
    return _dates(lambda day: day > first and calendar.is_invoice_day(day), START_TIME)


def recalculation_days(calendar: PaymentsCalendar) -> Schedule | None:
    """Nearly every Business Day is the date of some day's recalculation, and a published date may be any."""
    if (first := _first_weekly_day(calendar)) is None:
        return None
    current = calendar.under(Rules.CURRENT)
    published = {day for days in calendar.published_recalculations.values() for day in days}
    return _dates(
        lambda day: day > first and (day in current.business_days(day) or day in published), START_TIME
    )


def _first_weekly_day(calendar: PaymentsCalendar) -> date | None:
    chosen = (row for row in calendar.chosen if row.rules == Rules.CURRENT and row.last >= CURRENT_FROM)
    return min((max(row.first, CURRENT_FROM) for row in chosen), default=None)


def _dates(has_run: Callable[[date], bool], at: time) -> Schedule:
    """Runs that start on their own date."""
    return Schedule(lambda day: datetime.combine(day.first, at, PACIFIC) if has_run(day.first) else None)
