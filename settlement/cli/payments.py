"""`settlement payments`."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated

import typer

from settlement.cli.arguments import (
    DateOption,
    Format,
    FormatOption,
    MonthArgument,
    parse_dollars,
    parse_period,
)
from settlement.cli.output import listing, note, warn
from settlement.core import clock
from settlement.core.errors import SettlementError
from settlement.core.period import Period
from settlement.core.rounding import cents

if TYPE_CHECKING:
    from settlement.books.environment import Environment
    from settlement.payments.steps import Cleared

app = typer.Typer(no_args_is_help=True, help="Load receipts, clear invoices, and read the ledger.")

_DryRun = Annotated[bool, typer.Option("--dry-run", help="Show the payments, and book nothing.")]
_Dates = Annotated[
    Period | None,
    typer.Argument(parser=parse_period, metavar="[PERIOD]", help="Only what is dated in this day or month."),
]


@app.command()
def load(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="A file or folder, on disk or at s3://.")],
    table: Annotated[str | None, typer.Option(help="The table, if the file's name does not say.")] = None,
) -> None:
    """Book receipts and the other tables of payments.

    They are receipts, prepayments, surplus_deposits, interest_rates and settlement_accounts.
    A row that was loaded before adds nothing.
    """
    from settlement.payments.steps import load_payments

    loaded = load_payments(_environment(), source, table)
    warn(loaded.warnings)
    if not loaded.tables:
        raise SettlementError(f"{source} holds no table of payments, such as receipts.csv")
    print(f"Rows booked: {loaded.added:,}. Loaded before: {loaded.repeated:,}.")


@app.command()
def clear(dated: DateOption = None, dry_run: _DryRun = False, form: FormatOption = Format.TABLE) -> None:
    """Clear the invoices that are due, and list what to pay.

    Late receipts are shared out too. Load the receipts first:
    what is unpaid on its Payment Date is recorded as a default.
    """
    from settlement.payments.steps import clear_payments, refuse_before_payment_time

    environment, on = _environment(), _by_now(dated, dry_run)
    if not dry_run:
        refuse_before_payment_time(environment, on, clock.now())
    _show(clear_payments(environment, on, dry_run), dry_run, form)


@app.command()
def surplus(
    threshold: Annotated[
        Decimal, typer.Option(parser=parse_dollars, metavar="DOLLARS", help="What the board keeps back.")
    ],
    year: Annotated[int | None, typer.Option(help="Count only the GMC for this year's months.")] = None,
    dated: DateOption = None,
    dry_run: _DryRun = False,
    form: FormatOption = Format.TABLE,
) -> None:
    """Pay out the Surplus Account above a threshold.

    It is split by the GMC that each party was billed.
    """
    if threshold < 0:
        raise typer.BadParameter("it cannot be negative", param_hint="--threshold")
    from settlement.payments.steps import distribute_surplus

    paid = distribute_surplus(_environment(), cents(threshold), _by_now(dated, dry_run), year, dry_run)
    _show(paid, dry_run, form)


@app.command()
def balances(dated: DateOption = None, form: FormatOption = Format.TABLE) -> None:
    """List each party's balance and prepayments. A positive balance is due to the ISO."""
    from settlement.payments.reporting import list_balances

    listing(list_balances(_environment(), dated or clock.today()), form)


@app.command()
def defaults(form: FormatOption = Format.TABLE) -> None:
    """List the defaults, and what is still outstanding."""
    from settlement.payments.reporting import list_defaults

    listing(list_defaults(_environment()), form)


@app.command()
def statement(
    party: Annotated[str, typer.Argument(metavar="PARTY")],
    period: _Dates = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """List a party's account, with its running balances."""
    from settlement.payments.reporting import list_movements

    listing(list_movements(_environment(), party, period), form)


@app.command()
def journal(period: _Dates = None, form: FormatOption = Format.TABLE) -> None:
    """List the general ledger's debits and credits."""
    from settlement.payments.reporting import list_journal

    listing(list_journal(_environment(), period), form)


@app.command()
def accounts(dated: DateOption = None, form: FormatOption = Format.TABLE) -> None:
    """List the trial balance of the ledger's accounts."""
    from settlement.payments.reporting import list_accounts

    listing(list_accounts(_environment(), dated or clock.today()), form)


@app.command()
def publish(month: MonthArgument) -> None:
    """Store a calendar month's journal and account statements."""
    from settlement.payments.reporting import publish_accounts

    print("\n".join(publish_accounts(_environment(), month)))


def _environment() -> Environment:
    from settlement.books.environment import Environment

    return Environment.from_variables()


def _by_now(dated: date | None, dry_run: bool) -> date:
    if dated and dated > clock.today() and not dry_run:
        raise SettlementError(f"{dated} has not come yet: look ahead with --dry-run")
    return dated or clock.today()


def _show(cleared: Cleared, dry_run: bool, form: Format) -> None:
    warn(cleared.warnings)
    if form is not Format.TABLE:
        listing(cleared.instructions, form)
    elif cleared.instructions.is_empty():
        print(
            "An earlier clearing's instructions were missing."
            if cleared.uris
            else "There is nothing new to pay."
        )
    else:
        listing(cleared.instructions.select("date", "party", "payee", "amount", "description"), form)
    for uri in cleared.uris:
        note(f"Payment instructions: {uri}")
    if dry_run:
        note("This was a dry run: nothing was booked.")
