"""The input rows and parameters that differ between two snapshots of one period."""

from collections.abc import Iterator, Mapping

import polars as pl

from settlement.charges.trace.sources import parameter_source
from settlement.tables import TABLES
from settlement.tables.overrides import canonical
from settlement.tables.problems import plain_text
from settlement.tables.schema import FILE, ROW, Table
from settlement.tables.snapshot import Snapshot
from settlement.tariff.parameters import DEFINITIONS

# `column` is empty for a row that was added or removed. `file` and `row` are those of the later input.
CHANGES = pl.Schema(
    dict.fromkeys(("period", "table", "key", "change", "column", "before", "after", "file"), pl.String())
    | {"row": pl.Int32(), "parties": pl.List(pl.String()), "resource": pl.String()}
)
_PARTY_COLUMNS = ("party", "seller", "buyer", "owner")
_DATES = ("valid_from", "valid_to")


def row_changes(before: Snapshot, after: Snapshot) -> pl.DataFrame:
    """A row for each changed cell, and for each row added or removed, with the parties whose row it is."""
    owners = pl.concat(each.table("resources").select("resource", "party") for each in (before, after))
    owners = owners.cast(pl.String).group_by("resource").agg(owners=pl.col("party").unique())
    found = [
        frame.with_columns(period=pl.lit(str(after.period)), table=pl.lit(name)).select(CHANGES.names())
        for name in TABLES
        if name != "parameters" and (name in before.tables or name in after.tables)
        for frame in _table_changes(TABLES[name], before.table(name), after.table(name), owners)
    ]
    return pl.concat([CHANGES.to_frame(), *(frame.cast(CHANGES) for frame in found)])


def parameter_changes(before: Mapping[str, str], after: Mapping[str, str], later: Snapshot) -> pl.DataFrame:
    """Between the values in force, so that a built-in one which a release changed is found too."""
    rows: list[tuple[object, ...]] = []
    for name in sorted({*before, *after}):
        old, new = (_spelt(name, values.get(name)) for values in (before, after))
        if old != new:
            source = parameter_source(name, later)
            place = (source.file, next(iter(source.rows), None)) if source else ("built in", None)
            change = ("parameters", name, "changed", "value", old, new)
            rows.append((str(later.period), *change, *place, [], None))
    return pl.DataFrame(rows, CHANGES, orient="row")


def _spelt(name: str, value: str | None) -> str | None:
    return canonical(name, value) if value is not None and name in DEFINITIONS else value


def _table_changes(
    table: Table, before: pl.DataFrame, after: pl.DataFrame, owners: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    if before.select(table.names).equals(after.select(table.names)):
        return
    # In a month, a dated table may hold a key twice.
    is_repeated = table.dated and any(
        side.select(table.key).is_duplicated().any() for side in (before, after)
    )
    key = [*table.key, *(_DATES[:1] if is_repeated else ())]
    # A new version of the ISO's statement is no change to each of its rows.
    values = [
        name for name in table.names if name not in key and (table.name, name) != ("statement", "version")
    ]
    both = after.join(before, on=key, how="full", suffix="_before", nulls_equal=True, coalesce=True)
    is_added, is_removed = pl.col(f"{FILE}_before").is_null(), pl.col(FILE).is_null()
    differs = {name: pl.col(name).ne_missing(pl.col(f"{name}_before")) for name in values}
    both = both.filter(pl.any_horizontal(is_added, is_removed, *differs.values())).sort(key)
    both = _with_parties(both, owners).with_columns(
        key=_listed(both, key),
        file=pl.coalesce(FILE, f"{FILE}_before"),
        row=pl.coalesce(ROW, f"{ROW}_before"),
    )
    shown = [name for name in values if name not in _DATES]
    nothing = pl.lit(None, pl.String)
    for name in values:
        yield both.filter(~is_added, ~is_removed, differs[name]).with_columns(
            change=pl.lit("changed"),
            column=pl.lit(name),
            before=plain_text(f"{name}_before", both.schema[name]),
            after=plain_text(name, both.schema[name]),
        )
    yield both.filter(is_added).with_columns(
        change=pl.lit("added"), column=nothing, before=nothing, after=_listed(both, shown)
    )
    yield both.filter(is_removed).with_columns(
        change=pl.lit("removed"), column=nothing, before=_listed(both, shown, "_before"), after=nothing
    )


def _with_parties(rows: pl.DataFrame, owners: pl.DataFrame) -> pl.DataFrame:
    named = [
        pl.col(name).cast(pl.String)
        for name in rows.columns
        if name.removesuffix("_before") in _PARTY_COLUMNS
    ]
    if "resource" in rows:
        rows = rows.cast({"resource": pl.String}).join(
            owners, on="resource", how="left", maintain_order="left"
        )
        named.append(pl.col("owners").fill_null([]))
    else:
        rows = rows.with_columns(resource=pl.lit(None, pl.String))
    parties = (
        pl.concat_list(named).list.drop_nulls().list.unique() if named else pl.lit([], CHANGES["parties"])
    )
    return rows.with_columns(parties=parties)


def _listed(rows: pl.DataFrame, names: list[str], suffix: str = "") -> pl.Expr:
    """An empty cell, or a flag that is false, is not worth a word."""
    cells = []
    for name in names:
        cell = pl.lit(f"{name} ") + plain_text(name + suffix, rows.schema[name])
        cells.append(pl.when(name + suffix).then(cell) if rows.schema[name] == pl.Boolean else cell)
    return pl.concat_str(cells, separator=", ", ignore_nulls=True) if cells else pl.lit("")
