"""Estimates what we cannot compute of a day with no statement, from the statements of earlier days."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from settlement.core.rounding import c
from settlement.desk.comparison.comparison import CodeTotal, Part, first_name
from settlement.desk.desk import Desk
from settlement.desk.findings.unusual import unusual
from settlement.desk.ours import OurPeriod

_DAYS = 28


@dataclass(frozen=True)
class Mean:
    """One code's. `amounts` has each day that counts, and `left_out` why each of the others does not."""

    code: str
    charge: str
    description: str | None
    # Whether it is of the statements less our lines, and not of the whole statements.
    of_differences: bool
    amounts: Mapping[date, Mapping[Part, Decimal]]
    left_out: Mapping[date, str]

    @property
    def parts(self) -> dict[Part, Decimal]:
        """For each resource that the code's rows name, and for its other rows."""
        sums: dict[Part, Fraction] = defaultdict(Fraction)
        for of_day in self.amounts.values():
            for part, amount in of_day.items():
                sums[part] += Fraction(amount) / len(self.amounts)
        means = {part: c(sums[part]) for part in sorted(sums, key=str)}
        # The other rows have one mean, though it is told by the parties that they name.
        if others := [part for part in means if part[0] is None]:
            odd_cents = c(sum(sums[part] for part in others)) - sum(means[part] for part in others)
            means[max(others, key=lambda part: abs(means[part]))] += odd_cents
        return {part: amount for part, amount in means.items() if amount}


class Means:
    """Days in a row mostly have the same earlier days, so each mean is worked out once."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._found: dict[tuple[object, ...], Mean] = {}

    def earlier_days(self, day: date) -> list[date]:
        earlier = (each for each in reversed(self._desk.stated_days) if each < day)
        return self._desk.first_stated(earlier, _DAYS)

    def of(self, ours: OurPeriod) -> Iterator[Mean]:
        """Those that go on the day's bill: every code's if it has no input, else those that we lack."""
        totals = self._desk.totals(self.earlier_days(ours.period.first))
        codes = {code: total for of_day in totals.values() for code, total in of_day.items()}
        for code, latest in sorted(codes.items()):
            is_checked = ours.has_input and ours.is_checked(code)
            if is_checked and not ours.is_approximate(code):
                continue
            if (key := (code, ours.has_input, is_checked, *totals)) not in self._found:
                days = [(day, of_day.get(code)) for day, of_day in totals.items()]
                self._found[key] = self._mean(code, latest, days, ours.has_input, is_checked)
            yield self._found[key]

    def _mean(
        self,
        code: str,
        latest: CodeTotal,
        days: Sequence[tuple[date, CodeTotal | None]],
        of_differences: bool,
        is_checked: bool,
    ) -> Mean:
        amounts, left_out = dict[date, Mapping[Part, Decimal]](), {}
        for day, total in days:
            if unusual(self._desk, day, code):
                left_out[day] = "unusual"
            elif of_differences and _lacks_input(self._desk.ours(day), latest.charge, total, is_checked):
                left_out[day] = "its input is missing"
            else:
                amounts[day] = {} if total is None else total.differences if of_differences else total.stated
        return Mean(code, latest.charge, latest.description, of_differences, amounts, left_out)


def _lacks_input(ours: OurPeriod, label: str, total: CodeTotal | None, is_checked_later: bool) -> bool:
    """Whether the statement less our lines needs input that the day lacks."""
    name = first_name(label)
    if ours.why_unchecked(name):
        return False
    if ours.lacks_input_for(name):
        return True
    if ours.lacking_tables(name):
        # A user who never gives the table has the code estimated in full.
        return is_checked_later and total is not None
    return ours.doubts.is_missing(name)
