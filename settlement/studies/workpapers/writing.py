"""Writes a job's results as tables, and its workpaper as text and as a workbook."""

import textwrap
from collections.abc import Collection, Iterator
from decimal import Decimal

import polars as pl

from settlement.core.acceptance import Purpose, require_accepted
from settlement.core.errors import SettlementError, report
from settlement.core.rounding import MONEY_PLACES
from settlement.render.spreadsheet import spreadsheet_csv, text_table
from settlement.render.workbook import Sheet, workbook
from settlement.storage.location import open_location
from settlement.storage.outputs import write_outputs
from settlement.studies.workpapers.workpaper import (
    MOST_EXHIBIT_ROWS,
    Exhibit,
    JobResult,
    Workpaper,
    WorkpaperStep,
    plain,
)
from settlement.tables.schema import FILE, ROW

_KEY = (
    "c() rounds to the cent, p() to 5 decimals and q() to 6, half away from zero. split() shares whole cents"
    " by largest remainder.",
    "Sections are those of the 2002 tariff. Schedules and Appendices are those of 2010, unless marked.",
    "(R) marks a reading: the tariff is silent, ambiguous or misprinted there.",
)
_TEXT_ROWS = 500
_LONGEST_SHEET_NAME = 31


def write(result: JobResult, out: str, *, replace: bool, accept: Collection[str] = ()) -> list[str]:
    """Writes the result and returns the files' names. Without `replace`, it refuses to change a file.

    A study freezes nothing, so it is judged as a look: input that was not read stops it, unless accepted.
    """
    require_accepted(result.workpaper.warnings, accept, Purpose.LOOK)
    files = {f"{name}.csv": spreadsheet_csv(rows) for name, rows in result.tables.items()}
    files["workpaper.txt"] = "\n".join(_text(result.workpaper)).encode() + b"\n"
    files["workpaper.xlsx"] = workbook(list(_sheets(result)))
    location = open_location(out)
    changed = [name for name, data in files.items() if location.exists(name) and location.read(name) != data]
    if changed and not replace:
        raise SettlementError(
            f"{out} already holds a different {', '.join(changed)}, so nothing was written."
            " Give another --out, or --replace"
        )
    write_outputs({location.uri(name): data for name, data in files.items()}, replace=replace, as_input=True)
    return list(files)


def _text(paper: Workpaper) -> Iterator[str]:
    yield from (paper.title, "=" * len(paper.title), *_KEY)
    if paper.warnings:
        yield from ("", "Warnings", "--------", report(paper.warnings))
    for part in paper.parts:
        if part.steps or part.exhibits:
            yield from ("", part.heading, "-" * len(part.heading))
        for step in part.steps:
            result = step.result if isinstance(step.result, str) else plain(step.result)
            yield from (f"{step.name} = {result}    [{step.section}]", f"    {step.formula}")
            if step.working not in ("", result):
                yield f"    {step.working}"
        for exhibit in part.exhibits:
            yield from ("", f"{exhibit.title}    [{exhibit.section}]", exhibit.note, *_table(exhibit.rows))


def _table(rows: pl.DataFrame) -> Iterator[str]:
    yield textwrap.indent(text_table(rows.head(_TEXT_ROWS)), "    ")
    if rows.height > _TEXT_ROWS:
        yield f"    ... and {rows.height - _TEXT_ROWS:,} more rows in workpaper.xlsx"


def _sheets(result: JobResult) -> Iterator[Sheet]:
    paper = result.workpaper
    steps = [(part.heading, step) for part in paper.parts for step in part.steps]
    if steps:
        yield Sheet("Steps", _step_rows(steps), (paper.title, *_KEY))
    exhibits = [(part.heading, exhibit) for part in paper.parts for exhibit in part.exhibits]
    for number, (heading, exhibit) in enumerate(exhibits, 1):
        yield _exhibit_sheet(number, f"{paper.title}: {heading}", exhibit)
    if paper.warnings:
        warnings = [(warning.code, str(warning)) for warning in paper.warnings[:MOST_EXHIBIT_ROWS]]
        yield Sheet("Warnings", pl.DataFrame(warnings, ["code", "warning"], orient="row"))
    for name, rows in paper.inputs.items():
        notes = [f"Input: {rows[FILE][0]}"]
        if rows.height > MOST_EXHIBIT_ROWS:
            notes.append(f"The first {MOST_EXHIBIT_ROWS:,} of {rows.height:,} rows")
        shown = rows.head(MOST_EXHIBIT_ROWS).select(pl.col(ROW).alias("row"), pl.exclude(FILE, ROW))
        yield Sheet(f"Input {name}"[:_LONGEST_SHEET_NAME], shown, notes)


def _exhibit_sheet(number: int, heading: str, exhibit: Exhibit) -> Sheet:
    name = f"{number} {exhibit.title}"[:_LONGEST_SHEET_NAME]
    return Sheet(name, exhibit.rows, (f"{exhibit.title} ({exhibit.section})", heading, exhibit.note))


def _step_rows(steps: list[tuple[str, WorkpaperStep]]) -> pl.DataFrame:
    """The steps as a sheet's rows, with figures and decisions in separate columns."""
    figures = [step.result if isinstance(step.result, Decimal) else None for _, step in steps]
    places = max(MONEY_PLACES, *(len(plain(figure or 0).partition(".")[2]) for figure in figures))
    return pl.DataFrame(
        {
            "part": [heading for heading, _ in steps],
            "step": [step.name for _, step in steps],
            "result": pl.Series(figures, dtype=pl.Decimal(38, places)),
            "finding": pl.Series(
                [step.result if isinstance(step.result, str) else None for _, step in steps], dtype=pl.String
            ),
            "section": [step.section for _, step in steps],
            "formula": [step.formula for _, step in steps],
            "working": [step.working for _, step in steps],
        }
    )
