"""Finds and reads the suites: Great Expectations' own JSON, one file for each thing that is judged."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from settlement.core.errors import Effect, InputError, Problem, SettlementError
from settlement.core.words import nearest
from settlement.market.quality.datasets import DATASETS, Dataset
from settlement.market.quality.report import Severity
from settlement.market.quality.screen import breach_of

if TYPE_CHECKING:
    from great_expectations.expectations.expectation import Expectation

BROKEN = "broken_expectation_suite"
_COLUMN_ARGUMENTS = ("column", "column_A", "column_B", "column_list")
_FIELDS = ("type", "kwargs", "severity", "description", "meta", "notes", "id", "rendered_content")
# Great Expectations calls an error critical, and takes that where no severity is given.
_SEVERITIES = {"critical": Severity.ERROR} | {severity.value: severity for severity in Severity}


@dataclass(frozen=True)
class Rule:
    """One expectation. `problem` names its failures in words, and `columns` are those that it judges."""

    number: int
    kind: str
    arguments: dict[str, Any]
    severity: Severity
    description: str
    problem: str
    effect: Effect
    columns: list[str]

    @cached_property
    def breach(self) -> pl.Expr | None:
        """For a plain comparison, true in each row that breaks it."""
        return breach_of(self.kind, self.arguments)

    @cached_property
    def expectation(self) -> Expectation:
        """As Great Expectations holds it. Raises ValueError if it is malformed."""
        from great_expectations.expectations.expectation_configuration import ExpectationConfiguration
        from great_expectations.expectations.registry import list_registered_expectation_implementations

        _require("type", [self.kind], list_registered_expectation_implementations())
        try:
            meta = {"number": self.number}
            return ExpectationConfiguration(self.kind, dict(self.arguments), meta=meta).to_domain_obj()
        except Exception as error:  # It raises its own errors, pydantic's and plain ones.
            raise ValueError(_complaint(error)) from None


@dataclass(frozen=True)
class Suite:
    file: Path
    dataset: Dataset
    rules: list[Rule]

    @cached_property
    def columns(self) -> list[str]:
        """All that its expectations may read: those they name, in row conditions too, or else every one."""
        if not all(rule.columns for rule in self.rules):
            return self.dataset.columns
        named = re.findall(r"\w+", json.dumps([rule.arguments for rule in self.rules]))
        return [column for column in self.dataset.columns if column in named]


def built_in_folder() -> Path:
    """A wheel carries its copy beside this module; a checkout has the suites at its top level."""
    here = Path(__file__).resolve()
    packaged = here.parent / "expectations"
    return packaged if packaged.is_dir() else here.parents[3] / "expectations"


def suite_files(own_folder: Path | None) -> list[Path]:
    """The built-in suites and the user's. A file of the user's replaces the built-in one of its name."""
    files = _files_in(built_in_folder()) | (_files_in(own_folder) if own_folder else {})
    return [file for _, file in sorted(files.items())]


def load_suites(own_folder: Path | None, *, is_look: bool = False) -> list[Suite]:
    suites = []
    problems: list[Problem] = []
    for file in suite_files(own_folder):
        try:
            suites.append(_suite(file, file.read_bytes(), is_look))
        except InputError as error:
            problems += error.problems
        except OSError as error:
            problems.append(Problem(BROKEN, f"cannot be read: {error.strerror}", str(file)))
    if problems:
        raise InputError(problems)
    return suites


def _files_in(folder: Path) -> dict[str, Path]:
    files = {file.stem: file for file in folder.glob("*.[jJ][sS][oO][nN]") if not file.name.startswith(".")}
    if not files:
        raise SettlementError(f"{folder} is not a folder of expectation suites: it holds no .json file")
    return files


@lru_cache(maxsize=256)
def _suite(file: Path, content: bytes, is_look: bool) -> Suite:
    """Cached by content, so that a long-lived worker sees an edit at once."""
    try:
        document = json.loads(content)
    except json.JSONDecodeError as error:
        raise InputError([Problem(BROKEN, f"not JSON: {error.msg}", str(file), error.lineno)]) from None
    except (ValueError, RecursionError):
        raise InputError([Problem(BROKEN, "not JSON text; save it as UTF-8", str(file))]) from None
    name = file.name.partition(".")[0]
    if name not in DATASETS:
        cause = f"a suite is named after the table that it judges, and {_unknown('table', name, DATASETS)}"
        raise InputError([Problem(BROKEN, cause, str(file))])
    if not isinstance(document, dict) or not isinstance(document.get("expectations"), list):
        raise InputError([Problem(BROKEN, 'it needs a list named "expectations"', str(file))])
    rules, problems = [], []
    for number, entry in enumerate(document["expectations"], 1):
        try:
            rules.append(_rule(number, entry, DATASETS[name], is_look))
        except ValueError as error:
            problems.append(Problem(BROKEN, f"expectation {number}: {error}", str(file)))
    if problems:
        raise InputError(problems)
    return Suite(file, DATASETS[name], rules)


def _rule(number: int, entry: object, dataset: Dataset, is_look: bool) -> Rule:
    """Great Expectations would log a bad expectation and go on without it, so each is checked here."""
    if not isinstance(entry, dict) or not isinstance(entry.get("kwargs"), dict) or "type" not in entry:
        raise ValueError('it needs a "type" and "kwargs"')
    kind, arguments = str(entry["type"]), dict(entry["kwargs"])
    meta = entry["meta"] if isinstance(entry.get("meta"), dict) else {}
    severity = str(arguments.pop("severity", None) or entry.get("severity") or "critical").lower()
    named = [arguments[name] for name in _COLUMN_ARGUMENTS if name in arguments]
    columns = [str(name) for names in named for name in (names if isinstance(names, list) else [names])]
    _require("field", entry, _FIELDS)
    _require("severity", [severity], _SEVERITIES)
    _require(f"column of {dataset.name}", columns, dataset.columns)
    # The gate chooses the form of results, and its own batch.
    arguments = {
        name: value for name, value in arguments.items() if name not in ("result_format", "batch_id")
    }
    description = str(entry.get("description") or _in_words(kind, arguments))
    problem = str(meta.get("problem") or "not as expected")
    _require("effect", [effect := str(meta.get("effect", Effect.NOTE))], (Effect.NOTE, Effect.SUSPECT))
    effect = Effect.REFUSED if _SEVERITIES[severity] is Severity.ERROR else Effect(effect)
    rule = Rule(number, kind, arguments, _SEVERITIES[severity], description, problem, effect, columns)
    if rule.breach is None and not (is_look and rule.effect is Effect.NOTE):
        # Built now, so that a malformed one is refused whatever the day holds.
        _ = rule.expectation
    return rule


def _complaint(error: Exception) -> str:
    if not hasattr(error, "errors"):
        return " ".join(str(error).split())
    # pydantic gives a reason for each type that an argument might have had; the first will do.
    reasons = {each["loc"][0]: each["msg"] for each in reversed(error.errors())}
    return "; ".join(
        why if name == "__root__" else f"{name}: {why}" for name, why in reversed(reasons.items())
    )


def _in_words(kind: str, arguments: dict[str, Any]) -> str:
    given = ", ".join(f"{name} {value}" for name, value in arguments.items() if name != "row_condition")
    return f"{kind.removeprefix('expect_').replace('_', ' ')} ({given})"


def _require(what: str, names: Iterable[str], known: Iterable[str]) -> None:
    for name in names:
        if name not in known:
            raise ValueError(_unknown(what, name, known))


def _unknown(what: str, name: str, known: Iterable[str]) -> str:
    choices = list(known)
    if close := nearest(name, choices):
        return f"{name!r} is no {what}; did you mean {close!r}?"
    return f"{name!r} is no {what}" + (f"; use one of {', '.join(choices)}" if len(choices) < 20 else "")
