"""`settlement lines`."""

import sys
from typing import Annotated

import typer

from settlement.cli.arguments import (
    KEY_COLUMNS,
    ChargesOption,
    Format,
    FormatOption,
    PartiesOption,
    PeriodOrRangeArgument,
    ReportOption,
    StageOption,
    parse_key,
    parse_period,
)
from settlement.cli.output import present
from settlement.core.period import Period
from settlement.core.rounding import money

app = typer.Typer()


@app.command()
def lines(
    period: PeriodOrRangeArgument,
    stage: StageOption,
    last: Annotated[
        Period | None,
        typer.Option("--to", parser=parse_period, metavar="PERIOD", help="The last day or month of a range."),
    ] = None,
    parties: PartiesOption = None,
    charges: ChargesOption = None,
    resources: Annotated[
        list[str] | None,
        typer.Option("--resource", metavar="ID", help="Only this resource. May be repeated."),
    ] = None,
    by: Annotated[
        str | None,
        typer.Option(metavar="COLUMNS", help="Subtotals by key columns or code, such as party,charge."),
    ] = None,
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
) -> None:
    """List the lines that runs stored, or their subtotals.

    A month gives its monthly lines. For those of its days, give a range: 2005-06-01..2005-06-30.
    """
    if period.is_range:
        if last:
            raise typer.BadParameter(f"the range {period} has its last day already", param_hint="--to")
        period, last = Period.of_day(period.first), Period.of_day(period.last)
    last, key = last or period, parse_key(by, (*KEY_COLUMNS, "code")) if by else []
    if last.last < period.first:
        raise typer.BadParameter(f"{last} is before {period}", param_hint="--to")
    if period.is_month and not last.is_month:
        raise typer.BadParameter(f"a range from the month {period} must end in a month", param_hint="--to")

    import polars as pl

    from settlement.billing.books.environment import Environment
    from settlement.billing.runs.stored_lines import stored_range
    from settlement.render.spreadsheet import write_csv
    from settlement.render.workbook import Sheet
    from settlement.tables.selection import Filter
    from settlement.tables.subtotals import names_charges, subtotals

    only = Filter(parties or (), charges or (), resources or ())
    periods = stored_range(Environment.from_variables(), period, last, stage, only, codes=names_charges(key))
    if form is Format.CSV and not key and not report:
        # A year of lines need not fit in memory.
        for number, frame in enumerate(periods):
            write_csv(frame, sys.stdout.buffer, header=not number)
        return
    found = subtotals(periods, key) if key else pl.concat(periods)
    billed = found if key else found.filter("billed")
    total = money(billed.select(pl.sum("amount")).item())
    present(
        found.drop("description", strict=False),
        form,
        report=report,
        sheets=lambda: [Sheet("Lines", found)],
        to_read=[found],
        most=None,
        said=[f"Total billed: {total}. A positive amount is due to the ISO."] * (form is Format.TABLE),
    )
