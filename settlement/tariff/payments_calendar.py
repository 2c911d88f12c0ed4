"""The ISO Payments Calendar (SABP 2.3): the timeline of each day's rules, and what a market changes in it."""

from calendar import WEDNESDAY
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, time, timedelta
from functools import cached_property
from typing import NamedTuple

from settlement.core.business_days import BANK_DAYS, BusinessDays, federal_reserve_holidays, iso_holidays
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.tariff.parameters import DEFINITIONS
from settlement.tariff.rules import Rules, rules_of
from settlement.tariff.timelines import UNSCHEDULED, Timeline, timeline_of

# Pacific time, on the Payment Date (SABP 6.6).
PAYMENT_TIME = time(10)
OFFSETS = tuple(name for name in DEFINITIONS if name.endswith("_business_days"))
# The stages whose statements and invoices have a date of their own.
DATED_STAGES = (Stage.PRELIMINARY, Stage.FINAL)
_HOLIDAYS = {"federal_reserve": federal_reserve_holidays, "iso": iso_holidays}
_WEEK = timedelta(days=7)


class CalendarDay(NamedTuple):
    """A trading day's dates. Where billing is by the month, the invoices and payments are its month's."""

    trading_day: date
    preliminary_statement: date
    dispute_deadline: date
    final_statement: date
    preliminary_invoice: date
    preliminary_payment: date
    final_invoice: date
    final_payment: date


class ScheduledStatement(NamedTuple):
    """`name` is the ISO's, such as T+9B, or else the stage."""

    name: str
    stage: Stage
    statement_date: date
    dispute_deadline: date


class Offset(NamedTuple):
    """A market's own value for one of `OFFSETS`, over a range of trading days."""

    name: str
    business_days: int
    first: date = date.min
    last: date = date.max


class ChosenRules(NamedTuple):
    """A market's value for the parameter `rules`, over a range of trading days."""

    rules: str
    first: date = date.min
    last: date = date.max


@dataclass(frozen=True)
class PaymentsCalendar:
    """With no arguments, the built-in calendar of 2010. A month goes by its last trading day."""

    offsets: tuple[Offset, ...] = ()
    # For a trading day, the columns of `CalendarDay` that the ISO published. They bind (SABP 2.3.6).
    published: Mapping[date, Mapping[str, date]] = field(default_factory=dict)
    chosen: tuple[ChosenRules, ...] = ()
    # For each date in the table `holidays`, whether it is made a Business Day.
    holidays: Mapping[date, bool] = field(default_factory=dict)
    # For a trading day, the published dates of its later recalculations.
    published_recalculations: Mapping[date, tuple[date, ...]] = field(default_factory=dict)
    # A coordinator's `billing_cycle`, weekly or monthly. None in the ISO's own calendar.
    cycle: str | None = None

    def of_the_iso(self) -> "PaymentsCalendar":
        """Without a coordinator's own terms and cycle."""
        return replace(self, offsets=self._without_terms, cycle=None) if self.cycle else self

    def under(self, rules: Rules) -> "PaymentsCalendar":
        """The same calendar, with these rules chosen for every day."""
        return replace(self, chosen=(ChosenRules(rules),))

    def rules(self, day: date) -> Rules:
        return rules_of(day, next((row.rules for row in self.chosen if row.first <= day <= row.last), None))

    def timeline(self, period: Period) -> Timeline:
        return timeline_of(self.rules(period.last), period.last)

    def is_weekly(self, period: Period) -> bool:
        """Whether the period is billed on invoice days, and not with its month."""
        return self.timeline(period).is_weekly

    def business_days(self, day: date) -> BusinessDays:
        """The Business Days of the rules in force on a day, with the market's `holidays`."""
        return self._business_days[self.timeline(Period.of_day(day)).holidays]

    # Statements

    def statement_date(self, period: Period, stage: Stage) -> date:
        if stage is Stage.RERUN:
            raise SettlementError("a re-run has no date in the payments calendar")
        return self._published(period, f"{stage}_statement") or self._computed_statement(period, stage)

    def recalculations(self, period: Period) -> dict[str, date]:
        """The dates set aside for re-runs, by the statement's name. The rules of 2010 have none."""
        business_days, scheduled = self.business_days(period.last), self.timeline(period).recalculations
        computed = {name: business_days.after(period.last, count) for name, count in scheduled.items()}
        return computed | dict(
            zip(scheduled, self.published_recalculations.get(period.last, ()), strict=False)
        )

    def statement_name(self, period: Period, stage: Stage, rerun_date: date | None = None) -> str | None:
        """The ISO's name for a statement, such as T+70B. None for an estimate, and under the rules of 2010.

        A re-run bears the name of the first recalculation that is scheduled on or after its date.
        """
        if stage is Stage.RERUN and rerun_date and (scheduled := self.recalculations(period)):
            return next((name for name, day in scheduled.items() if day >= rerun_date), UNSCHEDULED)
        return self.timeline(period).names.get(stage)

    def dispute_deadline(self, period: Period, stage: Stage, rerun_date: date | None = None) -> date:
        """The last day to dispute a statement. A re-run's window opens on its own date."""
        if stage is Stage.ESTIMATE:
            raise SettlementError("an estimate cannot be disputed: wait for the preliminary statement")
        if stage is Stage.PRELIMINARY:
            return self._published(period, "dispute_deadline") or self._following(
                "dispute", period, stage, self.statement_date(period, stage)
            )
        opens = rerun_date if stage is Stage.RERUN and rerun_date else self.statement_date(period, stage)
        return self._after(opens, "dispute", period)

    def scheduled_statements(self, period: Period) -> list[ScheduledStatement]:
        """The period's statements that may be disputed, in order."""
        dated = [
            (self.statement_name(period, stage) or stage.value, stage, self.statement_date(period, stage))
            for stage in DATED_STAGES
        ]
        dated += [(name, Stage.RERUN, day) for name, day in self.recalculations(period).items()]
        return [
            ScheduledStatement(name, stage, day, self.dispute_deadline(period, stage, day))
            for name, stage, day in dated
        ]

    # Invoices

    def invoice_date(self, period: Period, stage: Stage) -> date:
        """When the period's statement is billed: with its month, or on the next invoice day."""
        column = f"{stage}_invoice"
        if self.is_weekly(period):
            return self.next_invoice_day(
                self._published(period, column) or self.statement_date(period, stage)
            )
        return self._published_in(period.month, column) or self.statement_date(period.month, stage)

    def payment_date(self, period: Period, stage: Stage, invoice_date: date | None = None) -> date:
        """Give `invoice_date` for a re-run invoice, or for one that is not dated by the calendar."""
        if self.is_weekly(period):
            return self.weekly_payment_date(invoice_date or self.invoice_date(period, stage), period)
        month = period.month
        if invoice_date and (stage is Stage.RERUN or invoice_date != self.invoice_date(month, stage)):
            return self._after(invoice_date, "payment", month)
        return self._published_in(month, f"{stage}_payment") or self._following(
            "payment", month, stage, self.invoice_date(month, stage)
        )

    def next_invoice_day(self, day: date) -> date:
        """The first invoice day on or after `day`.

        An invoice day is a Wednesday, or the Business Day after it if it is a holiday, or a published date.
        In a monthly cycle, only the first of each month is one.
        """
        if self.cycle != "monthly":
            return self._next_in_week(day)
        month = Period.of_month(day)
        first = self._next_in_week(month.first)
        return first if first >= day else self._next_in_week(month.last + timedelta(days=1))

    def _next_in_week(self, day: date) -> date:
        business_days = self._business_days["iso"]
        wednesday = day - timedelta((day.weekday() - WEDNESDAY) % 7)
        if business_days.on_or_after(wednesday) < day:
            wednesday += _WEEK
        published = (each for each in self._published_invoice_days if each >= day)
        return min([business_days.on_or_after(wednesday), *published])

    def is_invoice_day(self, day: date) -> bool:
        return self.next_invoice_day(day) == day

    def weekly_payment_date(self, invoice_day: date, period: Period) -> date:
        """The Payment Date of an invoice day. `period` is one that it bills, and gives the offset."""
        has_own_terms = self.cycle == "monthly" or (self.cycle and self.offsets != self._without_terms)
        if not has_own_terms and (published := self._published_payments.get(invoice_day)):
            return published
        due = self._after(invoice_day, "payment", period)
        while due not in BANK_DAYS:
            due = self.business_days(period.last).after(due, 1)
        return due

    # The whole calendar

    def days(self, month: Period) -> list[CalendarDay]:
        def billing(period: Period) -> list[date]:
            dates_of = (self.invoice_date, self.payment_date)
            return [date_of(period, stage) for stage in DATED_STAGES for date_of in dates_of]

        of_month = billing(month)
        return [
            CalendarDay(
                day.first,
                self.statement_date(day, Stage.PRELIMINARY),
                self.dispute_deadline(day, Stage.PRELIMINARY),
                self.statement_date(day, Stage.FINAL),
                *(billing(day) if self.is_weekly(day) else of_month),
            )
            for day in month.each_day
        ]

    def year(self, year: int) -> list[CalendarDay]:
        return [day for month in range(1, 13) for day in self.days(Period.of_month(date(year, month, 1)))]

    def to_json(self) -> str:
        import msgspec

        return msgspec.json.encode(self).decode()

    @classmethod
    def from_json(cls, text: str) -> "PaymentsCalendar":
        import msgspec

        return msgspec.json.decode(text, type=cls)

    @property
    def _without_terms(self) -> tuple[Offset, ...]:
        return tuple(row for row in self.offsets if row.name != "payment_business_days")

    @cached_property
    def _business_days(self) -> dict[str, BusinessDays]:
        removed = frozenset(day for day, is_business_day in self.holidays.items() if is_business_day)
        added = frozenset(self.holidays) - removed
        return {name: BusinessDays(holidays, added, removed) for name, holidays in _HOLIDAYS.items()}

    @cached_property
    def _published_invoice_days(self) -> set[date]:
        return {day for _, _, day in self._published_weekly("invoice")}

    @cached_property
    def _published_payments(self) -> dict[date, date]:
        """By invoice day. One invoice has one Payment Date, so the latest trading day's row holds."""
        return {self.invoice_date(day, stage): due for day, stage, due in self._published_weekly("payment")}

    def _published_weekly(self, event: str) -> Iterator[tuple[Period, Stage, date]]:
        for day in filter(self.is_weekly, map(Period.of_day, sorted(self.published))):
            for stage in DATED_STAGES:
                if given := self._published(day, f"{stage}_{event}"):
                    yield day, stage, given

    def _after(self, start: date, event: str, period: Period) -> date:
        name, day = f"{event}_business_days", period.last
        own = (row.business_days for row in self.offsets if row.name == name and row.first <= day <= row.last)
        count = next(own, None) or self.timeline(period).business_days.get(event)
        return self.business_days(day).after(start, count or int(DEFINITIONS[name].built_in(day) or 0))

    def _computed_statement(self, period: Period, stage: Stage) -> date:
        return self._after(period.last, stage, period)

    def _following(self, event: str, period: Period, stage: Stage, start: date) -> date:
        """An empty cell keeps its computed date, unless a published `start` has overtaken it."""
        computed = self._after(self._computed_statement(period, stage), event, period)
        return computed if computed > start else self._after(start, event, period)

    def _published(self, period: Period, column: str) -> date | None:
        return self.published.get(period.last, {}).get(column)

    def _published_in(self, month: Period, column: str) -> date | None:
        """A month has one invoice at a stage, so the row of any of its days may date it."""
        return next(filter(None, (self._published(day, column) for day in reversed(month.each_day))), None)
