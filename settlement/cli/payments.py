"""`settlement payments`."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated

import typer

from settlement.cli.arguments import (
    AcceptOption,
    DateOption,
    Format,
    FormatOption,
    MonthArgument,
    parse_date,
    parse_dollars,
    parse_period,
)
from settlement.cli.output import listing, note, warn
from settlement.core import clock
from settlement.core.errors import Effect, InputError, SettlementError
from settlement.core.period import Period
from settlement.core.rounding import cents

if TYPE_CHECKING:
    from settlement.billing.books.environment import Environment
    from settlement.billing.payments.paying import Cleared

app = typer.Typer(no_args_is_help=True, help="Load receipts, clear invoices, and read the ledger.")

_DryRun = Annotated[bool, typer.Option("--dry-run", help="Show the payments, and book nothing.")]
# Too wide for a terminal; plain data has them.
_COVER_DETAILS = ("cash", "letter_of_credit", "unsecured_limit", "prepayments")
_Dates = Annotated[
    Period | None,
    typer.Argument(parser=parse_period, metavar="[PERIOD]", help="Only what is dated in this day or month."),
]


@app.command()
def load(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="A file or folder, on disk or at s3://.")],
    table: Annotated[str | None, typer.Option(help="The table, if the file's name does not say.")] = None,
    accept: AcceptOption = None,
) -> None:
    """Book receipts and the other tables of payments.

    They are receipts, prepayments, surplus_deposits, interest_rates, settlement_accounts and security.
    A row that was loaded before adds nothing. One that looks like a slip waits for --accept.
    """
    from settlement.billing.payments.loading.load import load_payments

    loaded = load_payments(_environment(), source, table, accept or ())
    warn(loaded.warnings)
    if not loaded.tables:
        raise SettlementError(f"{source} holds no table of payments, such as receipts.csv")
    print(f"Rows booked: {loaded.added:,}. Loaded before: {loaded.repeated:,}.")
    if loaded.held:
        note("The rows below are not booked. The others are, and clearing can go on.")
        raise InputError(loaded.held)


@app.command()
def clear(
    dated: DateOption = None,
    dry_run: _DryRun = False,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Clear the invoices that are due, and list what to pay.

    Late receipts are shared out too. Load the receipts first:
    what is unpaid on its Payment Date is recorded as a default.
    """
    from settlement.billing.payments.paying import clear_payments

    _show(clear_payments(_environment(), dated or clock.today(), dry_run, accept or ()), dry_run, form)


@app.command()
def surplus(
    threshold: Annotated[
        Decimal, typer.Option(parser=parse_dollars, metavar="DOLLARS", help="What the board keeps back.")
    ],
    year: Annotated[int | None, typer.Option(help="Count only the GMC for this year's months.")] = None,
    dated: DateOption = None,
    dry_run: _DryRun = False,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Pay out the Surplus Account above a threshold.

    It is split by the GMC that each party was billed.
    """
    if threshold < 0:
        raise typer.BadParameter("it cannot be negative", param_hint="--threshold")
    from settlement.billing.payments.paying import distribute_surplus

    paid = distribute_surplus(
        _environment(), cents(threshold), dated or clock.today(), year, dry_run, accept or ()
    )
    _show(paid, dry_run, form)


@app.command()
def draw(
    party: Annotated[str, typer.Argument(metavar="PARTY", help="The party in default.")],
    amount: Annotated[
        Decimal | None,
        typer.Option(parser=parse_dollars, metavar="DOLLARS", help="How much, if not all that is overdue."),
    ] = None,
    dated: DateOption = None,
    dry_run: _DryRun = False,
    accept: AcceptOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Draw a party's security to meet its default, and list what to pay from it.

    Cash is drawn first, then letters of credit. Do not load the money as a receipt too.
    """
    from settlement.billing.payments.paying import draw_security

    asked = None if amount is None else cents(amount)
    _show(
        draw_security(_environment(), party, dated or clock.today(), asked, dry_run, accept or ()),
        dry_run,
        form,
    )


@app.command()
def credit(
    dated: DateOption = None,
    party: Annotated[str | None, typer.Option(help="Only this party's.")] = None,
    notify: Annotated[bool, typer.Option("--notify", help="Also give notice of each new call.")] = False,
    form: FormatOption = Format.TABLE,
) -> None:
    """List each party's exposure against its security and prepayments.

    Above 90% it recommends more, and above 100% it calls for more within two Business Days.
    """
    if notify and party:
        raise typer.BadParameter(
            "calls go to every party that is short: leave out --party", param_hint="--notify"
        )
    from settlement.billing.payments.credit import call_for_security, credit_warnings, list_credit

    environment, on = _environment(), dated or clock.today()
    if notify:
        warn(call_for_security(environment, on))
    found = list_credit(environment, on, party)
    warn(credit_warnings(environment))
    listing(found.drop(_COVER_DETAILS) if form is Format.TABLE else found, form)


@app.command()
def bank_failure(
    payment_date: Annotated[date, typer.Argument(parser=parse_date, metavar="PAYMENT_DATE")],
    cause: Annotated[str, typer.Option(help="What failed.")],
    method: Annotated[str, typer.Option(help="How payment will be made instead.")],
    expected: Annotated[str, typer.Option(help="When payment is expected.")],
    party: Annotated[str | None, typer.Option(help="The debtor, if the failure is at its own bank.")] = None,
    dated: DateOption = None,
) -> None:
    """Tell a Payment Date's debtors and creditors of a failure at the ISO's bank (SABP 6.6)."""
    from settlement.billing.payments.bank_failure import notify_bank_failure

    notified = notify_bank_failure(
        _environment(), payment_date, dated or clock.today(), cause, method, expected, party
    )
    print("\n".join(notified.uris) or "These notices were given before.")
    warn(notified.warnings)


@app.command()
def ageing(dated: DateOption = None, form: FormatOption = Format.TABLE) -> None:
    """List what each party is overdue, by the days since the Payment Date."""
    from settlement.billing.payments.reporting import list_ageing

    listing(list_ageing(_environment(), dated or clock.today()), form)


@app.command()
def history(
    table: Annotated[
        str, typer.Argument(metavar="TABLE", help="settlement_accounts, interest_rates or security.")
    ],
    form: FormatOption = Format.TABLE,
) -> None:
    """List the rows that were loaded of a table, with their corrections."""
    from settlement.billing.payments.reporting import list_versions

    listing(list_versions(_environment(), table), form)


@app.command()
def balances(dated: DateOption = None, form: FormatOption = Format.TABLE) -> None:
    """List each party's balance and prepayments. A positive balance is due to the ISO."""
    from settlement.billing.payments.reporting import list_balances

    listing(list_balances(_environment(), dated or clock.today()), form)


@app.command()
def defaults(dated: DateOption = None, form: FormatOption = Format.TABLE) -> None:
    """List the defaults, and what is still outstanding."""
    from settlement.billing.payments.reporting import list_defaults

    listing(list_defaults(_environment(), dated or clock.today()), form)


@app.command()
def statement(
    party: Annotated[str, typer.Argument(metavar="PARTY")],
    period: _Dates = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """List a party's account, with its running balances."""
    from settlement.billing.payments.reporting import list_movements

    listing(list_movements(_environment(), party, period), form)


@app.command()
def journal(period: _Dates = None, form: FormatOption = Format.TABLE) -> None:
    """List the general ledger's debits and credits."""
    from settlement.billing.payments.reporting import list_journal, scope_warnings

    warn(scope_warnings(_environment()))
    listing(list_journal(_environment(), period), form)


@app.command()
def accounts(dated: DateOption = None, form: FormatOption = Format.TABLE) -> None:
    """List the trial balance. The party row has receivables as its debit, and payables as its credit."""
    from settlement.billing.payments.reporting import list_accounts, scope_warnings

    warn(scope_warnings(_environment()))
    listing(list_accounts(_environment(), dated or clock.today()), form)


@app.command()
def publish(month: MonthArgument) -> None:
    """Store a calendar month's journal and account statements."""
    from settlement.billing.payments.publishing import publish_accounts

    print("\n".join(publish_accounts(_environment(), month)))


@app.command()
def close(
    month: MonthArgument,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only check that it can be closed.")] = False,
) -> None:
    """Publish a calendar month, and lock it and all earlier months for good."""
    from settlement.billing.payments.closing import close_month

    closed = close_month(_environment(), month, dry_run)
    warn(closed.warnings)
    for uri in closed.uris:
        print(uri)
    note(
        f"{month} can be closed. This was a dry run." if dry_run else f"The books are closed through {month}."
    )


def _environment() -> Environment:
    from settlement.billing.books.environment import Environment

    return Environment.from_variables()


def _show(cleared: Cleared, dry_run: bool, form: Format) -> None:
    # All of them, as each names a party or a file that the operator must see to.
    warn([*cleared.defaults, *cleared.warnings], most=None)
    if form is not Format.TABLE:
        listing(cleared.instructions, form)
    elif not cleared.instructions.is_empty():
        listing(cleared.instructions.select("date", "party", "payee", "amount", "description"), form)
    elif cleared.uris:
        print("This date's payments were instructed before. See that the bank has each file, once.")
    else:
        print("There is nothing new to pay.")
    new = cleared.uris[-1:] if cleared.instructions.height and not dry_run else ()
    for uri in cleared.uris:
        note(f"Payment instructions{'' if uri in new else ', of an earlier run'}: {uri}")
    if cleared.earlier_uri:
        note(f"The last instructions, of an earlier date: {cleared.earlier_uri}")
    if dry_run:
        slips = dict.fromkeys(each.code for each in cleared.warnings if each.effect is Effect.SLIP)
        needs = (
            " To book it as it is, add: " + " ".join(f"--accept {code}" for code in slips) if slips else ""
        )
        note(f"This was a dry run: nothing was booked.{needs}")
