"""`settlement notices`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from settlement.billing.documents.keys import NoticeKind
from settlement.cli.arguments import Format, FormatOption
from settlement.cli.output import listing, note, warn
from settlement.core.words import counted

if TYPE_CHECKING:
    from settlement.billing.notices.giving import Notified

app = typer.Typer(no_args_is_help=True, help="List the notices that parties were given.")


@app.command("list")
def list_(
    party: Annotated[str | None, typer.Option(help="Only this party's, and those to all parties.")] = None,
    kind: Annotated[NoticeKind | None, typer.Option(help="Only this kind.")] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """List the notices. CSV and JSON also say where each PDF is."""
    from settlement.billing.books.environment import Environment
    from settlement.billing.notices.giving import list_notices

    found = list_notices(Environment.from_variables(), party, kind)
    listing(found.drop("key", "uri") if form is Format.TABLE else found, form)


@app.command()
def deliver() -> None:
    """Write the notices that the store lacks, as after a crash or the loss of a file."""
    from settlement.billing.books.environment import Environment
    from settlement.billing.notices.giving import deliver_notices

    notified = deliver_notices(Environment.from_variables())
    warn(notified.warnings)
    print("\n".join(notified.uris) or "The store holds every notice.")


def tell_of(notified: Notified) -> None:
    """For the commands that give notices beside their own results."""
    warn(notified.warnings)
    written = counted(len(notified.uris), "notice")
    note(f"Wrote {written}: `settlement notices list` shows them." if notified.uris else "No notice is new.")
