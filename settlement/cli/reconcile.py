"""`settlement reconcile`."""

from decimal import Decimal
from typing import Annotated

import typer

from settlement.cli.arguments import (
    Format,
    FormatOption,
    MarketArgument,
    PeriodOrRangeArgument,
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
    period: PeriodOrRangeArgument,
    statement: Annotated[
        str | None,
        typer.Argument(
            metavar="[STATEMENT]", help="A CSV, Excel or Parquet file, in place of the market's statements/."
        ),
    ] = None,
    version: Annotated[
        str | None,
        typer.Option(
            "--version", metavar="VERSION", help="The statement's, such as T+9B, if not the latest."
        ),
    ] = None,
    summary: Annotated[
        bool, typer.Option("--summary", help="A row for each code: matched, different or not_checked.")
    ] = False,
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
        Stage | None, typer.Option(help="As --version. With `estimate`, missing prices are estimated.")
    ] = None,
    disputes: Annotated[
        str | None,
        typer.Option(parser=parse_report, metavar="FILE", help="Write draft disputes, as .xlsx or .csv."),
    ] = None,
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
) -> None:
    """List where the ISO's statements differ from our lines, largest first. Exits 1 if they do.

    `amount` is the statement's. `difference` is that less ours, so it is positive where you are overcharged.
    """
    refuse_same_file(statement, report, disputes)
    if tolerance and tolerance < 0:
        raise typer.BadParameter("it cannot be negative", param_hint="--tolerance")
    if disputes and stage is Stage.ESTIMATE:
        raise typer.BadParameter("an estimate cannot be disputed", param_hint="--disputes")
    names, overrides = parse_key(by, (*KEY_COLUMNS, "code")) if by else KEY_COLUMNS, parse_settings(settings)
    key = ["charge" if name == "code" else name for name in names]
    if summary and "charge" not in key:
        raise typer.BadParameter("a summary is by code, so it must include charge", param_hint="--by")
    if version and stage not in (None, Stage.ESTIMATE):
        raise typer.BadParameter("--version says the stage already", param_hint="--stage")
    estimate = stage is Stage.ESTIMATE

    from settlement.billing.runs.markets import open_market
    from settlement.core.words import shown
    from settlement.desk.reconcile.sheets import reconciliation_sheets
    from settlement.desk.reconcile.steps import Reconciler
    from settlement.render.reports import write_report
    from settlement.render.workbook import Sheet
    from settlement.tables.selection import Filter

    only, version = Filter(parties or (), charges or ()), version or (None if estimate else stage)
    with progress_bar() as progress:
        reconciler = Reconciler(
            open_market(market), period, statement, version, only, overrides, estimate, progress
        )
        found = reconciler.reconcile(tolerance or Decimal(0), key, list_unknown=not summary)
        drafts = reconciler.drafts(found) if disputes else None
    warn(reconciler.warnings)
    table = found.summary if summary else found.differences
    said = [*found.notes, *([found.coverage] if summary or found.unchecked.height else []), found.verdict]
    if report:
        title = f"{shown(statement) if statement else 'The statements'} against our lines of {period}"
        write_report(report, reconciliation_sheets(found, title), table)
    if disputes and drafts is not None:
        write_report(disputes, [Sheet("disputes", drafts)], drafts)
        first = drafts.drop_nulls("deadline").sort("deadline").head(1)
        due = "".join(
            f" The {its_stage or Stage.PRELIMINARY} statement can be disputed until {day}."
            for its_stage, day in first.select("stage", "deadline").rows()
        )
        said.append(f"Wrote {counted(drafts.height, 'draft dispute')} to {disputes}.{due}")
    if table.height or form is not Format.TABLE:
        # The one file that the user named need not fill a column of the screen.
        show(
            table.drop("file", strict=False) if statement and form is Format.TABLE else table,
            form,
            _MOST_DIFFERENCES,
        )
    note("\n".join(said))
    raise typer.Exit(int(found.differences.height > 0))
