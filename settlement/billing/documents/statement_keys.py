"""Which run a statement, or a published table, is of, by its key in the store."""

import re
from collections import Counter
from typing import NamedTuple

import sqlalchemy as sa

from settlement.billing.documents.records import other_documents
from settlement.core.period import Stage

_PERIOD = r"(?P<period>\d{4}-\d\d(?:-\d\d)?)"
_VERSION = rf"(?P<stage>{'|'.join(Stage)})-v(?P<version>[1-9]\d{{0,5}})"
_FORMS = (
    re.compile(rf"parties/[^/]+/statements/[^/]+/{_PERIOD}-{_VERSION}(?:-summary\.csv|\.csv|\.xlsx|\.pdf)"),
    re.compile(rf"published/[^/]+/{_VERSION}/(?:days|months)/{_PERIOD}/\w+\.csv"),
)


class RunName(NamedTuple):
    """A run as parties know it. Unlike its id, this means the same in restored books."""

    period: str
    stage: str
    version: int


def run_named_by(key: str) -> RunName | None:
    for form in _FORMS:
        if match := form.fullmatch(key):
            return RunName(match["period"], match["stage"], int(match["version"]))
    return None


def recovered_versions(connection: sa.Connection) -> Counter[tuple[str, str]]:
    """By period and stage, the last version whose statements were given out by a run that is lost."""
    last: Counter[tuple[str, str]] = Counter()
    for name in filter(None, (run_named_by(each.key) for each in other_documents(connection))):
        last[name[:2]] = max(last[name[:2]], name.version)
    return last
