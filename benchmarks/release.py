"""The measures that run this code side by side with the last release, which git gives. None may be slower."""

import compileall
import io
import json
import os
import subprocess
import tarfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from benchmarks.markets import CURRENT, DAYS, DENSE, Setting
from benchmarks.processes import BenchmarkError, Command, Cost, best_of, progress, settlement, side_by_side
from benchmarks.table import Row

RELEASE, VERSION = "9d47c3a", "0.2.0"
_STAGE = ("--stage", "preliminary")
_SMALL_CASE, _SMALL_MONTH = "utilities-2019-11", "2019-11"
_WEEK, _INVOICE_DAY = "2026-03-06..2026-03-12", "2026-03-25"
# Two runs of the same code differ by as much.
_NOISE = 1.05
_WEEKS_PUBLISH = "Its `publish`, every file written"
# How many times faster than the release a step must be, and the aim.
_GAINS = {_WEEKS_PUBLISH: (1.3, 2)}
_ROOT = Path(__file__).parents[1]


def calculate(setting: Setting) -> Iterator[Row]:
    """A day's `calculate`, against the release."""
    for era in [name for name in setting.markets if name != DENSE]:
        ours = settlement("calculate", sample(setting, DAYS[era], setting.resources), DAYS[era])
        costs = side_by_side([replace(ours, cache=Path("off")), released(setting, ours)], setting.repeats)
        yield _row("A day's `calculate`", era, *costs)


def publish(setting: Setting) -> Iterator[Row]:
    """A month's `run`, and its `invoice` with all its publishing, against the release. Each runs once."""
    for era in setting.eras:
        month = DAYS[era][:7]
        market = sample(setting, month, setting.resources)
        steps = {
            "A month's `run`": ("run", market, month, *_STAGE),
            "Its `invoice`, with publishing": ("invoice", month, *_STAGE),
        }
        yield from _compared(setting, era, steps, repeats=1)


def small(setting: Setting) -> Iterator[Row]:
    """`run` and `invoice` of a small month, against the release."""
    name, market = _small_market(setting)
    steps = {
        "A small month's `run`": ("run", market, _SMALL_MONTH, *_STAGE),
        "Its `invoice`": ("invoice", _SMALL_MONTH, *_STAGE),
    }
    yield from _compared(setting, name, steps, setting.repeats)


def week(setting: Setting) -> Iterator[Row]:
    """A week's `run`, `publish` and `invoice` under the current rules, against the release. At most twice."""
    steps = {
        "A week's `run`": ("run", sample(setting, _WEEK, setting.resources), _WEEK, *_STAGE),
        _WEEKS_PUBLISH: ("publish", _WEEK, *_STAGE),
        "Its `invoice`": ("invoice", "--date", _INVOICE_DAY),
    }
    yield from _compared(setting, CURRENT, steps, min(setting.repeats, 2))


def _compared(
    setting: Setting, market: str, steps: Mapping[str, Sequence[object]], repeats: int
) -> Iterator[Row]:
    """Takes both versions through the steps, each on empty books. They must give out the same documents."""
    rounds = []
    for _ in range(repeats):
        ours, theirs, costs = setting.scratch("ours"), setting.scratch("theirs"), []
        for step in steps.values():
            costs += [
                settlement(*step, home=ours).run(),
                released(setting, settlement(*step, home=theirs)).run(),
            ]
        _check_documents(market, ours, theirs)
        rounds.append(costs)
    best = [best_of(costs) for costs in zip(*rounds, strict=True)]
    for measure, own, other in zip(steps, best[::2], best[1::2], strict=True):
        yield _row(measure, market, own, other)


def sample(setting: Setting, period: str, resources: int, parties: int | None = None) -> Path:
    """A market as the release generates it, so that both versions can read it."""
    market = setting.scratch("market")
    sizes = ("--resources", resources, "--parties", parties or setting.parties)
    rules = ("--rules", CURRENT if period >= _WEEK[:4] else "2010")
    released(setting, settlement("sample", market, period, *sizes, *rules)).run()
    parameters = market / "reference/parameters.csv"
    header, *rows = parameters.read_text().splitlines()
    if not any(row.startswith("scope,") for row in rows):
        rows.append("scope,market" + "," * (header.count(",") - 1))
    parameters.write_text("\n".join([header, *rows, ""]))
    return market


def _small_market(setting: Setting) -> tuple[str, Path]:
    """Four utilities at real prices, if SETTLEMENT_CASES holds that case, or else a generated month."""
    for folder in filter(None, os.environ.get("SETTLEMENT_CASES", "").split(os.pathsep)):
        if (market := Path(folder, _SMALL_CASE, "market").absolute()).is_dir():
            return _SMALL_CASE, market
    return "12 resources", sample(setting, _SMALL_MONTH, 12, 4)


def released(setting: Setting, command: Command) -> Command:
    """The same command, run by the release's code with the libraries that are installed."""
    folder = setting.folder / RELEASE
    if not folder.exists():
        # Renamed when whole, so that a kept folder never holds half a release.
        partial = setting.scratch("release")
        git = ["git", "-C", str(_ROOT), "archive", RELEASE, "settlement", "expectations", "requirements.txt"]
        done = subprocess.run(git, capture_output=True, check=False)
        if done.returncode:
            raise BenchmarkError(f"this measure needs a clone that holds commit {RELEASE}")
        with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
            archive.extractall(partial, filter="data")
        _install_dropped_libraries(partial)
        partial.rename(folder)
        compileall.compile_dir(folder, quiet=1)
    return replace(command, folder=folder)


def _install_dropped_libraries(release: Path) -> None:
    """Puts beside the release's code, at its own pins, the libraries that are no longer required."""
    theirs, ours = (
        {pin.partition("==")[0]: pin for pin in (folder / "requirements.txt").read_text().splitlines()}
        for folder in (release, _ROOT)
    )
    if dropped := [pin for name, pin in theirs.items() if name not in ours]:
        progress(f"Installing for {VERSION} alone: {', '.join(dropped)}")
        Command(("-m", "pip", "install", "--no-deps", "--target", release, *dropped)).run()


def _check_documents(market: str, ours: Path, theirs: Path) -> None:
    if not _totals(ours) or _totals(ours) != _totals(theirs):
        raise BenchmarkError(f"{market}: there are no invoices, or their totals are not those of {VERSION}")
    if lacking := sorted(_documents(theirs) - _documents(ours)):
        raise BenchmarkError(
            f"{market}: {len(lacking)} files of {VERSION} are not written, first {lacking[0]}"
        )


def _totals(home: Path) -> dict[Path, str]:
    files = home.glob("store/parties/*/invoices/*/*.json")
    return {file.relative_to(home): json.loads(file.read_bytes())["total"] for file in files}


def _documents(home: Path) -> set[Path]:
    """All that parties were given. An empty file does not count."""
    files = (file for folder in ("parties", "published") for file in (home / "store" / folder).rglob("*"))
    return {file.relative_to(home) for file in files if file.is_file() and file.stat().st_size}


def _row(measure: str, market: str, ours: Cost, theirs: Cost) -> Row:
    ratio, sides = ours.seconds / theirs.seconds, (f"{measure}, against {VERSION}", market, ours, theirs)
    if measure not in _GAINS:
        return Row(*sides, f"{ratio:.2f}x", "no slower", ratio <= _NOISE)
    least, aim = _GAINS[measure]
    return Row(*sides, f"{1 / ratio:.2f}x faster", f"{least}x faster; the aim is {aim}x", 1 / ratio >= least)
