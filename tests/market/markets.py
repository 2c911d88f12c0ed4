"""The smallest sound market of each era, for a test to spoil."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl
import pytest

from settlement.core.errors import InputError
from settlement.core.period import Period
from settlement.market.folder import MarketFiles
from settlement.tables import TABLES
from tests.support.markets import with_parameters

BEEP, PHASE_1B, NODAL = "2003-06-16", "2005-06-15", "2024-06-14"
SHORT, LONG = "2024-03-10", "2024-11-03"

RESOURCES = "resource,party,kind,zone,service_area,node,pmax_mw"
OWNERS = "party,tac_area,load_serving,existing_hv_trr,new_hv_trr,gross_load_mwh"


@dataclass
class Folder:
    path: Path
    period: str

    def sound(self):
        self.write("parameters", "name,value")
        self.write("parties", "party,name / A,Alder / B,Birch")
        self.write("resources", f"{RESOURCES} / G,A,generator,Z,N,N1,100 / L,B,load,Z,N,N1,")
        if not Period.parse(self.period).is_month:
            self.write("schedules", "resource,market,hour,mwh / G,DA,1,10 / L,DA,1,10")
        return self

    def key(self, name):
        if "/" in name:
            return name
        if TABLES[name].sections[0] == "reference":
            return f"reference/{name}.csv"
        section = "months" if Period.parse(self.period).is_month else "days"
        return f"{section}/{self.period}/{TABLES[name].stem}.csv"

    def write(self, name, content):
        """`name` is a table or a path. In text, ` / ` ends a line."""
        if name == "parameters" and isinstance(content, str):
            content = with_parameters(lines(content).decode(), scope="market", rules="2010").encode()
        path = self.path / self.key(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else lines(content))
        return self

    def snapshot(self, **overrides):
        return MarketFiles(self.path).snapshot(Period.parse(self.period), overrides)

    def rows(self, table, columns):
        return texts(self.snapshot().table(table), columns)

    def errors(self, **overrides):
        with pytest.raises(InputError) as refusal:
            self.snapshot(**overrides)
        return refusal.value.problems


def lines(text):
    return (text.replace(" / ", "\n") + "\n").encode()


def texts(frame, columns):
    """Rows as text, with numbers in their shortest form."""

    def text(value):
        return (
            "" if value is None else f"{value.normalize():f}" if hasattr(value, "normalize") else str(value)
        )

    return [",".join(map(text, row)) for row in frame.select(columns.split()).rows()]


def whole(settled):
    """All that a settled period holds, in a form that can be compared."""

    def plain(fields):
        return {
            name: (value.schema, value.rows()) if isinstance(value, pl.DataFrame) else value
            for name, value in fields.items()
        }

    snapshot = settled.snapshot
    problems = snapshot.warnings, settled.report, list(settled.accepted)
    return plain(vars(settled.result)), plain(snapshot.tables), snapshot.headings, problems


def places(problems):
    return [(problem.row, problem.column, problem.value) for problem in problems]
