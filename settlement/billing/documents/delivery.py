"""Puts documents in the store and records them. A repeat writes only what is missing."""

import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

from settlement.billing.books.database import Books
from settlement.billing.documents.keys import party_folder
from settlement.billing.documents.records import Document, add_documents, other_documents, replace_hash
from settlement.core.errors import Problem, SettlementError
from settlement.storage.keys import sha256
from settlement.storage.location import Location

# There are two for each core, since each also waits for the store and for the interpreter.
_MOST_THREADS = 8
# How these are laid out may change from release to release. A document's other files hold its figures.
_LAID_OUT = (".pdf", ".xlsx")


class OtherDocumentError(SettlementError):
    """The store holds other figures under a document's key."""


@dataclass(frozen=True)
class PendingDocument:
    """A document that is to be written. `render` gives each of its files by the end of its key."""

    stem: str
    render: Callable[[], Mapping[str, bytes]]
    party: str | None
    run_id: int | None = None
    invoice_number: int | None = None
    # What must be the same in two files, other than PDFs and workbooks, for them to be one document.
    figures: Callable[[bytes], object] = bytes
    # Its figures come from another release's run, which has hashes of its own. Its bytes may have changed.
    is_of_another_release: bool = False

    def refuse_another(
        self, store: Location, files: Mapping[str, bytes], stored: Mapping[str, bytes]
    ) -> None:
        """Refuses stored files that are not `files`. Beside the same figures, any layout will do."""
        has_figures = all(
            end in stored and (stored[end] == data or self.figures(stored[end]) == self.figures(data))
            for end, data in files.items()
            if not end.endswith(_LAID_OUT)
        )
        for end, data in stored.items():
            if data != files[end] and not has_figures:
                raise OtherDocumentError(
                    f"{store.uri(self.stem + end)} holds another document, which the books do not know. "
                    "If the books and the store belong together, move it away and repeat the command"
                )


class Delivery:
    """One pass of publishing. It lists each folder once, as asking for every key would be slow on S3."""

    def __init__(self, books: Books, store: Location) -> None:
        self.books = books
        self.store = store
        self._listings: dict[str, set[str]] = {}
        self.written = 0
        self.warnings: list[Problem] = []

    def others(self, documents: Sequence[PendingDocument], suffixes: Sequence[str]) -> list[str]:
        """Documents of no run or invoice. Returns the stems of those that were not complete before."""
        with self.books.read() as connection:
            recorded = other_documents(connection)
        keys = {document.key for document in recorded}
        pending = [
            each
            for each in documents
            if not all(each.stem + end in keys and self.is_stored(each.stem + end) for end in suffixes)
        ]
        if pending:
            self.store.check_keys(each.stem for each in pending)
        self.deliver(pending, recorded)
        return [each.stem for each in pending]

    def deliver(self, documents: Sequence[PendingDocument], recorded: Sequence[Document]) -> None:
        """The files first and their record last, so that the books never name a file that was not written."""
        if documents:
            self.store.check_keys({party_folder(each.party) for each in documents if each.party is not None})
        hashes = {document.key: document.sha256 for document in recorded}
        with ThreadPoolExecutor(min(_MOST_THREADS, 2 * (os.cpu_count() or 1))) as pool:
            placed = [each for files in pool.map(partial(self._place, hashes), documents) for each in files]
        self.written += len(placed)
        if new := [document for document in placed if document.key not in hashes]:
            with self.books.transaction() as connection:
                add_documents(connection, new)

    def _place(self, hashes: Mapping[str, str], document: PendingDocument) -> list[Document]:
        files, stem = document.render(), document.stem
        stored = {end: self.store.read(stem + end) for end in files if self.is_stored(stem + end)}
        if any(stem + end not in hashes for end in stored):
            document.refuse_another(self.store, files, stored)
        figures = {end: data for end, data in files.items() if not end.endswith(_LAID_OUT)}
        has_figures = document.is_of_another_release or all(
            hashes.get(stem + end) == sha256(data) for end, data in figures.items()
        )
        placed = []
        for end, data in files.items():
            key = stem + end
            if key in hashes and end in stored:
                continue
            if key in hashes and hashes[key] != sha256(data) and has_figures:
                # The hash goes first, so that a crash leaves the file missing and not altered.
                with self.books.transaction() as connection:
                    replace_hash(connection, key, sha256(data))
            elif key in hashes and hashes[key] != sha256(data):
                # No refusal, or one lost file would hold back the month's documents for good.
                cause = "this release would not write it as it was issued: restore it from a backup"
                self.warnings.append(Problem("missing_document", cause, self.store.uri(key)))
                continue
            if end not in stored:
                stored[end] = data if self.store.create(key, data) else self.store.read(key)
                if stored[end] != data:
                    document.refuse_another(self.store, files, stored)
            owners = (document.party, document.run_id, document.invoice_number)
            placed.append(Document(key, sha256(stored[end]), *owners))
        return placed

    def is_stored(self, key: str) -> bool:
        folder, _, name = key.rpartition("/")
        if folder not in self._listings:
            self._listings[folder] = set(self.store.children(folder))
        return name in self._listings[folder]
