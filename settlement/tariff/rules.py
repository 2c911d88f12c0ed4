"""The two sets of rules that may settle a day: those of the tariff's texts up to 2010, and today's."""

from datetime import date
from enum import StrEnum

from settlement.core.errors import Problem

# The first trading day of the fifteen-minute market.
CURRENT_FROM = date(2014, 5, 1)
HOW_TO_CHOOSE = f"for the ISO's rules from {CURRENT_FROM}, set the parameter `rules` to `current`"
# What a run of 0.1.0 or 0.2.0 meant if it had no such row. Input that is read now always has both.
IMPLIED = {"scope": "market", "rules": "2010"}


class Rules(StrEnum):
    OF_2010 = "2010"
    CURRENT = "current"


def rules_of(day: date, chosen: str | None) -> Rules:
    """The rules that settle a day. `chosen` is the parameter `rules` on that day, if it is set."""
    return Rules.CURRENT if chosen == Rules.CURRENT and day >= CURRENT_FROM else Rules.OF_2010


def unchosen_rules_warnings(day: date, chosen: str | None) -> list[Problem]:
    """One warning if the current rules could settle the day and the market has not chosen, else none.

    Its words are the same for every day, so a command that drops repeats gives it once.
    """
    if chosen is not None or day < CURRENT_FROM:
        return []
    cause = (
        f"the rules of 2010 were used, and the ISO's charges, codes and calendar from {CURRENT_FROM} differ "
        "from them: set the parameter `rules` to `current` in reference/parameters for today's, "
        "or to `2010` to keep these"
    )
    return [Problem("rules_not_set", cause)]
