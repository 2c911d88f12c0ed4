"""`settlement invoice` and `invoices`."""

from datetime import date
from typing import Annotated

import typer

from settlement.cli.arguments import Format, FormatOption, MonthArgument, StageOption, parse_date, parse_month
from settlement.cli.output import listing, note, progress_bar, warn
from settlement.core import clock
from settlement.core.period import Period, Stage
from settlement.core.words import counted

app = typer.Typer()


@app.command()
def invoice(
    month: MonthArgument,
    stage: StageOption,
    dated: Annotated[
        date | None,
        typer.Option(
            "--date", parser=parse_date, metavar="DATE", help="A re-run invoice's date, if not today."
        ),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the invoices, and issue none.")] = False,
    form: FormatOption = Format.TABLE,
) -> None:
    """Publish a month's pending statements and issue its invoices.

    Each invoice bills the difference from all before it. A repeat bills nothing, and completes any
    missing document.
    """
    from settlement.books.environment import Environment
    from settlement.invoices import invoicing
    from settlement.invoices.listing import invoice_listing

    environment = Environment.from_variables()
    if dated and stage is not Stage.RERUN:
        note(f"warning: --date is for re-runs; the payments calendar dates a {stage} invoice")
    with progress_bar() as progress:
        invoiced = invoicing.invoice(environment, month, stage, dated or clock.today(), dry_run, progress)
    warn(invoiced.warnings)
    issued = invoice_listing(environment, invoiced.invoices)
    if issued.height or form is not Format.TABLE:
        listing(issued.drop("uri") if dry_run else issued, form)
    if not issued.height:
        say = print if form is Format.TABLE else note
        say(f"There is nothing new to bill for {month} at the {stage} stage.")
    if dry_run:
        note("This was a dry run: nothing was published or issued.")
    elif invoiced.written:
        note(f"Wrote {counted(invoiced.written, 'file')} under {environment.store.uri('parties')}")


@app.command()
def invoices(
    month: Annotated[
        Period | None, typer.Argument(parser=parse_month, metavar="[MONTH]", help="Only this month's.")
    ] = None,
    party: Annotated[str | None, typer.Option(help="Only this party's.")] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """List the issued invoices. A positive total is due to the ISO."""
    from settlement.books.environment import Environment
    from settlement.invoices.listing import list_invoices

    listing(list_invoices(Environment.from_variables(), month, party), form)
