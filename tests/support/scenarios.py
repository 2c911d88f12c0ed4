"""Markets written as Markdown: see tests/charges/scenarios/README.md."""

import io
import re
from pathlib import Path

import polars as pl

from settlement.core.clock import hours_in
from settlement.core.period import Period
from settlement.tables import TABLES
from settlement.tables.result import LINES
from settlement.tables.schema import Section
from settlement.tariff.eras import BEEP, NODAL, era_of
from tests.support.markets import with_parameters

SCENARIOS = Path(__file__).parents[1] / "charges" / "scenarios"
PARTIES = ("ALDER", "BIRCH", "CEDAR", "NORTHGRID", "SOUTHGRID", "BAYLINE")


class Scenario:
    def __init__(self, name):
        text = (SCENARIOS / f"{name}.md").read_text()
        self.period = Period.parse(re.search(r"^period: (.+)$", text, re.MULTILINE)[1])
        self.tables = dict(re.findall(r"^```csv (\S+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL))
        self._expected = self.tables.pop("expected")

    def expected(self):
        given = pl.read_csv(io.StringIO(self._expected), infer_schema=False)
        defaults = dict.fromkeys(LINES.names()) | {"day": str(self.period.first), "billed": "true"}
        whole = given.with_columns(
            pl.lit(value, pl.String).alias(name) for name, value in defaults.items() if name not in given
        )
        return pl.read_csv(io.StringIO(whole.select(LINES.names()).write_csv()), schema=LINES)

    def write(self, folder, **changed):
        """`changed` replaces tables, or with None removes them."""
        parties = "party,name\n" + "".join(f"{party},{party.title()}\n" for party in PARTIES)
        tables = {"parties": parties} | self.tables | changed
        tables["parameters"] = with_parameters(tables.get("parameters"), scope="market")
        files = {self._path(name): text for name, text in tables.items() if text is not None}
        for day in self.period.days:
            files.setdefault(f"days/{day}/adjustments", "party,reason,amount\nALDER,Nothing happens,0\n")
            if era_of(day) != NODAL and changed.get("prices", "") is not None:
                files[f"days/{day}/prices"] = _prices(day, files.get(f"days/{day}/prices", ""))
        for path, text in files.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / f"{path}.csv").write_text(text)
        return folder

    def _path(self, name):
        if "/" in name:
            return name
        if Section.REFERENCE in TABLES[name].sections:
            return f"reference/{name}"
        return f"{'months' if self.period.is_month else 'days'}/{self.period}/{name}"


def _prices(day, given):
    header, dispatches = "zone,hour,interval,dispatch,price", (",1", ",2")
    if era_of(day) == BEEP:
        header, dispatches = "zone,hour,interval,price", ("",)
    prices = {
        f"{zone},{hour},{interval}{dispatch}": "40"
        for zone in ("NORTH", "SOUTH")
        for hour in range(1, hours_in(day) + 1)
        for interval in range(1, 7)
        for dispatch in dispatches
    }
    prices |= dict(row.rsplit(",", 1) for row in given.splitlines()[1:])
    return "\n".join([header, *(f"{key},{price}" for key, price in prices.items())]) + "\n"


def scenario_names():
    return sorted(path.stem for path in SCENARIOS.glob("*.md") if path.stem != "README")
