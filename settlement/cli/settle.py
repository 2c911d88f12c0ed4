"""`settlement validate` and `settlement calculate`, which store nothing."""

from pathlib import Path
from typing import Annotated

import typer

from settlement.cli.arguments import Format, MarketArgument, PeriodOrRangeArgument, SetOption, parse_settings
from settlement.cli.output import listing, progress_bar, warn
from settlement.core.errors import SettlementError, report
from settlement.core.period import Stage

app = typer.Typer()

AsStage = Annotated[
    Stage, typer.Option(help="With `estimate`, a missing RT or FMM price is taken from the market before it.")
]


@app.command()
def validate(
    market: MarketArgument,
    period: PeriodOrRangeArgument,
    stage: AsStage = Stage.PRELIMINARY,
    expectations: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Your own suites, which replace or add to ours.")
    ] = None,
    pages: Annotated[
        Path | None,
        typer.Option("--report", metavar="FOLDER", help="Write each period's report there as HTML."),
    ] = None,
) -> None:
    """Show every error and warning, and a data-quality report. A month checks its days too."""
    from settlement.billing.runs.markets import open_market
    from settlement.engine import validate as checks

    with progress_bar() as progress:
        found = checks.validate(
            open_market(market),
            period,
            estimate=stage is Stage.ESTIMATE,
            suites=expectations,
            progress=progress,
        )
    for quality in found.reports:
        is_one_of_many = len(period.days) > 1 and quality.verdict == "passed"
        print(quality.text().partition("\n")[0] if is_one_of_many else quality.text())
    if pages:
        from settlement.storage.outputs import write_outputs

        write_outputs({str(pages / f"{each.period}.html"): each.html().encode() for each in found.reports})
    warn(found.warnings, most=None)
    if found.errors:
        raise SettlementError(f"the input is refused\n{report(found.errors, most=None)}")
    print(f"{period} can be settled.")


@app.command()
def calculate(
    market: MarketArgument,
    period: PeriodOrRangeArgument,
    settings: SetOption = None,
    stage: AsStage = Stage.PRELIMINARY,
    form: Annotated[Format, typer.Option("--format", help="Plain data, or a table to read.")] = Format.CSV,
) -> None:
    """Print the lines of a day or a range, or the monthly lines of a month.

    A positive amount is due to the ISO. It makes the structural checks, skips Great Expectations, and
    stores nothing.
    """
    from settlement.billing.runs.markets import open_market
    from settlement.engine.calculate import calculate_lines

    with progress_bar() as progress:
        result = calculate_lines(
            open_market(market), period, parse_settings(settings), stage is Stage.ESTIMATE, progress
        )
    warn(result.warnings)
    listing(result.lines, form)
