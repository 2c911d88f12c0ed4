"""Puts documents in the store, each under its party's prefix. A repeat writes only what is missing."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

from settlement.books.database import Books
from settlement.core.errors import Problem, SettlementError
from settlement.core.progress import Progress, quietly
from settlement.documents.records import (
    Document,
    add_documents,
    documents_of_invoices,
    documents_of_run,
    other_documents,
)
from settlement.invoices.invoice import Invoice
from settlement.invoices.pdf import invoice_pdf
from settlement.runs.archive import load_frame, sha256
from settlement.runs.records import Run, get_run
from settlement.statements.files import render_statement
from settlement.statements.publication import statements_of
from settlement.storage.keys import segment
from settlement.storage.location import Location

INVOICE_SUFFIXES = (".json", ".pdf")
# What a participant needs from a market run to settle alone, named as its market folder names them.
_PUBLISHED_TABLES = ("allocations", "published_prices")
_MOST_THREADS = 8


def invoice_stem(party: str, month: str, number: int, kind: str) -> str:
    return f"parties/{segment(party)}/invoices/{month}/{number:06}-{kind}"


def statement_stem(party: str, run: Run) -> str:
    return f"parties/{segment(party)}/statements/{run.period.month}/{run.period}-{run.stage}-v{run.version}"


def published_folder(run: Run) -> str:
    folder = "months" if run.period.is_month else "days"
    return f"published/{run.period.month}/{run.stage}-v{run.version}/{folder}/{run.period}"


@dataclass(frozen=True)
class Parcel:
    """The files of one statement or invoice. `render` gives each by the end of its key."""

    stem: str
    render: Callable[[], Mapping[str, bytes]]
    party: str | None
    run_id: int | None = None
    invoice_number: int | None = None


class Delivery:
    """One pass of publishing. It lists each folder once, as asking for every key would be slow on S3."""

    def __init__(self, books: Books, store: Location) -> None:
        self._books = books
        self._store = store
        self._listings: dict[str, set[str]] = {}
        self.written = 0
        self.warnings: list[Problem] = []

    def statements(self, runs: Sequence[Run], progress: Progress = quietly) -> None:
        for done, run in enumerate(runs):
            progress(f"Statements of {run.period}", done, len(runs))
            with self._books.read() as connection:
                recorded = documents_of_run(connection, run.id)
                previous = run.publication.previous_run_id if run.publication else None
                before = get_run(connection, previous) if previous else None
            # A run's documents are recorded all at once, so any record is the whole record.
            missing = {document.party for document in recorded if not self._is_stored(document.key)}
            if missing or not recorded:
                parcels = self._parcels_of(run, before)
                self._deliver([each for each in parcels if each.party in missing or not recorded], recorded)

    def invoices(self, invoices: Sequence[Invoice], progress: Progress = quietly) -> None:
        progress("Invoices", 0, 1)
        with self._books.read() as connection:
            recorded = documents_of_invoices(connection, [invoice.number for invoice in invoices])
        whole = {document.key for document in recorded if self._is_stored(document.key)}
        parcels = map(_invoice_parcel, invoices)
        self._deliver(
            [p for p in parcels if not whole >= {p.stem + end for end in INVOICE_SUFFIXES}], recorded
        )

    def others(self, parcels: Sequence[Parcel], suffixes: Sequence[str]) -> list[str]:
        """Documents of no run or invoice. Returns the stems of those that were not complete before."""
        with self._books.read() as connection:
            recorded = other_documents(connection)
        keys = {document.key for document in recorded}
        pending = [
            each
            for each in parcels
            if not all(each.stem + end in keys and self._is_stored(each.stem + end) for end in suffixes)
        ]
        self._deliver(pending, recorded)
        return [each.stem for each in pending]

    def _parcels_of(self, run: Run, before: Run | None) -> Iterator[Parcel]:
        for statement in statements_of(self._store, run, before):
            party = statement.customer.party
            yield Parcel(statement_stem(party, run), partial(render_statement, statement), party, run.id)
        if run.parameter("scope") == "market":
            yield Parcel(published_folder(run), partial(self._published_tables, run), None, run.id)

    def _published_tables(self, run: Run) -> dict[str, bytes]:
        frames = {name: load_frame(self._store, run, name) for name in _PUBLISHED_TABLES}
        return {f"/{name}.csv": frame.write_csv().encode() for name, frame in frames.items() if frame.height}

    def _deliver(self, parcels: Sequence[Parcel], recorded: Sequence[Document]) -> None:
        """The files first and their record last, so that the books never name a file that was not written."""
        hashes = {document.key: document.sha256 for document in recorded}
        with ThreadPoolExecutor(min(_MOST_THREADS, (os.cpu_count() or 1) + 1)) as pool:
            placed = [each for files in pool.map(partial(self._place, hashes), parcels) for each in files]
        self.written += len(placed)
        if new := [document for document in placed if document.key not in hashes]:
            with self._books.transaction() as connection:
                add_documents(connection, new)

    def _place(self, hashes: Mapping[str, str], parcel: Parcel) -> list[Document]:
        placed = []
        for end, data in parcel.render().items():
            key, digest = parcel.stem + end, sha256(data)
            if key in hashes and self._is_stored(key):
                continue
            if hashes.get(key, digest) != digest:
                # No refusal, or one lost file would hold back the month's documents for good.
                cause = "this release would not write it as it was issued: restore it from a backup"
                self.warnings.append(Problem("missing document", cause, self._store.uri(key)))
                continue
            if not self._store.create(key, data) and self._store.read(key) != data:
                raise SettlementError(
                    f"{self._store.uri(key)} holds another document, which the books do not know. "
                    "If the books and the store belong together, move it away and repeat the command"
                )
            placed.append(Document(key, digest, parcel.party, parcel.run_id, parcel.invoice_number))
        return placed

    def _is_stored(self, key: str) -> bool:
        folder, _, name = key.rpartition("/")
        if folder not in self._listings:
            self._listings[folder] = set(self._store.children(folder))
        return name in self._listings[folder]


def _invoice_parcel(invoice: Invoice) -> Parcel:
    party = invoice.customer.party
    return Parcel(
        invoice_stem(party, str(invoice.month), invoice.number, invoice.kind),
        lambda: {".json": invoice.to_json().encode(), ".pdf": invoice_pdf(invoice)},
        party,
        invoice_number=invoice.number,
    )
