"""What a coordinator's day holds beyond a participant's: one version of the ISO's statement."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from settlement.core.errors import Effect, Problem
from settlement.core.period import Period, Stage
from settlement.market.as_of import AsOf
from settlement.market.checks.ids import check_ids
from settlement.market.checks.period_input import Derived, PeriodInput
from settlement.market.files import STATEMENTS
from settlement.market.market_tables import MarketTables
from settlement.market.statements.overlaps import without_overlaps
from settlement.market.statements.rows import rows_of, with_hours
from settlement.market.statements.versions import StatementVersion, versions_in
from settlement.reading.parsing import ParsedTable
from settlement.tables import TABLES
from settlement.tables.problems import raise_errors, refused
from settlement.tables.snapshot import Snapshot
from settlement.tariff.payments_calendar import DATED_STAGES
from settlement.tariff.rules import HOW_TO_CHOOSE, Rules

NO_STATEMENT = "no_statement"
_TABLE = TABLES["statement"]


@dataclass(frozen=True)
class PassedOn:
    """The statement that a stage passes on. With no `version`, it has not come."""

    version: StatementVersion | None
    rows: pl.DataFrame
    problems: list[Problem]

    def table(self, given: PeriodInput) -> Derived:
        """The snapshot's table. A row that names a charge of ours gets its code."""
        reference = {name: given.rows(name) for name in ("parameters", "charge_codes", "fees")}
        codes = {name: each.code for name, each in Snapshot(given.period, reference).catalogue.items()}
        rows = self.rows.with_columns(code=pl.col("charge").replace(codes))
        rows = rows.select(_TABLE.schema.names()).cast(_TABLE.schema)
        first = rows.unique("resource", keep="first", maintain_order=True)
        parsed = ParsedTable(_TABLE, STATEMENTS, first, first.clear())
        unknown = check_ids(parsed, "resource", given.parsed("resources"), given.reference["resources"])
        return {_TABLE.name: rows}, [*self.problems, *unknown]


def passed_on(market: MarketTables, day: date, as_of: AsOf, stage: Stage | None) -> PassedOn:
    """A preliminary takes the first statement, a final the first recalculation, and the rest the latest."""
    parsed = market.statement_files.of_period(Period.of_day(day))
    rows, bad_hours = with_hours(rows_of(parsed))
    rows, versions, bad_versions = versions_in(rows, market.calendar)
    raise_errors(problems := [*parsed.problems, *bad_hours, *bad_versions])
    last = as_of.last_version(day, lambda: market.calendar)
    known = [
        each
        for each in versions.get(day, ())
        if as_of.knows(each) and 0 < each.order <= (last or each).order
        if each.stage is stage or stage not in DATED_STAGES
    ]
    if known:
        rows = rows.filter(pl.col("version") == known[-1].name, pl.col("billed").fill_null(True))
        return PassedOn(known[-1], without_overlaps(rows), problems)
    name = stage and market.calendar.statement_name(Period.of_day(day), stage)
    cause = f"the ISO's statement {f'{name} ' if name else ''}of {day} has not come"
    if stage:
        lacking = Problem(NO_STATEMENT, f"{cause}: put it here", STATEMENTS, effect=Effect.REFUSED)
    else:
        lacking = Problem("nothing_passed_on", f"{cause}: these are our own lines alone", STATEMENTS)
    return PassedOn(None, rows.clear(), [*problems, lacking])


def check_coordinator(given: PeriodInput) -> Iterator[Problem]:
    if not given.parameters.is_coordinator:
        is_cycle = pl.col("name") == "billing_cycle"
        cause = "only a coordinator chooses its billing_cycle"
        if given.whole_market:
            yield from refused(given.rows("parameters").filter(is_cycle), "bad_parameter", cause, "name")
    elif given.rules is not Rules.CURRENT:
        cause = f"a coordinator's scope needs the current rules; {HOW_TO_CHOOSE}"
        yield Problem("wrong_rules", cause, given.parsed("parameters").file, effect=Effect.REFUSED)
    elif not given.period.is_month:
        issuer, rules = given.parsed("issuer"), given.rows("pass_through")
        if issuer.every_row.is_empty() and issuer.whole:
            cause = f"give the name in which {given.period} is billed, under the header name,address,contact"
            yield Problem("no_issuer", cause, issuer.file or "reference/issuer.csv", effect=Effect.REFUSED)
        yield from refused(issuer.frame.slice(1), "duplicate_key", "a day has one issuer", "name")
        is_odd = (pl.col("basis") == "party") == pl.col("party").is_null()
        cause = "the basis `party` needs a party, and no other basis takes one"
        yield from refused(rules.filter(is_odd), "bad_value", cause, "party")


def without_own_charges(market: MarketTables, snapshot: Snapshot) -> Snapshot:
    """With no adjustments, and only the fees whose code is on the day's statement, or else the nearest."""
    tables = {name: rows for name, rows in snapshot.tables.items() if name != "adjustments"}
    if "fees" in tables:
        day = snapshot.period.first
        nearest = min(market.statement_files.days, key=lambda each: abs(each - day), default=day)
        stated = rows_of(market.statement_files.of_period(Period.of_day(nearest)))["charge"]
        tables["fees"] = tables["fees"].filter(pl.col("code").is_in(stated.implode()))
    return Snapshot(snapshot.period, tables, snapshot.warnings, snapshot.headings)


def no_month(month: Period) -> Problem:
    cause = (
        "a coordinator's month has no lines, as a monthly code passes through on its day: "
        f"give the days, as {month.first}..{month.last}, and bill them with `settlement invoice --date DAY`"
    )
    return Problem("month_has_no_lines", cause)
