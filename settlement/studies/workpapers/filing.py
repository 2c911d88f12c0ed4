"""Checks the figures of a filing against the steps of a workpaper."""

from decimal import Decimal

import polars as pl

from settlement.core.words import suggestion
from settlement.studies.workpapers.workpaper import Row, Workpaper, WorkpaperStep, plain
from settlement.tables.schema import Column, Kind, Table

FILED = Table(
    "filed",
    "Figures from a filing, to compare with the workpaper's. A difference makes the command exit with 1.",
    (
        Column("step", Kind.ID, "The step's name in the workpaper", key=True),
        Column(
            "part",
            Kind.ID,
            "Words from its part's heading, if several parts have the step",
            key=True,
            optional=True,
        ),
        Column("value", Kind.QUANTITY, "The figure as filed", places=6),
        Column(
            "tolerance", Kind.QUANTITY, "The difference to accept; empty means none", optional=True, minimum=0
        ),
    ),
)
DIFFERS = "differs_from_the_filing"


def compare(paper: Workpaper, filed: pl.DataFrame) -> None:
    rows = filed.to_dicts()
    steps = [_step_for(paper, row) for row in rows]
    paper.stop_if_refused()
    paper.begin("Comparison with the filing")
    for row, step in zip(rows, steps, strict=True):
        if step and isinstance(step.result, Decimal):
            name = f"{step.name}: filed less ours"
            gap = paper.step(name, "filed - ours", step.section, filed=row["value"], ours=step.result)
            if abs(gap) > (row["tolerance"] or 0):
                cause = (
                    f"{step.name} is filed as {plain(row['value'])}, but works out as {plain(step.result)}"
                )
                paper.warn(DIFFERS, cause, row)


def _step_for(paper: Workpaper, row: Row) -> WorkpaperStep | None:
    figures = [
        (part, step) for part in paper.parts for step in part.steps if isinstance(step.result, Decimal)
    ]
    named = [(part, step) for part, step in figures if step.name.casefold() == row["step"].casefold()]
    found = [step for part, step in named if (row["part"] or "").casefold() in part.heading.casefold()]
    if len({step.result for step in found}) == 1:
        return found[0]
    if named:
        headings = "; ".join(dict.fromkeys(part.heading for part, _ in named))
        paper.refuse("unknown_step", f"name one of the parts that have it: {headings}", row, "part")
    else:
        hint = suggestion(row["step"], (step.name for _, step in figures))
        paper.refuse("unknown_step", f"the workpaper has no such figure{hint}", row, "step")
    return None
