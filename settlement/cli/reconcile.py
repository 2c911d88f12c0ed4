"""`settlement reconcile`."""

from decimal import Decimal
from typing import Annotated

import typer

from settlement.cli.arguments import (
    KEY_COLUMNS,
    AcceptOption,
    ChargesOption,
    Format,
    FormatOption,
    MarketArgument,
    PartiesOption,
    PeriodOrRangeArgument,
    ReportOption,
    SetOption,
    as_usage,
    parse_report,
    refuse_same_file,
)
from settlement.cli.looking import KnownOnOption, ToleranceOption, looking_at
from settlement.cli.output import present
from settlement.core.period import Stage
from settlement.core.words import shown

app = typer.Typer()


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
    tolerance: ToleranceOption = None,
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
        typer.Option(
            parser=parse_report,
            metavar="FILE",
            help="Draft the disputes: a table (.xlsx or .csv), and a PDF each in a folder of its name.",
        ),
    ] = None,
    unusual: Annotated[
        bool, typer.Option("--unusual", help="With --disputes, draft the unusual findings too.")
    ] = False,
    known_on: KnownOnOption = None,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
) -> None:
    """List where the ISO's statements differ from our lines, largest first. Exits 1 if they do.

    `amount` is the statement's. `difference` is that less ours, so it is positive where you are overcharged.
    `settlement findings` takes the differences together, by cause.
    """
    refuse_same_file(statement, report, disputes)
    if disputes and stage is Stage.ESTIMATE:
        raise typer.BadParameter("an estimate cannot be disputed", param_hint="--disputes")
    if unusual and (statement or not disputes):
        raise typer.BadParameter(
            "it needs --disputes, and the market's own statements", param_hint="--unusual"
        )

    from settlement.desk.reconcile.reconciling import Question, Reconciler
    from settlement.desk.sheets import reconciliation_sheets
    from settlement.tables.selection import Filter

    only = Filter(parties or (), charges or ())
    with as_usage():
        question = Question(
            statement=statement,
            version=version,
            stage=stage,
            only=only,
            tolerance=tolerance or Decimal(0),
            by=by or KEY_COLUMNS,
            summary=summary,
            known_on=known_on,
        )
    with looking_at(market, accept, settings) as (source, options):
        reconciler = Reconciler(source, period, options, question)
        found = reconciler.reconcile()
        said = [*found.notes, *([found.coverage] if summary or found.unchecked.height else []), found.verdict]
        if disputes:
            from settlement.desk.drafts import drafts_of, write_drafts

            causes = reconciler.findings()
            said += [
                causes.verdict_by_kind,
                *write_drafts(disputes, drafts_of(causes, unusual=unusual), causes.today),
            ]
    table = found.summary if summary else found.differences
    title = f"{shown(statement) if statement else 'The statements'} against our lines of {period}"
    present(
        table,
        form,
        warnings=reconciler.warnings,
        report=report,
        sheets=lambda: reconciliation_sheets(found, title),
        # The one file that the user named need not fill a column of the screen.
        to_read=[table.drop("file", strict=False)] if statement else None,
        said=said,
        has_differences=found.differences.height > 0,
    )
