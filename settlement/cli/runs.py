"""`settlement run`, `runs`, `outdated` and `publish`."""

from typing import Annotated

import typer

from settlement.cli.arguments import (
    AcceptOption,
    Format,
    FormatOption,
    MarketArgument,
    PeriodOrRangeArgument,
    StageOption,
    WithinRangeArgument,
)
from settlement.cli.output import listing, note, progress_bar, warn
from settlement.core import clock
from settlement.core.period import Stage
from settlement.core.words import counted

app = typer.Typer()


@app.command()
def run(
    market: MarketArgument,
    period: PeriodOrRangeArgument,
    stage: StageOption,
    reason: Annotated[str | None, typer.Option(help="Why it is run. A re-run needs one.")] = None,
    approver: Annotated[str | None, typer.Option(help="Who allowed it. A re-run needs one.")] = None,
    allow_estimates: Annotated[
        bool, typer.Option("--allow-estimates", help="Accept every stand-in, such as estimated meter data.")
    ] = False,
    accept: AcceptOption = None,
) -> None:
    """Validate, settle and commit a day, a range of days, or a month's days and then the month.

    Bad input stores nothing, and a repeat adds nothing. Changed input makes a new version of the stage,
    until its statements are published.
    """
    from settlement.billing.books.environment import Environment
    from settlement.billing.runs import running
    from settlement.billing.runs.requests import Request

    request = Request(
        market,
        period,
        stage,
        reason=reason,
        approver=approver,
        allow_estimates=allow_estimates,
        accept=accept or (),
    )
    with progress_bar() as progress:
        outcome = running.run(Environment.from_variables(), request, progress)
    warn(outcome.warnings)
    own = outcome.runs[-1]
    if period.is_range:
        print(f"Committed {period}, with new runs of {len(outcome.new)} of its {len(period.days)} days.")
    elif not outcome.new:
        print(f"Already committed as {own}.")
    elif period.is_month:
        settled = sum(not each.period.is_month for each in outcome.new)
        print(f"Committed {own}, with new runs of {settled} of its {len(period.days)} days.")
    else:
        print(f"Committed {own}.")


@app.command()
def runs(
    period: WithinRangeArgument = None,
    stage: Annotated[Stage | None, typer.Option(help="Only this stage.")] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """List the committed runs. `run:<id>` names a run's input wherever a market is asked for."""
    from settlement.billing.books.environment import Environment
    from settlement.billing.runs.listing import list_runs

    listing(list_runs(Environment.from_variables(), period, stage), form)


@app.command()
def outdated(
    period: WithinRangeArgument = None,
    market: Annotated[
        str | None, typer.Option(help="The market to compare with, if not the one that each run read.")
    ] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """List the runs whose input has changed since, with the change by party that a re-run would make.

    It looks at each period's furthest stage, and stores nothing. It exits 1 if any run is out of date.
    """
    from settlement.billing.books.environment import Environment
    from settlement.billing.runs.listing import outdated_listing
    from settlement.billing.runs.outdated import outdated_runs

    with progress_bar() as progress:
        found = outdated_runs(Environment.from_variables(), period, market, progress=progress)
    listing(outdated_listing(found), form)
    if found:
        raise typer.Exit(1)


@app.command()
def publish(period: PeriodOrRangeArgument, stage: StageOption) -> None:
    """Write each party's statement to the store. A month publishes its days first.

    This freezes a preliminary or final stage. A repeat writes only what is missing.
    """
    from settlement.billing import publishing
    from settlement.billing.books.environment import Environment

    environment = Environment.from_variables()
    with progress_bar() as progress:
        published = publishing.publish(environment, period, stage, clock.today(), progress)
    warn(published.warnings)
    what = f"the {stage} runs of {period}" if period.is_range else published.runs[-1]
    if published.written:
        print(f"Published {what}: {counted(published.written, 'file')}.")
    else:
        print(f"Already published: {what}.")
    note(f"Each party's statements are under {environment.store.uri('parties')}")
