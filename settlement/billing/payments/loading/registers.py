"""Books bank details, interest rates and security. Only a row that is new to the books is checked."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import sqlalchemy as sa

from settlement.billing.books.parties import known_parties
from settlement.billing.payments.clearing.interest import Interest
from settlement.billing.payments.loading.review import CHANGED, MANGLED, OUT_OF_RANGE, FileRow, Review
from settlement.billing.payments.registers import (
    ACCOUNT_REGISTER,
    RATE_REGISTER,
    SECURITY_REGISTER,
    Entered,
    Register,
    RowVersion,
)
from settlement.core.bank_numbers import (
    account_fault,
    is_copy,
    may_have_lost_digits,
    routing_fault,
    spreadsheet_damage,
)
from settlement.tables.schema import FILE, ROW

# What the books keep for an empty cell of a key.
_EMPTY_KEYS = {"date": date.min, "valid_from": date.min, "reference": ""}


def load_settlement_accounts(connection: sa.Connection, rows: Sequence[FileRow], review: Review) -> int:
    new = _book(connection, ACCOUNT_REGISTER, rows, review)
    for row in _uncorrected(ACCOUNT_REGISTER, new):
        review.refuse(MANGLED, fault := account_fault(row["account"]), row, "account")
        review.refuse(MANGLED, row["routing"] and routing_fault(row["routing"]), row, "routing")
        if not fault and may_have_lost_digits(row["account"]):
            cause = "it is booked, but ends as a number does whose last digits a spreadsheet has dropped"
            review.warn("account_number_to_check", cause, row, "account")
    return len(new)


def load_interest_rates(connection: sa.Connection, rows: Sequence[FileRow], review: Review) -> int:
    first = min((rate.date for rate in RATE_REGISTER.latest(connection)), default=date.max)
    paid = Interest(connection).added_through
    new = _book(connection, RATE_REGISTER, rows, review)
    for row in _uncorrected(RATE_REGISTER, new):
        if first < row["date"] <= paid and not row["correction"]:
            cause = (
                f"interest has been added up to {paid}: to work it out again, flag the row as a correction"
            )
            review.refuse("interest_already_added", cause, row, "date")
    return len(new)


def load_security(connection: sa.Connection, rows: Sequence[FileRow], review: Review) -> int:
    references = defaultdict(set)
    for held in SECURITY_REGISTER.latest(connection):
        references[held.party, held.kind].add(held.reference)
    new = _book(connection, SECURITY_REGISTER, rows, review)
    parties = known_parties(connection) if new else set()
    for row in new:
        _check_reference(row, references[row["party"], row["kind"]], review)
        review.check_party(row, parties)
        review.check_amount(row)
        if (row["valid_to"] or date.max) < (row["valid_from"] or date.min):
            review.refuse(OUT_OF_RANGE, "it is before valid_from", row, "valid_to")
    return len(new)


def _check_reference(row: FileRow, known: set[str], review: Review) -> None:
    """A copy of a known reference would count the same security twice."""
    if not (reference := row["reference"]) or reference in known:
        return
    if damage := spreadsheet_damage(reference):
        review.refuse(MANGLED, damage, row, "reference")
    elif original := next((each for each in sorted(known) if each and is_copy(reference, each)), None):
        review.refuse_copy(original, row)
    else:
        known.add(reference)


def _book(
    connection: sa.Connection, register: Register[Entered], rows: Sequence[FileRow], review: Review
) -> list[FileRow]:
    """Adds the rows that the books do not hold in any version, and returns them."""
    versions: dict[tuple[Any, ...], list[RowVersion[Entered]]] = defaultdict(list)
    for version in register.history(connection):
        versions[register.key_of(version.row)].append(version)
    added: list[FileRow] = []
    new_corrections: dict[tuple[Any, ...], FileRow] = {}
    # First rows go first, so that the order of the files cannot put one after its correction.
    for row in sorted(rows, key=lambda row: bool(row["correction"])):
        version = _version_of(register, row)
        key, column = register.key_of(version.row), register.row_type._fields[0]
        known = versions[key]
        if version in known or (not version.correction and version.row in [each.row for each in known]):
            continue
        if known and not version.correction:
            cause = (
                f"the row of the same date has {_differences(known[-1].row, version.row)}: "
                "give new values a row of their own, with a later date, or flag this row as a correction"
            )
            review.refuse(CHANGED, cause, row, column)
        elif version.correction and (other := new_corrections.setdefault(key, row))[FILE] != row[FILE]:
            cause = f"{other[FILE]}, row {other[ROW]}, corrects the same row: put both in one file, in order"
            review.refuse("two_corrections", cause, row, column)
        else:
            known.append(version)
            added.append(row)
    register.add(connection, [_version_of(register, row) for row in added])
    _warn_of_replaced(register, rows, {key: own[-1] for key, own in versions.items()}, review)
    return added


def _warn_of_replaced(
    register: Register[Entered],
    rows: Sequence[FileRow],
    latest: Mapping[tuple[Any, ...], RowVersion[Entered]],
    review: Review,
) -> None:
    """Loading an old correction again changes nothing, though a user may mean to go back to it."""
    last_in_file = {
        (register.key_of(_version_of(register, row).row), row[FILE]): row for row in rows if row["correction"]
    }
    holding = {
        key for (key, _), row in last_in_file.items() if _version_of(register, row).row == latest[key].row
    }
    for (key, _), row in last_in_file.items():
        if key not in holding:
            cause = "it was loaded before, and corrected since: to go back to it, give it a new reason"
            review.warn("correction_not_in_force", cause, row)


def _version_of(register: Register[Entered], row: FileRow) -> RowVersion[Entered]:
    values = (_EMPTY_KEYS.get(name) if row[name] is None else row[name] for name in register.row_type._fields)
    entered = register.row_type._make(values)
    return RowVersion(entered, True, row["reason"]) if row["correction"] else RowVersion(entered)


def _uncorrected(register: Register[Entered], new: Sequence[FileRow]) -> list[FileRow]:
    """The last new row of each key. One that the same load corrects is never used."""
    return list({register.key_of(_version_of(register, row).row): row for row in new}.values())


def _differences(row: Entered, other: Entered) -> str:
    """The first row's values, where the other's are not the same."""
    pairs = zip(row._fields, row, other, strict=True)
    return " and ".join(
        f"{name} {'empty' if value is None else value}" for name, value, new in pairs if value != new
    )
