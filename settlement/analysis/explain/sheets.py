"""An explanation as the sheets of a workbook."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

import polars as pl

from settlement.analysis.explain.explanation import Explanation
from settlement.analysis.explain.text import conclusion, heading, steps_of
from settlement.charges.trace.drawing import label
from settlement.charges.trace.steps import TraceKind, TraceStep, value_text
from settlement.render.workbook import Chart, Sheet


def explanation_sheets(explanation: Explanation) -> list[Sheet]:
    steps = [step for _, step in explanation.tree.walk()]
    indent = pl.lit("").str.pad_end(pl.col("depth") * 3)
    tree = steps_of(explanation).with_columns(_numbers(steps).alias("number"))
    tree = tree.select(
        (indent + pl.coalesce("name", "formula", pl.lit("files"))).alias("term"),
        pl.col("number").alias("value"),
        pl.when(pl.col("kind") == TraceKind.ABSENT.value).then(pl.lit("no row"))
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


def _numbers(steps: Sequence[TraceStep]) -> pl.Series:
    """A column has one scale, so it takes the finest that any value needs."""
    texts = [value_text(step.value) if isinstance(step.value, Decimal) else None for step in steps]
    places = max((len(text.partition(".")[2]) for text in texts if text), default=0)
    return pl.Series(texts, dtype=pl.String).cast(pl.Decimal(38, max(places, 2)))


def _first_sum(tree: TraceStep) -> TraceStep:
    """The highest step that is a sum of several parts, as only those belong on one chart."""
    for _, step in sorted(tree.walk(), key=lambda found: found[0]):
        parts = [part.value for part in step.steps if isinstance(part.value, Decimal) and part.value]
        if len(parts) > 1 and step.value in (sum(parts), -sum(parts)):
            return step
    return tree if tree.steps else replace(tree, steps=[tree])
