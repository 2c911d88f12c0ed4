"""Each set of rules' statements: their names, how long after the trading day they come, and their billing."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from settlement.tariff.datafiles import read_toml
from settlement.tariff.rules import Rules

# The name of a re-run that comes after the last scheduled recalculation.
UNSCHEDULED = "unscheduled"


@dataclass(frozen=True)
class Timeline:
    first: date
    billed_by: str
    holidays: str
    # By event. One that is not here has the built-in value of its parameter.
    business_days: Mapping[str, int] = field(default_factory=dict)
    # The ISO's name for a stage's statement.
    names: Mapping[str, str] = field(default_factory=dict)
    # The dates set aside for re-runs: Business Days after the trading day, by the statement's name.
    recalculations: Mapping[str, int] = field(default_factory=dict)

    @property
    def is_weekly(self) -> bool:
        return self.billed_by == "week"


TIMELINES = {
    Rules(rules): [Timeline(**fields) for fields in dated]
    for rules, dated in read_toml("timelines.toml").items()
}


def timeline_of(rules: Rules, day: date) -> Timeline:
    first, *later = TIMELINES[rules]
    return next((timeline for timeline in reversed(later) if timeline.first <= day), first)
