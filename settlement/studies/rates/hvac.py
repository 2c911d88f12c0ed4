"""The High Voltage Access Charge of each TAC area (Schedule 3, 5.4 to 5.9)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from settlement.studies.workpapers.workpaper import Row, Workpaper


@dataclass(frozen=True)
class Totals:
    """The revenue requirements and Gross Load of one area's owners, or of them all."""

    existing: Decimal
    new: Decimal
    load: Decimal

    @classmethod
    def of(cls, paper: Workpaper, name: str, owners: Sequence[Row]) -> "Totals":
        return cls(
            *(
                paper.step(
                    f"{name}: {column}",
                    "sum(owners)",
                    "Schedule 3, 5.5",
                    owners=[row[column] for row in owners],
                )
                for column in ("existing_hv_trr", "new_hv_trr", "gross_load_mwh")
            )
        )


@dataclass(frozen=True)
class Grid:
    whole: Totals
    areas: Mapping[str, Totals]

    @classmethod
    def of(cls, paper: Workpaper, owners: Sequence[Row]) -> "Grid":
        areas = {
            area: Totals.of(paper, f"area {area}", [row for row in owners if row["tac_area"] == area])
            for area in sorted({row["tac_area"] for row in owners})
        }
        return cls(Totals.of(paper, "grid", owners), areas)


def area_rates(paper: Workpaper, grid: Grid, ta: Decimal) -> dict[str, Decimal]:
    """The HVAC of each area that has load."""
    grid_part = paper.step(
        "grid-wide component",
        "p((existing * (1 - ta) + new) / gross_load)",
        "Schedule 3, 5.6",
        existing=grid.whole.existing,
        new=grid.whole.new,
        gross_load=grid.whole.load,
        ta=ta,
    )
    return {name: _rate(paper, name, area, ta, grid_part) for name, area in grid.areas.items() if area.load}


def _rate(paper: Workpaper, name: str, area: Totals, ta: Decimal, grid_part: Decimal) -> Decimal:
    area_part = paper.step(
        f"area {name}: area component",
        "p(existing * ta / gross_load)",
        "Schedule 3, 5.5",
        existing=area.existing,
        gross_load=area.load,
        ta=ta,
    )
    return paper.step(f"area {name}: HVAC", "area + grid", "Schedule 3, 5.4", area=area_part, grid=grid_part)
