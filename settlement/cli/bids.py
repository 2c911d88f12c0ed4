"""`settlement bids`."""

from datetime import timedelta
from enum import StrEnum
from typing import Annotated

import typer

from settlement.cli.arguments import AcceptOption, Format, FormatOption, parse_period
from settlement.cli.notices import tell_of
from settlement.cli.output import progress_bar
from settlement.cli.workpapers import DayArgument, FolderArgument, OutOption, ReplaceOption, deliver
from settlement.core import clock
from settlement.core.period import Period

app = typer.Typer(no_args_is_help=True, help="Check ancillary service bids and black start units.")


class Auction(StrEnum):
    DA = "DA"
    HA = "HA"


@app.command()
def verify(
    folder: FolderArgument,
    day: DayArgument,
    out: OutOption,
    auction: Annotated[
        Auction, typer.Option(case_sensitive=False, help="The market that the bids are for.")
    ] = Auction.DA,
    resubmit_minutes: Annotated[
        int, typer.Option(min=0, max=1440, help="How long after its first receipt a bid may be resubmitted.")
    ] = 120,
    notify: Annotated[
        bool,
        typer.Option("--notify", help="Also put each bidder's acknowledgements in its folder of the store."),
    ] = False,
    replace: ReplaceOption = False,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Accept or reject each ancillary service bid, with the reason and an audit record.

    Reads bids and interconnections, and optionally scheduled_capacity and requirements.

    Writes acknowledgements, audit and a market's as_awards.
    """
    from settlement.studies.bids.jobs import acknowledge_bids, verify_bids

    result = verify_bids(folder, day, auction.value, timedelta(minutes=resubmit_minutes))
    deliver(result, out, replace, form, accept)
    if notify:
        from settlement.billing.books.environment import Environment

        tell_of(acknowledge_bids(Environment.from_variables(), result, day, auction.value, clock.today()))


@app.command()
def black_start(
    folder: FolderArgument,
    out: OutOption,
    market: Annotated[
        str | None,
        typer.Option(help="Also warn of this market's payments to units that fail. Needs --period."),
    ] = None,
    period: Annotated[
        Period | None, typer.Option(parser=parse_period, help="The day or month of those payments.")
    ] = None,
    replace: ReplaceOption = False,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Check each unit's attested capabilities against Appendix D.

    Reads black_start_units and black_start_requirements. Writes eligibility.
    """
    if (market is None) != (period is None):
        raise typer.BadParameter("--market and --period go together")
    from settlement.studies.bids.jobs import check_black_start

    with progress_bar() as progress:
        worked = check_black_start(folder, market, period, progress)
    deliver(worked, out, replace, form, accept)
