"""`settlement init`."""

import shlex
from datetime import date
from enum import StrEnum
from typing import Annotated

import typer

from settlement.cli.arguments import parse_date
from settlement.cli.output import note
from settlement.tariff.rules import CURRENT_FROM, Rules

app = typer.Typer()


class EraName(StrEnum):
    BEEP = "beep"
    PHASE_1B = "phase1b"
    NODAL = "nodal"


class ScopeName(StrEnum):
    MARKET = "market"
    PARTICIPANT = "participant"


@app.command()
def init(
    folder: Annotated[str, typer.Argument(metavar="FOLDER", help="A folder or an s3:// prefix.")],
    era: Annotated[
        EraName | None, typer.Option(help="The era of its days. By default that of --day, else nodal.")
    ] = None,
    scope: Annotated[
        ScopeName | None,
        typer.Option(help="Every party, or only your own resources. By default the folder's, else market."),
    ] = None,
    day: Annotated[
        date | None,
        typer.Option(parser=parse_date, metavar="DATE", help="Name the templates' folders for this day."),
    ] = None,
    rules: Annotated[
        Rules | None,
        typer.Option(help=f"The rules for days from {CURRENT_FROM}. By default the folder's, else 2010."),
    ] = None,
) -> None:
    """Make an empty market, with a template for each table that the era, scope and rules use.

    Fill in the tables that you need; the others may stay empty.

    No file is overwritten, so run it again with --day to add a day.
    """
    from settlement.market.templates import ANY_DAY, MarketKind, given_parameters, write_templates
    from settlement.storage.location import open_location
    from settlement.tariff.eras import ERAS, NODAL, era_of

    chosen = next((each for each in ERAS if each.name == era), era_of(day) if day else NODAL)
    if day and era_of(day) is not chosen:
        raise typer.BadParameter(f"{day} is in the {era_of(day)} era, not {chosen}", param_hint="--era")
    could_be_current = chosen is NODAL and (day is None or day >= CURRENT_FROM)
    if rules is Rules.CURRENT and not could_be_current:
        raise typer.BadParameter(
            f"the current rules settle only days from {CURRENT_FROM}", param_hint="--rules"
        )
    location = open_location(folder)
    given = given_parameters(location)
    scope = scope or ScopeName(given.get("scope", ScopeName.MARKET))
    if rules is None and "rules" in given and could_be_current:
        rules = Rules(given["rules"])
    written = write_templates(location, MarketKind(chosen, scope is ScopeName.MARKET, rules), day)
    if not written:
        note(f"{folder} already has every table.")
    else:
        what = "the current rules" if rules is Rules.CURRENT else f"the {chosen} era"
        note(f"Wrote {len(written)} files to {folder}, for {what} in {scope} scope.")
    given = {"scope": ScopeName.MARKET.value} | given_parameters(location)
    for name, value in (("scope", scope), ("rules", rules)):
        if value and value != given.get(name):
            note(f"Its parameters were left as they are: give {name} the value {value} there.")
    note("Next:")
    note("  1. Fill in reference/parties.csv and reference/resources.csv.")
    if day:
        note(f"  2. Fill in schedules.csv and meter.csv in days/{day}.")
    else:
        note(f"  2. Copy days/{ANY_DAY} to your trading day's name, and fill in schedules.csv and meter.csv.")
    if chosen is NODAL:
        note("  3. Put OASIS or EIA downloads in price_files, or fill in lmps.csv.")
    else:
        note(f"  3. Fill in prices.csv{' and published_prices.csv' * (scope is ScopeName.PARTICIPANT)}.")
    note(f"  4. settlement validate {shlex.quote(folder)} {day or ANY_DAY}")
