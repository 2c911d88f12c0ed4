"""`settlement init`."""

import shlex
import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from settlement.cli.arguments import parse_period
from settlement.cli.output import note
from settlement.core.errors import SettlementError
from settlement.core.period import Period
from settlement.core.words import counted
from settlement.tariff.eras import ERAS, NODAL, era_of
from settlement.tariff.gmc_rates import RATES
from settlement.tariff.parameters import DEFINITIONS
from settlement.tariff.rules import CURRENT_FROM, Rules

if TYPE_CHECKING:
    from settlement.market.templates import NewMarket

app = typer.Typer()

_SCOPES = DEFINITIONS["scope"].choices
_WHO = {
    "participant": "you check the ISO's bill for your own resources",
    "coordinator": "you pass the ISO's bill on to your customers",
    "market": "you operate a whole market, and have every party's data",
}


class EraName(StrEnum):
    BEEP = "beep"
    PHASE_1B = "phase1b"
    NODAL = "nodal"


def _parse_scope(text: str) -> str:
    if (scope := text.strip().lower()) not in _SCOPES:
        raise typer.BadParameter(f"{text!r} is not one of {', '.join(_SCOPES)}")
    return scope


@app.command()
def init(
    folder: Annotated[str, typer.Argument(metavar="FOLDER", help="A folder or an s3:// prefix.")],
    scope: Annotated[
        str | None,
        typer.Option(
            parser=_parse_scope,
            metavar="|".join(_SCOPES),
            help="Whose data it holds. By default the folder's; a new market is asked.",
        ),
    ] = None,
    period: Annotated[
        Period | None,
        typer.Option(
            "--month",
            "--day",
            parser=parse_period,
            metavar="PERIOD",
            help="The first month or day that you will settle. A day gets a folder of templates.",
        ),
    ] = None,
    table: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Write this table's template too, or all. May be repeated."),
    ] = None,
    era: Annotated[
        EraName | None, typer.Option(help="The era of its days. By default that of the period, else nodal.")
    ] = None,
    rules: Annotated[
        Rules | None,
        typer.Option(help=f"The rules for days from {CURRENT_FROM}. By default the folder's, else current."),
    ] = None,
) -> None:
    """Make an empty market, with the folders and the templates that its scope needs.

    No file is overwritten, so run it again to add a day or a table.
    """
    from settlement.market.templates import NewMarket, given_parameters, write_templates
    from settlement.storage.location import open_location

    usual_era = era_of(period.first) if period else NODAL
    chosen = next((each for each in ERAS if each.name == era), usual_era)
    if period and usual_era is not chosen:
        raise typer.BadParameter(f"{period} is in the {usual_era} era, not {chosen}", param_hint="--era")
    could_be_current = chosen is NODAL and (period is None or period.first >= CURRENT_FROM)
    if rules is Rules.CURRENT and not could_be_current:
        raise typer.BadParameter(
            f"the current rules settle only days from {CURRENT_FROM}", param_hint="--rules"
        )
    location = open_location(folder)
    given = given_parameters(location)
    scope = scope or given.get("scope") or _ask_for_scope()
    in_force = Rules(rules or given.get("rules", Rules.CURRENT)) if could_be_current else Rules.OF_2010
    if scope == "coordinator" and in_force is not Rules.CURRENT:
        raise SettlementError(f"a coordinator needs the current rules, which settle days from {CURRENT_FROM}")
    setup = NewMarket(chosen, scope, in_force, period, names_rules=could_be_current or rules is not None)
    written = write_templates(location, setup, table or ())
    is_adding = bool(table and given)
    if written and is_adding:
        note(f"Wrote {', '.join(written)} to {folder}.")
    elif written:
        what = "the current rules" if in_force is Rules.CURRENT else f"the {chosen} era"
        note(f"Wrote {counted(len(written), 'file')} to {folder}, for {what} in {scope} scope.")
    else:
        note(f"{folder} already has these tables.")
    given = given_parameters(location)
    for name, value in (("scope", scope), ("rules", rules)):
        if value and value != given.get(name):
            note(f"Its parameters were left as they are: give {name} the value {value} there.")
    if is_adding:
        return
    note("Next:")
    for number, step in enumerate(_next_steps(shlex.quote(folder), setup, set(given)), 1):
        note(f"  {number}. {step}")
    note("For the template of another table, such as crrs or contracts, run this again with --table NAME.")


def _ask_for_scope() -> str:
    """No scope is a safe guess: a participant's data, taken for a whole market, gives its own bill back."""
    choices = "\n".join(f"  {scope:12} {who}" for scope, who in _WHO.items())
    if not sys.stdin.isatty():
        raise SettlementError(f"say whose data the market holds, with --scope and one of:\n{choices}")
    note(f"Whose data will the market hold?\n{choices}")
    scope: str = typer.prompt("Scope", value_proc=_parse_scope, err=True)
    return scope


def _next_steps(folder: str, setup: "NewMarket", parameters: set[str]) -> list[str]:
    steps = ["Fill in reference/parties.csv and reference/resources.csv."]
    if is_coordinator := setup.scope == "coordinator":
        steps.append("Put your own name in reference/issuer.csv, and your account in bank_accounts.csv.")
    if setup.rules is Rules.CURRENT:
        steps.append(_rates_step(setup, parameters))
    is_by_hand = not setup.takes_downloads or (setup.period and not setup.period.is_month)
    period = setup.period or (setup.day if is_by_hand else "YYYY-MM")
    if not is_by_hand:
        return [
            *steps,
            "Put awards in feeds/awards, meter data in feeds/meter, and the ISO's bills in statements.",
            f"settlement prices fetch {folder} {period}    (or put downloads in price_files)",
            f"settlement status {folder} {period}",
            *[f"settlement run {folder} FIRST..LAST --stage preliminary"] * is_coordinator,
        ]
    if setup.period and not setup.period.is_month:
        steps.append(f"Fill in schedules.csv and meter.csv in days/{setup.day}.")
    else:
        steps.append(f"Copy days/{setup.day} to each day's name, and fill in schedules.csv and meter.csv.")
    if setup.era is NODAL:
        steps.append("Put OASIS or EIA downloads in price_files, or fill in lmps.csv.")
    else:
        steps.append(f"Fill in prices.csv{' and published_prices.csv' * (not setup.whole_market)}.")
    return [*steps, f"settlement validate {folder} {period}"]


def _rates_step(setup: "NewMarket", parameters: set[str]) -> str:
    known = [name for name in RATES if name in parameters]
    unset = ", ".join(name for name in RATES if name not in parameters)
    confirm = f" confirm {' and '.join(known)} against the ISO's published rates" if known else ""
    why = "0 where none is due" if setup.whole_market else "to have those charges checked"
    add = f" add {unset} ({why})" if unset else ""
    return f"In reference/parameters.csv,{', and'.join(filter(None, [confirm, add]))}."
