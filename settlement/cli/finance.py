"""A participant's month in money: `settlement contracts`, `journal`, `cash` and `month-end`."""

from enum import StrEnum
from typing import Annotated

import typer

from settlement.cli.arguments import (
    AcceptOption,
    Format,
    FormatOption,
    MarketArgument,
    MonthArgument,
    PeriodOrRangeArgument,
    ReportOption,
    SetOption,
)
from settlement.cli.desk import at_the_desk
from settlement.cli.looking import AsStage, KnownOnOption, looking_at
from settlement.cli.output import MOST_SHOWN, present
from settlement.core import clock
from settlement.core.period import Stage

app = typer.Typer()


class _View(StrEnum):
    CONTRACT = "contract"
    DAY = "day"
    HOUR = "hour"


@app.command()
def contracts(
    market: MarketArgument,
    period: PeriodOrRangeArgument,
    by: Annotated[
        _View, typer.Option(help="A row for each contract, or for each of its days or hours.")
    ] = _View.CONTRACT,
    settings: SetOption = None,
    stage: AsStage = Stage.PRELIMINARY,
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
    accept: AcceptOption = None,
) -> None:
    """Show what each purchase agreement, hedge and toll comes to. A positive amount is one that you pay.

    For a month, each seller's invoice is set against it.
    """
    from settlement.desk.contracts import listing as settled
    from settlement.desk.sheets import contract_sheets

    with looking_at(market, accept, settings, stage) as (source, options):
        found = settled.contracts(source, period, options)
    present(
        found.by(by),
        form,
        warnings=found.warnings,
        report=report,
        sheets=lambda: contract_sheets(found, by),
        most=max(found.rows.height, MOST_SHOWN),
        said=[found.verdict],
    )


@app.command()
def journal(
    market: MarketArgument,
    month: MonthArgument,
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
    accept: AcceptOption = None,
) -> None:
    """List a month's entries for your own ledger: statements, the accrual and its reversal, and contracts.

    reference/accounts gives them your accounts and cost centres.
    """
    from settlement.desk.journal import journal_of
    from settlement.render.workbook import Sheet

    with looking_at(market, accept, stage=Stage.ESTIMATE) as (source, options):
        found = journal_of(source, month, options)
    present(
        found.rows,
        form,
        warnings=found.warnings,
        report=report,
        # It has nothing above its header, so that a ledger can import it.
        sheets=lambda: [Sheet("Journal", found.rows)],
        said=[found.verdict],
    )


@app.command()
def cash(
    market: MarketArgument,
    known_on: KnownOnOption = None,
    weeks: Annotated[int, typer.Option(min=1, help="How many invoices to list.")] = 4,
    security: Annotated[
        bool, typer.Option("--security", help="List your exposure against your security instead.")
    ] = False,
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
    accept: AcceptOption = None,
) -> None:
    """List the ISO's coming invoices and their Payment Dates. A positive amount is due to the ISO."""
    from settlement.desk.cash import cash_of
    from settlement.desk.sheets import cash_sheet

    with at_the_desk(market, accept, known_on or clock.today()) as desk:
        found = cash_of(desk, weeks)
    present(
        found.security if security else found.invoices,
        form,
        warnings=found.warnings,
        report=report,
        sheets=lambda: [cash_sheet(found)],
        said=[found.verdict, found.security_verdict],
    )


@app.command()
def month_end(
    market: MarketArgument,
    month: MonthArgument,
    known_on: KnownOnOption = None,
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
    accept: AcceptOption = None,
) -> None:
    """Sum up a month for a finance chief. With --report FILE.xlsx it is one workbook, with charts.

    It has the bill, contracts, each resource, the accrual, open disputes and the coming payments.
    """
    from settlement.desk.month_end import month_end as summed_up

    with looking_at(market, accept, stage=Stage.ESTIMATE) as (source, options):
        found = summed_up(source, month, options, known_on or clock.today())
    present(
        found.summary,
        form,
        warnings=found.warnings,
        report=report,
        sheets=lambda: found.sheets,
        said=found.said,
    )
