"""`settlement contracts`."""

import typer

from settlement.cli.arguments import (
    AcceptOption,
    Format,
    FormatOption,
    MarketArgument,
    PeriodOrRangeArgument,
    SetOption,
)
from settlement.cli.looking import AsStage, looking_at
from settlement.cli.selecting import ReportOption, present
from settlement.core.period import Stage

app = typer.Typer()


@app.command()
def contracts(
    market: MarketArgument,
    period: PeriodOrRangeArgument,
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

    with looking_at(market, accept, settings, stage) as (source, options):
        found = settled.contracts(source, period, options)
    present(
        found.listing,
        form,
        warnings=found.warnings,
        report=report,
        sheets=lambda: settled.contract_sheets(found),
        most=found.listing.height,
        said=[found.verdict],
    )
