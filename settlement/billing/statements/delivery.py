"""Puts a published run's statements in each party's folder, with the tables that all parties get."""

import csv
import io
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial

from settlement.billing.documents.delivery import Delivery, PendingDocument
from settlement.billing.documents.records import Document, documents_of_run
from settlement.billing.runs.archive import load_frame
from settlement.billing.runs.records import Run, get_run
from settlement.billing.statements.files import render_statement
from settlement.billing.statements.publication import statements_of
from settlement.billing.statements.tables import tables_of
from settlement.core.period import Period
from settlement.core.progress import Progress, quietly
from settlement.core.version import VERSION
from settlement.render.spreadsheet import spreadsheet_csv
from settlement.storage.keys import segment
from settlement.storage.location import Location
from settlement.tables.result import LINE_KEY

# What a participant needs from a market run to settle alone, named as its market folder names them.
_PUBLISHED_TABLES = ("allocations", "published_prices")
_FIGURES = (*LINE_KEY, "section", "quantity", "price", "amount", "billed")
_DATES = ("date", "dispute_deadline")


def statement_stem(party: str, run: Run) -> str:
    return f"parties/{segment(party)}/statements/{run.period.month}/{_file_stem(run)}"


def _file_stem(run: Run) -> str:
    return f"{run.period}-{run.stage}-v{run.version}"


def published_folder(run: Run) -> str:
    folder = "months" if run.period.is_month else "days"
    return f"published/{run.period.month}/{run.stage}-v{run.version}/{folder}/{run.period}"


def refuse_taken_keys(store: Location, new: Sequence[tuple[Run, Run | None]]) -> None:
    """Books that were restored may be about to publish other statements under the keys of earlier ones."""

    @cache
    def stems_in(month: Period) -> set[str]:
        folders = (f"parties/{party}statements/{month}" for party in store.children("parties"))
        names = (name for folder in folders for name in store.children(folder))
        return {name.partition(".")[0].removesuffix("-summary") for name in names}

    for run, before in new:
        if _file_stem(run) in stems_in(run.period.month) or store.children(published_folder(run)):
            for document in _documents_of(store, run, before):
                files = document.render()
                ends = [end for end in files if store.exists(document.stem + end)]
                document.refuse_another(store, files, {end: store.read(document.stem + end) for end in ends})


def deliver_statements(delivery: Delivery, runs: Sequence[Run], progress: Progress = quietly) -> None:
    """While one run's statements are written, a helper reads the next run."""
    with ThreadPoolExecutor(1) as helper:
        reads = deque(helper.submit(_still_to_deliver, delivery, run) for run in runs[:1])
        for done, run in enumerate(runs):
            progress(f"Statements of {run.period}", done, len(runs))
            documents, recorded = reads.popleft().result()
            reads.extend(
                helper.submit(_still_to_deliver, delivery, each) for each in runs[done + 1 : done + 2]
            )
            if documents:
                delivery.deliver(documents, recorded)


def _still_to_deliver(delivery: Delivery, run: Run) -> tuple[list[PendingDocument], list[Document]]:
    """The documents that the store lacks, and the run's documents that the books have recorded."""
    with delivery.books.read() as connection:
        recorded = documents_of_run(connection, run.id)
        previous = run.publication.previous_run_id if run.publication else None
        before = get_run(connection, previous) if previous else None
    # A run's documents are recorded all at once, so any record is the whole record.
    missing = {document.party for document in recorded if not delivery.is_stored(document.key)}
    documents = _documents_of(delivery.store, run, before) if missing or not recorded else ()
    return [each for each in documents if each.party in missing or not recorded], recorded


def _documents_of(store: Location, run: Run, before: Run | None) -> Iterator[PendingDocument]:
    statements, is_other = statements_of(store, run, before), run.software != VERSION
    for statement, tables in zip(statements, tables_of(statements), strict=True):
        party = statement.customer.party
        render = partial(render_statement, statement, tables)
        yield PendingDocument(
            statement_stem(party, run),
            render,
            party,
            run.id,
            figures=_figures,
            is_of_another_release=is_other,
        )
    if run.parameter("scope") == "market":
        yield PendingDocument(
            published_folder(run),
            partial(_published_tables, store, run),
            None,
            run.id,
            is_of_another_release=is_other,
        )


def _figures(data: bytes) -> object:
    """The amounts and dates in a statement's CSV file. Its words, and the ids of runs, may differ."""
    try:
        rows = list(csv.DictReader(io.StringIO(data.decode(), newline="")))
    except (UnicodeDecodeError, csv.Error):
        return data
    amounts = [[row.get(column) for column in _FIGURES] for row in rows if row.get("amount")]
    return amounts, [row.get("detail") for row in rows if row.get("description") in _DATES]


def _published_tables(store: Location, run: Run) -> dict[str, bytes]:
    frames = {name: load_frame(store, run, name) for name in _PUBLISHED_TABLES}
    return {f"/{name}.csv": spreadsheet_csv(frame) for name, frame in frames.items() if frame.height}
