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


def accepted_by_subject(connection: sa.Connection) -> dict[str, str]:
    """For each step, who accepted what, in words."""
    words: dict[str, list[str]] = {}
    for row in connection.execute(acceptances.select().order_by(acceptances.c.id)):
        words.setdefault(row.subject, []).append(f"{row.code} by {row.accepted_by}")
    return {subject: ", ".join(each) for subject, each in words.items()}
