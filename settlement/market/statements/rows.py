"""A statement's table, and its rows in the form of our lines."""

import re
from dataclasses import replace
from datetime import date

import polars as pl

from settlement.core.clock import hours_in
from settlement.core.errors import InputError, Problem
from settlement.core.period import Period
from settlement.core.words import FLAGS, counted
from settlement.market.as_of import version_in_name, version_of_folder
from settlement.market.statements.totals import without_totals
from settlement.reading.hours import HOUR_ENDING, Hours
from settlement.reading.numbering import PATTERN_ROWS
from settlement.reading.parsing import ParsedTable
from settlement.tables.problems import refusal, refused
from settlement.tables.result import LINES
from settlement.tables.schema import FILE, ROW, Column, Kind, Table

_FLAG_WORDS = [word for word in FLAGS if word.isalnum()]
# What our own statements show beside their lines.
_FOR_THE_READER = {
    "local_time",
    "pool",
    "total_weight",
    "user_rate",
    "amount_before",
    "change",
}
_ISO_HEADERS = {
    "day": ("TRADE_DATE",),
    "code": ("CHARGE_CODE",),
    "description": ("CHARGE_CODE_DESCRIPTION", "CHARGE_DESCRIPTION"),
    "resource": ("RSRC_ID",),
    "amount": ("CURRENT_AMOUNT",),
}

STATEMENT = Table(
    "statement",
    "Lines, or their totals. A key column that is left out or empty is added up over.",
    [
        replace(column, optional=column.name != "amount", also=_ISO_HEADERS.get(column.name, column.also))
        for column in (
            Column("day", Kind.DATE, "The trading day; for a monthly line, the first of its period"),
            Column("charge", Kind.ID, "The charge's name or code"),
            Column("code", Kind.ID, "The charge's code, where `charge` is empty"),
            Column("description", Kind.TEXT, "What the ISO calls the charge"),
            Column("version", Kind.ID, "The ISO's name for the statement, such as T+9B, or a stage"),
            Column("party", Kind.ID, "The party"),
            Column("resource", Kind.ID, "The resource"),
            Column("location", Kind.ID, "The zone, point, owner or reason"),
            Column("hour", Kind.INTEGER, "The hour of the trading day, counted from 1"),
            HOUR_ENDING,
            Column("interval", Kind.INTEGER, "The interval of the hour, counted from 1"),
            Column("quantity", Kind.QUANTITY, "Signed as on our lines"),
            Column("price", Kind.PRICE, "The price or rate"),
            Column("amount", Kind.MONEY, "Dollars; positive is due to the ISO"),
            # Not a flag, since empty means that the statement does not say.
            Column("billed", Kind.ID, "False on an advisory line", choices=_FLAG_WORDS),
        )
    ],
)


# A file under statements/ must also say whose day each row is.
FILED_STATEMENT = replace(
    STATEMENT,
    name="statements",
    columns=[
        replace(column, optional=False) if column.name == "day" else column for column in STATEMENT.columns
    ],
)
ISO_INVOICE = Table(
    "iso_invoice",
    "The rows of an invoice from the ISO.",
    [
        STATEMENT.column("day"),
        Column("first_day", Kind.DATE, "The first day of the row's bill period", optional=True),
        Column("last_day", Kind.DATE, "Its last day", optional=True),
        *(replace(STATEMENT.column(name), optional=False) for name in ("version", "code", "amount")),
        STATEMENT.column("description"),
    ],
)
# `charge` is still the statement's own word: a name or a code.
ROWS = pl.Schema(LINES | dict.fromkeys(("description", "version", FILE), pl.String()) | {ROW: pl.Int32()})


def as_code(text: pl.Expr) -> pl.Expr:
    """A code as four or more digits, where it is written CC 6011, 6011.0, 550 or 6011 - Energy.

    A name is left alone.
    """
    digits = text.cast(pl.String).str.extract(
        r"^(?i:(?:cc|charge[ _]?code)[ _:#-]*)?0*([0-9]+)(?:[.,]0+|(?: [-\u2013]|:) +[A-Za-z].*)?$"
    )
    return pl.coalesce(digits.str.zfill(4), text.cast(pl.String))


def checked_statement(parsed: ParsedTable) -> ParsedTable:
    """Drops a statement's totals, and gives an error to each row that lacks its code or its version.

    A dated row with no version has that of its folder, or else that in its file's name.
    """
    parsed, is_filed = without_totals(parsed), parsed.table is FILED_STATEMENT
    rows, errors = parsed.frame, list(parsed.errors)
    if rows["charge"].count() or rows["code"].count():
        unnamed = rows.filter(pl.col("charge").is_null() & pl.col("code").is_null())
        column = "charge" if rows["charge"].count() else "code"
        errors += refused(unnamed, "missing_value", "the cell is empty", column)
    elif is_filed and rows.height:
        cause = "no row has a charge code, in a column named code or CHARGE_CODE"
        errors.append(refusal("missing_column", cause, parsed.file, column="code"))
    if rows["version"].has_nulls() and not rows["day"].has_nulls():
        named = {file: (_filed_version if is_filed else _named_version)(file) for file in rows[FILE].unique()}
        of_file = pl.col(FILE).replace_strict(named, return_dtype=pl.String).cast(pl.Categorical)
        rows = rows.with_columns(pl.col("version").fill_null(of_file))
    lacking = rows.filter(pl.col("version").is_null())
    if rows["version"].count():
        errors += refused(lacking, "missing_value", "the cell is empty", "version")
    elif is_filed and rows.height:
        cause = "no row says its version: give it in this column, in the file's name, or as its folder's name"
        errors.append(refusal("missing_column", cause, parsed.file, column="version"))
    warnings = [warning for warning in parsed.warnings if warning.column not in _FOR_THE_READER]
    return replace(parsed, frame=rows, problems=[*errors, *warnings])


def _filed_version(file: str) -> str | None:
    """A zip's member goes by its own path, and then by the zip's name."""
    archive, is_member, member = file.lower().partition(".zip/")
    names = [member] * bool(is_member) + [archive.rpartition("/")[2]]
    return version_of_folder(file, 1) or next(filter(None, map(version_in_name, names)), None)


def _named_version(file: str) -> str | None:
    """Of a file that the user names. It may lie anywhere, so only the ISO's name for a version counts."""
    found = map(version_in_name, reversed(re.split(r"[/\\]", file)[-2:]))
    return next((name for name in found if name and name.startswith("T+")), None)


def rows_of(parsed: ParsedTable) -> pl.DataFrame:
    """A checked statement's rows, as ROWS with `hour_ending`."""
    names = ("code", "charge") if parsed.table is FILED_STATEMENT else ("charge", "code")
    rows = parsed.frame.cast({pl.Categorical: pl.String}).with_columns(charge=pl.coalesce(names))
    spellings = rows.select(pl.col("charge").drop_nulls().unique()).with_columns(
        code=as_code(pl.col("charge"))
    )
    rows = rows.with_columns(
        pl.col("billed").replace_strict(FLAGS, return_dtype=pl.Boolean),
        pl.col("charge").replace(dict(spellings.rows())),
    )
    return rows.select(*ROWS.names(), HOUR_ENDING.name)


def in_period(rows: pl.DataFrame, period: Period) -> tuple[pl.DataFrame, list[Problem]]:
    """The period's rows of a file, with a warning if it has others. Raises InputError if it has none."""
    problems = []
    if not (period.is_month or period.is_range):
        rows = rows.with_columns(pl.col("day").fill_null(period.first))
    if period.last > period.month.last or rows["version"].count():
        cause = "the row needs its day, as the statement has versions or the range has several months"
        problems += refused(rows.filter(pl.col("day").is_null()), "missing_value", cause, "day")
    inside = pl.col("day").is_between(period.first, period.last).fill_null(True)
    outside = rows.filter(~inside)
    if outside.is_empty():
        return rows, problems
    file, row = outside.select(FILE, ROW).row(0)
    first, last = outside["day"].sort()[[0, -1]]
    days = f"{first}" if first == last else f"{first} to {last}"
    if outside.height == rows.height:
        raise InputError([Problem("wrong_period", f"its rows are of {days}, and none is of {period}", file)])
    cause = (
        f"not compared, being outside {period}: {counted(outside.height, 'row')} of {days}, this the first"
    )
    return rows.filter(inside), [*problems, Problem("another_period", cause, file, row)]


def with_hours(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Problem]]:
    """As ROWS, with each `hour` counted from the start of its day."""
    days = [_with_hours(day) for day in rows.partition_by("day")]
    frames = (rows.clear(), *(_with_whole_hours(frame) for frame, _ in days))
    return pl.concat(each.select(ROWS.names()) for each in frames), [
        each for _, found in days for each in found
    ]


def _with_whole_hours(rows: pl.DataFrame) -> pl.DataFrame:
    """Empties the interval of a code that is given by the hour, for which exports write 0 or 1."""
    if not (rows["interval"] <= 1).any():
        return rows
    code = (FILE, "version", "charge")
    last, hours = pl.col("interval").max().over(code), pl.col("hour").n_unique().over(code)
    is_hourly = (last == 0) | ((last == 1) & (hours >= PATTERN_ROWS))
    return rows.with_columns(interval=pl.when(~is_hourly).then("interval"))


def _with_hours(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Problem]]:
    """Fills one day's `hour` from `hour_ending`. An `hour` that the day lacks becomes an extra line."""
    day: date | None = rows["day"][0]
    if day is None:
        return rows, refused(
            rows.drop_nulls("hour_ending"), "missing_value", "hour_ending needs the day", "day"
        )
    if rows["hour_ending"].count() or (hours_in(day) == 23 and (rows["hour"] == 24).any()):
        by_hour = [column for column in STATEMENT.columns if column.name != HOUR_ENDING.name]
        hours = Hours(replace(STATEMENT, columns=by_hour), day)
        return hours.place(rows), hours.problems
    return rows, []


def checked_invoice(parsed: ParsedTable) -> ParsedTable:
    """Drops an invoice's totals, which are told as a statement's are."""
    frame, rejected = (
        pl.concat([STATEMENT.empty(), each], how="diagonal") for each in (parsed.frame, parsed.rejected)
    )
    return without_totals(replace(parsed, frame=frame, rejected=rejected))
