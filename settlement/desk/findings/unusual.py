"""Notices a code that we cannot check exactly, when it is far larger than on the days around it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from settlement.charges.daily import crr
from settlement.core.rounding import money
from settlement.desk.desk import Desk

NEAREST_DAYS = 28
_FEWEST_DAYS = 7
_LEAST = Decimal(1000)
_TIMES = 3
# Most large amounts are ordinary, which the next few days show without settling the rest.
_FIRST_TRIED = 3


@dataclass(frozen=True)
class Unusual:
    amount: Decimal
    # Among the nearest days, without its sign.
    second_largest: Decimal
    days: int

    @property
    def words(self) -> str:
        size = f"{abs(self.amount) // self.second_largest:,} times" if self.second_largest else "far above"
        return (
            f"{money(abs(self.amount))} is {size} the second largest of the {self.days} nearest days, "
            f"{money(self.second_largest)}"
        )


def unusual(desk: Desk, day: date, code: str) -> Unusual | None:
    """For a day that has a statement, and a code that is unchecked or approximate on it."""
    total = desk.totals([day])[day].get(code)
    if total is None or abs(total.difference) <= _LEAST:
        return None
    ours = desk.ours(day)
    is_exact = ours.is_checked(code) and (not ours.is_approximate(code) or total.charge == crr.HOURLY.name)
    if is_exact or ours.lacks_input_for(code):
        return None
    others = sorted(
        (each for each in desk.stated_days if each != day), key=lambda each: (abs(each - day), each)
    )
    nearest = desk.first_stated(others, NEAREST_DAYS)
    if len(nearest) < _FEWEST_DAYS:
        return None
    new = [each for each in nearest if not desk.is_compared(each)]
    sizes: list[Decimal] = []
    for days in ([*set(nearest) - set(new)], new[:_FIRST_TRIED], new[_FIRST_TRIED:]):
        known = (of for each, of in desk.totals(days).items() if not desk.ours(each).lacks_input_for(code))
        sizes = sorted([*sizes, *(abs(of[code].difference) if code in of else Decimal(0) for of in known)])
        if len(sizes) > 1 and abs(total.difference) <= _TIMES * sizes[-2]:
            return None
    return Unusual(total.difference, sizes[-2], len(sizes)) if len(sizes) >= _FEWEST_DAYS else None
