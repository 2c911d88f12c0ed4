"""What a participant owes and earned: `settlement bill` and `pnl`."""

from enum import StrEnum
from functools import cache
from typing import Annotated

import typer

from settlement.cli.arguments import (
    AcceptOption,
    Format,
    FormatOption,
    MarketArgument,
    PartiesOption,
    PeriodOrRangeArgument,
    ReportOption,
    SetOption,
    parse_key,
)
from settlement.cli.desk import at_the_desk
from settlement.cli.looking import AsStage, KnownOnOption, looking_at
from settlement.cli.output import MOST_SHOWN, present
from settlement.core.period import Stage

app = typer.Typer()

_Resources = Annotated[
    list[str] | None, typer.Option("--resource", metavar="ID", help="Only this resource. May be repeated.")
]
_HOURS_OF_A_MONTH = 800


class _View(StrEnum):
    RESOURCE = "resource"
    DAY = "day"
    HOUR = "hour"


class _Basis(StrEnum):
    BILLED = "billed"
    CALCULATED = "calculated"


@app.command()
def bill(
    market: MarketArgument,
    period: PeriodOrRangeArgument,
    known_on: KnownOnOption = None,
    by: Annotated[
        str | None, typer.Option(metavar="COLUMNS", help="Add up to this key, such as day,code.")
    ] = None,
    bridge: Annotated[
        bool, typer.Option("--bridge", help="List what each version changed, from the estimate on.")
    ] = False,
    parties: PartiesOption = None,
    resources: _Resources = None,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
) -> None:
    """Show the bill: the ISO's latest statements, and our estimate for each day that has none.

    `basis` is a line's statement, or `calculated` or `estimated`. A positive amount is due to the ISO.
    """
    from settlement.desk.bill import bridge as bridging
    from settlement.desk.bill.bill import BILL_KEY, bill_of
    from settlement.desk.sheets import bill_sheets

    key = parse_key(by, BILL_KEY) if by else []
    with at_the_desk(market, accept, known_on, parties, resources) as desk:
        found = bill_of(desk, period)
    steps = cache(lambda: bridging.bridge(desk, found))
    is_long = form is Format.TABLE and not (key or bridge) and found.lines.height > MOST_SHOWN
    hint = f"These are the totals of {found.lines.height:,} lines: --by or --format csv gives more." * is_long
    present(
        steps() if bridge else found.lines if is_long and not report else found.by(key),
        form,
        warnings=found.warnings,
        report=report,
        sheets=lambda: bill_sheets(found, steps(), key),
        to_read=[found.by_basis("code")] if is_long else None,
        said=[hint, found.verdict],
    )


@app.command()
def pnl(
    market: MarketArgument,
    period: PeriodOrRangeArgument,
    by: Annotated[
        _View, typer.Option(help="A row for each resource and other item, day or hour.")
    ] = _View.RESOURCE,
    basis: Annotated[
        _Basis, typer.Option(help="The bill and the contracts, or our own lines alone.")
    ] = _Basis.BILLED,
    known_on: KnownOnOption = None,
    parties: PartiesOption = None,
    resources: _Resources = None,
    settings: SetOption = None,
    stage: AsStage = Stage.PRELIMINARY,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
    report: ReportOption = None,
) -> None:
    """Show what each resource earned as billed, all else on the bill, and the contracts.

    Revenue is positive.
    """
    from settlement.desk.pnl.earnings import profit_and_loss
    from settlement.desk.pnl.sheets import pnl_sheets
    from settlement.tables.selection import Filter

    only = Filter(parties or (), resources=resources or ())
    with looking_at(market, accept, settings, stage) as (source, options):
        found = profit_and_loss(source, period, options, only, basis, known_on)
    present(
        found.by(by),
        form,
        warnings=found.warnings,
        report=report,
        sheets=lambda: pnl_sheets(found, hours=by is _View.HOUR),
        to_read=found.to_read if by is _View.RESOURCE else None,
        most=_HOURS_OF_A_MONTH,
        said=[found.source, found.verdict, found.all_in_words],
    )
