"""The options of the commands that settle a market and store nothing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated

import typer

from settlement.cli.arguments import parse_date, parse_dollars, parse_settings
from settlement.cli.output import progress_bar
from settlement.core.period import Stage
from settlement.engine.options import Options

if TYPE_CHECKING:
    from settlement.market.source import MarketInput

AsStage = Annotated[
    Stage, typer.Option(help="With `estimate`, a missing RT or FMM price is taken from the market before it.")
]
KnownOnOption = Annotated[
    date | None,
    typer.Option("--date", parser=parse_date, metavar="DATE", help="As known on this date, and not today."),
]


def _parse_tolerance(text: str) -> Decimal:
    if (amount := parse_dollars(text)) < 0:
        raise typer.BadParameter("it cannot be negative")
    return amount


ToleranceOption = Annotated[
    Decimal | None,
    typer.Option(parser=_parse_tolerance, metavar="DOLLARS", help="Pass over differences up to this size."),
]


@contextmanager
def looking_at(
    market: str,
    accept: Sequence[str] | None,
    settings: Sequence[str] | None = None,
    stage: Stage = Stage.PRELIMINARY,
) -> Iterator[tuple[MarketInput, Options]]:
    """Gives the opened market and the engine's options, under a progress bar."""
    overrides, estimate = parse_settings(settings), stage is Stage.ESTIMATE

    from settlement.billing.runs.markets import open_market
    from settlement.market.folder import at_stage

    with progress_bar() as progress:
        yield (
            at_stage(open_market(market), stage if estimate else None),
            Options(estimate=estimate, overrides=overrides, accept=accept or (), progress=progress),
        )
