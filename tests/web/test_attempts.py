"""What the pages make of a DAG's run."""

from datetime import UTC, datetime

import pytest

from settlement.core.period import Period
from settlement.web.attempts import Answer, Attempt


@pytest.mark.parametrize(
    ("approval", "option", "will_ask"),
    [
        ("awaiting_input", None, True),
        ("success", "Approve", True),
        ("scheduled", "Reject", False),
        ("skipped", None, False),
    ],
)
def test_a_request_that_was_rejected_or_replaced_is_over_before_its_run_ends(approval, option, will_ask):
    attempt = Attempt(
        *("invoice_week", "manual__1", Period.parse("2026-04-01"), None, "running"),
        tasks={"dry_run": "success", "approval": approval, "invoice": None},
        answer=option and Answer(option, "approver", datetime(2026, 4, 1, tzinfo=UTC)),
    )
    assert attempt.will_ask == will_ask
