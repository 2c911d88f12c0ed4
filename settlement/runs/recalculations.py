"""What the later recalculations of a date, such as T+11M, would change. Nothing is stored."""

from collections.abc import Iterator
from datetime import date

from settlement.books.environment import Environment
from settlement.core.rounding import dollars, money
from settlement.runs.history import History
from settlement.runs.outdated import Outdated, outdated_runs
from settlement.runs.records import find_runs
from settlement.tariff.payments_calendar import PaymentsCalendar


def outdated_at_recalculation(
    environment: Environment, calendar: PaymentsCalendar, on: date, market: str | None = None
) -> Iterator[tuple[str, Outdated]]:
    """The out-of-date days and months that have a recalculation on this date, each with its name."""
    with environment.books.read() as connection:
        periods = sorted({run.period for run in History(find_runs(connection)).furthest()})
    for period in periods:
        for name in (name for name, due in calendar.recalculations(period).items() if due == on):
            found = outdated_runs(environment, period, market)
            yield from ((name, each) for each in found if each.run.period == period)


def in_dollars(outdated: Outdated, most: int = 3) -> str:
    """The change by party, the largest first. A positive one is due to the ISO."""
    if outdated.change_cents is None:
        return outdated.cause
    changes = sorted(outdated.change_cents.items(), key=lambda change: -abs(change[1]))
    if not changes:
        return f"{outdated.cause}, and no amount"
    gross = money(dollars(sum(abs(cents) for _, cents in changes)))
    parties = [f"{party} {money(dollars(cents))}" for party, cents in changes[:most]]
    more = [f"{len(changes) - most} more"] if len(changes) > most else []
    return f"{gross} gross ({', '.join([*parties, *more])})"
