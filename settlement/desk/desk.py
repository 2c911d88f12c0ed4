"""A market's statements and our own days, as known on a date. Each day is read and settled once."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from typing import Self

import polars as pl

from settlement.charges.day import Determinants
from settlement.core import clock
from settlement.core.acceptance import Purpose, require_accepted
from settlement.core.errors import InputError, Problem
from settlement.core.period import Period, ranges_of
from settlement.desk.comparison.comparison import CodeTotal, Comparison
from settlement.desk.ours import OurPeriod, is_given
from settlement.engine.options import Options
from settlement.engine.periods import attempt_each
from settlement.market.fetching.corrections import are_prices_final
from settlement.market.folder import MarketFiles, as_participant
from settlement.market.source import MarketInput
from settlement.market.statements.iso_statements import (
    IsoStatements,
    iso_calendar,
    read_statements,
    statement_days,
)
from settlement.market.statements.rows import ROWS
from settlement.market.statements.versions import StatementVersion
from settlement.tables.selection import Filter, names_of, parties_in, resources_in
from settlement.tables.snapshot import Snapshot

# Picks one of a day's statements.
Choice = Callable[[IsoStatements, date], StatementVersion | None]
AN_ESTIMATE = Options(estimate=True)


def latest(statements: IsoStatements, day: date) -> StatementVersion | None:
    return next(reversed(statements.versions.get(day, ())), None)


@dataclass
class _Read:
    """What has been read and settled. Desks that differ only in their choice of version share it."""

    statements: dict[date, IsoStatements] = field(default_factory=dict)
    # By the order of the version whose input was settled, or None for all of the input.
    settled: dict[tuple[Period, int | None], OurPeriod] = field(default_factory=dict)
    stated_days: list[date] | None = None


class Desk:
    """Sets each day's latest statement against our lines from that version's input.

    With `known_on`, each version whose statement date is later is left out, and so is its input.
    `determinants` keeps a frame of each day's terms, as the engine's argument of that name does.
    """

    def __init__(
        self,
        market: MarketInput,
        options: Options = AN_ESTIMATE,
        *,
        known_on: date | None = None,
        only: Filter | None = None,
        determinants: Determinants | None = None,
    ) -> None:
        market = as_participant(market)
        self.market = market.as_of(known_on=known_on) if isinstance(market, MarketFiles) else market
        self.options, self.known_on, self.only = options, known_on, only or Filter()
        self.today = known_on or clock.today()
        self._determinants, self._read = determinants, _Read()
        self._choose: Choice = latest
        self._comparisons: dict[tuple[Period, ...], Comparison] = {}
        self._compared: dict[date, Comparison] = {}
        # Why each day's statements are refused. It stays empty unless the desk is `going_on`.
        self.refusals: dict[date, Sequence[Problem]] = {}
        self._goes_on = False

    def going_on(self) -> Self:
        """The same desk, for which a day whose statements are refused has none, and is among `refusals`."""
        other = copy(self)
        other.refusals, other._goes_on = dict(self.refusals), True
        return other

    def choosing(self, choose: Choice) -> Self:
        """The same desk, with another of each day's statements in place of its latest."""
        other = copy(self)
        other._choose, other._comparisons, other._compared = choose, {}, {}
        return other

    # The ISO's side

    def read(self, days: Iterable[date]) -> None:
        """Reads the statements of several days at once, which is quicker than one by one."""
        new = (day for day in days if day not in self._read.statements and day not in self.refusals)
        for period in ranges_of(new):
            try:
                statements = read_statements(self.market, period)
                require_accepted(statements.warnings, self.options.accept, Purpose.LOOK)
                self._read.statements |= dict.fromkeys(period.days, statements)
            except InputError as error:
                if not self._goes_on:
                    raise
                if period.first == period.last:
                    self.refusals[period.first] = error.problems
                for day in period.days:
                    self.read([day])

    def statements(self, day: date) -> IsoStatements:
        """Those that were read with the day's. They hold every known version of it."""
        self.read([day])
        if day in self.refusals:
            return IsoStatements(ROWS.to_frame(), {}, iso_calendar(self.market, Period.of_day(day)), ())
        return self._read.statements[day]

    def version(self, day: date) -> StatementVersion | None:
        return self._choose(self.statements(day), day)

    def versions(self, days: Sequence[date]) -> dict[date, StatementVersion]:
        """Of those of the days that have a statement."""
        self.read(days)
        return {day: version for day in days if (version := self.version(day))}

    def rows(self, versions: Mapping[date, StatementVersion]) -> pl.DataFrame:
        """The rows of one version of each of some days."""
        self.read(versions)
        files = {id(each): each for each in map(self.statements, versions)}
        return pl.concat([ROWS.to_frame(), *(each.rows_of(versions) for each in files.values())])

    @property
    def stated_days(self) -> list[date]:
        """Every day under statements/, in order, even if none of its versions is known yet."""
        if self._read.stated_days is None:
            self._read.stated_days = statement_days(self.market)
        return self._read.stated_days

    def first_stated(self, days: Iterable[date], most: int) -> list[date]:
        """The first of these days that have a statement. They must be among `stated_days`."""
        left = [day for day in days if not self.known_on or day < self.known_on]
        if not self.known_on and self._choose is latest:
            return left[:most]
        found: list[date] = []
        while left and (wanted := most - len(found)):
            found, left = [*found, *self.versions(left[:wanted])], left[wanted:]
        return found

    # Our side

    def settle(
        self, periods: Sequence[Period], versions: Mapping[date, StatementVersion] | None = None
    ) -> list[OurPeriod]:
        """Our side of each, from the input of its statement's version, or of that in `versions`.

        It raises nothing for bad input: see `require_input`. A month is settled after all of its days.
        """
        months = [each for each in periods if each.is_month]
        needed = sorted({*periods, *(day for month in months for day in month.each_day)}, key=_in_turn)
        if versions is None:
            versions = self.versions([each.last for each in needed])
        keys = {each: (each, versions[each.last].order if each.last in versions else None) for each in needed}
        settled = self._read.settled
        new = {each for each in needed if keys[each] not in settled}
        new |= {day for month in months if month in new for day in month.each_day}
        market = self.market.as_of(versions) if isinstance(self.market, MarketFiles) else self.market
        for attempt in attempt_each(
            market, sorted(new, key=_in_turn), self.options, determinants=self._determinants
        ):
            days = [settled[keys[day]] for day in attempt.period.each_day] if attempt.period.is_month else []
            if not (snapshot := attempt.snapshot):
                if not isinstance(market, MarketFiles):
                    raise InputError(attempt.errors)
                snapshot = _as_far_as_read(market, attempt.period)
            settled[keys[attempt.period]] = OurPeriod(attempt, snapshot, days)
        return [settled[keys[each]] for each in periods]

    def ours(self, day: date) -> OurPeriod:
        version, period = self.version(day), Period.of_day(day)
        return (
            self._read.settled.get((period, version.order if version else None)) or self.settle([period])[0]
        )

    @property
    def settled(self) -> list[OurPeriod]:
        """Every period that has been tried so far."""
        return [*self._read.settled.values()]

    def are_prices_final(self, day: date, today: date) -> bool:
        """Whether our prices of the day are from after the ISO's window for correcting them."""
        return not isinstance(self.market, MarketFiles) or are_prices_final(self.market, day, today)

    # Both sides

    def comparisons(self, period: Period, *, monthly: bool = False) -> list[Comparison]:
        """One for each month of the period that has a statement. See `compare` for `monthly`."""
        parts = ([*self.versions(part.days)] for part in period.by_month)
        return [self.compare(days, monthly=monthly, whole_month=period.is_month) for days in parts if days]

    def compare(
        self, days: Sequence[date], *, monthly: bool = False, whole_month: bool = False
    ) -> Comparison:
        """The statements of some days of one month against our lines.

        With `monthly`, a monthly charge on them is checked too, for which all of the month is settled.
        """
        versions, periods = self.versions(days), [*map(Period.of_day, days)]
        rows = self.rows(versions)
        if monthly and _has_monthly_charge(rows, self.snapshot(periods[0].month)):
            periods.append(periods[0].month)
        if (key := tuple(periods)) not in self._comparisons:
            found = Comparison(rows, self.settle(periods), self.only, whole_month=whole_month)
            self._comparisons[key] = found
            self._compared |= dict.fromkeys(days, found)
        return self._comparisons[key]

    def comparison_of(self, day: date) -> Comparison:
        """One that holds the day, which must have a statement."""
        return self._compared.get(day) or self.compare([day])

    def is_compared(self, day: date) -> bool:
        return day in self._compared

    def totals(self, days: Iterable[date]) -> dict[date, Mapping[str, CodeTotal]]:
        """For each of some days that have a statement, each code's amounts on both sides."""
        days = sorted(days)
        for _, of_month in groupby((day for day in days if day not in self._compared), Period.of_month):
            self.compare(list(of_month))
        return {day: self._compared[day].totals.get(day, {}) for day in days}

    def snapshot(self, period: Period) -> Snapshot:
        """As much of the period's input as can be read, for its reference data. Nothing is settled."""
        if isinstance(self.market, MarketFiles):
            return _as_far_as_read(self.market, period).with_overrides(self.options.overrides)
        return self.market.snapshot(period, self.options.overrides)

    def has_input(self, day: date) -> bool:
        """Whether a day has awards, schedules or meter data. Nothing is settled."""
        return is_given(self.snapshot(Period.of_day(day)))

    def check_names(self, ours: Collection[OurPeriod], stated: pl.DataFrame | None = None) -> None:
        """Refuses a party or resource that was asked for, and that neither the input nor `stated` has."""

        def known(column: str, ids_in: Callable[[Snapshot], set[str]]) -> set[str]:
            named = () if stated is None else stated[column].drop_nulls().unique()
            return set(named).union(*(ids_in(each.snapshot) for each in ours))

        if self.only.parties:
            self.only.check_parties(known("party", parties_in))
        if self.only.resources:
            self.only.check_resources(known("resource", resources_in))

    def narrowed(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows of the parties and resources that were asked for."""
        return Filter(self.only.parties, resources=self.only.resources).apply(rows, {})

    def warnings(self, ours: Iterable[OurPeriod]) -> list[Problem]:
        """Those of the periods' statements and input."""
        found: list[Problem] = []
        for each in ours:
            found += [*self.statements(each.period.last).warnings, *(each.warnings if each.has_input else ())]
        return list(dict.fromkeys(found))


def require_input(ours: Iterable[OurPeriod], needed: Callable[[OurPeriod], bool] = lambda _: False) -> None:
    """Raises InputError with the errors of each period whose input is bad, or is missing and `needed`."""
    errors = [error for each in ours if each.is_refused or needed(each) for error in each.attempt.errors]
    if errors:
        raise InputError(dict.fromkeys(errors))


def _in_turn(period: Period) -> tuple[date, bool]:
    return period.last, period.is_month


def _as_far_as_read(market: MarketFiles, period: Period) -> Snapshot:
    tables = market.unchecked(period).parsed_tables
    return Snapshot(period, {name: parsed.frame for name, parsed in tables.items()})


def _has_monthly_charge(rows: pl.DataFrame, snapshot: Snapshot) -> bool:
    charges = snapshot.catalogue
    return any(charges[name].monthly for text in rows["charge"].unique() for name in names_of(text, charges))
