"""A market's reference tables: read once for all dates, then cut to each period."""

from collections.abc import Callable
from dataclasses import replace

import polars as pl

from settlement.core.columns import filled
from settlement.core.period import Period
from settlement.reading.duplicates import FIRST_DAY, LAST_DAY
from settlement.reading.parsing import ParsedTable
from settlement.tables.calendar import dates_in, holds_on
from settlement.tables.overrides import canonical, with_default_rules
from settlement.tables.problems import refused
from settlement.tariff.catalogue import spelt_code
from settlement.tariff.parameters import DEFINITIONS

_ENDS = ("valid_from", "valid_to")


def respelt(parsed: ParsedTable) -> ParsedTable:
    """Gives each parameter and charge code its one spelling, and an error to those that have none."""
    name = parsed.table.name
    if name in _SPELLINGS and parsed.frame.height:
        parsed = _respelt(parsed, *_SPELLINGS[name])
    return replace(parsed, frame=with_default_rules(parsed.frame)) if name == "parameters" else parsed


def in_force(parsed: ParsedTable, period: Period) -> ParsedTable:
    """The rows in force at any time in the period, with their dates clipped to it."""
    if parsed.is_blank:
        return parsed
    if parsed.table.name == "holidays":
        # All of them, as a re-run may be stated and billed years later.
        rows = parsed.frame.filter(holds_on("date"))
        return replace(parsed, frame=rows.with_columns(valid_from=pl.col("date"), valid_to=pl.col("date")))
    if parsed.table.name != "payments_calendar" and not any(parsed.frame[end].count() for end in _ENDS):
        # Most tables have no dates, and filling them in needs no query.
        days = zip(_ENDS, (period.first, period.last), strict=True)
        ends = {end: filled(day, pl.Date, parsed.frame.height) for end, day in days}
        return replace(parsed, frame=pl.DataFrame(parsed.frame.to_dict() | ends))
    wanted = (FIRST_DAY <= period.last) & (LAST_DAY >= period.first)  # noqa: SIM300
    if parsed.table.name == "payments_calendar":
        # Or publishing next year's calendar would change the input of every day.
        wanted &= pl.col("trading_day").is_between(period.month.first, period.month.last)
    frame = parsed.frame.filter(wanted).with_columns(
        FIRST_DAY.clip(lower_bound=period.first), LAST_DAY.clip(upper_bound=period.last)
    )
    return replace(parsed, frame=frame)


def _code(charge: str, code: str) -> str:
    return spelt_code(code.removesuffix(".0"))


def _dates(trading_day: object, text: str) -> str:
    return text and " ".join(map(str, dates_in(text)))


_SPELLINGS = {
    "payments_calendar": ("trading_day", "rerun_statements", _dates),
    "parameters": ("name", "value", canonical),
    "charge_codes": ("charge", "code", _code),
    "fees": ("fee", "code", _code),
    "pass_through": ("basis", "code", _code),
    "sent_disputes": ("ticket", "code", _code),
}


def _respelt(parsed: ParsedTable, key: str, column: str, spell: Callable[[str, str], str]) -> ParsedTable:
    """`spell` gives a value's one spelling, or raises ValueError with the cause."""
    values: list[str | None] = []
    causes: list[str | None] = []
    for name, text in parsed.frame.select(key, column).rows():
        try:
            values.append(spell(name, text))
            causes.append(None)
        except ValueError as error:
            values.append(None)
            causes.append(str(error))
    problems = list(parsed.problems)
    rows = parsed.frame.with_columns(_cause=pl.Series(causes, dtype=pl.String)).drop_nulls("_cause")
    misnamed = ~pl.col(key).cast(pl.String).is_in(list(DEFINITIONS)) & (parsed.table.name == "parameters")
    problems += refused(rows.filter(misnamed), "unknown_id", pl.col("_cause"), key)
    problems += refused(rows.filter(~misnamed), "bad_value", pl.col("_cause"), column)
    frame = parsed.frame.with_columns(pl.Series(column, values, pl.String))
    is_good = pl.Series([cause is None for cause in causes])
    rejected = pl.concat([parsed.rejected, frame.filter(~is_good)])
    return replace(parsed, frame=frame.filter(is_good), rejected=rejected, problems=problems)
