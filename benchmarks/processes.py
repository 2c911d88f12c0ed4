"""Times whole processes.

A child's peak memory starts from its parent's, so this package never imports polars in its own process.
"""

import os
import shlex
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

_BYTES_IN_MAXRSS = 1 if sys.platform == "darwin" else 1024
# Shared by the commands of one benchmark, in place of the user's.
_CACHE = TemporaryDirectory(prefix="benchmark-cache-")


class BenchmarkError(Exception):
    """A command failed or gave other lines, so its time would mean nothing."""


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_bytes: int

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.peak_bytes / 1e6:,.0f} MB"


@dataclass(frozen=True)
class Command:
    """Python's arguments. `home` holds the books and the store, for a command that uses them."""

    arguments: Sequence[object]
    output: Path = Path(os.devnull)
    home: Path | None = None
    # Python looks for `settlement` in its working folder first.
    folder: Path | None = None
    # A folder of expectation suites in place of the built-in ones.
    suites: Path | None = None
    # A cache of its own, for a measure of a first read.
    cache: Path | None = None

    def run(self) -> Cost:
        words = [sys.executable, *map(str, self.arguments)]
        # A benchmark must never commit runs to the user's own books.
        variables = {name: value for name, value in os.environ.items() if not name.startswith("SETTLEMENT_")}
        variables["SETTLEMENT_CACHE"] = str(self.cache or _CACHE.name)
        if self.home:
            variables["SETTLEMENT_HOME"] = str(self.home)
        if self.suites:
            variables["SETTLEMENT_EXPECTATIONS"] = str(self.suites)
        with self.output.open("wb") as output, TemporaryFile() as errors:
            started = time.perf_counter()
            with subprocess.Popen(
                words, stdout=output, stderr=errors, env=variables, cwd=self.folder
            ) as process:
                _, status, usage = os.wait4(process.pid, 0)
                seconds = time.perf_counter() - started
                process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode:
                errors.seek(0)
                said = errors.read().decode(errors="replace")[-2000:]
                raise BenchmarkError(f"{shlex.join(words)} ended with {process.returncode}\n{said}")
        return Cost(seconds, usage.ru_maxrss * _BYTES_IN_MAXRSS)


def progress(text: str) -> None:
    """Beside the table, which goes to stdout."""
    print(text, file=sys.stderr, flush=True)


def settlement(*arguments: object, output: Path = Path(os.devnull), home: Path | None = None) -> Command:
    return Command(("-m", "settlement", *arguments), output, home)


def script(name: str, *arguments: object, output: Path = Path(os.devnull)) -> Command:
    return Command((Path(__file__).parent / "rivals" / name, *arguments), output)


def side_by_side(commands: Sequence[Command], repeats: int) -> list[Cost]:
    """Each one's best time and highest peak. They take turns, so that a busy moment slows them alike."""
    rounds = [[command.run() for command in commands] for _ in range(repeats)]
    return [best_of(costs) for costs in zip(*rounds, strict=True)]


def best_of(costs: Sequence[Cost]) -> Cost:
    """The best time and the highest peak of one command's repeats."""
    return Cost(min(cost.seconds for cost in costs), max(cost.peak_bytes for cost in costs))


def in_all(costs: Iterable[Cost]) -> Cost:
    """Of processes that ran one after another."""
    each = list(costs)
    return Cost(sum(cost.seconds for cost in each), max(cost.peak_bytes for cost in each))
