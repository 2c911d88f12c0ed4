"""A dispute before it is filed: from the command line, or a row of the table that `reconcile` writes."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import polars as pl

from settlement.core.period import Period, Stage
from settlement.tables.schema import FILE, ROW, Column, Kind, Table

DRAFTS = Table(
    "disputes",
    "Disputes to be filed.",
    (
        Column("party", Kind.ID, "Who disputes"),
        Column("day", Kind.DATE, "The trading day; for a monthly charge, any day of the month"),
        Column(
            "stage",
            Kind.ID,
            "The statement's; empty for the latest that was published",
            optional=True,
            choices=(Stage.PRELIMINARY, Stage.FINAL, Stage.RERUN),
        ),
        Column("charge", Kind.ID, "The charge's name or code"),
        Column("resource", Kind.ID, "Only this resource's lines", optional=True),
        Column("location", Kind.ID, "Only this location's lines", optional=True),
        Column("hours", Kind.TEXT, "Only these hours, such as 7 or 1-3,7", optional=True),
        Column("intervals", Kind.TEXT, "Only these intervals of each hour", optional=True),
        Column("amount", Kind.MONEY, "The statement's amount less the right one; positive if overcharged"),
        Column("reason", Kind.TEXT, "Why the statement is wrong"),
        Column("evidence", Kind.TEXT, "What shows it", optional=True),
        Column("deadline", Kind.DATE, "For the reader; filing works out its own", optional=True),
        Column("code", Kind.ID, "For the reader: the ISO's code", optional=True),
        Column("version", Kind.ID, "For the reader: the ISO's name for the statement", optional=True),
        Column("document", Kind.TEXT, "For the reader: the draft to send", optional=True),
    ),
)
_RANGE = re.compile(r"\s*(\d{1,2})\s*(?:-\s*(\d{1,2})\s*)?", re.ASCII)


@dataclass(frozen=True)
class DisputeDraft:
    party: str
    # A day stands for its month, if the charge is monthly.
    period: Period
    charge: str
    amount: Decimal
    reason: str
    stage: Stage | None = None
    resource: str | None = None
    location: str | None = None
    hours: str | None = None
    intervals: str | None = None
    evidence: str | None = None
    file: str | None = None
    row: int | None = None


def drafts_of(frame: pl.DataFrame) -> list[DisputeDraft]:
    drafts = []
    for row in frame.drop("deadline", "code", "version", "document").iter_rows(named=True):
        day: date = row.pop("day")
        stage, place = row.pop("stage"), {"file": row.pop(FILE), "row": row.pop(ROW)}
        drafts.append(DisputeDraft(period=Period.of_day(day), stage=stage and Stage(stage), **row, **place))
    return drafts


def numbers_in(ranges: str) -> list[int]:
    """Raises ValueError for what is not like 7 or 1-3,7."""
    numbers: set[int] = set()
    for part in re.split("[,;]", ranges):
        match = _RANGE.fullmatch(part)
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise ValueError("give numbers and ranges, such as 7 or 1-3,7")
        numbers.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return sorted(numbers)


def as_ranges(numbers: list[int]) -> str:
    firsts = [number for number in numbers if number - 1 not in numbers]
    lasts = [number for number in numbers if number + 1 not in numbers]
    return ",".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))
