"""`verify`: the books against the store, and each run's input against its lines. It changes nothing."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import polars as pl
import sqlalchemy as sa

from settlement.books.environment import Environment
from settlement.books.references import missing_rows
from settlement.books.seals import broken_seals
from settlement.charges.result import LINE_KEY
from settlement.core.errors import Problem, SettlementError, UnavailableError
from settlement.core.period import Period
from settlement.core.progress import Progress, quietly
from settlement.core.rounding import dollars, money
from settlement.core.version import VERSION
from settlement.documents import records as recorded
from settlement.documents.records import Document
from settlement.invoices.checks import invoice_faults
from settlement.invoices.records import find_invoices
from settlement.notices.checks import notice_faults
from settlement.payments.checks import ledger_faults
from settlement.runs import archive
from settlement.runs.records import Run, Totals, altered_runs, find_runs, get_runs, totals_of
from settlement.runs.settling import settle, stored_volumes
from settlement.statements.delivery import statement_stem
from settlement.statements.publication import publication_of
from settlement.storage.errors import MissingObjectError
from settlement.storage.keys import sha256


@dataclass
class Verdict:
    faults: list[Problem] = field(default_factory=list)
    # What is worth knowing, but is no fault.
    notices: list[Problem] = field(default_factory=list)
    runs: int = 0
    files: int = 0
    invoices: int = 0


def verify(
    environment: Environment, within: Period | None = None, replay: bool = True, progress: Progress = quietly
) -> Verdict:
    """`within` narrows the runs and files. The rest of the books is always checked whole."""
    try:
        with environment.books.read() as connection:
            runs = find_runs(connection, within)
            numbers = [record.number for record in find_invoices(connection, within and within.month)]
            documents = [] if within else recorded.other_documents(connection)
            documents += recorded.documents_of_invoices(connection, numbers)
            faults = _faults_of_books(connection, runs)
    except (ValueError, TypeError) as error:
        # SQLite keeps any value in any column, such as a word for a date.
        return Verdict([Problem("altered row", f"the books hold a value that cannot be read: {error}")])
    audit = _Audit(environment, Verdict(faults, runs=len(runs), invoices=len(numbers)))
    audit.documents(documents)
    for done, run in enumerate(runs):
        progress(f"Verifying {run.period}", done, len(runs))
        audit.run(run, replay)
    if within is None:
        audit.strays()
    return audit.verdict


def _faults_of_books(connection: sa.Connection, runs: Sequence[Run]) -> list[Problem]:
    altered = [f"{run} was altered in the books" for run in altered_runs(connection, runs)]
    causes: dict[str, Iterable[str]] = {
        "altered row": [*altered, *broken_seals(connection)],
        "missing row": missing_rows(connection),
        "invoices": invoice_faults(connection),
        "ledger": ledger_faults(connection),
        "notices": notice_faults(connection),
    }
    return [Problem(kind, cause) for kind, own in causes.items() for cause in own]


class _Audit:
    def __init__(self, environment: Environment, verdict: Verdict) -> None:
        self._books = environment.books
        self._store = environment.store
        # Whether each object is sound. Runs share many.
        self._sound: dict[str, bool] = {}
        self.verdict = verdict

    def run(self, run: Run, replay: bool) -> None:
        with self._books.read() as connection:
            totals = totals_of(connection, [run.id])
            documents = recorded.documents_of_run(connection, run.id)
            days = sorted(get_runs(connection, run.day_runs), key=lambda day: day.period)
        self.documents(documents)
        self._statements(run, {party for party, _ in totals}, documents)
        if not all([self._is_sound(each) for each in (run, *days)]):  # noqa: C419 (each fault is named)
            return
        try:
            lines = archive.load_result(self._store, run, ["lines"]).lines
            self._totals(run, totals, archive.totals_of_lines(lines))
            self._publication(run)
            if replay:
                self._replay(run, days, lines)
        except UnavailableError:
            raise
        except SettlementError as error:
            self._fault("unreadable run", f"{run}: {error}")

    def documents(self, documents: Iterable[Document]) -> None:
        for document in documents:
            data = self._read(document.key, "a document that was given out")
            if data is not None and sha256(data) != document.sha256:
                self._fault("altered object", f"{self._store.uri(document.key)} does not match its hash")

    def strays(self) -> None:
        """Documents that the books never issued are the sign of books restored from an older backup."""
        parties = [f"parties/{party}" for party in self._store.children("parties")]
        for prefix in ("payments/", *parties, "published/"):
            keys = self._store.list(prefix)
            with self._books.read() as connection:
                known = recorded.hashes_of(connection, keys)
            self.verdict.notices += [
                Problem("unknown document", f"the books do not record {self._store.uri(key)}")
                for key in keys
                if key not in known
            ]

    def _is_sound(self, run: Run) -> bool:
        for name, key in run.objects.items():
            if key not in self._sound:
                data = self._read(key, f"{name} of {run}")
                self._sound[key] = data is not None and archive.key_of(key, data) == key
                if data is not None and not self._sound[key]:
                    cause = f"{self._store.uri(key)}, {name} of {run}, does not match its hash"
                    self._fault("altered object", cause)
        return all(self._sound[key] for key in run.objects.values())

    def _read(self, key: str, what: str) -> bytes | None:
        self.verdict.files += 1
        try:
            return self._store.read(key)
        except MissingObjectError:
            self._fault("missing object", f"{self._store.uri(key)}, {what}, is missing")
        except UnavailableError:
            raise
        except SettlementError as error:
            self._fault("missing object", f"{what} cannot be read: {error}")
        return None

    def _statements(self, run: Run, parties: set[str], documents: Sequence[Document]) -> None:
        keys = {document.key for document in documents}
        if run.publication is None and keys:
            self._fault("altered row", f"{run} has statements, but the books do not show it as published")
        elif run.publication and any(f"{statement_stem(party, run)}.csv" not in keys for party in parties):
            command = f"settlement publish {run.period} --stage {run.stage}"
            self._fault("statements", f"{run} is published but lacks statements: repeat `{command}`")

    def _totals(self, run: Run, booked: Totals, stored: Totals) -> None:
        for party, charge in sorted({*booked, *stored}):
            ours, theirs = booked.get((party, charge), 0), stored.get((party, charge), 0)
            if ours != theirs:
                self._fault(
                    "altered row",
                    f"{run}: the books give {party} {money(dollars(ours))} for {charge}, "
                    f"and its lines {money(dollars(theirs))}",
                )

    def _publication(self, run: Run) -> None:
        if given := run.publication:
            due = publication_of(self._store, run, None, given.date)
            if given != replace(given, date=due.date, dispute_deadline=due.dispute_deadline):
                self._differs(run, "altered row", "its statements' dates are not those of its calendar")

    def _replay(self, run: Run, days: Sequence[Run], lines: pl.DataFrame) -> None:
        snapshot, volumes = archive.load_snapshot(self._store, run), stored_volumes(self._store, days)
        if snapshot.digest() != run.input_digest:
            self._differs(run, "replay", "its stored input does not match its digest")
        try:
            replayed = settle(snapshot, run.stage, volumes).lines
        except SettlementError as error:
            self._differs(run, "replay", f"its stored input is refused: {' '.join(str(error).split())}")
            return
        both = pl.concat(frame.filter(pl.col("amount") != 0) for frame in (lines, replayed))
        odd = both.filter(both.is_unique()).select(LINE_KEY).unique().sort(LINE_KEY)
        if odd.height:
            first = " ".join(str(part) for part in odd.row(0) if part is not None)
            self._differs(run, "replay", f"its input gives {odd.height:,} other lines, first {first}")

    def _differs(self, run: Run, kind: str, cause: str) -> None:
        if run.software == VERSION:
            self._fault(kind, f"{run}: {cause}")
        else:
            why = f"{run} was made by version {run.software}, and under {VERSION} {cause}"
            self.verdict.notices.append(Problem("another software version", why))

    def _fault(self, kind: str, cause: str) -> None:
        self.verdict.faults.append(Problem(kind, cause))
