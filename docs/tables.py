"""The page of a market's tables, from their schemas."""

from collections.abc import Iterator

from settlement.tables import tables_in
from settlement.tables.schema import VALIDITY, Column, Section, Table
from settlement.tariff.eras import ERAS
from settlement.tariff.rules import Rules

_INTRODUCTION = """\
# Input tables

Every table of a [market](input.md). **Bold** columns are the key, and those in *italics* may be absent or
empty. A table that a market does not use may be absent. [Kinds of value](input.md#values) says how each kind
is written and rounded."""

_SECTIONS = {
    Section.REFERENCE: (
        "Reference",
        "In `reference/`. Each also takes *valid_from* and *valid_to*: trading days, both inclusive, and"
        " empty for open. Two rows with one key must not overlap.",
    ),
    Section.DAY: (
        "Day",
        "In a folder such as `days/2005-06-15/`, or in [feeds](feeds.md). A table may give"
        " [`hour_ending` or a timestamp](input.md#time) in place of `hour`, and"
        " [other units](input.md#energy) in place of `mwh`.",
    ),
    Section.MONTH: ("Month", "In a folder such as `months/2005-06/`."),
}


def page() -> str:
    blocks = [_INTRODUCTION]
    for section, (title, where) in _SECTIONS.items():
        blocks += [f"## {title}", where]
        for table in tables_in(section):
            blocks += table_blocks(table)
    return "\n\n".join(blocks) + "\n"


def table_blocks(table: Table, note: str = "") -> Iterator[str]:
    yield f"### `{table.stem}`{note}"
    eras = (
        f" Only in {' and '.join(f'`{era}`' for era in table.eras)}." if len(table.eras) < len(ERAS) else ""
    )
    rules = {Rules.CURRENT: " Only under the current rules.", Rules.OF_2010: " Not under the current rules."}
    used = eras + (rules[table.rules] if table.rules else "")
    yield table.doc + used + " Only in `participant` scope." * table.participant_only
    columns = [c for c in table.columns if not (c in VALIDITY and Section.REFERENCE in table.sections)]
    yield "\n".join(["| column | kind | meaning |", "|---|---|---|", *map(_row, columns)])


def _row(column: Column) -> str:
    marks = "**" * column.key + "*" * column.optional
    return f"| {marks}{column.name}{marks} | {_kind(column)} | {column.doc} |"


def _kind(column: Column) -> str:
    if column.choices:
        return ", ".join(f"`{choice}`" for choice in column.choices)
    if column.refers:
        return f"id in `{column.refers}`"
    bounds = [
        f"{word} {bound}"
        for word, bound in (("from", column.minimum), ("to", column.maximum))
        if bound is not None
    ]
    return " ".join([column.kind.value, *bounds])
