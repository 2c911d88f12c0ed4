"""What came of each action: the DAG runs that it started or answered, their refusals, and who did what."""

import secrets
from collections import defaultdict

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from settlement.billing.runs.records import NotFoundError
from settlement.operations.starting import RunToStart, batch_of
from settlement.web.attempts import Attempt
from settlement.web.dag_runs import attempts_named, attempts_of_batch, recent_attempts
from settlement.web.login import may_trigger
from settlement.web.rendering import page, see_other

_MOST_RECENT = 50

router = APIRouter()


@router.get("/activity")
def activity_page(batch: str = "", dag: str = "", run: str = "") -> Response:
    """The runs of one form, or one run and any others of its form, or else the latest."""
    if not (batch or run):
        return page("activity", attempts=recent_attempts(_MOST_RECENT), is_one_action=False)
    batch = batch or (batch_of(run) if batch_of(run) != run else "")
    attempts = attempts_of_batch(batch) if batch else attempts_named(dag, run)
    if not attempts:
        raise NotFoundError("Airflow has no such run")
    failed = [each for each in attempts if each.state == "failed" and not each.is_at_invoices]
    problems = defaultdict(list)
    for attempt in failed:
        for row in attempt.problems["codes"] if attempt.problems else ():
            problems[row["code"]].append((attempt.period, row))
    return page(
        "activity",
        attempts=attempts,
        is_one_action=True,
        failed=failed,
        problems=problems,
        nonce=secrets.token_hex(8),
        may_act=may_trigger(attempts[0].dag_id),
    )


def see_outcome(run: Attempt | RunToStart) -> RedirectResponse:
    return see_other("activity", dag=run.dag_id, run=run.run_id)
