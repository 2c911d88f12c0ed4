"""Items: what statements hold beyond all that was billed for their period before."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import sqlalchemy as sa

from settlement.billing.invoices.invoice import ROUNDING_CHARGES, Invoice
from settlement.billing.invoices.records import BillingCycle, invoiced_totals
from settlement.billing.runs.history import ids_of
from settlement.billing.runs.records import Run, Totals, totals_of
from settlement.billing.statements.publication import PublicationPlan
from settlement.core.errors import Problem
from settlement.core.period import Period, Stage


@dataclass(frozen=True)
class DueStatements:
    """One period's statements at one stage: a run's, or for a month billed whole all its runs'."""

    period: Period
    stage: Stage
    runs: Sequence[Run]
    # The ISO's name for them, such as T+9B.
    version: str | None = None


@dataclass(frozen=True)
class BillingSelection:
    """What a month's or a week's invoices are to bill. All that follows is the same for both."""

    cycle: BillingCycle
    invoice_date: date
    payment_date: date
    # In the order of their stages.
    due: Sequence[DueStatements]
    # The runs that count as billed from now on.
    runs: Sequence[Run]
    publication: PublicationPlan
    # The runs whose kept input gives names, codes and bank details. The first that has one counts.
    sources: Sequence[Run]
    comments: Sequence[str] = ()


@dataclass(frozen=True)
class BillingChoice:
    """With no `selection`, there is nothing new to bill."""

    selection: BillingSelection | None = None
    warnings: Sequence[Problem] = ()


class Item(NamedTuple):
    period: Period
    stage: Stage
    party: str
    charge: str
    # The statements' amount less what was invoiced before. It is zero where nothing has changed.
    cents: int
    invoiced_before_cents: int = 0


def items_of(connection: sa.Connection, due: Sequence[DueStatements]) -> Iterator[Item]:
    invoiced: dict[Period, Totals] = {}
    for each in due:
        before = (
            invoiced[each.period] if each.period in invoiced else invoiced_totals(connection, each.period)
        )
        invoiced[each.period] = stated = totals_of(connection, ids_of(each.runs))
        for (party, charge), cents in differences(stated, before).items():
            yield Item(each.period, each.stage, party, charge, cents, before.get((party, charge), 0))


def items_on(invoice: Invoice) -> Iterator[Item]:
    """The items that an issued invoice bills. It does not say what each one's period was billed before."""
    party = invoice.customer.party
    for section in invoice.sections:
        for each in section.rows:
            for period, cents in each.net_by_period.items():
                yield Item(period, section.stage, party, each.charge, cents)
    if invoice.month and invoice.stage:
        for row in invoice.rows:
            if row.amount_cents and row.charge not in ROUNDING_CHARGES:
                yield Item(invoice.month, invoice.stage, party, row.charge, row.amount_cents)


def differences(stated: Totals, invoiced: Totals) -> Mapping[tuple[str, str], int]:
    """Stated less invoiced, for each party and charge that has an amount in either."""
    keys = sorted({key for totals in (stated, invoiced) for key, cents in totals.items() if cents})
    return {key: stated.get(key, 0) - invoiced.get(key, 0) for key in keys}
