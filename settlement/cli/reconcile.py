"""`settlement reconcile`."""

from decimal import Decimal
from typing import Annotated

import typer

from settlement.cli.arguments import (
    Format,
    FormatOption,
    MarketArgument,
    PeriodArgument,
    SetOption,
    parse_dollars,
    parse_settings,
)
from settlement.cli.output import note, progress_bar, warn
from settlement.cli.selecting import (
    KEY_COLUMNS,
    ChargesOption,
    PartiesOption,
    ReportOption,
    parse_key,
    parse_report,
    refuse_same_file,
    show,
)
from settlement.core.period import Stage
from settlement.core.words import counted

app = typer.Typer()

_MOST_DIFFERENCES = 200


@app.command()
def reconcile(
    market: MarketArgument,
    period: PeriodArgument,
    statement: Annotated[
        str,
        typer.Argument(metavar="STATEMENT", help="Lines or totals with `amount`, as CSV, Excel or Parquet."),
    ],
    tolerance: Annotated[
        Decimal | None,
        typer.Option(parser=parse_dollars, metavar="DOLLARS", help="Pass over differences up to this size."),
    ] = None,
    parties: PartiesOption = None,
    charges: ChargesOption = None,
    by: Annotated[
        str | None, typer.Option(metavar="COLUMNS", help="Compare totals at this key, such as charge,hour.")
    ] = None,
    settings: SetOption = None,
    stage: Annotated[
        Stage | None, typer.Option(help="The statement's, for the deadline of disputes.")
    ] = None,
    disputes: Annotated[
        str | None,
        typer.Option(parser=parse_report, metavar="FILE", help="Write draft disputes, as .xlsx or .csv."),
    ] = None,
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
) -> None:
    """List each key at which a statement differs from our lines, largest first. Exits 1 if there is any.

    `amount` is the statement's. `difference` is that less ours, so it is positive where you are overcharged.
    """
    refuse_same_file(statement, report, disputes)
    if tolerance and tolerance < 0:
        raise typer.BadParameter("it cannot be negative", param_hint="--tolerance")
    if disputes and stage is Stage.ESTIMATE:
        raise typer.BadParameter("an estimate cannot be disputed", param_hint="--disputes")
    key, overrides = parse_key(by) if by else KEY_COLUMNS, parse_settings(settings)

    from settlement.analysis.reconcile.sheets import reconciliation_sheets
    from settlement.analysis.reconcile.steps import Reconciler
    from settlement.analysis.selection import Filter
    from settlement.inputs.files import shown
    from settlement.render.reports import write_report
    from settlement.render.workbook import Sheet
    from settlement.runs.markets import open_market

    with progress_bar() as progress:
        reconciler = Reconciler(open_market(market), period, overrides, stage, progress)
        found = reconciler.reconcile(
            statement, Filter(parties or (), charges or ()), tolerance or Decimal(0), key
        )
        drafts = reconciler.drafts(found) if disputes else None
    warn(reconciler.warnings)
    said = [*found.notes, found.verdict]
    if report:
        sheets = reconciliation_sheets(found, f"{shown(statement)} against our lines of {period}")
        write_report(report, sheets, found.differences)
    if disputes and drafts is not None:
        write_report(disputes, [Sheet("disputes", drafts)], drafts)
        deadline = drafts["deadline"].drop_nulls().sort().head(1)
        due = "".join(
            f" The {stage or Stage.PRELIMINARY} statement can be disputed until {day}." for day in deadline
        )
        said.append(f"Wrote {counted(drafts.height, 'draft dispute')} to {disputes}.{due}")
    if found.differences.height or form is not Format.TABLE:
        show(found.differences, form, _MOST_DIFFERENCES)
    note("\n".join(said))
    raise typer.Exit(int(found.differences.height > 0))
