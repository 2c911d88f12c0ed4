"""The options of the commands that settle a market and store nothing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from settlement.cli.arguments import parse_settings
from settlement.cli.output import progress_bar
from settlement.core.period import Stage
from settlement.engine.options import Options

if TYPE_CHECKING:
    from settlement.market.source import MarketInput

AsStage = Annotated[
    Stage, typer.Option(help="With `estimate`, a missing RT or FMM price is taken from the market before it.")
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

    with progress_bar() as progress:
        yield (
            open_market(market),
            Options(estimate=estimate, overrides=overrides, accept=accept or (), progress=progress),
        )
