"""Markets with their expected lines: those in tests/cases, and any more under SETTLEMENT_CASES."""

import atexit
import os
import shutil
import tarfile
import tempfile
from pathlib import Path

import polars as pl

from settlement.tables.result import LINES


def _unpacked(folder):
    """A passing copy of the folder, in which the cases that are kept as archives are folders too."""
    copy = Path(tempfile.mkdtemp(prefix="settlement-cases-"))
    atexit.register(shutil.rmtree, copy)
    shutil.copytree(folder, copy, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.tar.xz"))
    for file in folder.glob("*.tar.xz"):
        with tarfile.open(file) as archive:
            archive.extractall(copy, filter="data")
    return copy


CASES = _unpacked(Path(__file__).parents[1] / "cases")
# Folders of cases, separated as in PATH.
MORE_CASES = [Path(folder) for folder in os.environ.get("SETTLEMENT_CASES", "").split(os.pathsep) if folder]


def beside_more_cases(name):
    """The file or folder of that name beside a folder of SETTLEMENT_CASES, or None."""
    return next((folder.parent / name for folder in MORE_CASES if (folder.parent / name).exists()), None)


def all_cases():
    """Each case's folder by name."""
    folders = [CASES, *MORE_CASES]
    return {
        found.parent.name: found.parent for at in folders for found in sorted(Path(at).glob("*/expected"))
    }


def expected_lines(case, period):
    return pl.read_csv(all_cases()[case] / "expected" / f"{period}.csv", schema=LINES)


def differences(lines, expected):
    """The lines with an amount that only one side has, as readable text; empty when they agree."""
    ours, theirs = (
        sorted(frame.select(LINES.names()).filter(pl.col("amount") != 0).write_csv().splitlines())
        for frame in (lines, expected)
    )
    if ours == theirs:
        return []
    found = [f"{line} (unexpected)" for line in set(ours) - set(theirs)]
    found += [f"{line} (missing)" for line in set(theirs) - set(ours)]
    return sorted(found) or ["a line is repeated"]
