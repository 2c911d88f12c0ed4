"""A nodal market small enough to settle in one's head.

In hour 1 of each day of February 2010, SELLER's plant sells and BUYER's town buys 12 MWh a day ahead, at $30:
$360 a day and $10,080 in the month. Real time costs $50. What the plant makes beyond its schedule is paid at
that price, and BUYER pays for it as neutrality.
"""

import csv
from dataclasses import dataclass
from pathlib import Path

import pytest

from settlement.core.period import Period
from tests.support.cli import settlement

MONTH = "2010-02"
DAY = "2010-02-10"
APPROVED = ("--reason", "Corrected meter data", "--approver", "Controller")


@dataclass
class SmallMarket:
    folder: Path
    seller: str = "SELLER"
    buyer: str = "BUYER"

    def __str__(self):
        return str(self.folder)

    def write(self, period=MONTH):
        parties = [(self.seller, "Seller Power"), (self.buyer, "Buyer Light")]
        self.table("reference/parties", "party name", parties)
        resources = [("PLANT", self.seller, "generator", "N1"), ("TOWN", self.buyer, "load", "N1")]
        self.table("reference/resources", "resource party kind node", resources)
        if not (self.folder / "reference/parameters.csv").exists():
            self.parameters({})
        self.table("reference/accepted", "code reason", [("no_gmc_rate", "It has no GMC")])
        prices = [("DA", "N1", 1, "", 30), *(("RT", "N1", 1, interval, 50) for interval in range(1, 13))]
        for day in Period.parse(period).days:
            self.table(f"days/{day}/lmps", "market node hour interval lmp", prices)
            schedules = [("PLANT", "DA", 1, 12), ("TOWN", "DA", 1, 12)]
            self.table(f"days/{day}/schedules", "resource market hour mwh", schedules)
            self.meter(day)
        return self

    def meter(self, day, plant=12, town=12):
        """None leaves the reading of hour 1 out."""
        readings = [(name, 1, mwh) for name, mwh in (("PLANT", plant), ("TOWN", town)) if mwh is not None]
        idle = [(name, hour, 0) for name in ("PLANT", "TOWN") for hour in range(2, 25)]
        self.table(f"days/{day}/meter", "resource hour mwh", readings + idle)

    def parameters(self, values):
        self.table("reference/parameters", "name value", ({"scope": "market"} | values).items())

    def table(self, name, columns, rows):
        path = self.folder / f"{name}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([columns.split(), *rows])

    def run(self, period, stage, *more):
        return settlement(
            "run", self, period, "--stage", stage, *(APPROVED if stage == "rerun" else ()), *more
        )

    def bill(self, stage, month=MONTH):
        """Runs and invoices the month. Returns the new invoices' totals by party and kind."""
        succeed(self.run(month, stage))
        issued = settlement("invoice", month, "--stage", stage, "--format", "csv").rows()
        return {(row["party"], row["kind"]): row["total"] for row in issued}


@pytest.fixture
def small_market(tmp_path):
    return SmallMarket(tmp_path / "market").write()


def succeed(outcome):
    assert outcome.code == 0, outcome.out + outcome.err
    return outcome


def listed(*arguments):
    return settlement(*arguments, "--format", "csv").rows()
