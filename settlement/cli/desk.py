"""A participant's commands: `settlement status`, `statement-diff` and `check-invoice`."""

from typing import Annotated

import typer

from settlement.cli.arguments import (
    DateOption,
    Format,
    FormatOption,
    PeriodOrRangeArgument,
)
from settlement.cli.output import listing, note, progress_bar, warn
from settlement.cli.selecting import PartiesOption, ReportOption, refuse_same_file, show
from settlement.core import clock

app = typer.Typer()

_MOST_SHOWN = 200
_Folder = Annotated[str, typer.Argument(metavar="MARKET", help="A folder, or an s3:// prefix.")]


@app.command()
def status(
    market: _Folder,
    period: PeriodOrRangeArgument,
    on: DateOption = None,
    parties: PartiesOption = None,
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
) -> None:
    """Show what each day lacks, what its statement differs by, its deadline, and what to do next."""
    from settlement.desk.status import steps
    from settlement.market.folder import MarketFiles

    today = on or clock.today()
    with progress_bar() as progress:
        found = steps.status(MarketFiles(market), period, today, parties or (), progress)
    warn(found.warnings)
    if report:
        from settlement.desk.status.sheets import status_sheets
        from settlement.render.reports import write_report

        write_report(report, status_sheets(found, f"Status of {period} on {today}"), found.days)
    listing(found.days, form)
    note(found.verdict)


@app.command("statement-diff")
def statement_diff(
    market: _Folder,
    period: PeriodOrRangeArgument,
    earlier: Annotated[
        str | None, typer.Option("--from", metavar="VERSION", help="The earlier one, if not the one before.")
    ] = None,
    later: Annotated[
        str | None, typer.Option("--to", metavar="VERSION", help="The later one, if not the latest.")
    ] = None,
    parties: PartiesOption = None,
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
) -> None:
    """Show what changed between two versions of the ISO's statement, by code and resource.

    A change is explained if your own input gives the new amount. Exits 1 if one is unexplained.
    """
    from settlement.desk.reconcile.restatement import restatement
    from settlement.desk.reconcile.steps import Reconciler
    from settlement.market.folder import MarketFiles
    from settlement.render.reports import write_report
    from settlement.render.workbook import Sheet
    from settlement.tables.selection import Filter

    with progress_bar() as progress:
        reconciler = Reconciler(
            MarketFiles(market), period, None, later, Filter(parties or ()), progress=progress
        )
        found = restatement(reconciler, earlier)
    warn(reconciler.warnings)
    if report:
        notes = [f"Changes to the statements of {period}", found.verdict]
        write_report(report, [Sheet("Changes", found.changes, notes)], found.changes)
    if found.changes.height or form is not Format.TABLE:
        show(found.changes, form, _MOST_SHOWN)
    note(found.verdict)
    raise typer.Exit(int("unexplained" in found.changes["finding"]))


@app.command("check-invoice")
def check_invoice(
    market: _Folder,
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="The ISO's invoice, with day, version, code and amount.")
    ],
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
) -> None:
    """List the rows of the ISO's invoice that are not its statement less the one before, or are missing.

    It reads the market's statements/, and settles nothing. Exits 1 if it lists any.
    """
    refuse_same_file(file, report)

    from settlement.desk import invoice
    from settlement.market.folder import MarketFiles
    from settlement.render.reports import write_report
    from settlement.render.workbook import Sheet

    found = invoice.check_invoice(MarketFiles(market), file)
    warn(found.warnings)
    if report:
        write_report(
            report, [Sheet("Invoice", found.wrong, ["The invoice's rows", found.verdict])], found.wrong
        )
    if found.wrong.height or form is not Format.TABLE:
        listing(found.wrong, form)
    note(found.verdict)
    raise typer.Exit(int(found.wrong.height > 0))
