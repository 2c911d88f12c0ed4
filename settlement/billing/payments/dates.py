"""Guards against a mistyped date. The ledger is never rewritten, so a date that is booked stays."""

from datetime import date

from settlement.core.errors import InputError, Problem

FAR_DATE = "far_date"
DATED_BEFORE_THE_BOOKS = "dated_before_the_books"
# Longer than the gap between two months' Payment Dates, and shorter than a swapped day and month mostly is.
_FAR_DAYS = 60


def why_far(day: date, latest: date) -> str | None:
    """The cause, if `day` is far after `latest`: the last Payment Date, receipt or clearing, if any."""
    if latest == date.min or (days := (day - latest).days) <= _FAR_DAYS:
        return None
    return f"{day} is {days:,} days after {latest}, the last Payment Date, receipt or clearing"


def refuse_before(day: date, booked: date, what: str) -> None:
    """Refuses a step that would go by what a party owed on `day`, when the books already know better."""
    if day < booked:
        cause = f"{what} cannot be dated {day}, as the books already go up to {booked}"
        raise InputError([Problem(DATED_BEFORE_THE_BOOKS, cause)])
