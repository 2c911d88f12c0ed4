"""The two sets of rules that may settle a day: those of the tariff's texts up to 2010, and today's."""

from datetime import date
from enum import StrEnum

# The first trading day of the fifteen-minute market.
CURRENT_FROM = date(2014, 5, 1)
HOW_TO_CHOOSE = f"for the ISO's rules from {CURRENT_FROM}, set the parameter `rules` to `current`"
# What a run of 0.1.0 or 0.2.0 meant if it had no such row. Input that is read now always has both.
IMPLIED = {"scope": "market", "rules": "2010"}


class Rules(StrEnum):
    OF_2010 = "2010"
    CURRENT = "current"


def rules_of(day: date, parameter: str | None) -> Rules:
    """The rules that settle a day, given the parameter `rules`. Only an old run lacks it: see `IMPLIED`."""
    return Rules.CURRENT if parameter == Rules.CURRENT and day >= CURRENT_FROM else Rules.OF_2010
