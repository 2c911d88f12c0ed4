"""Verifies a day's ancillary service bids, and acknowledges and audits each (Appendix E)."""

from collections import Counter
from collections.abc import Sequence
from datetime import date, timedelta

import polars as pl

from settlement.core.errors import Effect
from settlement.studies.bids.awards import award
from settlement.studies.bids.submission import CHECKS, Submission
from settlement.studies.bids.tables import AS_SUBMITTED, BIDS, INTERCONNECTIONS, REQUIREMENTS, SCHEDULED
from settlement.studies.bids.validity import check_bids
from settlement.studies.workpapers.jobs import Job
from settlement.studies.workpapers.workpaper import JobResult, Tables, Workpaper

_ACKNOWLEDGEMENT = {
    "row": pl.Int32(),
    **dict.fromkeys(("party", "bid", "received", "resource"), pl.String()),
    **{name: BIDS.schema[name] for name in ("hour", "service", "location", "mw", "price", "self_provided")},
    "status": pl.String(),
    "reason": pl.String(),
}


def verify_bids(
    tables: Tables, submissions: Sequence[Submission], day: date, auction: str, window: timedelta
) -> JobResult:
    """Checks and awards the bids. A bid may be resubmitted within `window` of its first receipt."""
    paper = Workpaper(f"Verification of {auction} ancillary service bids for {day}")
    check_bids(submissions, tables, window)
    audit = _audit(submissions)

    paper.begin("Verification")
    counts = Counter(submission.status for submission in submissions)
    statuses = {status: counts[status] for status in ("accepted", "rejected", "superseded")}
    paper.step("bids received", "accepted + rejected + superseded", "Appendix E, 4", **statuses)
    note = "Each check, with its paragraph: " + "; ".join(f"{name} {at}" for name, at in CHECKS.items())
    paper.exhibit(
        "Checks", note, "Appendix E, 1 to 5 (R)", audit.select("row", "party", "bid", "status", *CHECKS)
    )
    for submission in submissions:
        if submission.faults and not submission.superseded_by:
            paper.warn("bid_rejected", submission.reason, submission.text, "bid")
        elif submission.remarks and not submission.superseded_by:
            paper.warn("bid_counted_as_zero", submission.reason, submission.text, "bid")
    _warn_of_reused_ids(paper, submissions)
    awards = award(paper, submissions, tables["requirements"], auction)
    return JobResult(
        {"acknowledgements": _acknowledgements(submissions), "audit": audit, "as_awards": awards}, paper
    )


def _warn_of_reused_ids(paper: Workpaper, submissions: Sequence[Submission]) -> None:
    """Warns where a bid replaces one for another resource, hour or service, as a reused id does."""
    by_row = {submission.text["_row"]: submission.bid for submission in submissions}
    for submission in submissions:
        later = by_row.get(submission.superseded_by)
        if submission.status == "superseded" and later:
            names = [name for name in ("resource", "hour", "service") if later[name] != submission.bid[name]]
            if names:
                cause = (
                    f"row {submission.superseded_by} replaces it, though for another {' and '.join(names)}"
                )
                paper.warn(
                    "bid_id_used_again",
                    f"{cause}; give each bid its own id",
                    submission.text,
                    "bid",
                    effect=Effect.SUSPECT,
                )


def _acknowledgements(submissions: Sequence[Submission]) -> pl.DataFrame:
    """The receipt, the verdict and the bid as processed (paragraph 4)."""
    rows = [
        {
            **submission.bid,
            **{name: submission.text[name] for name in ("party", "bid", "received", "resource")},
            "row": submission.text["_row"],
            "mw": submission.mw if submission.bid else None,
            "status": submission.status,
            "reason": submission.reason,
        }
        for submission in submissions
    ]
    return pl.DataFrame(rows, schema=_ACKNOWLEDGEMENT).sort("party", "row")


def _audit(submissions: Sequence[Submission]) -> pl.DataFrame:
    """Each row as it came, in the order of processing, with what each check found (paragraph 7)."""
    rows = [
        {
            "sequence": sequence,
            "file": submission.text["_file"],
            "row": submission.text["_row"],
            **{_submitted(name): submission.text[name] for name in AS_SUBMITTED.names},
            **submission.findings,
            "status": submission.status,
            "reason": submission.reason,
        }
        for sequence, submission in enumerate(submissions, 1)
    ]
    texts = (*map(_submitted, AS_SUBMITTED.names), *CHECKS, "status", "reason")
    schema = {"sequence": pl.Int32, "file": pl.String, "row": pl.Int32} | dict.fromkeys(texts, pl.String)
    return pl.DataFrame(rows, schema=schema)


def _submitted(name: str) -> str:
    return name if name in ("bid", "party", "received") else f"submitted_{name}"


JOB = Job("bids verify", verify_bids, (BIDS, INTERCONNECTIONS), (SCHEDULED, REQUIREMENTS))
