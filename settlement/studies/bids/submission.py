"""One receipt of a bid, and what became of it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from decimal import Decimal

import polars as pl

from settlement.core.clock import PACIFIC
from settlement.core.errors import Problem
from settlement.reading.values.dates import DateOrder
from settlement.reading.values.times import moment_in
from settlement.studies.workpapers.workpaper import Row

_FORMAT = "format"
# Each check with its paragraph of Appendix E, in the order in which they are made.
CHECKS = {
    _FORMAT: "1",
    "resubmission": "4, 6",
    "missing_values": "5",
    "location": "2.2",
    "operating_capability": "2.3",
    "capacity": "2.1",
}


@dataclass
class Submission:
    """One row of `bids`: `text` as it was submitted, and `bid` as read, which is empty if it is malformed."""

    text: Row
    bid: Row
    received: datetime | None = None
    mw: Decimal = Decimal(0)
    superseded_by: int | None = None
    findings: dict[str, str] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def record(self, check: str, faults: Iterable[str], working: str = "") -> None:
        found = list(faults)
        self.faults += [f"{fault} (Appendix E, {CHECKS[check]})" for fault in found]
        passed = f"passed: {working}" if working else "passed"
        self.findings[check] = f"failed: {'; '.join(found)}" if found else passed

    @property
    def status(self) -> str:
        if self.faults:
            return "rejected"
        return "superseded" if self.superseded_by else "accepted"

    @property
    def reason(self) -> str:
        replaced = [f"replaced by row {self.superseded_by}"] if self.superseded_by else []
        return "; ".join([*(self.faults or self.remarks), *replaced]) or "it meets Appendix E"


def receive(as_submitted: pl.DataFrame, bids: pl.DataFrame, malformed: Iterable[Problem]) -> list[Submission]:
    """Every row with its format checked, in the order of receipt. `bids` lacks the `malformed` rows."""
    well_formed = {row["_row"]: row for row in bids.iter_rows(named=True)}
    errors: dict[int | None, list[str]] = {}
    for problem in malformed:
        errors.setdefault(problem.row, []).append(str(replace(problem, file=None)))
    order = DateOrder.of(as_submitted["received"].unique().drop_nulls())
    submissions = []
    for text in as_submitted.iter_rows(named=True):
        bid = well_formed.get(text["_row"], {})
        submission = Submission(text, bid, mw=bid.get("mw") or Decimal(0))
        faults = errors.get(text["_row"], [])
        try:
            submission.received = _time(text["received"], order) if text["received"] else None
        except ValueError as error:
            faults.append(str(Problem(_FORMAT, str(error), None, text["_row"], "received", text["received"])))
        submission.record(_FORMAT, faults)
        submissions.append(submission)
    return _in_order_of_receipt(submissions)


def _time(text: str, order: DateOrder) -> datetime:
    """Reads a time of receipt, as UTC."""
    if ":" not in text:
        raise ValueError("it is not a time such as 2010-07-14 09:30")
    moment = moment_in(text, order.parse)
    return moment.replace(tzinfo=moment.tzinfo or PACIFIC).astimezone(UTC)


def _in_order_of_receipt(submissions: list[Submission]) -> list[Submission]:
    """Sorts by the time of receipt. A row with no time comes after every row above it."""
    latest, places = datetime.min.replace(tzinfo=UTC), []
    for place, submission in enumerate(submissions):
        latest = max(latest, submission.received or latest)
        places.append((submission.received or latest, place))
    return [submissions[place] for _, place in sorted(places)]
