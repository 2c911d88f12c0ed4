"""`settlement sample`."""

import shlex
from pathlib import Path
from typing import Annotated, Literal

import typer

from settlement.cli.arguments import PeriodOrRangeArgument
from settlement.cli.output import note, progress_bar
from settlement.sample.sizes import MOST_PARTIES, MOST_RESOURCES, PARTIES, RESOURCES, SEED
from settlement.tariff.rules import CURRENT_FROM, Rules

app = typer.Typer()


@app.command()
def sample(
    folder: Annotated[str, typer.Argument(metavar="FOLDER", help="The market folder to make or extend.")],
    period: PeriodOrRangeArgument,
    resources: Annotated[
        int, typer.Option(min=2, max=MOST_RESOURCES, help="Ten or more give a full day.")
    ] = RESOURCES,
    parties: Annotated[
        int,
        typer.Option(
            min=1, max=MOST_PARTIES, help="Scheduling Coordinators. Three transmission owners join them."
        ),
    ] = PARTIES,
    seed: Annotated[int, typer.Option(help="The same seed and sizes give the same files.")] = SEED,
    rules: Annotated[
        Rules | None, typer.Option(help=f"The rules for days from {CURRENT_FROM}. By default current.")
    ] = None,
    scope: Annotated[
        Literal["market", "coordinator"],
        typer.Option(help="A coordinator's has the parties as its customers, and the ISO's statements."),
    ] = "market",
) -> None:
    """Generate a plausible, fictional market for a day, a month or a range of days, in any era.

    Sample more periods into the same folder to extend it. A file that differs is never overwritten.
    """
    if "://" in folder:
        raise typer.BadParameter(
            "a sample is written to a folder on disk; copy it from there", param_hint="FOLDER"
        )
    from settlement.sample.market import write_sample

    with progress_bar() as progress:
        sizes = (resources, parties, seed)
        write_sample(
            Path(folder).expanduser(), period, *sizes, progress, rules, coordinator=scope != "market"
        )
    days = f"{period.first}..{period.last}" if period.is_month and scope != "market" else period
    note(f"{folder} holds {period}, with {resources} resources. To settle it:")
    note(f"  settlement run {shlex.quote(folder)} {days} --stage preliminary")
