"""A participant under the current rules, small enough to settle in one's head.

In hour 1 of each day, CITY's town buys 12 MWh a day ahead at $30 and uses 13.2, and its plant sells 8 MWh
and makes them. Real time costs $50. So 6011 is $120.00 a day, and 6475 is $60.00.
"""

import csv
import io

from settlement.core.period import Period
from tests.support.cli import settlement
from tests.support.small_market import SmallMarket

DAYS = "2026-03-09..2026-03-11"
FIRST, SECOND, THIRD = map(str, Period.parse_range(DAYS).days)
RIGHT = {"6011": "120.00", "6475": "60.00"}


class DeskMarket(SmallMarket):
    def write(self, period=DAYS):
        self.table("reference/parties", "party name", [("CITY", "City Light")])
        resources = [("PLANT", "CITY", "generator", "N1"), ("TOWN", "CITY", "load", "N1")]
        self.table("reference/resources", "resource party kind node", resources)
        self.parameters({"scope": "participant", "rules": "current"})
        for day in Period.parse_range(period).days:
            self.prices(day)
            self.schedules(day)
            self.meter(day, plant=8, town="13.2")
        return self

    def prices(self, day, markets=("DA", "FMM", "RT", "LAP")):
        """Of each price, $2 is congestion and $1 losses."""
        of_market = {
            "DA": ([""], 30),
            "FMM": (range(1, 5), "40.03"),
            "RT": (range(1, 13), 50),
            "LAP": ([""], 50),
        }
        rows = [
            (market, "N1", hour, interval, of_market[market][1], 2, 1)
            for market in markets
            for hour in range(1, 25)
            for interval in of_market[market][0]
        ]
        self.table(f"days/{day}/lmps", "market node hour interval lmp congestion loss", rows)

    def schedules(self, day, *more):
        rows = [("PLANT", "DA", 1, "", 8), ("TOWN", "DA", 1, "", 12), *more]
        self.table(f"days/{day}/schedules", "resource market hour interval mwh", rows)

    def true_up(self, day, town, price=None):
        """Revises the town's meter and price of hour 1 for T+70B, in feeds, as a day's folder would win."""
        changes = {
            "meter": ("TOWN,1,13.2", f"TOWN,1,{town}"),
            "lmps": ("LAP,N1,1,,50", f"LAP,N1,1,,{price or 50}"),
        }
        for table, change in changes.items():
            own = self.folder / f"days/{day}/{table}.csv"
            header, *rows = own.read_text().splitlines()
            own.unlink()
            text = "\n".join([f"day,{header}", *(f"{day},{row}" for row in rows), ""])
            (self.folder / f"feeds/{table}/T+70B").mkdir(parents=True)
            (self.folder / f"feeds/{table}/first.csv").write_text(text)
            (self.folder / f"feeds/{table}/T+70B/later.csv").write_text(text.replace(*change))

    def statement(self, day, version="T+9B", name=None, **changes):
        """The right amounts by code, but for changes such as c6011="620.00"."""
        amounts = RIGHT | {code[1:]: amount for code, amount in changes.items()}
        rows = [(day, version, code, amount) for code, amount in amounts.items() if amount]
        self.table(f"statements/{name or f'{day}-{version}'}", "day version code amount", rows)


def printed(columns, *arguments):
    """A command's exit code, some columns of what it printed as CSV, and what it said beside."""
    done = settlement(*arguments, "--format", "csv")
    rows = csv.DictReader(io.StringIO(done.out))
    return done.code, [tuple(row[name] for name in columns.split()) for row in rows], done.err
