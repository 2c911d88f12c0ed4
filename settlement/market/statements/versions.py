"""The versions of a day's statement: their names, their order, and the last day to dispute each."""

import re
from dataclasses import dataclass
from datetime import date

import polars as pl

from settlement.core.errors import Problem
from settlement.core.period import Period, Stage
from settlement.tables.problems import refused
from settlement.tariff.payments_calendar import PaymentsCalendar
from settlement.tariff.rules import Rules
from settlement.tariff.timelines import UNSCHEDULED

# A recalculation that is not named by its date follows all that are.
_LAST = 99


@dataclass(frozen=True)
class StatementVersion:
    """One version of a day's statement.

    Two names of one version, such as T+9B and preliminary, have the same `order`.
    """

    name: str
    stage: Stage
    order: int
    # An estimate has none. That of an unscheduled recalculation follows from a date that only the ISO gives.
    deadline: date | None = None
    # The statement date. Those two have none.
    issued: date | None = None


def version_named(text: str, day: date, calendar: PaymentsCalendar) -> StatementVersion:
    """Reads the ISO's name for a statement, or a stage. Raises ValueError with the names that the day has."""
    word, period = re.sub(r"\s", "", text).lower(), Period.of_day(day)
    if word == Stage.ESTIMATE:
        return StatementVersion(word, Stage.ESTIMATE, 0)
    if word in (Stage.RERUN, UNSCHEDULED):
        return StatementVersion(word, Stage.RERUN, _LAST)
    known: list[str] = []
    # The ISO's names keep the ISO's dates in a market that has not chosen the current rules.
    for dates in (calendar, calendar.under(Rules.CURRENT)):
        for order, (name, stage, issued, deadline) in enumerate(dates.scheduled_statements(period), 1):
            count = re.fullmatch(r"t\+([0-9]{1,3})b", word)
            if word in (name.lower(), stage) or (
                count and name == stage and dates.business_days(day).after(day, int(count[1])) == issued
            ):
                return StatementVersion(
                    word if word == stage else word.upper(), stage, order, deadline, issued
                )
            known.append(name)
    names = dict.fromkeys([*known, Stage.PRELIMINARY, Stage.FINAL, Stage.RERUN])
    raise ValueError(f"a statement of {day} is one of {', '.join(names)}")


def versions_in(
    rows: pl.DataFrame, calendar: PaymentsCalendar
) -> tuple[pl.DataFrame, dict[date, list[StatementVersion]], list[Problem]]:
    """The rows with one name for each version, each day's versions from the earliest on, and the errors."""
    found: dict[date, dict[int, StatementVersion]] = {}
    names, errors = [], []
    for first in (
        rows.drop_nulls("version")
        .unique(["day", "version"], keep="first", maintain_order=True)
        .iter_slices(1)
    ):
        day, text = first.select("day", "version").row(0)
        try:
            version = version_named(text, day, calendar)
            names.append((day, text, found.setdefault(day, {}).setdefault(version.order, version).name))
        except ValueError as error:
            errors += refused(first, "unknown_version", str(error), "version")
    renamed = pl.DataFrame(names, {"day": pl.Date, "version": pl.String, "name": pl.String}, orient="row")
    rows = rows.join(renamed, on=["day", "version"], how="left", maintain_order="left")
    versions = {day: [found[day][order] for order in sorted(found[day])] for day in sorted(found)}
    return rows.with_columns(version="name").drop("name"), versions, errors
