"""The markets that are measured, each made once in a working folder."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.processes import settlement
from benchmarks.replicate import replicate

CURRENT, EDAM, DENSE = "current", "edam", "dense"
DAYS = {
    "beep": "2003-07-15",
    "phase1b": "2005-07-15",
    "nodal": "2010-07-15",
    CURRENT: "2026-03-10",
    EDAM: "2026-05-12",
    DENSE: "2005-10-30",
}
_DENSE_CASE = Path(__file__).parents[1] / "tests/cases/phase1b-day/market"
_ENERGY_TABLES = ("parties", "resources", "node_weights", "schedules", "meter", "lmps")


@dataclass(frozen=True)
class Day:
    folder: Path
    day: str

    @property
    def files(self) -> list[Path]:
        """Its own and the reference data."""
        return sorted([*self.folder.glob("reference/*.csv"), *self.folder.glob(f"days/{self.day}/*.csv")])


@dataclass(frozen=True)
class Setting:
    folder: Path
    markets: Sequence[str]
    resources: int
    parties: int
    repeats: int
    months: int = 12
    # The folder outlasts the benchmark.
    is_kept: bool = False

    @property
    def eras(self) -> list[str]:
        """The markets that can be generated for any period, and are invoiced by the month."""
        return [name for name in self.markets if name not in (CURRENT, EDAM, DENSE)]

    def day(self, market: str, resources: int | None = None) -> Day:
        size = resources or self.resources
        folder = self.folder / f"{market}-{size}-{self.parties}"
        if not folder.exists():
            # Renamed when whole, so that a kept folder never holds half a market.
            partial = self.scratch("partial")
            if market == DENSE:
                replicate(_DENSE_CASE, partial, size, self.parties)
            else:
                self.sample(partial, DAYS[market], size)
            partial.rename(folder)
        return Day(folder, DAYS[market])

    def energy_day(self) -> Day:
        """The nodal day, with only the tables that its energy charges read."""
        whole, folder = self.day("nodal"), self.scratch("energy")
        for file in whole.files:
            if file.stem in _ENERGY_TABLES:
                target = folder / file.relative_to(whole.folder)
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, target)
        return Day(folder, whole.day)

    def sample(self, folder: Path, period: str, resources: int | None = None, *options: str) -> None:
        sizes = ("--resources", resources or self.resources, "--parties", self.parties)
        settlement("sample", folder, period, *sizes, *options).run()

    def scratch(self, name: str) -> Path:
        """A file to overwrite, or a folder that holds nothing yet."""
        path = self.folder / "scratch" / name
        shutil.rmtree(path, ignore_errors=True)
        path.parent.mkdir(parents=True, exist_ok=True)
        return path
