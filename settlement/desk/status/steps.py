"""A row for each day: its input, our amount, the statement's difference and deadline, and what to do next."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from settlement.core.errors import Problem
from settlement.core.period import Period, Stage
from settlement.core.progress import Progress, quietly
from settlement.core.words import counted
from settlement.desk.reconcile.differences import compare, reversed_signs
from settlement.desk.reconcile.ours import OurLines
from settlement.desk.reconcile.reconciliation import Reconciliation
from settlement.desk.status.completeness import completeness_of
from settlement.engine.options import Options
from settlement.engine.periods import attempt_each
from settlement.market.folder import MarketFiles
from settlement.market.statements.library import FOLDER, IsoStatements, read_statements
from settlement.tables.result import MONEY
from settlement.tables.selection import Filter

INPUTS = ("prices", "awards", "meter")
STATUS = pl.Schema(
    {"day": pl.Date()}
    | dict.fromkeys(INPUTS, pl.Boolean())
    | {"version": pl.String(), "our_amount": MONEY, "difference": MONEY}
    | {"dispute_deadline": pl.Date(), "days_left": pl.Int32(), "differences": pl.Int32(), "next": pl.String()}
)


@dataclass(frozen=True)
class DeskStatus:
    days: pl.DataFrame
    # Of the days that have a statement and could be compared with it, if there are any.
    reconciliation: Reconciliation | None
    warnings: Sequence[Problem]

    @property
    def verdict(self) -> str:
        lacking = self.days.filter(~pl.all_horizontal(INPUTS)).height
        differing = self.days.filter(pl.col("differences") > 0)
        said = (
            f"Of {counted(self.days.height, 'day')}: {lacking} with input missing, "
            f"{self.days['version'].count()} with a statement, {differing.height} with a difference."
        )
        is_open = pl.col("days_left") >= 0
        urgent = differing.filter(is_open)
        due = (urgent if urgent.height else self.days.filter(is_open)).sort("dispute_deadline", "day")
        for row in due.head(1).to_dicts():
            said += (
                f" The next deadline{' of a difference' * bool(urgent.height)} is {row['dispute_deadline']}, "
                f"in {counted(row['days_left'], 'day')}, for {row['version']} of {row['day']}."
            )
        return said


def status(
    market: MarketFiles,
    period: Period,
    today: date,
    parties: Sequence[str] = (),
    progress: Progress = quietly,
) -> DeskStatus:
    """A day whose input is refused is reported, and raises nothing. A month stands for its days."""
    statements = read_statements(market, period)
    versions, warnings = statements.chosen(), list(statements.warnings)
    days: dict[date, dict[str, Any]] = {}
    parts = []
    for month in period.by_month:
        theirs = statements.rows_of({day: versions[day] for day in month.days if day in versions})
        ours = OurLines(Filter(parties), theirs["party"].drop_nulls().unique())
        for attempt in attempt_each(market, month.each_day, Options(estimate=True, progress=progress)):
            days[attempt.period.first] = asdict(completeness_of(market, attempt))
            days[attempt.period.first]["is_implausible"] = bool(attempt.report and attempt.report.errors)
            warnings += attempt.report.errors if attempt.report else ()
            if settled := attempt.settled:
                ours.add(settled.snapshot, settled.result)
                warnings += settled.warnings
        if not ours.periods:
            continue
        ours.only.check_parties(ours.parties | ours.named_parties)
        amounts = dict(ours.lines.filter("billed").group_by("day").agg(pl.sum("amount")).rows())
        for day in ours.periods:
            days[day.first]["our_amount"] = amounts.get(day.first, Decimal(0))
        if compared := [
            day.first for day in ours.periods if day.first in versions and days[day.first]["prices"]
        ]:
            found, reversed_ = _compared(theirs, ours, compared)
            warnings += reversed_.values()
            parts.append(found)
            differing = found.pairs.filter("differs").group_by("day").agg(pl.sum("difference"), pl.len())
            totals = {day: (difference, count) for day, difference, count in differing.rows()}
            for compared_day in set(compared) - set(reversed_):
                row = days[compared_day]
                row["difference"], row["differences"] = totals.get(compared_day, (Decimal(0), 0))
    rows = [_completed(day, row, market.url, statements, today) for day, row in days.items()]
    # The columns say what is estimated.
    warnings = [warning for warning in dict.fromkeys(warnings) if not warning.code.startswith("estimated")]
    return DeskStatus(pl.DataFrame(rows, STATUS), Reconciliation.of_all(parts) if parts else None, warnings)


def _compared(
    theirs: pl.DataFrame, ours: OurLines, days: Sequence[date]
) -> tuple[Reconciliation, Mapping[date | None, Problem]]:
    """Leaves out the days whose signs are reversed, and returns that problem for each."""
    is_compared = pl.col("day").is_in(days)
    ours.keep(is_compared)
    found = compare(theirs.filter(is_compared), ours)
    reversed_ = reversed_signs(found.pairs)
    is_sound = pl.col("day").is_in([day for day in days if day not in reversed_])
    return Reconciliation(found.pairs.filter(is_sound), found.unchecked.filter(is_sound)), reversed_


def _completed(
    day: date, row: Mapping[str, Any], url: str, statements: IsoStatements, today: date
) -> dict[str, Any]:
    row = dict.fromkeys(STATUS) | {"day": day, **row}
    if versions := statements.versions.get(day):
        deadline = versions[-1].deadline
        row |= {"version": versions[-1].name, "dispute_deadline": deadline}
        row |= {"days_left": deadline and (deadline - today).days}
    return row | {"next": "; ".join(_remedies(row, url, statements, today)) or None}


def _remedies(row: Mapping[str, Any], url: str, statements: IsoStatements, today: date) -> Iterator[str]:
    day, market = row["day"], shlex.quote(url)
    if day >= today:
        return
    if not row["prices"]:
        yield f"settlement prices fetch {market} {day}"
    for name in ("awards", "meter"):
        if not row[name]:
            yield f"add its file to feeds/{name}/"
    if row["our_amount"] is None or row["is_implausible"]:
        yield f"settlement validate {market} {day}"
    elif row["version"] and row["differences"] != 0 and all(row[name] for name in INPUTS):
        yield f"settlement reconcile {market} {day}"
    have = {version.stage for version in statements.versions.get(day, ())}
    for name, stage, issued, deadline in statements.calendar.scheduled_statements(Period.of_day(day)):
        # A later recalculation comes only if there is a change.
        if stage is not Stage.RERUN and stage not in have and issued <= today <= deadline:
            yield f"add {name} to {FOLDER}"
