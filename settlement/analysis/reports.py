"""Explanations, reconciliations and comparisons as the sheets of a workbook."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

import polars as pl

from settlement.analysis.changes.comparison import Comparison
from settlement.analysis.changes.lines import ROUTES
from settlement.analysis.explain.explanation import Explanation
from settlement.analysis.explain.text import conclusion, heading, steps_of
from settlement.analysis.reconcile.differences import Reconciliation
from settlement.analysis.trace.drawing import label
from settlement.analysis.trace.steps import Kind, Step, value_text
from settlement.render.workbook import Chart, Sheet

ROUTES_IN_WORDS = (
    "A positive change is more due to the ISO. It is the sum of `own`, from the party's own input; `prices`,",
    "from prices, rates and parameters; and `allocated`, its share of pools and of unaccounted for energy.",
)
_SIGN = "A positive amount is due to the ISO."


def explanation_sheets(explanation: Explanation) -> list[Sheet]:
    steps = [step for _, step in explanation.tree.walk()]
    indent = pl.lit("").str.pad_end(pl.col("depth") * 3)
    tree = steps_of(explanation).with_columns(_numbers(steps).alias("number"))
    tree = tree.select(
        (indent + pl.coalesce("name", "formula", pl.lit("files"))).alias("term"),
        pl.col("number").alias("value"),
        pl.when(pl.col("kind") == Kind.ABSENT.value).then(pl.lit("no row"))
        .when(pl.col("number").is_null()).then("value").alias("text"),
        pl.when("estimated").then(pl.lit("estimate")).alias("mark"),
        "formula", "with_values", "source", "section", "since", "description", "reading",
    )  # fmt: skip
    parts = _first_sum(explanation.tree)
    summary = pl.DataFrame(
        {"part": [label(step) or step.formula for step in parts.steps], "value": _numbers(parts.steps)}
    )
    notes = [*heading(explanation), *conclusion(explanation)]
    chart = Chart(f"What makes up {parts.name or parts.formula}", "part", ["value"])
    return [Sheet("Summary", summary.drop_nulls("value"), notes, chart), Sheet("Explanation", tree)]


def reconciliation_sheets(found: Reconciliation, title: str) -> list[Sheet]:
    notes = [
        title,
        found.verdict,
        *found.notes,
        f"{_SIGN} The difference is the statement's amount less ours.",
    ]
    if found.differences.is_empty():
        chart = Chart("Net by charge, in dollars", "charge", ["amount", "our_amount"])
        return [Sheet("By charge", found.by_charge, notes, chart)]
    chart = Chart("The statement less ours, in dollars", "charge", ["difference"])
    return [
        Sheet("Summary", found.by_charge.filter(pl.col("differences") > 0), notes, chart),
        Sheet("Differences", found.differences),
        Sheet("By charge", found.by_charge),
    ]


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


def _numbers(steps: Sequence[Step]) -> pl.Series:
    """A column has one scale, so it takes the finest that any value needs."""
    texts = [value_text(step.value) if isinstance(step.value, Decimal) else None for step in steps]
    places = max((len(text.partition(".")[2]) for text in texts if text), default=0)
    return pl.Series(texts, dtype=pl.String).cast(pl.Decimal(38, max(places, 2)))


def _first_sum(tree: Step) -> Step:
    """The highest step that is a sum of several parts, as only those belong on one chart."""
    for _, step in sorted(tree.walk(), key=lambda found: found[0]):
        parts = [part.value for part in step.steps if isinstance(part.value, Decimal) and part.value]
        if len(parts) > 1 and step.value in (sum(parts), -sum(parts)):
            return step
    return tree if tree.steps else replace(tree, steps=[tree])
