"""What the later recalculations of a date, such as T+11M, would change. Nothing is stored."""

from datetime import date

from settlement.billing.books.environment import Environment
from settlement.billing.runs.outdated import Outdated, outdated_runs
from settlement.billing.runs.records import find_runs
from settlement.core.period import Stage
from settlement.core.rounding import dollars, money
from settlement.tariff.payments_calendar import PaymentsCalendar

_MOST_PARTIES = 3


def outdated_at_recalculation(
    environment: Environment, calendar: PaymentsCalendar, day: date, market: str | None = None
) -> list[tuple[str, Outdated]]:
    """The out-of-date days and months whose later recalculation falls on a date, each with its name."""
    with environment.books.read() as connection:
        periods = {run.period for run in find_runs(connection) if run.stage is not Stage.ESTIMATE}
    names = {
        period: name
        for period in sorted(periods)
        for name, due in calendar.recalculations(period).items()
        if due == day
    }
    # A month is reviewed with its days, so those need no review of their own.
    reviewed = [period for period in names if period.is_month or period.month not in names]
    found = (each for period in reviewed for each in outdated_runs(environment, period, market))
    return [(names[each.run.period], each) for each in found if each.run.period in names]


def in_dollars(outdated: Outdated) -> str:
    """The change by party, the largest first. A positive one is due to the ISO."""
    if outdated.change_cents is None:
        return outdated.cause
    changes = sorted(outdated.change_cents.items(), key=lambda change: -abs(change[1]))
    if not changes:
        return f"{outdated.cause}, and no amount"
    gross = money(dollars(sum(abs(cents) for _, cents in changes)))
    parties = [f"{party} {money(dollars(cents))}" for party, cents in changes[:_MOST_PARTIES]]
    more = [f"{len(changes) - _MOST_PARTIES} more"] if len(changes) > _MOST_PARTIES else []
    return f"{gross} gross ({', '.join([*parties, *more])})"
