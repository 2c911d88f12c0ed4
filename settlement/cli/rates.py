"""`settlement rates`."""

import re
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Annotated

import typer

from settlement.cli.arguments import AcceptOption, Format, FormatOption, parse_date
from settlement.cli.workpapers import (
    FolderArgument,
    OutOption,
    ReplaceOption,
    YearArgument,
    deliver,
    parse_day,
)

app = typer.Typer(
    no_args_is_help=True,
    help="Make rates, each with a workpaper.\n\nAdd a table `filed` (step, value) to a job's folder to check"
    " a filing against it.",
)


class Capital(StrEnum):
    GREATER = "greater"
    COVERAGE = "coverage"
    CASH = "cash"
    BOTH = "both"


def _parse_share(text: str) -> Decimal:
    if not re.fullmatch(r"[01](\.\d{0,6})?|\.\d{1,6}", text, re.ASCII) or Decimal(text) > 1:
        raise typer.BadParameter(f"{text!r} is not a fraction from 0 to 1, such as 0.25")
    return Decimal(text)


CoverageOption = Annotated[
    Decimal | None,
    typer.Option(
        parser=_parse_share, metavar="SHARE", help="Coverage of senior lien debt service, if not 0.25."
    ),
]


@app.command()
def three_part(
    folder: FolderArgument,
    year: YearArgument,
    out: OutOption,
    capital: Annotated[
        Capital,
        typer.Option(help="Recover debt service coverage, cash-funded capital, both, or the greater."),
    ] = Capital.GREATER,
    coverage: CoverageOption = None,
    replace: ReplaceOption = False,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """The three-part Grid Management Charge of 2002.

    Reads budget, cost_shares and volumes. Writes a market's parameters.
    """
    from settlement.studies.rates.three_part import JOB

    deliver(JOB.run(folder, year, capital, coverage), out, replace, form, accept)


@app.command()
def eight_part(
    folder: FolderArgument,
    year: YearArgument,
    out: OutOption,
    coverage: CoverageOption = None,
    reserve: Annotated[
        Decimal | None,
        typer.Option(
            parser=_parse_share, metavar="SHARE", help="The reserve's share of operating costs, if not 0.15."
        ),
    ] = None,
    halve_shortfall: Annotated[
        bool, typer.Option("--halve-shortfall", help="Refill the reserve over two years.")
    ] = False,
    replace: ReplaceOption = False,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """The eight-part Grid Management Charge of 2010, by the tariff's allocation tables.

    Reads budget, cost_shares and volumes. Writes a market's parameters.
    """
    from settlement.studies.rates.eight_part import JOB
    from settlement.studies.rates.eight_part_costs import Covenants

    deliver(JOB.run(folder, year, Covenants(coverage, reserve, halve_shortfall)), out, replace, form, accept)


@app.command()
def quarterly(
    folder: FolderArgument,
    on: Annotated[
        date, typer.Argument(parser=parse_day, metavar="DATE", help="The day of the new estimates.")
    ],
    out: OutOption,
    replace: ReplaceOption = False,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Adjust each Grid Management Charge rate whose volume estimate has moved far enough.

    Reads a market's parameters, and estimates. Writes the whole parameters table again.
    """
    from settlement.studies.rates.quarterly import JOB

    deliver(JOB.run(folder, on), out, replace, form, accept)


@app.command()
def access(
    folder: FolderArgument,
    year: YearArgument,
    out: OutOption,
    transition_date: Annotated[
        date | None,
        typer.Option(
            parser=parse_date, metavar="DATE", help="The market's tac_transition_date, if not 2001-01-01."
        ),
    ] = None,
    replace: ReplaceOption = False,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Access rates by area, with transition amounts, their caps and the balancing account.

    Reads transmission_owners, and optionally transition_terms, balancing_accounts and low_voltage_projects.

    Writes the rates, and a market's transmission_owners and low_voltage_projects.
    """
    from settlement.studies.rates.access import JOB

    deliver(JOB.run(folder, year, transition_date), out, replace, form, accept)


@app.command()
def voltage(
    folder: FolderArgument,
    year: YearArgument,
    out: OutOption,
    replace: ReplaceOption = False,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Divide each owner's revenue requirement between high and low voltage.

    Reads owners and costs, and optionally existing_contracts, trba_credits and low_voltage_projects.

    Writes transmission_owners and low_voltage_projects.
    """
    from settlement.studies.rates.voltage import JOB

    deliver(JOB.run(folder, year), out, replace, form, accept)


@app.command()
def forecast_fee(
    folder: FolderArgument,
    year: YearArgument,
    out: OutOption,
    replace: ReplaceOption = False,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """The forecast fee of intermittent resources.

    Reads forecast_costs and projected_energy. Writes a market's parameters.
    """
    from settlement.studies.rates.forecast_fee import JOB

    deliver(JOB.run(folder, year), out, replace, form, accept)
