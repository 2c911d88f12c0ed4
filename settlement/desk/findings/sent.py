"""Follows the disputes of the table `sent_disputes` through the later versions of their statements."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from settlement.core.errors import InputError, Problem
from settlement.core.rounding import money
from settlement.core.words import suggestion
from settlement.desk.comparison.comparison import Comparison
from settlement.desk.desk import Desk
from settlement.desk.findings.classifying import Finding, Kind
from settlement.desk.findings.ramping import PAIRED
from settlement.market.adding import add_row
from settlement.market.files import STATEMENTS
from settlement.market.folder import MarketFiles
from settlement.market.statements.versions import StatementVersion, version_named
from settlement.storage.location import Location
from settlement.tables.amounts import total
from settlement.tables.schema import FILE, ROW
from settlement.tables.selection import label_of

SENT, PAID, PARTLY_PAID, NOT_PAID = "sent", "paid", "partly_paid", "not_paid"


@dataclass(frozen=True)
class SentDispute:
    ticket: str
    day: date
    version: StatementVersion
    code: str
    resource: str | None
    amount: Decimal


def sent_disputes(desk: Desk, days: Sequence[date]) -> list[SentDispute]:
    """Those of the days, the earliest version first. Raises InputError for one that names no statement."""
    if not isinstance(desk.market, MarketFiles):
        return []
    rows = desk.market.reference("sent_disputes")
    if rows.height:
        # A slip in the day would otherwise put the dispute outside every period that is looked at.
        rows = rows.filter(pl.col("day").is_in(days) | ~pl.col("day").is_in(desk.stated_days))
    found, errors = [], list[Problem]()
    for row in rows.iter_rows(named=True):
        day, name = row["day"], row["version"]
        statements = desk.statements(day)
        if version := statements.named(day, name):
            errors += _unknown_resource(desk.market, row, statements.rows)
            found.append(
                SentDispute(row["ticket"], day, version, row["code"], row["resource"], row["amount"])
            )
            continue
        try:
            issued = version_named(name, day, statements.calendar).issued
            if desk.known_on and day in desk.stated_days and (not issued or issued > desk.known_on):
                continue
            cause = f"{STATEMENTS} has no {name} of {day}, which ticket {row['ticket']} disputes"
        except ValueError as error:
            cause = str(error)
        errors.append(Problem("no_such_statement", cause, row[FILE], row[ROW], "version", name))
    if errors:
        raise InputError(errors)
    return sorted(found, key=lambda each: each.version.order)


def _unknown_resource(market: MarketFiles, row: Mapping[str, Any], stated: pl.DataFrame) -> Iterator[Problem]:
    """Under a misspelt id, a dispute would never be seen to be paid."""
    listed, name = market.reference("resources")["resource"].to_list(), row["resource"]
    if name and name not in listed and name not in stated["resource"]:
        cause = f"it is neither in resources nor on the statement{suggestion(name, listed)}"
        yield Problem("unknown_id", cause, row[FILE], row[ROW], "resource", name)


def mark_sent(market: Location, finding: Finding, ticket: str) -> None:
    """Adds the finding to the table, under the ISO's ticket."""
    row = {name: getattr(finding, name) for name in ("day", "version", "code", "resource", "amount")}
    add_row(market, "sent_disputes", {name: str(row[name] or "") for name in row} | {"ticket": ticket})


def followed(desk: Desk, found: Sequence[Finding], disputes: Sequence[SentDispute]) -> list[Finding]:
    """The findings with their tickets, and one more for each dispute that has no finding.

    What was sent against the latest version needs nothing more. What a later one still has is open again.
    """
    found = list(found)
    for sent in disputes:
        latest = desk.version(sent.day)
        if latest is None or latest.order < sent.version.order:
            continue
        outcome, words = _outcome(desk, sent, latest)
        its = [at for at, each in enumerate(found) if _is_about(sent, each)]
        for at in its:
            each = found[at]
            kind = Kind.SENT if outcome == SENT or each.kind is Kind.SENT else each.kind
            found[at] = replace(
                each, kind=kind, cause=f"{words} {each.cause}", ticket=sent.ticket, outcome=outcome
            )
        if not its:
            comparison = desk.compare([sent.day])
            found.append(
                Finding(
                    comparison=comparison,
                    day=sent.day,
                    version=latest.name,
                    charge=label_of(sent.code, comparison.catalogue),
                    resource=sent.resource,
                    amount=sent.amount,
                    kind=Kind.SENT,
                    cause=words,
                    ticket=sent.ticket,
                    outcome=outcome,
                )
            )
    return found


def _is_about(sent: SentDispute, finding: Finding) -> bool:
    is_same = (finding.day, finding.code) == (sent.day, sent.code) and sent.resource in (
        None,
        finding.resource,
    )
    return is_same and finding.kind is not Kind.KNOWN


def _outcome(desk: Desk, sent: SentDispute, latest: StatementVersion) -> tuple[str, str]:
    claim = f"Ticket {sent.ticket} claims {money(sent.amount)} of {sent.version.name}"
    if latest.order == sent.version.order:
        return SENT, f"{claim}, and no later version has come."
    then = desk.choosing(lambda _, day: sent.version if day == sent.day else desk.version(day))
    (stated, ours), (stated_now, ours_now) = (
        _amounts(each.compare([sent.day]), sent) for each in (then, desk)
    )
    # A true-up of the meter moves both sides, and pays no claim. If we agreed at first, it is the claim.
    paid = stated - stated_now - (ours - ours_now if stated != ours else 0)
    if paid * sent.amount <= 0:
        return NOT_PAID, f"{claim}, and {latest.name} has not paid it."
    if abs(paid) < abs(sent.amount):
        return PARTLY_PAID, f"{claim}, and {latest.name} has paid {money(paid)} of it."
    return PAID, f"{claim}, and {latest.name} has paid it."


def _amounts(comparison: Comparison, sent: SentDispute) -> tuple[Decimal, Decimal]:
    """What the statement and our lines have for the disputed code and resource."""
    label = label_of(sent.code, comparison.catalogue)
    theirs, ours = comparison.sides(sent.day, PAIRED if label in PAIRED else [label], None, sent.resource)
    return total(theirs["amount"]), total(ours["amount"])
