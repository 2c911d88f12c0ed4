"""One table of a day, from the parts that its feed files hold and the corrections in its folder."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from settlement.reading import limits
from settlement.reading.duplicates import described, has_duplicates
from settlement.reading.meter import in_slots
from settlement.reading.parsing import ParsedTable, with_whole_keys
from settlement.tables.problems import Findings, other_row, past_limit, plain_text
from settlement.tables.schema import FILE, ROW, Table


def merged(parts: Sequence[ParsedTable], own: ParsedTable, day: date) -> ParsedTable:
    """`own` is the table in the day's folder. Of rows that agree, that of the first file is cited."""
    table, findings = own.table, Findings()
    if own.frame.height:
        parts = [_overridden(part, own.frame, day) for part in parts]
    every = [own, *parts]
    for part in every:
        findings.take(part)
    rows = pl.concat([table.empty(), *(part.frame for part in parts)])
    if rows.height > limits.ROWS:
        return ParsedTable.failed(
            table, str(parts[0].file), past_limit(f"{table.stem} of {day}", "rows", limits.ROWS).problems
        )
    return ParsedTable(
        table,
        next(part.file for part in every if not part.is_blank or part is every[-1]),
        pl.concat([own.frame, _each_key_once(table, rows, day, findings)], rechunk=True),
        pl.concat(part.rejected for part in every),
        findings.errors,
        findings.warnings,
        all(part.whole for part in every),
        {file: headings for part in every for file, headings in part.headings.items()},
    )


def _overridden(part: ParsedTable, corrections: pl.DataFrame, day: date) -> ParsedTable:
    """Without the rows that the corrections replace, bad ones and their errors included."""
    if part.every_row.is_empty():
        return part
    rows, corrections = (with_whole_keys(part.table, each, day) for each in (part.every_row, corrections))
    if part.table.name == "meter":
        replaced = _covered(rows, corrections)
    else:
        replaced = rows.join(corrections, on=part.table.key, how="semi", nulls_equal=True)[ROW]
    kept, mended = ~pl.col(ROW).is_in(replaced.implode()), set(replaced) if part.errors else set()
    errors = [error for error in part.errors if error.row not in mended]
    return replace(part, frame=part.frame.filter(kept), rejected=part.rejected.filter(kept), errors=errors)


def _covered(meter: pl.DataFrame, corrections: pl.DataFrame) -> pl.Series:
    """The meter rows whose whole period the corrections cover, at whatever length.

    A row with no channel or flow type is the whole flow, so it meets those of any.
    """
    slots = in_slots(meter.join(corrections, on=["resource", "hour"], how="semi"))
    slots = slots.with_columns(_slots=pl.len().over(ROW))
    pairs = slots.join(in_slots(corrections), on=["resource", "hour", "_slot"], suffix="_own")
    pairs = pairs.filter(
        (pl.col(name) == pl.col(f"{name}_own")).fill_null(True) for name in ("channel", "flow_type")
    )
    return pairs.filter(pl.col("_slot").n_unique().over(ROW) == pl.col("_slots"))[ROW]


def _each_key_once(table: Table, rows: pl.DataFrame, day: date, findings: Findings) -> pl.DataFrame:
    keyed = with_whole_keys(table, rows, day)
    if not has_duplicates(keyed, table.key):
        return rows
    keyed = keyed.with_row_index("_at")
    if "quality" in table.names:
        # Equal values may differ in quality. An actual one then comes first, and after it a marked estimate.
        keyed = keyed.sort(pl.col("quality").cast(pl.String), nulls_last=True, maintain_order=True)
    first = keyed.unique(table.key, keep="first", maintain_order=True)
    pairs = keyed.join(first, on=table.key, nulls_equal=True, suffix="_first", maintain_order="left")
    pairs = pairs.filter(pl.col("_at") != pl.col("_at_first"))
    pairs = pairs.rename({f"{FILE}_first": "_other_file", f"{ROW}_first": "_other_row"})
    for name in table.names:
        if name not in (*table.key, "quality"):
            differs = pl.col(name).ne_missing(pl.col(f"{name}_first"))
            value = plain_text(f"{name}_first", rows.schema[name]).fill_null("nothing")
            cause = pl.format(
                f"{{}} has {name} {{}} for the same {{}}; keep one, or put the right row in days/{day}/",
                other_row(),
                value,
                described(table.key),
            )
            findings.refuse(pairs.filter(differs), "files_disagree", cause, name)
    repeats = pairs.filter(pl.col(FILE) == pl.col("_other_file")).unique(
        FILE, keep="first", maintain_order=True
    )
    findings.warn(
        repeats, "repeated_row", pl.format("it has the key of {}: such rows count once", other_row())
    )
    return rows[first["_at"].sort()]
