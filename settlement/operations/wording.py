"""Refusals as someone at a browser needs them: with DAGs and form fields in place of flags."""

import re
from collections.abc import Iterable
from typing import Any

from settlement.core.errors import Effect, Problem

_LONGEST_PROBLEM = 600
_MONTH = r"`settlement run MARKET (\d{4}-\d\d) --stage (\w+)`"
_FOR_THE_BROWSER = {
    r"with `settlement run MARKET (\S+) --stage rerun`": r"by a re-run in \1",
    f"with {_MONTH}": r"by triggering settle_month_\2 for \1",
    f"do {_MONTH}": r"settle \1 in settle_day_\2 and settle_month_\2",
    r"do `settlement run MARKET (\S+) --stage (\w+)`": r"trigger settle_day_\2 for \1",
    r"with --stage rerun, --reason and --approver": "from the day's page or the DAG rerun",
    r"with --stage (preliminary|final)": r"in the DAG settle_day_\1",
    r"make a new dry run, and approve that": "ask for approval again, from their dry run",
    r"use `settlement invoice --date D`, where D is an invoice day": "take the dry run of an invoice day",
    r"use --stage (\w+)": r"choose the stage \1",
    r", and bill them with `settlement invoice --date DAY`": ", and bill them from an invoice day's dry run",
    r": `settlement [a-z ]+` lists them|\. --dry-run lists them here": "",
    r"`settlement prices fetch`": '"Fetch prices"',
    r"`settlement validate` says why": "the desk's morning says why",
    r"there is no market at .*: `settlement init` makes one": "there is no market yet: see Files",
    r"--accept (\w+)": r"a tick for \1",
    r"--allow-estimates": '"Allow estimated meter data"',
    r"--reason": "the Reason",
    r"--approver": "the Approver",
}


def for_the_browser(refusal: str) -> str:
    for pattern, words in _FOR_THE_BROWSER.items():
        refusal = re.sub(pattern, words, refusal)
    return refusal


def summaries(problems: Iterable[Problem]) -> list[dict[str, Any]]:
    """A row for each code: its first problem, how many more there are, and whether it can be accepted."""
    codes: dict[str, list[Problem]] = {}
    for problem in dict.fromkeys(problems):
        codes.setdefault(problem.code, []).append(problem)
    return [
        {
            "code": code,
            "first": one_line(for_the_browser(str(first)), _LONGEST_PROBLEM),
            "more": len(rest),
            "acceptable": first.effect not in (Effect.REFUSED, Effect.NOTE),
        }
        for code, (first, *rest) in codes.items()
    ]


def one_line(text: str, longest: int) -> str:
    """For a mail's subject or a run's note."""
    line = " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
    return line if len(line) <= longest else f"{line[: longest - 3]}..."
