"""The tariff's figures for rate making, and the allocation factors of Appendix F, Schedule 1."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from settlement.reading.formats.cells import squashed
from settlement.tariff.datafiles import read_csv, read_toml

_FIGURES = read_toml("rate_making.toml")
THREE_PART = _FIGURES["three_part"]
EIGHT_PART = _FIGURES["eight_part"]
ACCESS = _FIGURES["access"]
CATEGORIES = ("crs", "ets", "tor", "fs", "mu", "mu_fe", "smcr")


@dataclass(frozen=True)
class Factors:
    """One printed row. Its percentages may miss 100 by their rounding, so they serve as weights."""

    table: int
    group: str
    number: str
    name: str
    percents: Mapping[str, Decimal]

    def __str__(self) -> str:
        return f"Table {self.table}: {self.number} {self.name}".replace("  ", " ")


def _read(table: int) -> list[Factors]:
    return [
        Factors(
            table,
            row.get("group", ""),
            row.get("number", ""),
            row["name"],
            {category: Decimal(row[category]) for category in CATEGORIES},
        )
        for row in read_csv(f"gmc_table_{table}.csv")
    ]


_TABLE_1 = _read(1)
COST_CENTERS = [row for row in _TABLE_1 if row.group == "cost_center"]
BONDS = [row for row in _TABLE_1 if row.group == "bond"]
OTHER_REVENUES = [row for row in _TABLE_1 if row.group == "other"]
SYSTEMS = _read(2)
(REALLOCATION,) = _read(3)
# A division's cost centres share their first two digits, and its general row ends in 11.
DIVISIONS = [row for row in COST_CENTERS if row.number.endswith("11")]


def find(rows: Sequence[Factors], text: str) -> Factors | None:
    """Finds a row by number, by name in any case and punctuation, or by a short name such as EMS."""
    wanted = squashed(text.removesuffix(".0"))
    for row in rows:
        names = (row.number, row.name, *re.findall(r"\(([A-Z]{2,})\)", row.name))
        if wanted and wanted in map(squashed, names):
            return row
    return None


def division_of(cost_center: str) -> Factors | None:
    return find(DIVISIONS, f"{cost_center[:2]}11") if re.fullmatch(r"\d{4}", cost_center) else None
