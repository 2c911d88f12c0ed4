"""`settlement verify` and `migrate`."""

from typing import Annotated

import typer

from settlement.cli.arguments import WithinArgument
from settlement.cli.output import note, progress_bar
from settlement.core.errors import report
from settlement.core.words import counted

app = typer.Typer()


@app.command()
def verify(
    period: WithinArgument = None,
    replay: Annotated[bool, typer.Option(help="Settle each run's stored input again, and compare.")] = True,
) -> None:
    """Check the books against the store, and that stored input still gives the stored lines.

    It also checks that invoices add up to statements and that the ledger balances. It names each fault,
    exits 1 if there is any, and changes nothing.
    """
    from settlement.billing.audit import verify as verifying
    from settlement.billing.books.environment import Environment

    with progress_bar() as progress:
        verdict = verifying.verify(Environment.from_variables(), period, replay, progress)
    if verdict.notices:
        note(f"notice: {report(verdict.notices)}")
    counts = {"run": verdict.runs, "invoice": verdict.invoices, "file": verdict.files}
    checked = ", ".join(counted(count, noun) for noun, count in counts.items()) + " and the ledger"
    if verdict.faults:
        print(report(verdict.faults, most=None))
        note(f"error: the faults above were found in {checked}")
        raise typer.Exit(1)
    print(f"No faults in {checked}.")


@app.command()
def migrate() -> None:
    """Create the books, or bring their schema up to this release's. Stop the workers and back up first."""
    from settlement.billing.books.environment import Environment

    books = Environment.from_variables().books
    before, after = books.migrate()
    if before is None:
        print(f"Created the books at {books}, with schema version {after}.")
    elif before == after:
        print(f"The books at {books} already have schema version {after}.")
    else:
        print(f"Brought the books at {books} from schema version {before} to {after}.")
