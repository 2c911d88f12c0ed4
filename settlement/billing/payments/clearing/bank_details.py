"""Where each creditor is paid on a day."""

from datetime import date

import sqlalchemy as sa

from settlement.billing.payments.registers import ACCOUNT_REGISTER, SettlementAccount
from settlement.core.bank_numbers import details_fault


def accounts_in_force(connection: sa.Connection, on: date) -> dict[str, SettlementAccount]:
    return {each.party: each for each in ACCOUNT_REGISTER.latest(connection) if each.date <= on}


def why_unpayable(account: SettlementAccount | None) -> str | None:
    """The cause, if details are missing, or are damaged ones that were booked before loading checked them."""
    if account is None:
        return "it has no row in settlement_accounts"
    fault = details_fault(account.account, account.routing)
    return fault and f"it has the {fault}"


def payable_parties(connection: sa.Connection, on: date) -> set[str]:
    return {party for party, own in accounts_in_force(connection, on).items() if not why_unpayable(own)}
