"""The access charge's ten-year move from area rates to one grid-wide rate (Appendix F, Schedule 3, 5.8)."""

from datetime import date
from decimal import Decimal

from settlement.core.errors import SettlementError

TRANSITION_YEARS = 10


def transition_year(day: date, transition_date: date) -> int:
    """The year of the transition that a day is in. Year 1 begins on the transition date."""
    if day < transition_date:
        raise SettlementError(
            f"{day} is before tac_transition_date, {transition_date}, when the access charge begins"
        )
    before_anniversary = (day.month, day.day) < (transition_date.month, transition_date.day)
    return day.year - transition_date.year + 1 - before_anniversary


def tac_area_share(day: date, transition_date: date) -> Decimal:
    """%TA: the share of the existing revenue requirement that each area still bears alone."""
    years_left = max(0, TRANSITION_YEARS - transition_year(day, transition_date))
    return Decimal(years_left) / TRANSITION_YEARS
