"""Runs a job of `rates`, `prices` or `bids` on one of the examples, changed as a test needs."""

import csv
import shutil
import tempfile
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from pathlib import Path
from textwrap import dedent

import openpyxl
import pytest

from tests.support.cli import settlement

EXAMPLES = Path(__file__).parents[2] / "examples"


@dataclass
class Done:
    code: int
    err: str
    out: Path

    def table(self, name):
        assert (self.out / f"{name}.csv").exists(), self.err
        with (self.out / f"{name}.csv").open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    def figures(self, name, key, column):
        return {row[key]: Decimal(row[column]) for row in self.table(name)}

    def rates(self):
        return self.figures("parameters", "name", "value")

    def step(self, name):
        """The result of the last step of that name, as the workpaper prints it."""
        assert self.out.exists(), self.err
        lines = (self.out / "workpaper.txt").read_text().splitlines()
        found = [line for line in lines if line.startswith(f"{name} = ")]
        return found[-1].removeprefix(f"{name} = ").partition("    [")[0]

    def workbook(self):
        return openpyxl.load_workbook(self.out / "workpaper.xlsx")

    def refusal(self):
        assert self.code == 1, self.err
        assert not self.out.exists()
        return self.err


def write_tables(folder, tables):
    """Text is a whole table, a pair replaces text in it, and None removes it."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, change in tables.items():
        file = folder / f"{name}.csv"
        if change is None:
            file.unlink()
        elif isinstance(change, tuple):
            assert change[0] in file.read_text()
            file.write_text(file.read_text().replace(*change))
        else:
            file.write_text(dedent(change).lstrip(), encoding="utf-8")


def run_job(tmp_path, command, example, *arguments, **tables):
    scratch = Path(tempfile.mkdtemp(dir=tmp_path))
    shutil.copytree(EXAMPLES / example, scratch / "in")
    write_tables(scratch / "in", tables)
    outcome = settlement(*command.split(), scratch / "in", *arguments, "--out", scratch / "out")
    return Done(outcome.code, outcome.err, scratch / "out")


@pytest.fixture
def job(tmp_path):
    return partial(run_job, tmp_path)
