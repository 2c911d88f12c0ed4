"""What the gate found, as text, as a page, and as JSON for a run to keep."""

import json
from dataclasses import asdict, dataclass
from enum import StrEnum
from functools import cache
from typing import TYPE_CHECKING

from settlement.core.errors import Problem, SettlementError

if TYPE_CHECKING:
    from jinja2 import Template

_FORMAT = 1


class Severity(StrEnum):
    """An error stops a run, a warning is printed and kept, and info appears in the report alone."""

    ERROR = "error"
    WARNING = "warning"
    INFO = "info"


@dataclass(frozen=True)
class Outcome:
    """One expectation's result. `problems` may list fewer rows than failed."""

    table: str
    suite: str
    description: str
    severity: Severity
    rows: int
    failed_rows: int
    problems: tuple[Problem, ...]

    @property
    def result(self) -> str:
        return self.severity.value if self.problems else "passed"

    @property
    def unlisted(self) -> int:
        return max(0, self.failed_rows - len(self.problems))


@dataclass(frozen=True)
class Report:
    period: str
    outcomes: tuple[Outcome, ...]

    @property
    def errors(self) -> tuple[Problem, ...]:
        return self._problems(Severity.ERROR)

    @property
    def warnings(self) -> tuple[Problem, ...]:
        return self._problems(Severity.WARNING)

    @property
    def verdict(self) -> str:
        if self.errors:
            return "refused"
        return "passed with warnings" if self.warnings else "passed"

    @property
    def tally(self) -> str:
        met = sum(not outcome.problems for outcome in self.outcomes)
        return (
            f"{met} of {len(self.outcomes)} expectations met" if self.outcomes else "no expectation applies"
        )

    @property
    def worst_first(self) -> list[Outcome]:
        order = [*Severity, "passed"]
        return sorted(self.outcomes, key=lambda outcome: order.index(outcome.result))

    def text(self) -> str:
        """A line for each expectation. The rows that fail are in `errors` and `warnings`."""
        lines = [f"Data quality of {self.period}: {self.verdict}, {self.tally}"]
        width = max((len(outcome.table) for outcome in self.outcomes), default=0)
        for outcome in self.worst_first:
            count = f" ({outcome.failed_rows:,} of {outcome.rows:,} rows fail)" if outcome.failed_rows else ""
            lines.append(f"  {outcome.result:7}  {outcome.table:{width}}  {outcome.description}{count}")
        return "\n".join(lines)

    def html(self) -> str:
        """A whole page, which loads nothing and runs no script."""
        return _page().render(report=self)

    def to_json(self) -> str:
        return json.dumps({"format": _FORMAT, **asdict(self)})

    @classmethod
    def from_json(cls, text: str | bytes) -> "Report":
        stored = json.loads(text)
        if stored["format"] > _FORMAT:
            raise SettlementError("the quality report was stored by a later release: upgrade to read it")
        for outcome in stored["outcomes"]:
            outcome["severity"] = Severity(outcome["severity"])
            outcome["problems"] = tuple(Problem.from_json(problem) for problem in outcome["problems"])
        return cls(stored["period"], tuple(Outcome(**outcome) for outcome in stored["outcomes"]))

    def _problems(self, severity: Severity) -> tuple[Problem, ...]:
        problems: list[Problem] = []
        for outcome in self.outcomes:
            if outcome.severity is severity:
                problems += outcome.problems
                if outcome.unlisted:
                    cause = f"{outcome.failed_rows:,} of {outcome.rows:,} rows of {outcome.table} fail in all"
                    first = outcome.problems[0]
                    problems.append(Problem(first.code, f"on {self.period}, {cause}", effect=first.effect))
        return tuple(problems)


@cache
def _page() -> "Template":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    templates = Environment(
        loader=PackageLoader("settlement.market.quality"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("report.html")
