"""`settlement demo`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from settlement.cli.arguments import Format
from settlement.cli.output import listing, note, progress_bar
from settlement.core.period import Stage
from settlement.core.rounding import dollars, money

if TYPE_CHECKING:
    from settlement.disputes.records import Dispute

app = typer.Typer()


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where it writes everything.")] = Path(
        "demo"
    ),
) -> None:
    """Settle a generated month, issue its invoices, and take a correction through to the final ones.

    It needs no server, and writes only under FOLDER.
    """
    from settlement.demo.month import AFTER_FINAL, BEFORE_FINAL, MONTH, PARTIES, RESOURCES, Demo
    from settlement.invoices.listing import list_invoices

    with progress_bar() as progress:
        story = Demo(folder, progress)
        note(f"1. Generating {MONTH} for {RESOURCES} resources of {PARTIES} Scheduling Coordinators.")
        story.generate()
        note("2. Settling each day and the month, then issuing preliminary statements and invoices.")
        story.bill(Stage.PRELIMINARY)
        note(f"3. A meter is corrected: {BEFORE_FINAL}.")
        story.correct(BEFORE_FINAL)
        note(f"   {_told(story.dispute(BEFORE_FINAL, Stage.PRELIMINARY, accepted=True))}")
        note("4. Settling the final stage. Its invoices bill only the difference.")
        story.bill(Stage.FINAL)
        note(f"5. A late correction is left for you to re-run: {AFTER_FINAL}.")
        story.correct(AFTER_FINAL)
        note(f"   {_told(story.dispute(AFTER_FINAL, Stage.FINAL, accepted=False))}\n")
    invoices = list_invoices(story.environment)
    listing(invoices.drop("uri"), Format.TABLE)
    market, home = (shlex.quote(str(path.absolute())) for path in (story.market, story.home))
    print(
        f"\nThe first invoice:        {invoices['uri'][0]}"
        f"\nStatements and invoices:  {story.home.absolute() / 'store' / 'parties'}"
        f"\nThe market's input:       {story.market.absolute()}"
        "\n\nTo go on:"
        f"\n  export SETTLEMENT_HOME={home}"
        "\n  settlement outdated"
        f'\n  settlement run {market} {MONTH} --stage rerun --reason "Late meter data" --approver "$USER"'
        f"\n  settlement invoice {MONTH} --stage rerun"
        "\n  settlement verify"
    )


def _told(dispute: "Dispute") -> str:
    claim = dispute.claim
    return f"{claim.party}'s dispute of {money(dollars(claim.claimed_cents))} is {dispute.status}."
