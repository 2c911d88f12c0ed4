"""Where each kind of document lies in the store, and which document a key is of.

A stem is a key without its suffix. A document's files share one.
"""

import re
from collections.abc import Iterable
from datetime import date
from enum import StrEnum
from typing import NamedTuple

from settlement.core.period import Stage
from settlement.storage.keys import segment
from settlement.storage.location import Location


class NoticeKind(StrEnum):
    REMITTANCE = "remittance"
    DEFAULT = "default"
    RECALL = "recall"
    SECURITY_CALL = "security_call"
    SECURITY_DRAW = "security_draw"
    BANK_FAILURE = "bank_failure"
    DISPUTE_DECISION = "dispute_decision"
    DERATE = "derate"
    BID_ACKNOWLEDGEMENT = "bid_acknowledgement"
    CALENDAR = "calendar"


INSTRUCTIONS = "payments/instructions/"
JOURNALS = "payments/journal/"
CLOSED_MONTHS = "payments/closed/"

_MONTH, _NUMBER, _KINDS = r"\d{4}-\d\d", r"(?P<number>\d{6,})", "|".join(NoticeKind)
# The first group of each is the stem.
INVOICE_KEY = re.compile(rf"(parties/[^/]+/invoices/{_MONTH}/{_NUMBER}-[a-z_]+)\.(?:json|pdf)")
INSTRUCTION_KEY = re.compile(rf"({INSTRUCTIONS}(?P<date>{_MONTH}-\d\d)-{_NUMBER})\.csv")
NOTICE_KEY = re.compile(
    rf"((?:parties/[^/]+/notices/(?:{_KINDS})-|published/(?:{_KINDS})/)[^/]+)\.(?:json|pdf)"
)
CLOSED_MONTH_KEY = re.compile(rf"({CLOSED_MONTHS}{_MONTH})\.json")
ACCOUNT_KEY = re.compile(rf"((?:{JOURNALS}|parties/[^/]+/account/){_MONTH}-{_NUMBER})\.(?:csv|pdf)")

_PERIOD = rf"(?P<period>{_MONTH}(?:-\d\d)?)"
_VERSION = rf"(?P<stage>{'|'.join(Stage)})-v(?P<version>[1-9]\d{{0,5}})"
_KEYS_OF_RUNS = (
    re.compile(rf"parties/[^/]+/statements/[^/]+/{_PERIOD}-{_VERSION}(?:-summary\.csv|\.csv|\.xlsx|\.pdf)"),
    re.compile(rf"published/[^/]+/{_VERSION}/(?:days|months)/{_PERIOD}/\w+\.csv"),
)


class RunName(NamedTuple):
    """A run as parties know it. Unlike its id, this means the same in restored books."""

    period: str
    stage: str
    version: int


def run_named_by(key: str) -> RunName | None:
    """The run of a statement, or of a published table."""
    for form in _KEYS_OF_RUNS:
        if match := form.fullmatch(key):
            return RunName(match["period"], match["stage"], int(match["version"]))
    return None


def document_named_by(key: str) -> RunName | str | None:
    """The run or the stem that a key is of. None for a file that is none of ours."""
    forms = (INVOICE_KEY, INSTRUCTION_KEY, NOTICE_KEY, CLOSED_MONTH_KEY, ACCOUNT_KEY)
    return run_named_by(key) or next((match[1] for form in forms if (match := form.fullmatch(key))), None)


def party_folder(party: str) -> str:
    return f"parties/{segment(party)}"


def party_folders(store: Location, *names: str) -> list[str]:
    """The folders with these names, such as `invoices/`, of each party in the store."""
    return [
        f"parties/{party}{name}"
        for party in store.children("parties")
        if party.endswith("/")
        for name in names
    ]


def stem_of_invoice(number: int, party: str, kind: str, month: str, dated: date) -> str:
    """A weekly invoice has no `month`, and lies under that of its date."""
    return f"{party_folder(party)}/invoices/{month or f'{dated:%Y-%m}'}/{number:06}-{kind}"


def stem_of_instructions(number: int, dated: date) -> str:
    return f"{INSTRUCTIONS}{dated}-{number:06}"


def check_store(store: Location, parties: Iterable[str | None] = (), stems: Iterable[str] = ()) -> None:
    """Refuses a store that takes no write, would overwrite a document, or cannot keep the parties apart.

    A step calls it before it books anything that has documents. `stems` are those documents' keys, with
    or without their suffixes: a write is tried in each one's folder too.
    """
    folders = {party_folder(party) for party in parties if party is not None}
    store.check_keys(folders)
    store.try_write(folders | {stem.rpartition("/")[0] for stem in stems})
