"""Links each accepted dispute to the run that corrects it."""

from collections.abc import Sequence

from settlement.billing.books.database import Books
from settlement.billing.disputes.disputed_lines import DisputedLines
from settlement.billing.disputes.records import Dispute, add_correction, awaiting_correction
from settlement.billing.runs.records import Run, get_runs, history_of
from settlement.core.period import Stage
from settlement.storage.location import Location


def link_corrections(books: Books, store: Location, runs: Sequence[Run]) -> None:
    """Looks at the disputes of the runs' periods. A repeat adds nothing."""
    periods = {run.period for run in runs}
    with books.read() as connection:
        waiting = awaiting_correction(connection)
        disputed = {run.id: run for run in get_runs(connection, {each.claim.run_id for each in waiting})}
        periods &= {run.period for run in disputed.values()}
        histories = {period: history_of(connection, period) for period in periods}
    lines = DisputedLines(store)
    links = {
        dispute.number: correcting.id
        for dispute in waiting
        if (run := disputed[dispute.claim.run_id]).period in periods
        and (correcting := _correcting_run(lines, dispute, run, histories[run.period]))
    }
    if links:
        with books.transaction() as connection:
            for dispute in awaiting_correction(connection):
                if dispute.number in links:
                    add_correction(connection, dispute.number, links[dispute.number])


def _correcting_run(
    lines: DisputedLines, dispute: Dispute, disputed: Run, history: Sequence[Run]
) -> Run | None:
    """The first later statement that moves the disputed lines the way of the grant.

    One that was published before the decision counts only if it moves them by just the amount granted.
    """
    assert dispute.decision and dispute.decision.granted_cents
    granted, before = dispute.decision.granted_cents, disputed
    for run in history:
        if run.publication and run.stage in (Stage.FINAL, Stage.RERUN) and run.id > disputed.id:
            relief = lines.relief_cents(dispute.claim, before, run)
            is_after = run.publication.published_at > dispute.decision.decided_at
            if relief == granted or (is_after and relief * granted > 0):
                return run
            before = run
    return None
