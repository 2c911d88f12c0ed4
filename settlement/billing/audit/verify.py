"""`verify`: checks the books against themselves and against the store. It changes nothing."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import sqlalchemy as sa

from settlement.billing.audit.book_faults import integrity_faults, missing_rows
from settlement.billing.audit.document_faults import (
    date_faults,
    document_faults,
    notice_faults,
    statement_faults,
    unlinked_documents,
)
from settlement.billing.audit.invoice_faults import invoice_faults
from settlement.billing.audit.ledger_faults import (
    BEYOND_THE_LEDGER,
    ledger_faults,
    listing_faults,
    payments_beyond_the_ledger,
)
from settlement.billing.books.environment import Environment
from settlement.billing.books.seals import broken_seals
from settlement.billing.documents import records as recorded
from settlement.billing.documents.forgotten import forgotten_faults, unrecorded_keys
from settlement.billing.invoices.records import find_invoices
from settlement.billing.runs.archive import load_result
from settlement.billing.runs.checks import (
    OTHER_SOFTWARE,
    altered_run_faults,
    object_fault,
    pass_through_faults,
    replay_faults,
    total_faults,
)
from settlement.billing.runs.lost_books import why_books_are_lost
from settlement.billing.runs.records import Run, find_runs, get_runs, totals_of
from settlement.core.errors import Effect, Problem, SettlementError, UnavailableError
from settlement.core.period import Period
from settlement.core.progress import Progress, quietly

# The checks of the books alone, each with the heading of its faults.
BOOK_CHECKS: Sequence[tuple[str, Callable[[sa.Connection], Iterable[str]]]] = (
    ("altered_row", altered_run_faults),
    ("altered_row", broken_seals),
    ("altered_row", unlinked_documents),
    ("missing_row", missing_rows),
    ("invoices", invoice_faults),
    ("ledger", ledger_faults),
    ("notices", notice_faults),
)
_UNKNOWN_DOCUMENT = "unknown_document"
# Findings with these codes are worth knowing, but are no faults.
_NOTICES = (OTHER_SOFTWARE, _UNKNOWN_DOCUMENT, BEYOND_THE_LEDGER)


@dataclass(frozen=True)
class Verdict:
    findings: Sequence[Problem]
    runs: int = 0
    files: int = 0
    invoices: int = 0

    @property
    def faults(self) -> list[Problem]:
        return [replace(each, effect=Effect.REFUSED) for each in self.findings if each.code not in _NOTICES]

    @property
    def notices(self) -> list[Problem]:
        return [finding for finding in self.findings if finding.code in _NOTICES]


def verify(
    environment: Environment, within: Period | None = None, replay: bool = True, progress: Progress = quietly
) -> Verdict:
    """`within` narrows the runs and files. The rest of the books is always checked whole."""
    try:
        with environment.books.read() as connection:
            # Through a broken index, the other checks would be given wrong rows.
            if damage := integrity_faults(connection):
                return Verdict([Problem("damaged_books", cause) for cause in damage])
            runs = find_runs(connection, within)
            numbers = [record.number for record in find_invoices(connection, within and within.month)]
            documents = [] if within else recorded.other_documents(connection)
            documents += recorded.documents_of_invoices(connection, numbers)
            findings = [Problem(kind, cause) for kind, check in BOOK_CHECKS for cause in check(connection)]
            # The listings can be drawn up only from books that are whole.
            if not findings:
                findings += (Problem("listings_disagree", cause) for cause in listing_faults(connection))
                findings += payments_beyond_the_ledger(connection)
    except (ValueError, TypeError) as error:
        # SQLite keeps any value in any column, such as a word for a date.
        return Verdict([Problem("altered_row", f"the books hold a value that cannot be read: {error}")])
    if cause := why_books_are_lost(environment):
        findings.append(Problem("lost_books", cause))
    elif not environment.books.exist():
        cause = f"there are no books at {environment.books}: check the working folder, and SETTLEMENT_HOME"
        findings.append(Problem("no_books", cause))
    unrecorded = unrecorded_keys(environment, within)
    findings += forgotten_faults(environment.store, unrecorded.forgotten)
    findings += document_faults(environment.store, documents)
    audit = _RunAudit(environment, replay)
    for done, run in enumerate(runs):
        progress(f"Verifying {run.period}", done, len(runs))
        findings += audit.findings(run)
    if within is None:
        uris = map(environment.store.uri, unrecorded.others)
        findings += (Problem(_UNKNOWN_DOCUMENT, f"the books do not record {uri}") for uri in uris)
    return Verdict(findings, len(runs), len(documents) + audit.files, len(numbers))


class _RunAudit:
    """The checks of one run after another. Runs share many objects, and each is read once."""

    def __init__(self, environment: Environment, replay: bool) -> None:
        self._environment = environment
        self._replay = replay
        self._is_whole: dict[str, bool] = {}
        self.files = 0

    def findings(self, run: Run) -> Iterator[Problem]:
        store = self._environment.store
        with self._environment.books.read() as connection:
            totals = totals_of(connection, [run.id])
            documents = recorded.documents_of_run(connection, run.id)
            days = sorted(get_runs(connection, run.day_runs), key=lambda day: day.period)
        self.files += len(documents)
        yield from document_faults(store, documents)
        yield from statement_faults(run, {party for party, _ in totals}, documents)
        for each in (run, *days):
            yield from self._object_faults(each)
        if not all(self._is_whole[key] for each in (run, *days) for key in each.objects.values()):
            return
        try:
            lines = load_result(store, run, ["lines"]).lines
            yield from total_faults(run, totals, lines)
            yield from pass_through_faults(store, run, lines)
            yield from date_faults(store, run)
            if self._replay:
                yield from replay_faults(store, run, days, lines)
        except UnavailableError:
            raise
        except SettlementError as error:
            yield Problem("unreadable_run", f"{run}: {error}")

    def _object_faults(self, run: Run) -> Iterator[Problem]:
        for name, key in run.objects.items():
            if key not in self._is_whole:
                fault = object_fault(self._environment.store, run, name)
                self._is_whole[key] = fault is None
                self.files += 1
                if fault:
                    yield fault
