"""`settlement prices`."""

import dataclasses
from datetime import date
from typing import Annotated

import typer

from settlement.cli.arguments import AcceptOption, Format, FormatOption, PeriodOrRangeArgument
from settlement.cli.output import present, progress_bar
from settlement.cli.workpapers import (
    DayArgument,
    FolderArgument,
    OutOption,
    ReplaceOption,
    deliver,
    parse_day,
)

app = typer.Typer(no_args_is_help=True, help="Fetch prices from OASIS, or form them with a workpaper.")


@app.command()
def fetch(
    market: Annotated[str, typer.Argument(metavar="MARKET", help="A folder or an s3:// prefix.")],
    period: PeriodOrRangeArgument,
    form: FormatOption = Format.TABLE,
) -> None:
    """Download from OASIS, into price_files/, the prices that the market's nodes and regions lack.

    Any day that it fetched before is fetched again after its fifth Business Day, and when its first statement
    has come, since the ISO corrects prices.

    Lists the files that it stored, and exits with 1 if a price that a day needs is still missing.
    Run it again to go on after an interruption. SETTLEMENT_OASIS_URL names the server.
    """
    from settlement.market.fetching.downloading import fetch_prices

    with progress_bar() as progress:
        fetched = fetch_prices(market, period, progress)
    lacks = "still lacks prices. OASIS may not have published them yet, or may not know a node."
    said = f"{period} {'has the prices that it needs.' if fetched.is_whole else lacks}"
    present(
        fetched.files,
        form,
        warnings=fetched.warnings,
        most=None,
        said=[said],
        has_differences=not fetched.is_whole,
    )


@app.command()
def lmps(
    folder: FolderArgument,
    day: DayArgument,
    out: OutOption,
    node: Annotated[
        list[str] | None,
        typer.Option(help="Show only this node's working in the workpaper. May be repeated."),
    ] = None,
    replace: ReplaceOption = False,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """A day's LMPs for nodes, hubs, load aggregation points and interties.

    Reads nodes and energy_prices.

    Optional: shadow_prices, shift_factors, marginal_loss_factors, node_weights and lap_weights.

    For Integrated Balancing Authority Areas: ibaas and ibaa_resources.

    Writes a market's lmps, and loss_substitutions.
    """
    from settlement.studies.prices.lmps import JOB

    deliver(dataclasses.replace(JOB, day=day).run(folder, day, node or ()), out, replace, form, accept)


@app.command()
def reversal(
    folder: FolderArgument,
    requested: Annotated[
        date,
        typer.Argument(parser=parse_day, metavar="DATE", help="The day of the ISO's request for proof."),
    ],
    out: OutOption,
    replace: ReplaceOption = False,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Take back IBAA loss substitutions of the last six months whose certification did not hold.

    Reads failed_schedules. Writes a market's adjustments.
    """
    from settlement.studies.prices.reversal import JOB

    deliver(JOB.run(folder, requested), out, replace, form, accept)
