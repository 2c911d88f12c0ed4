"""The demo's steps: a month of 2005 with a correction, then a week of today. A repeat does what is left."""

import csv
import io
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import polars as pl

from settlement.billing.books.environment import Environment
from settlement.billing.disputes.records import Dispute, Status
from settlement.billing.disputes.steps import decide, file_disputes
from settlement.billing.invoices import invoicing
from settlement.billing.runs import running
from settlement.billing.runs.archive import load_frame
from settlement.billing.runs.commit import read_history
from settlement.billing.runs.listing import latest_run
from settlement.billing.runs.requests import Request
from settlement.billing.runs.results import replayed
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.core.progress import Progress, quietly
from settlement.market.folder import MarketFiles
from settlement.sample.demo.participant import participant_files
from settlement.sample.demo.week import LAST_ISSUED, PARTIES, RESOURCES, WEEK, add_days
from settlement.sample.market import write_sample
from settlement.storage.folder import Folder
from settlement.tables.dispute_drafts import DisputeDraft

MONTH = Period.parse("2005-06")
PASSED_ON = Period.parse_range("2026-03-11..2026-03-12")
_MARKER = ".settlement-demo"
_WRITTEN = ".written"


@dataclass(frozen=True)
class Correction:
    """A meter that read too high for some hours."""

    day: Period
    resource: str
    hours: range
    factor: Decimal

    def __str__(self) -> str:
        cut, hours = f"{1 - self.factor:.0%}", f"{self.hours[0]} to {self.hours[-1]}"
        return f"the meter data of {self.resource} in hours {hours} of {self.day} is cut by {cut}"


BEFORE_FINAL = Correction(Period.parse("2005-06-15"), "LOAD_13", range(14, 18), Decimal("0.90"))
AFTER_FINAL = Correction(Period.parse("2005-06-22"), "LOAD_03", range(8, 11), Decimal("0.95"))


class Demo:
    """It ignores the SETTLEMENT_ variables for books and store, so that it never touches real ones."""

    def __init__(self, folder: Path, progress: Progress = quietly) -> None:
        self.market, self.home = folder / "market", folder / "home"
        self.participant, self.downloads = folder / "participant", folder / "downloads"
        self.coordinator = folder / "coordinator"
        self.environment = Environment.at(self.home)
        self._files = Folder(folder)
        self._progress = progress
        if not self._files.exists(_MARKER) and any(
            map(Path.exists, (self.market, self.home, self.participant, self.downloads, self.coordinator))
        ):
            raise SettlementError(f"{folder} holds a market or books that are not the demo's: name another")
        self._files.create(_MARKER, b"")

    def generate(self) -> None:
        if not self._has_run(Stage.PRELIMINARY):
            write_sample(self.market, MONTH, RESOURCES, PARTIES, progress=self._progress)

    def bill(self, stage: Stage) -> None:
        if not self._has_run(stage):
            running.run(self.environment, Request(str(self.market), MONTH, stage), self._progress)
        invoicing.invoice(self.environment, MONTH, stage, MONTH.last, progress=self._progress)

    def correct(self, correction: Correction) -> None:
        """Cuts the meter data. The first file is kept, so that a repeat does not cut it twice."""
        meter, original = f"market/days/{correction.day}/meter.csv", f"first-meter-{correction.day}.csv"
        self._files.create(original, self._files.read(meter))
        reader = csv.DictReader(io.StringIO(self._files.read(original).decode()))
        text = io.StringIO()
        writer = csv.DictWriter(text, reader.fieldnames or (), lineterminator="\n")
        writer.writeheader()
        for row in reader:
            if row["resource"] == correction.resource and int(row["hour"]) in correction.hours:
                row["mwh"] = str(Decimal(row["mwh"]) * correction.factor)
            writer.writerow(row)
        self._files.write(meter, text.getvalue().encode())

    def dispute(self, correction: Correction, stage: Stage, accepted: bool) -> Dispute:
        """The meter's owner disputes the charge that the correction lowers most."""
        run = latest_run(self.environment, correction.day, stage)
        assert run.publication is not None
        stated = load_frame(self.environment.store, run, "lines")
        corrected = replayed(MarketFiles(self.market).snapshot(correction.day), stage).lines
        party, charge, overcharged = (
            pl.concat([stated, corrected.with_columns(-pl.col("amount"))])
            .filter("billed", resource=correction.resource)
            .group_by("party", "charge")
            .agg(pl.col("amount").sum())
            .sort("amount")
            .row(-1)
        )
        reason, today = "The meter read too high", run.publication.date
        draft = DisputeDraft(party, correction.day, charge, overcharged, reason, stage, correction.resource)
        filed = file_disputes(self.environment, [draft], today)
        (dispute,) = (*filed.new, *filed.repeated)
        return decide(self.environment, dispute.number, Status.ACCEPTED, today) if accepted else dispute

    def bill_week(self) -> None:
        if not self._has_run(Stage.PRELIMINARY, Period.of_day(WEEK.last)):
            add_days(self.market, self._progress)
            running.run(self.environment, Request(str(self.market), WEEK, Stage.PRELIMINARY), self._progress)
        invoicing.invoice_week(self.environment, LAST_ISSUED, progress=self._progress)

    def write_participant(self, *, as_downloads: bool = False) -> None:
        """As a market's folder, or side by side as they came. A file that is there already is kept."""
        folder = Folder(self.downloads if as_downloads else self.participant)
        if folder.exists(_WRITTEN):
            return
        for key, data in participant_files(self._progress).items():
            folder.create(key.rpartition("/")[2] if as_downloads else key, data)
        folder.create(_WRITTEN, b"")

    def bill_customers(self) -> None:
        """A coordinator has a market and books of its own."""
        market, environment = self.coordinator / "market", Environment.at(self.coordinator / "home")
        if not read_history(environment.books, PASSED_ON).periods():
            write_sample(market, PASSED_ON, 10, 3, progress=self._progress, coordinator=True)
            running.run(environment, Request(str(market), PASSED_ON, Stage.PRELIMINARY), self._progress)
        invoicing.invoice_week(environment, LAST_ISSUED, progress=self._progress)

    def _has_run(self, stage: Stage, period: Period = MONTH) -> bool:
        return read_history(self.environment.books, period).latest(period, stage) is not None
