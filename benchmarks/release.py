"""The measures that run this code side by side with the first release, which git gives."""

import compileall
import filecmp
import io
import os
import shutil
import subprocess
import tarfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.markets import DAYS, Setting
from benchmarks.processes import BenchmarkError, Command, Cost, best_of, settlement
from benchmarks.table import Row

RELEASE = "d75b80e"
_STAGE = ("--stage", "preliminary")
_SMALL_CASE, _SMALL_MONTH = "utilities-2019-11", "2019-11"


def publish(setting: Setting) -> Iterator[Row]:
    """A month's `invoice`, with all its publishing, against the release. Each runs once."""
    for era in setting.eras:
        month, market, committed = DAYS[era][:7], setting.scratch("market"), setting.scratch("committed")
        setting.sample(market, month)
        released(setting, settlement("run", market, month, *_STAGE, home=committed)).run()
        homes = [shutil.copytree(committed, setting.scratch(name)) for name in ("ours", "theirs")]
        ours, theirs = (settlement("invoice", month, *_STAGE, home=home) for home in homes)
        costs = ours.run(), released(setting, theirs).run()
        name = f"{era}, {_compare_documents(*homes):,} files"
        yield _row("A month's `invoice`, with publishing, against 0.1.0", name, *costs, 3, "; the aim is 5x")


def small(setting: Setting) -> Iterator[Row]:
    """`run` and `invoice` of a small month, against the release."""
    name, market = _small_market(setting)
    rounds = []
    for _ in range(setting.repeats):
        homes = setting.scratch("ours"), setting.scratch("theirs")
        costs = []
        for step in (("run", market), ("invoice",)):
            ours, theirs = (settlement(*step, _SMALL_MONTH, *_STAGE, home=home) for home in homes)
            costs += [ours.run(), released(setting, theirs).run()]
        _compare_documents(*homes)
        rounds.append(costs)
    run, their_run, invoice, their_invoice = map(best_of, zip(*rounds, strict=True))
    yield _row("A small month's `run`, against 0.1.0", name, run, their_run, 1.5)
    yield _row("Its `invoice`, against 0.1.0", name, invoice, their_invoice, 2)


def _small_market(setting: Setting) -> tuple[str, Path]:
    """Four utilities at real prices, if SETTLEMENT_CASES holds that case, or else a generated month."""
    for folder in filter(None, os.environ.get("SETTLEMENT_CASES", "").split(os.pathsep)):
        if (market := Path(folder, _SMALL_CASE, "market").absolute()).is_dir():
            return _SMALL_CASE, market
    market = setting.scratch("market")
    settlement("sample", market, _SMALL_MONTH, "--resources", 12, "--parties", 4).run()
    return "12 resources", market


def released(setting: Setting, command: Command) -> Command:
    """The same command, run by the release's code with the libraries that are installed."""
    folder = setting.folder / RELEASE
    if not folder.exists():
        git = ["git", "-C", str(Path(__file__).parents[1]), "archive", RELEASE, "settlement", "expectations"]
        done = subprocess.run(git, capture_output=True, check=False)
        if done.returncode:
            raise BenchmarkError(f"this measure needs a clone that holds commit {RELEASE}")
        with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
            archive.extractall(folder, filter="data")
        compileall.compile_dir(folder, quiet=1)
    return replace(command, folder=folder)


def _compare_documents(ours: Path, theirs: Path) -> int:
    """Counts the release's documents. We must have written each, and its tables with the same bytes."""
    store = theirs / "store"
    files = [file for top in ("parties", "published") for file in (store / top).rglob("*") if file.is_file()]
    for file in files:
        own = ours / file.relative_to(theirs)
        if not own.is_file() or (file.suffix in (".csv", ".xlsx") and not filecmp.cmp(own, file, False)):
            raise BenchmarkError(f"{own} is missing, or differs from the release's")
    return len(files)


def _row(measure: str, market: str, ours: Cost, theirs: Cost, least: float, aim: str = "") -> Row:
    ratio = theirs.seconds / ours.seconds
    return Row(
        measure, market, ours, theirs, f"{ratio:.1f}x faster", f"at least {least}x{aim}", ratio >= least
    )
