"""`payments load`: books a source's new rows."""

from collections.abc import Collection
from dataclasses import dataclass

from settlement.billing.books.acceptances import record_accepted
from settlement.billing.books.environment import Environment
from settlement.billing.documents.journals import changed_published_months
from settlement.billing.documents.keys import NoticeKind
from settlement.billing.notices.giving import deliver_notices
from settlement.billing.notices.records import add_notices
from settlement.billing.payments.completing import complete_store
from settlement.billing.payments.loading.files import read_payment_files
from settlement.billing.payments.loading.money import load_money
from settlement.billing.payments.loading.registers import (
    load_interest_rates,
    load_security,
    load_settlement_accounts,
)
from settlement.billing.payments.loading.review import Review
from settlement.billing.payments.notices import reopening_notices
from settlement.billing.payments.tables import INTEREST_RATES, SECURITY, SETTLEMENT_ACCOUNTS
from settlement.billing.runs.requests import login
from settlement.core.acceptance import require_accepted
from settlement.core.errors import InputError, Problem
from settlement.core.words import shown

# Bank details come first, as they may bring in a party that the other tables name.
_REFERENCE_LOADERS = {
    SETTLEMENT_ACCOUNTS.name: load_settlement_accounts,
    INTEREST_RATES.name: load_interest_rates,
    SECURITY.name: load_security,
}


@dataclass(frozen=True)
class Loaded:
    added: int = 0
    repeated: int = 0
    warnings: tuple[Problem, ...] = ()
    # The tables that were found, with rows or without.
    tables: tuple[str, ...] = ()
    # The slips of the rows that were not booked. `accept` books them.
    held: tuple[Problem, ...] = ()


def load_payments(
    environment: Environment,
    url: str,
    table: str | None = None,
    accept: Collection[str] = (),
    by: str | None = None,
) -> Loaded:
    """Loads a folder or one file. A folder that does not exist holds nothing.

    A row that was loaded before adds nothing. One that looks like a slip is held back, so that it stops
    nobody else's money. Any other problem refuses the whole load: InputError names them all.
    """
    frames, warnings = read_payment_files(url, table)
    accepted = require_accepted(warnings, accept)
    rows = {name: frame.to_dicts() for name, frame in frames.items() if frame.height}
    if not rows:
        return Loaded(warnings=warnings, tables=tuple(frames))
    review = Review(accept, warnings=[*complete_store(environment), *warnings])
    with environment.books.transaction() as connection:
        added = sum(
            load(connection, rows[name], review) for name, load in _REFERENCE_LOADERS.items() if name in rows
        )
        booked = load_money(connection, rows, review)
        if review.errors:
            raise InputError([*review.errors, *review.held])
        added += sum(1 for each in booked if each.reference)
        if added:
            record_accepted(
                connection, f"payments load {shown(url)}", [*accepted, *review.accepted], by or login()
            )
        notices = add_notices(connection, environment.store, reopening_notices(connection, booked))
        review.warnings += (Problem("default", f"{each.party}: {each.summary}") for each in notices)
        review.warnings += changed_published_months(connection, (each.date for each in booked))
    if notices:
        review.warnings += deliver_notices(environment, NoticeKind.DEFAULT).warnings
    repeated = sum(map(len, rows.values())) - added - len({(each.file, each.row) for each in review.held})
    return Loaded(added, repeated, (*review.warnings, *review.accepted), tuple(frames), tuple(review.held))
