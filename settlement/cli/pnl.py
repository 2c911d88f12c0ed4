"""`settlement pnl`."""

import typer

from settlement.cli.arguments import (
    Format,
    FormatOption,
    MarketArgument,
    PeriodOrRangeArgument,
    SetOption,
    parse_settings,
)
from settlement.cli.looking import AsStage
from settlement.cli.output import listing, note, progress_bar, warn
from settlement.cli.selecting import PartiesOption, ReportOption, show
from settlement.core.period import Stage

app = typer.Typer()


@app.command()
def pnl(
    market: MarketArgument,
    period: PeriodOrRangeArgument,
    parties: PartiesOption = None,
    settings: SetOption = None,
    stage: AsStage = Stage.PRELIMINARY,
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
) -> None:
    """Show what each resource earned in each market, and all else on the bill. Revenue is positive.

    A month takes in its days and its monthly charges.
    """
    from settlement.billing.runs.markets import open_market
    from settlement.desk.pnl.steps import profit_and_loss

    overrides, estimate = parse_settings(settings), stage is Stage.ESTIMATE
    with progress_bar() as progress:
        found = profit_and_loss(open_market(market), period, parties or (), overrides, estimate, progress)
    warn(found.warnings)
    if report:
        from settlement.desk.pnl.sheets import pnl_sheets
        from settlement.render.reports import write_report

        write_report(report, pnl_sheets(found), found.items)
    if form is Format.TABLE:
        listing(found.earnings, form)
        if found.details.height:
            print()
            show(found.details, form, found.details.height)
    else:
        listing(found.items, form)
    note(found.verdict)
