"""`settlement invoice`, `invoices` and `recover`."""

from datetime import date
from typing import Annotated

import typer

from settlement.cli.arguments import AcceptOption, Format, FormatOption, parse_date, parse_month
from settlement.cli.output import listing, note, progress_bar, warn
from settlement.core import clock
from settlement.core.period import Period, Stage
from settlement.core.words import counted

app = typer.Typer()


@app.command()
def invoice(
    month: Annotated[
        Period | None,
        typer.Argument(parser=parse_month, metavar="[MONTH]", help="A month, under the rules of 2010."),
    ] = None,
    stage: Annotated[Stage | None, typer.Option(help="The stage at which the month is billed.")] = None,
    dated: Annotated[
        date | None,
        typer.Option(
            "--date",
            parser=parse_date,
            metavar="DATE",
            help="With no month, the invoice day. For a month's re-run, its date if not today.",
        ),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the invoices, and issue none.")] = False,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Publish the statements that are due and issue their invoices, for an invoice day or for a month.

    Under the current rules give `--date` alone. Under those of 2010 give a month and `--stage`. Each invoice
    bills the difference from all before it. A repeat bills nothing, and completes any missing document.
    """
    from settlement.billing.books.environment import Environment
    from settlement.billing.invoices import invoicing
    from settlement.billing.invoices.listing import invoice_listing

    environment = Environment.from_variables()
    with progress_bar() as progress:
        if month and stage:
            if dated and stage is not Stage.RERUN:
                note(f"warning: --date is for re-runs; the payments calendar dates a {stage} invoice")
            what = f"for {month} at the {stage} stage"
            invoiced = invoicing.invoice(
                environment, month, stage, dated or clock.today(), dry_run, progress, accept=accept or ()
            )
        elif dated and not (month or stage):
            what = f"on {dated}"
            invoiced = invoicing.invoice_week(environment, dated, dry_run, progress, accept=accept or ())
        else:
            raise typer.BadParameter("give a MONTH with --stage, or for a weekly invoice --date alone")
    warn(invoiced.warnings)
    issued = invoice_listing(environment, invoiced.invoices)
    if issued.height or form is not Format.TABLE:
        listing(issued.drop("uri") if dry_run else issued, form)
    if not issued.height:
        say = print if form is Format.TABLE else note
        say(f"There is nothing new to bill {what}.")
    if invoiced.statements:
        note(f"{'It would bill' if dry_run else 'Billed'}: {invoiced.statements}")
    if dry_run:
        note("This was a dry run: nothing was published or issued.")
    elif invoiced.written:
        note(f"Wrote {counted(invoiced.written, 'file')} under {environment.store.uri('parties')}")


@app.command()
def invoices(
    month: Annotated[
        Period | None,
        typer.Argument(parser=parse_month, metavar="[MONTH]", help="Only those that bill this month."),
    ] = None,
    party: Annotated[str | None, typer.Option(help="Only this party's.")] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """List the issued invoices. A positive total is due to the ISO."""
    from settlement.billing.books.environment import Environment
    from settlement.billing.invoices.listing import list_invoices

    listing(list_invoices(Environment.from_variables(), month, party), form)


@app.command()
def recover(
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List what it would enter, and enter nothing.")
    ] = False,
    form: FormatOption = Format.TABLE,
) -> None:
    """Enter in the books what only the store holds, as after a restore from an older backup.

    That is statements, invoices, payment instructions, notices and closed months.
    Nothing is then billed or paid twice.
    """
    from settlement.billing.audit import recovering
    from settlement.billing.books.environment import Environment
    from settlement.billing.invoices.listing import invoice_listing

    environment = Environment.from_variables()
    found = recovering.recover(environment, dry_run)
    if found.invoices or form is not Format.TABLE:
        listing(invoice_listing(environment, found.invoices), form)
    for key in found.keys:
        # A statement is four files for each party.
        if "/statements/" not in key or key.endswith(".pdf"):
            note(environment.store.uri(key))
    warn(found.warnings, most=None)
    what = f"{counted(len(found.invoices), 'invoice')} and {counted(len(found.keys), 'other file')}"
    if not found.invoices and not found.keys:
        note("Nothing was entered." if found.warnings else "The books know every document in the store.")
    elif dry_run:
        note(f"This was a dry run: {what} would be entered.")
    else:
        note(f"Entered {what}. Now run, load and clear again what came after the backup.")
