"""The one merge: which of the rows that share a key counts, and when they must agree.

A row of a higher rank replaces the others. Of equal ranks, the first file's row is cited, and the rest must
agree with it. Tables, prices and statements differ only in their keys and ranks.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from settlement.core.errors import Effect, Problem
from settlement.market.meter_rows import in_slots
from settlement.reading import limits
from settlement.reading.duplicates import ASK_FOR_IDS, described, has_duplicates
from settlement.reading.parsing import ParsedTable, with_whole_keys
from settlement.tables.problems import other_row, past_limit, plain_text, problems_in, refused
from settlement.tables.schema import FILE, ROW, Table

# A row that leaves one of these empty is the whole flow, so it meets the rows of any.
_FLOWS = ("channel", "flow_type")
_AT = "_at"


def first_of_each(rows: pl.DataFrame, key: Sequence[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The first row of each key, and the later rows.

    A later row also has the columns of its key's first, with `_other` before their names: `_other_mwh`.
    """
    is_first = pl.struct(key).is_first_distinct()
    first, later = rows.filter(is_first), rows.filter(~is_first)
    others = first.rename({name: f"_other_{name.lstrip('_')}" for name in rows.columns if name not in key})
    return first, later.join(others, on=key, nulls_equal=True, validate="m:1", maintain_order="left")


def merged(own: ParsedTable, ranks: Iterable[Sequence[ParsedTable]], day: date | None) -> ParsedTable:
    """One table of `own`, which overrides all, and of the files of each rank, the highest first."""
    whole = own
    for parts in ranks:
        rows = _together(parts)
        if rows.frame.height > limits.ROWS:
            name = f"{own.table.stem} of {day}" if day else own.table.stem
            return ParsedTable.failed(
                own.table, str(rows.file), past_limit(name, "rows", limits.ROWS).problems
            )
        rows = _each_key_once(_actual_first(_overridden(rows, whole.frame, day), day), day)
        whole = _together([whole, rows])
    if "trade" in own.table.key and whole is not own:
        whole = replace(whole, problems=[*whole.problems, *_with_and_without_ids(own.table, whole.frame)])
    return whole


def _together(parts: Sequence[ParsedTable]) -> ParsedTable:
    return ParsedTable(
        parts[0].table,
        next(part.file for part in parts if not part.is_blank or part is parts[-1]),
        pl.concat((part.frame for part in parts), rechunk=True),
        pl.concat(part.rejected for part in parts),
        [problem for part in parts for problem in part.problems],
        all(part.whole for part in parts),
        {file: headings for part in parts for file, headings in part.headings.items()},
    )


def _overridden(part: ParsedTable, later: pl.DataFrame, day: date | None) -> ParsedTable:
    """Without the rows that the `later` ones replace, bad ones and their errors included."""
    if later.is_empty():
        return part
    frame, rejected = (_not_replaced(part.table, rows, later, day) for rows in (part.frame, part.rejected))
    problems = part.problems
    if rejected.height < part.rejected.height:
        mended = set(part.rejected[FILE, ROW].rows()) - set(rejected[FILE, ROW].rows())
        problems = [*(each for each in part.errors if (each.file, each.row) not in mended), *part.warnings]
    return replace(part, frame=frame, rejected=rejected, problems=problems)


def _not_replaced(table: Table, rows: pl.DataFrame, later: pl.DataFrame, day: date | None) -> pl.DataFrame:
    if rows.is_empty():
        return rows
    keyed, later = with_whole_keys(table, rows, day).with_row_index(_AT), with_whole_keys(table, later, day)
    if "minutes" in table.key:
        replaced = _covered(table, keyed, later)
    else:
        replaced = keyed.join(later, on=table.key, how="semi", nulls_equal=True)[_AT]
    return rows.filter(~keyed[_AT].is_in(replaced.implode()))


def _covered(table: Table, readings: pl.DataFrame, later: pl.DataFrame) -> pl.Series:
    """The readings whose whole period the later ones cover, at whatever length."""
    key = [name for name in table.key if name not in ("interval", "minutes", *_FLOWS)]
    slots = in_slots(readings.join(later, on=key, how="semi")).with_columns(_slots=pl.len().over(_AT))
    pairs = slots.join(in_slots(later), on=[*key, "_slot"], suffix="_later")
    for name in set(_FLOWS) & set(table.names):
        pairs = pairs.filter((pl.col(name) == pl.col(f"{name}_later")).fill_null(True))
    return pairs.filter(pl.col("_slot").n_unique().over(_AT) == pl.col("_slots"))[_AT]


def _actual_first(part: ParsedTable, day: date | None) -> ParsedTable:
    """Without the estimated meter values that actual ones replace."""
    rows = part.frame
    if "quality" not in rows or not (is_estimate := rows["quality"].eq_missing("E")).any():
        return part
    estimates = _not_replaced(part.table, rows.filter(is_estimate), rows.filter(quality="A"), day)
    if estimates.height == is_estimate.sum():
        return part
    return replace(part, frame=pl.concat([rows.filter(~is_estimate), estimates]))


def _each_key_once(part: ParsedTable, day: date | None) -> ParsedTable:
    table = part.table
    keyed = with_whole_keys(table, part.frame, day)
    if not (table.key and has_duplicates(keyed, table.key)):
        return part
    keyed, problems = keyed.with_row_index(_AT), list(part.problems)
    if "trade" in table.key:
        # Two equal trades are two trades, and only ids can tell them from one trade that is listed twice.
        keyed, twins = _without_twin_trades(table, keyed)
        problems += twins
    if "quality" in table.names:
        # Of equal values, one that says whether it is an estimate comes first.
        keyed = keyed.sort(pl.col("quality").is_null(), maintain_order=True)
    first, later = first_of_each(keyed, table.key)
    for name in table.names:
        if name not in (*table.key, "quality"):
            problems += _disagreeing(table, later, name, day)
    repeats = later.filter(pl.col(FILE) == pl.col("_other_file")).unique(
        FILE, keep="first", maintain_order=True
    )
    cause = pl.format("it has the key of {}: such rows count once", other_row())
    problems += problems_in(repeats, "repeated_row", cause)
    return replace(part, frame=part.frame[first[_AT].sort()], problems=problems)


def _without_twin_trades(table: Table, trades: pl.DataFrame) -> tuple[pl.DataFrame, list[Problem]]:
    _, twins = first_of_each(trades.filter(pl.col("trade").is_null()), [FILE, *table.key])
    cause = pl.format("row {} has the same {}", "_other_row", described(table.key)) + ASK_FOR_IDS
    return trades.join(twins, on=_AT, how="anti", maintain_order="left"), refused(
        twins, "duplicate_key", cause, "trade"
    )


def _with_and_without_ids(table: Table, trades: pl.DataFrame) -> list[Problem]:
    """A file from before the ids were added holds the same trades under other keys."""
    key = [name for name in table.key if name != "trade"]
    named = trades.drop_nulls("trade").unique([FILE, *key], keep="first", maintain_order=True)
    others = named.select(*key, _other_file=FILE, _other_row=ROW)
    pairs = trades.filter(pl.col("trade").is_null()).join(others, on=key, maintain_order="left_right")
    cause = pl.format(
        "it has no id, and {} has one for the same {}, so both count: give this trade its id too",
        other_row(),
        described(key),
    )
    repeats = pairs.filter(pl.col(FILE) != pl.col("_other_file"))
    return problems_in(repeats, "trade_may_repeat", cause, "trade", Effect.SUSPECT)


def _disagreeing(table: Table, later: pl.DataFrame, column: str, day: date | None) -> list[Problem]:
    remedy = "keep one"
    if day:
        remedy += f", put a revision in a folder named for its version, or put the right row in days/{day}/"
    cause = pl.format(
        f"{{}} has {column} {{}} for the same {{}}; {remedy}",
        other_row(),
        plain_text(f"_other_{column}", later.schema[column]).fill_null("nothing"),
        described(table.key),
    )
    if "trade" in table.key:
        cause += ASK_FOR_IDS
    differing = later.filter(pl.col(column).ne_missing(pl.col(f"_other_{column}")))
    return refused(differing, "files_disagree", cause, column)
