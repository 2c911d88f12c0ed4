"""What `verify` asks of statements: that each party has its own, dated by the calendar."""

from collections.abc import Collection, Iterator, Sequence

from settlement.billing.documents.records import Document
from settlement.billing.runs.checks import difference
from settlement.billing.runs.records import Run
from settlement.billing.statements.delivery import published_folder, statement_stem
from settlement.billing.statements.files import STATEMENT_SUFFIXES
from settlement.billing.statements.publication import publication_of
from settlement.core.errors import Problem
from settlement.storage.location import Location


def statement_faults(run: Run, parties: Collection[str], documents: Sequence[Document]) -> Iterator[Problem]:
    keys = {document.key for document in documents}
    owed = {statement_stem(party, run) + suffix for party in parties for suffix in STATEMENT_SUFFIXES}
    if run.publication is None and keys:
        yield Problem("altered_row", f"{run} has statements, but the books do not show it as published")
    elif run.publication and not owed <= keys:
        command = f"settlement publish {run.period} --stage {run.stage}"
        yield Problem("statements", f"{run} is published but lacks statements: repeat `{command}`")
    for document in documents:
        stem = published_folder(run) if document.party is None else statement_stem(document.party, run)
        if not document.key.startswith(stem) or document.invoice_number:
            yield Problem("altered_row", f"{run} is linked to {document.key}, which is not its own")


def date_faults(store: Location, run: Run) -> Iterator[Problem]:
    if given := run.publication:
        due = publication_of(store, run, None, given.date)
        if (given.date, given.dispute_deadline) != (due.date, due.dispute_deadline):
            yield difference(run, "altered_row", "its statements' dates are not those of its calendar")
