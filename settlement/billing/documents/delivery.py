"""Puts documents in the store and records them. A repeat writes only what is missing."""

import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

from settlement.billing.books.database import Books
from settlement.billing.documents.folders import check_store
from settlement.billing.documents.records import Document, add_documents, other_documents
from settlement.core.errors import Problem, SettlementError
from settlement.storage.keys import sha256
from settlement.storage.location import Location

_MOST_THREADS = 8


@dataclass(frozen=True)
class Parcel:
    """The files of one document. `render` gives each by the end of its key."""

    stem: str
    render: Callable[[], Mapping[str, bytes]]
    party: str | None
    run_id: int | None = None
    invoice_number: int | None = None
    # Those of the files that an earlier release wrote otherwise, as it wrote them.
    render_as_before: Callable[[], Mapping[str, bytes]] = dict

    def refuse_another(self, store: Location, end: str, data: bytes, stored: bytes) -> None:
        """Refuses a stored file that is neither `data` nor what an earlier release wrote for it."""
        if stored != data and stored != self.render_as_before().get(end):
            raise SettlementError(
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

    def others(self, parcels: Sequence[Parcel], suffixes: Sequence[str]) -> list[str]:
        """Documents of no run or invoice. Returns the stems of those that were not complete before."""
        with self.books.read() as connection:
            recorded = other_documents(connection)
        keys = {document.key for document in recorded}
        pending = [
            each
            for each in parcels
            if not all(each.stem + end in keys and self.is_stored(each.stem + end) for end in suffixes)
        ]
        if pending:
            self.store.check_keys(each.stem for each in pending)
        self.deliver(pending, recorded)
        return [each.stem for each in pending]

    def deliver(self, parcels: Sequence[Parcel], recorded: Sequence[Document]) -> None:
        """The files first and their record last, so that the books never name a file that was not written."""
        if parcels:
            check_store(self.store, {parcel.party for parcel in parcels})
        hashes = {document.key: document.sha256 for document in recorded}
        with ThreadPoolExecutor(min(_MOST_THREADS, (os.cpu_count() or 1) + 1)) as pool:
            placed = [each for files in pool.map(partial(self._place, hashes), parcels) for each in files]
        self.written += len(placed)
        if new := [document for document in placed if document.key not in hashes]:
            with self.books.transaction() as connection:
                add_documents(connection, new)

    def _place(self, hashes: Mapping[str, str], parcel: Parcel) -> list[Document]:
        placed = []
        for end, data in parcel.render().items():
            key = parcel.stem + end
            if key in hashes and self.is_stored(key):
                continue
            if key in hashes and hashes[key] != sha256(data):
                data = parcel.render_as_before().get(end, data)
            if key in hashes and hashes[key] != sha256(data):
                # No refusal, or one lost file would hold back the month's documents for good.
                cause = "this release would not write it as it was issued: restore it from a backup"
                self.warnings.append(Problem("missing_document", cause, self.store.uri(key)))
                continue
            stored = data if self.store.create(key, data) else self.store.read(key)
            parcel.refuse_another(self.store, end, data, stored)
            placed.append(Document(key, sha256(stored), parcel.party, parcel.run_id, parcel.invoice_number))
        return placed

    def is_stored(self, key: str) -> bool:
        folder, _, name = key.rpartition("/")
        if folder not in self._listings:
            self._listings[folder] = set(self.store.children(folder))
        return name in self._listings[folder]
