"""Arguments and options that several commands share."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Annotated

import typer

from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.core.words import dollars_in, names_in

KEY_COLUMNS = ("day", "charge", "party", "resource", "location", "hour", "interval")


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


@contextmanager
def as_usage(option: str | None = None) -> Iterator[None]:
    """Makes a step's refusal of its arguments a wrong use of the command, which exits 2."""
    try:
        yield
    except SettlementError as error:
        raise typer.BadParameter(str(error), param_hint=option) from None


def parse_period(text: str) -> Period:
    with as_usage():
        return Period.parse(text)


def parse_range(text: str) -> Period:
    with as_usage():
        return Period.parse_range(text)


def parse_month(text: str) -> Period:
    period = parse_period(text)
    if not period.is_month:
        raise typer.BadParameter(f"{text!r} is not a month such as 2005-06")
    return period


def parse_date(text: str) -> date:
    period = parse_period(text)
    if period.is_month:
        raise typer.BadParameter(f"{text!r} is not a date such as 2005-06-15")
    return period.first


def parse_dollars(text: str) -> Decimal:
    with as_usage():
        return dollars_in(text)


def parse_report(text: str) -> str:
    if not text.lower().endswith((".xlsx", ".csv")):
        raise typer.BadParameter(f"{text!r} must end in .xlsx or .csv")
    return text


def parse_key(text: str, columns: Sequence[str] = KEY_COLUMNS) -> list[str]:
    with as_usage("--by"):
        return names_in(text, columns)


def refuse_same_file(*files: str | None) -> None:
    """A slip of the hand must not put a report in the statement's place."""
    paths = [os.path.realpath(os.path.expanduser(file)) for file in files if file]  # noqa: PTH111
    if len(set(paths)) < len(paths):
        raise typer.BadParameter("the statement, --report and --disputes must be different files")


def parse_settings(settings: Sequence[str] | None) -> dict[str, str]:
    pairs = [setting.partition("=") for setting in settings or ()]
    for name, equals, _ in pairs:
        if not equals:
            raise typer.BadParameter(f"{name!r} is not NAME=VALUE", param_hint="--set")
    return {name.strip(): value.strip() for name, _, value in pairs}


MarketArgument = Annotated[
    str,
    typer.Argument(metavar="MARKET", help="A folder, an s3:// prefix, or run:<id> for a run's own input."),
]
PeriodOrRangeArgument = Annotated[
    Period,
    typer.Argument(
        parser=parse_range,
        metavar="PERIOD",
        help="A day (2005-06-15), a month (2005-06), or a range of days (2005-06-13..2005-06-19).",
    ),
]
MonthArgument = Annotated[
    Period, typer.Argument(parser=parse_month, metavar="MONTH", help="A month, such as 2005-06.")
]
WithinArgument = Annotated[
    Period | None,
    typer.Argument(
        parser=parse_period, metavar="[PERIOD]", help="Only this day, or this month and its days."
    ),
]
WithinRangeArgument = Annotated[
    Period | None,
    typer.Argument(
        parser=parse_range, metavar="[PERIOD]", help="Only this day or range, or this month and its days."
    ),
]
DateOption = Annotated[
    date | None, typer.Option("--date", parser=parse_date, metavar="DATE", help="The date, if not today.")
]
StageOption = Annotated[Stage, typer.Option(help="The stage of the billing cycle.")]
FormatOption = Annotated[Format, typer.Option("--format", help="A table to read, or plain data.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Override a parameter. May be repeated."),
]
AcceptOption = Annotated[
    list[str] | None,
    typer.Option("--accept", metavar="CODE", help="Let the problem with this code through. May be repeated."),
]
PartiesOption = Annotated[
    list[str] | None, typer.Option("--party", metavar="ID", help="Only this party. May be repeated.")
]
ChargesOption = Annotated[
    list[str] | None,
    typer.Option("--charge", metavar="CHARGE", help="Only this charge, code or family. May be repeated."),
]
ReportOption = Annotated[
    str | None,
    typer.Option(
        parser=parse_report, metavar="FILE", help="Also write a workbook (.xlsx) or a table (.csv)."
    ),
]
