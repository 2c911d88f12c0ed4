"""What changed between two settlements of a day or a month. Only one period's lines are held at a time."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from settlement.analysis.changes.causes import CAUSES, causes_of
from settlement.analysis.changes.inputs import CHANGES, parameter_changes, row_changes
from settlement.analysis.changes.lines import ROUTES, changed_lines, with_routes
from settlement.core.rounding import money
from settlement.core.words import counted
from settlement.render.workbook import Chart, Sheet
from settlement.tables.amounts import ZERO
from settlement.tables.result import LINE_KEY, LINES
from settlement.tables.selection import Filter, groups_in, parties_in
from settlement.tables.snapshot import Snapshot
from settlement.tariff.catalogue import CONTRACTS, is_billed

_AMOUNTS = ("before", "after", "change", *ROUTES)
_CHANGE = pl.col("change")


@dataclass(frozen=True)
class Side:
    snapshot: Snapshot
    lines: pl.DataFrame
    # Every value in force.
    parameters: Mapping[str, str]


@dataclass(frozen=True)
class Comparison:
    """Each table has only what changed, largest first."""

    by_party: pl.DataFrame
    by_charge: pl.DataFrame
    lines: pl.DataFrame
    inputs: pl.DataFrame
    # `lines` may hold fewer.
    changed_lines: int

    @property
    def differs(self) -> bool:
        return bool(self.changed_lines or self.inputs.height)

    @property
    def verdict(self) -> str:
        inputs = (
            f"{counted(self.inputs.height, 'change')} to the input"
            if self.inputs.height
            else "the same input"
        )
        if not self.changed_lines:
            return f"No amount changes, with {inputs}."
        changes = self.by_party["change"]
        sides = {"more": changes.filter(changes > 0), "less": changes.filter(changes < 0)}
        moves = [
            f"{money(abs(Decimal(side.sum())))} {word} from {counted(len(side), 'party', 'parties')}"
            for word, side in sides.items()
            if len(side)
        ]
        is_the_isos = not any(name in CONTRACTS or is_billed(name) for name in self.by_charge["charge"])
        due = (
            f"Due{' to the ISO' * is_the_isos}: {', '.join(moves)}." if moves else "No party's total changes."
        )
        return f"With {inputs}, {counted(self.changed_lines, 'line')} changed. {due}"


def compare(pairs: Iterable[tuple[Side, Side]], only: Filter, most_lines: int | None = None) -> Comparison:
    """Compares two sides of each period. A month comes after its days."""
    inputs, totals, count, parties = [CHANGES.to_frame()], [], 0, set[str]()
    lines = with_routes(changed_lines(LINES.to_frame(), LINES.to_frame()), CAUSES.to_frame())
    for before, after in pairs:
        snapshot = after.snapshot
        parties |= parties_in(before.snapshot) | parties_in(snapshot)
        parameters = parameter_changes(before.parameters, after.parameters, snapshot)
        inputs.append(pl.concat([parameters, row_changes(before.snapshot, snapshot)]))
        behind = pl.concat(inputs) if snapshot.period.is_month else inputs[-1]
        old, new = (only.apply(side.lines, snapshot.catalogue) for side in (before, after))
        changed = changed_lines(old, new)
        causes = causes_of(set(changed["charge"]), behind, snapshot)
        changed = with_routes(changed, causes, groups_in(before.snapshot) | groups_in(snapshot))
        totals.append(_totals(old, changed, causes))
        count += changed.height
        lines = pl.concat([lines, changed])
        if most_lines is not None:
            lines = _largest_first(lines, *LINE_KEY).head(most_lines)
    only.check_parties(parties)
    by_charge = _added(pl.concat(totals), "party", "charge")
    return Comparison(
        _added(pl.concat(totals), "party").drop("caused_by"),
        by_charge,
        _largest_first(lines, *LINE_KEY),
        _merged(pl.concat(inputs)),
        count,
    )


def _totals(before: pl.DataFrame, changed: pl.DataFrame, causes: pl.DataFrame) -> pl.DataFrame:
    """By party and charge, with those that did not change."""
    key = ["party", "charge"]
    old = before.filter("billed").group_by(key).agg(before=pl.col("amount").sum())
    changes = changed.group_by(key).agg(pl.col("change", *ROUTES).sum(), lines=pl.len())
    named = causes.group_by("charge").agg(caused_by=pl.col("cause").unique())
    both = old.join(changes.join(named, on="charge", how="left"), on=key, how="full", coalesce=True)
    return both.with_columns(pl.col("before", "change", *ROUTES).fill_null(ZERO))


def _added(totals: pl.DataFrame, *key: str) -> pl.DataFrame:
    causes = pl.col("caused_by").explode().drop_nulls().unique().sort().str.join(", ")
    rows = totals.group_by(key).agg(pl.col("before", "change", *ROUTES, "lines").sum(), causes)
    rows = rows.filter(pl.col("lines") > 0).with_columns(after=pl.col("before") + _CHANGE)
    return _largest_first(rows.select(*key, *_AMOUNTS, "lines", "caused_by"), *key)


def _largest_first(rows: pl.DataFrame, *key: str) -> pl.DataFrame:
    return rows.sort(_CHANGE.abs(), *key, descending=[True, *(False for _ in key)])


def _merged(changes: pl.DataFrame) -> pl.DataFrame:
    """A change to reference data is in the input of every day, and is listed once."""
    changes = changes.with_columns(party=pl.col("parties").list.sort().list.join(", ").replace("", None))
    same = ["table", "key", "party", "change", "column", "before", "after", "file", "row"]
    # A month sorts before its days, and stands for them if all of them have the change.
    first, last = pl.col("period").min(), pl.col("period").max()
    merged = changes.group_by(same, maintain_order=True).agg(
        period=pl.when((first == last) | (first.str.len_chars() < last.str.len_chars()))
        .then(first)
        .otherwise(pl.format("{} to {}", first, last))
    )
    return merged.select("period", *same).sort(pl.col("table") != "parameters", maintain_order=True)


ROUTES_IN_WORDS = (
    "A positive change is more due to the ISO. It is the sum of `own`, from the party's own input; `prices`,",
    "from prices, rates and parameters; and `allocated`, its share of pools and of unaccounted for energy.",
)


def comparison_sheets(found: Comparison, title: Sequence[str]) -> list[Sheet]:
    notes = [*title, found.verdict, *ROUTES_IN_WORDS]
    is_cut = found.lines.height < found.changed_lines
    cut = [f"The largest {found.lines.height:,} of {found.changed_lines:,} changed lines"] if is_cut else []
    return [
        Sheet("By party", found.by_party, notes, Chart("Change by party, in dollars", "party", ROUTES)),
        Sheet("By charge", found.by_charge),
        Sheet("Lines", found.lines, cut),
        Sheet("Input", found.inputs),
    ]
