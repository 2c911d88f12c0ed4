"""Rows of totals, which a spreadsheet adds to a statement. To count one would count its rows twice."""

import re
from dataclasses import replace

import polars as pl

from settlement.reading.parsing import ParsedTable
from settlement.reading.values.converted import distinct
from settlement.tables.headings import with_users_columns
from settlement.tables.problems import refused
from settlement.tables.schema import FILE, ROW

_NAMES = ("charge", "code", "version", "party", "resource", "location")
_KEY = ("day", "hour", "hour_ending", "interval", *_NAMES)
# Such as `Grand total`, `Total for 6011`, `6011 Total` and `Sum`.
_WORD = r"(?i)^\W*sum\W*$|^\W*(grand |sub-? ?)?totals?\b( for\b| of\b)?\W*| (sub-?)?totals?\W*$"
_AMOUNT = pl.col("amount")


def without_totals(parsed: ParsedTable) -> ParsedTable:
    """Passes over each total that is the sum of its rows, and refuses any other."""
    rows = pl.concat([parsed.frame, parsed.rejected])
    is_total = _is_total(parsed, rows)
    if not is_total.any():
        return parsed
    rows = rows.with_columns(_is_total=is_total).sort(FILE, ROW)
    totals = _with_sums(rows)
    wrong = totals.filter(~pl.col("_is_sum"))
    cause = pl.format(
        "it is a row of totals, but the rows that it stands for add up to {}: is the file whole? "
        "If so, remove this row",
        pl.coalesce("_of_key", "_above", "_of_file", 0),
    )
    places = set(totals[FILE, ROW].rows())
    errors = [error for error in parsed.errors if (error.file, error.row) not in places]
    frame, rejected = (
        each.join(totals, on=[FILE, ROW], how="anti", maintain_order="left")
        for each in (parsed.frame, parsed.rejected)
    )
    # Beside a bad amount or day, no sum says anything.
    errors = errors or with_users_columns(refused(wrong, "total_row", cause, "amount"), parsed.headings)
    return replace(parsed, frame=frame, rejected=rejected, problems=[*errors, *parsed.warnings])


def _is_total(parsed: ParsedTable, rows: pl.DataFrame) -> pl.Series:
    """A total says so in some cell, or has an amount and no key where other rows have codes."""

    def says_so(name: str) -> pl.Expr:
        return pl.col(name).is_in([text for text in distinct(rows[name]) if re.search(_WORD, text)])

    has_code = pl.col("code").is_not_null() | pl.col("charge").is_not_null()
    is_bare = pl.all_horizontal(pl.col(name).is_null() for name in _KEY if name not in ("day", "version"))
    # Under a single row with no day, an equal amount is as likely a second row.
    may_lack_its_code = (has_code.sum() == 1) & pl.col("day").is_null().all()
    # The word may stand where a date or an hour should.
    in_bad_cell = [f"{each.file} {each.row}" for each in parsed.errors if re.search(_WORD, each.value or "")]
    found = pl.any_horizontal(
        *map(says_so, ("code", "charge", "version")),
        # A party or a resource may well be called Total Energies.
        *(says_so(name) & ~has_code for name in ("party", "resource", "location")),
        pl.col("resource").is_in([text for text in distinct(rows["resource"]) if _is_only_the_word(text)]),
        is_bare & has_code.any() & ~may_lack_its_code,
        pl.format("{} {}", FILE, ROW).is_in(in_bad_cell) if in_bad_cell else pl.lit(False),
    )
    return rows.select((found & _AMOUNT.is_not_null()).fill_null(False)).to_series()


def _is_only_the_word(text: str) -> bool:
    return re.fullmatch(_WORD, text) is not None or text.lower().endswith(" total")


def _with_sums(rows: pl.DataFrame) -> pl.DataFrame:
    """The totals, and whether each is the sum of its file, of the rows above it, or of those of its key."""
    rows = rows.with_columns(pl.col(_NAMES).cast(pl.String), _block=pl.col("_is_total").shift().cum_sum())
    rows = rows.with_columns(pl.col("_block").fill_null(0))
    others, totals = rows.filter(~pl.col("_is_total")), rows.filter("_is_total")
    totals = totals.with_columns(pl.col(_NAMES).str.replace(_WORD, "").replace("", None))

    def with_sum(some: pl.DataFrame, key: list[str], name: str) -> pl.DataFrame:
        sums = others.group_by(FILE, *key).agg(_AMOUNT.sum().alias(name))
        return some.join(sums, on=[FILE, *key], how="left", validate="m:1")

    totals = with_sum(with_sum(totals, [], "_of_file"), ["_block"], "_above")
    alike = totals.with_columns(_filled=pl.struct(pl.col(_KEY).is_not_null())).partition_by("_filled")
    totals = pl.concat(
        with_sum(each, [name for name in _KEY if each[name].count()], "_of_key") for each in alike
    )
    is_sum = pl.any_horizontal(_AMOUNT.eq_missing(pl.col(name)) for name in ("_of_file", "_above", "_of_key"))
    return totals.with_columns(_is_sum=is_sum).sort(FILE, ROW)
