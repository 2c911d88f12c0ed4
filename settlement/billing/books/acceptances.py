"""Who accepted which problem, so that a step could go on."""

from collections.abc import Iterable
from datetime import UTC, datetime

import sqlalchemy as sa

from settlement.billing.books.database import next_number
from settlement.billing.books.seals import insert_sealed
from settlement.billing.books.tables import acceptances
from settlement.core.errors import Problem


def record_accepted(connection: sa.Connection, subject: str, problems: Iterable[Problem], by: str) -> None:
    """Adds a row for each code, with its first problem. `subject` names the step, such as `run 12`."""
    first = {problem.code: problem for problem in reversed(list(problems))}
    if not first:
        return
    shared = {"subject": subject, "accepted_by": by, "accepted_at": datetime.now(UTC).replace(microsecond=0)}
    rows = [
        {"id": number, "code": code, "cause": str(first[code]), **shared}
        for number, code in enumerate(sorted(first), next_number(connection, acceptances.c.id))
    ]
    insert_sealed(connection, acceptances, rows)
