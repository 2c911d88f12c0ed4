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
    from settlement.billing.disputes.records import Dispute

app = typer.Typer()


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where it writes everything.")] = Path(
        "demo"
    ),
    downloads: Annotated[
        bool, typer.Option("--downloads", help="Write only the participant's raw files, for the tutorial.")
    ] = False,
) -> None:
    """Settle and invoice a generated month of 2005 and a week of today, and leave a statement to check.

    It needs no server, and writes only under FOLDER.
    """
    from settlement.billing.invoices.listing import list_invoices
    from settlement.sample.demo.participant import OVERCHARGE, PARTY
    from settlement.sample.demo.story import AFTER_FINAL, BEFORE_FINAL, MONTH, PASSED_ON, Demo
    from settlement.sample.demo.week import (
        INVOICE_DAY,
        LAST_ISSUED,
        LEFT_OF_2005,
        LEFT_OF_TODAY,
        PARTIES,
        RESOURCES,
        WEEK,
    )

    with progress_bar() as progress:
        story = Demo(folder, progress)
        if downloads:
            story.write_participant(as_downloads=True)
            note(f"{story.downloads} holds the files of {PARTY} for {WEEK}.")
            return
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
        note(f"   {_told(story.dispute(AFTER_FINAL, Stage.FINAL, accepted=False))}")
        note(f"6. Settling {WEEK} by the current rules, and issuing the weekly invoices of {LAST_ISSUED}.")
        story.bill_week()
        note(f"7. {PARTY} gets its own files of that week. Its statement overcharges by {money(OVERCHARGE)}.")
        story.write_participant()
        note(f"8. A coordinator passes the ISO's statements of {PASSED_ON} on to three customers.\n")
        story.bill_customers()
    invoices = list_invoices(story.environment)
    listing(invoices.drop("uri"), Format.TABLE)
    market, home = (shlex.quote(str(path.absolute())) for path in (story.market, story.home))
    print(
        f"\nThe first invoice:        {invoices['uri'][0]}"
        f"\nStatements and invoices:  {story.home.absolute() / 'store' / 'parties'}"
        f"\nThe market's input:       {story.market.absolute()}"
        f"\nThe coordinator's:        {story.coordinator.absolute()}"
        "\n\nTo go on:"
        f"\n  export SETTLEMENT_HOME={home}"
        "\n  settlement outdated"
        f'\n  settlement run {market} {MONTH} --stage rerun --reason "Late meter data" --approver "$USER"'
        f"\n  settlement invoice {MONTH} --stage rerun"
        f"\n  settlement run {market} {LEFT_OF_2005} --stage preliminary"
        f"\n  settlement run {market} {LEFT_OF_TODAY} --stage preliminary"
        f"\n  settlement invoice --date {INVOICE_DAY}"
        "\n  settlement verify"
        f"\n\nAs {PARTY}, to find the overcharge, explain it and draft the dispute:"
    )
    print(*(f"  settlement {command}" for command in _participant_commands(story.participant)), sep="\n")


def _participant_commands(folder: Path) -> list[str]:
    from settlement.sample.demo.participant import OVERCHARGED_DAY, OVERCHARGED_LINE
    from settlement.sample.demo.week import INVOICE_DAY, LAST_ISSUED, WEEK

    market, drafts = (shlex.quote(str(path.absolute())) for path in (folder, folder.parent / "disputes.xlsx"))
    line = "--charge {code} --resource {resource} --hour {hour}".format(**OVERCHARGED_LINE)
    return [
        f"status {market} {WEEK} --date {INVOICE_DAY}",
        f"findings {market} {WEEK} --date {INVOICE_DAY}",
        f"explain {market} {OVERCHARGED_DAY} {line}",
        f"reconcile {market} {WEEK} --date {INVOICE_DAY} --disputes {drafts}",
        f"bill {market} {WEEK}",
        f"pnl {market} {WEEK}",
        f"contracts {market} {WEEK}",
        f"cash {market} --date {LAST_ISSUED}",
        f"journal {market} {WEEK.month}",
    ]


def _told(dispute: "Dispute") -> str:
    claim = dispute.claim
    return f"{claim.party}'s dispute of {money(dollars(claim.claimed_cents))} is {dispute.status}."
