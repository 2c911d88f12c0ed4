"""`settlement dispute`."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from settlement.cli.arguments import (
    DateOption,
    Format,
    FormatOption,
    WithinArgument,
    parse_dollars,
    parse_period,
)
from settlement.cli.output import listing, warn
from settlement.core import clock
from settlement.core.period import Period, Stage
from settlement.core.rounding import cents, dollars, money

if TYPE_CHECKING:
    from settlement.billing.disputes.records import Dispute

app = typer.Typer(no_args_is_help=True, help="File and decide disputes of statements.")

_Number = Annotated[int, typer.Argument(metavar="NUMBER", help="The dispute's number.")]
_Note = Annotated[str | None, typer.Option(help="Why, for the record.")]
# Too long for a terminal; plain data has them.
_DETAILS = (
    *("run", "location", "intervals", "decided", "reason", "evidence", "note", "decided_by"),
    *("filed_by", "deadline_reason", "rerun_requested", "rerun"),
)
_Contact = Annotated[str | None, typer.Option(metavar="PERSON", help="The party's person.")]


class StatusChoice(StrEnum):
    OPEN = "open"
    ACCEPTED = "accepted"
    DENIED = "denied"
    WITHDRAWN = "withdrawn"


@app.command()
def file(
    period: Annotated[
        Period | None,
        typer.Argument(parser=parse_period, metavar="[PERIOD]", help="The statement's day or month."),
    ] = None,
    party: Annotated[str | None, typer.Option(help="Who disputes.")] = None,
    charge: Annotated[str | None, typer.Option(help="The charge's name or code.")] = None,
    amount: Annotated[
        Decimal | None,
        typer.Option(parser=parse_dollars, metavar="DOLLARS", help="By how much it overcharges."),
    ] = None,
    reason: Annotated[str | None, typer.Option(help="Why the statement is wrong.")] = None,
    evidence: Annotated[str | None, typer.Option(help="What shows it.")] = None,
    stage: Annotated[Stage | None, typer.Option(help="The statement's, if not the latest.")] = None,
    resource: Annotated[str | None, typer.Option(help="Only this resource's lines.")] = None,
    location: Annotated[str | None, typer.Option(help="Only this location's lines.")] = None,
    hours: Annotated[str | None, typer.Option(help="Only these hours, such as 7 or 1-3,7.")] = None,
    intervals: Annotated[str | None, typer.Option(help="Only these intervals of each hour.")] = None,
    source: Annotated[
        str | None, typer.Option("--from", metavar="FILE", help="A table of drafts, as `reconcile` writes.")
    ] = None,
    dated: DateOption = None,
) -> None:
    """File a dispute, or a table of them. One filed after its deadline is recorded as late."""
    needed = {"PERIOD": period, "--party": party, "--charge": charge, "--amount": amount, "--reason": reason}
    scope = (stage, resource, location, hours, intervals, evidence)
    if source and any(value is not None for value in (*needed.values(), *scope)):
        raise typer.BadParameter("the table holds each dispute's details: give only --from and --date")

    from settlement.billing.books.environment import Environment
    from settlement.billing.disputes import steps as disputes
    from settlement.tables.dispute_drafts import DisputeDraft

    if source:
        drafts, warnings = disputes.read_drafts(source)
        warn(warnings)
    elif period is None or party is None or charge is None or amount is None or reason is None:
        missing = ", ".join(name for name, value in needed.items() if value is None)
        raise typer.BadParameter(f"give {missing}; or a table of drafts with --from")
    else:
        drafts = [DisputeDraft(party, period, charge, amount, reason, *scope)]
    filed = disputes.file_disputes(Environment.from_variables(), drafts, dated or clock.today())
    for dispute in filed.new:
        print(f"Filed dispute {dispute.number}: {_claim(dispute)}. Its deadline is {dispute.deadline}.")
    for dispute in filed.repeated:
        print(f"Already filed as dispute {dispute.number}: {_claim(dispute)}.")
    if not drafts:
        print(f"{source} holds no disputes.")
    warn(filed.warnings)


@app.command("list")
def list_(
    period: WithinArgument = None,
    status: Annotated[StatusChoice | None, typer.Option(help="Only those in this state.")] = None,
    party: Annotated[str | None, typer.Option(help="Only this party's.")] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """List the disputes. CSV and JSON also have their reasons and evidence."""
    from settlement.billing.books.environment import Environment
    from settlement.billing.disputes.listing import list_disputes

    found = list_disputes(Environment.from_variables(), status, party, period)
    # Only the current rules name a statement's version.
    hidden = (*_DETAILS, "version") if found["version"].is_null().all() else _DETAILS
    listing(found.drop(hidden) if form is Format.TABLE else found, form)


@app.command()
def history(number: _Number, form: FormatOption = Format.TABLE) -> None:
    """List a dispute's filing, notes, contacts, requests for a re-run and decision."""
    from settlement.billing.books.environment import Environment
    from settlement.billing.disputes.listing import list_history

    listing(list_history(Environment.from_variables(), number), form)


@app.command("note")
def note_(
    number: _Number,
    text: Annotated[str, typer.Argument(metavar="TEXT", help="What was found, said or tried.")],
    contact: _Contact = None,
    dated: DateOption = None,
) -> None:
    """Keep a note with a dispute. With --contact it records a contact with the party (SABP 4.4.5)."""
    _add_entry(number, "contact" if contact else "note", text, contact, dated)


@app.command()
def request_rerun(
    number: _Number,
    reason: Annotated[str, typer.Option(help="Why the party requires a re-run.")],
    contact: _Contact = None,
    dated: DateOption = None,
) -> None:
    """Record a party's request for a re-run (SABP 4.5.1). It starts none."""
    _add_entry(number, "rerun_request", reason, contact, dated)


@app.command()
def accept(
    number: _Number,
    amount: Annotated[
        Decimal | None,
        typer.Option(
            parser=parse_dollars, metavar="DOLLARS", help="What is granted, if not the whole claim."
        ),
    ] = None,
    note: _Note = None,
    dated: DateOption = None,
) -> None:
    """Accept a dispute. Then correct the input: the next statement that moves its lines is linked to it."""
    _decide(number, StatusChoice.ACCEPTED, dated, note, None if amount is None else cents(amount))


@app.command()
def deny(number: _Number, note: _Note = None, dated: DateOption = None) -> None:
    """Deny a dispute."""
    _decide(number, StatusChoice.DENIED, dated, note)


@app.command()
def withdraw(number: _Number, note: _Note = None, dated: DateOption = None) -> None:
    """Withdraw an open dispute."""
    _decide(number, StatusChoice.WITHDRAWN, dated, note)


@app.command()
def link(number: _Number, run: Annotated[int, typer.Argument(metavar="RUN", help="The run's id.")]) -> None:
    """Name the run that corrects an accepted dispute, such as one with an adjustment on another day."""
    from settlement.billing.books.environment import Environment
    from settlement.billing.disputes import steps as disputes

    print(_state(disputes.link(Environment.from_variables(), number, run)))


def _add_entry(number: int, kind: str, text: str, contact: str | None, dated: date | None) -> None:
    from settlement.billing.books.environment import Environment
    from settlement.billing.disputes.records import EntryKind
    from settlement.billing.disputes.steps import add_entry

    new = add_entry(
        Environment.from_variables(), number, EntryKind(kind), text, dated or clock.today(), contact
    )
    print(f"{'Recorded' if new else 'Already recorded'} with dispute {number}.")


def _decide(
    number: int, status: StatusChoice, dated: date | None, note: str | None, granted: int | None = None
) -> None:
    from settlement.billing.books.environment import Environment
    from settlement.billing.disputes.records import Status
    from settlement.billing.disputes.steps import decide

    today = dated or clock.today()
    print(_state(decide(Environment.from_variables(), number, Status(status), today, granted, note)))


def _claim(dispute: Dispute) -> str:
    claim = dispute.claim
    return (
        f"{claim.party} claims {money(dollars(claim.claimed_cents))} of {claim.charge} in run {claim.run_id}"
    )


def _state(dispute: Dispute) -> str:
    granted = dispute.decision.granted_cents if dispute.decision else None
    amount = f" for {money(dollars(granted))}" if granted else ""
    correction = f", and corrected by run {dispute.correcting_run_id}" if dispute.correcting_run_id else ""
    return f"Dispute {dispute.number} is {dispute.status}{amount}{correction}."
