"""Follows values down to the input behind them."""

from collections.abc import Callable, Iterator

import polars as pl

from settlement.charges.terms.evaluation import EvaluatedRows
from settlement.charges.terms.expression import Excerpt, Expression, Operation
from settlement.charges.terms.tables import InputColumn, InputTable
from settlement.charges.terms.term import Lookup, Parameter, Term
from settlement.core.errors import Problem
from settlement.core.words import spans
from settlement.tables.problems import problems_in
from settlement.tables.schema import FILE, ROW

_FROM_PRICE_FILES = {"lmps", "as_prices", "capacity_prices"}
_PRICE_TABLES = {*_FROM_PRICE_FILES, "prices", "published_prices", "congestion_prices"}
# Warnings that usually explain a missing row.
_LIKELY_CAUSES = {"price_file_skipped", "oasis_error_reply", "unknown_file"}
_TIMES = ("hour", "interval", "dispatch")


def walk(start: Excerpt, narrow: Callable[[Excerpt], Excerpt] = lambda part: part) -> Iterator[Excerpt]:
    """Every part under `start`. No row of a term comes twice, however many formulas use it."""
    start.evaluated.evaluation.tracing = True
    seen: dict[tuple[Expression, EvaluatedRows], pl.Series] = {}
    pending = [start]
    while pending:
        part = narrow(pending.pop())
        if isinstance(part.expression, Term | InputColumn):
            before = seen.get((part.expression, part.evaluated), part.rows.clear())
            part = part.where(~part.rows.is_in(before.implode()))
            seen[part.expression, part.evaluated] = pl.concat([before, part.rows])
        if len(part.rows):
            yield part
            pending += reversed(part.parts())


def _without_value(part: Excerpt) -> Excerpt:
    return part.where(part.values().is_null())


def what_is_missing(start: Excerpt) -> list[Problem]:
    """Why some rows have no value: the prices, rows and parameters that they needed."""
    problems: list[Problem] = []
    wanted: dict[InputTable, list[pl.DataFrame]] = {}
    for part in walk(start, _without_value):
        expression, evaluated = part.expression, part.evaluated
        if isinstance(expression, Lookup) and isinstance(table := expression.found.rows, InputTable):
            rows = part.rows.filter(evaluated.link(table, expression.keys).gather(part.rows).is_null())
            keys = zip(table.keys, evaluated.columns(table.keys, expression.keys), strict=True)
            if len(rows):
                wanted.setdefault(table, []).append(pl.DataFrame({key: column[rows] for key, column in keys}))
        elif isinstance(expression, Parameter):
            day = evaluated.evaluation.period.first
            cause = f"{expression.name} has no value on {day}: set it in `parameters`"
            problems.append(Problem("missing_parameter", cause))
        elif isinstance(expression, InputColumn) and evaluated.rows is expression.rows:
            problems += _empty_cells(evaluated.frame[part.rows], expression)
        elif isinstance(expression, Operation) and " / " in expression.template:
            problems += _divisions_by_zero(part)
    for table, frames in wanted.items():
        problems += _absent_rows(table, pl.concat(frames, how="vertical_relaxed"), start.evaluated)
    if wanted:
        problems += [
            found for found in start.evaluated.evaluation.snapshot.warnings if found.code in _LIKELY_CAUSES
        ]
    return problems


def _empty_cells(rows: pl.DataFrame, column: InputColumn) -> list[Problem]:
    if column.rows.name != "lmps":
        return problems_in(rows, "missing_value", "a charge needs it", column.column)
    cause = pl.format(
        f"a CRR or an offset needs the {column.column} in the {{}} price of {{}}", "market", "node"
    )
    return problems_in(rows.sort(FILE, ROW), "missing_price", cause, column.column)


def _divisions_by_zero(part: Excerpt) -> list[Problem]:
    divisor = Excerpt(part.expression.operands[1], part.evaluated, part.rows)
    formula = divisor.expression.formula(part.evaluated.evaluation)
    problems = []
    for row in divisor.where(divisor.values() == 0).rows:
        key = part.evaluated.frame_of(part.evaluated.rows.keys or ["day"]).row(row, named=True)
        cause = f"{formula} is zero for {named(key)}, and a charge divides by it"
        places = _cells_of(divisor.where(divisor.rows == row))
        found = [Problem("division_by_zero", cause, *place) for place in places]
        problems += found or [Problem("division_by_zero", cause)]
    return problems


def _cells_of(start: Excerpt) -> list[tuple[str, int, str]]:
    """The file, row and column of each input cell behind a value."""
    return [
        (file, row, part.expression.column)
        for part in walk(start)
        if isinstance(part.expression, InputColumn)
        and part.evaluated.rows is part.expression.rows
        and "_file" in part.evaluated.frame
        for file, row in part.evaluated.frame[part.rows].select("_file", "_row").rows()
    ]


def named(key: dict[str, object]) -> str:
    return ", ".join(f"{name} {'(empty)' if value is None else value}" for name, value in key.items())


def _absent_rows(table: InputTable, keys: pl.DataFrame, evaluated: EvaluatedRows) -> list[Problem]:
    """One problem for each node or zone, with the times that it lacks."""
    times = [name for name in _TIMES if name in keys.columns and keys[name].is_not_null().any()]
    places = [name for name in keys.columns if name not in _TIMES]
    kind = "missing_price" if table.name in _PRICE_TABLES else "missing_row"
    source = f"`{table.name}` " + ("and the price files have" if table.name in _FROM_PRICE_FILES else "has")
    if table.name == "lmps":
        keys = _without_aggregates(keys, evaluated)
    problems = []
    for place, lacking in keys.unique().sort(*places, *times).group_by(places, maintain_order=True):
        cause = f"{source} nothing for {named(dict(zip(places, place, strict=True)))}"
        cause += f" on {evaluated.evaluation.period}"
        if times:
            first = {name: value for name, value in lacking.select(times).row(0, named=True).items() if value}
            cause += f", {named(first)}"
        if lacking.height > 1:
            cause += f", and {lacking.height - 1} more (hours {spans(lacking['hour'].unique())})"
        problems.append(Problem(kind, cause))
    return problems


def _without_aggregates(keys: pl.DataFrame, evaluated: EvaluatedRows) -> pl.DataFrame:
    """A hub needs no price of its own, so blame the nodes behind it if any of them lacks one."""
    tables = (evaluated.evaluation.snapshot.table(name) for name in ("node_weights", "hourly_node_weights"))
    members = pl.concat(table.select("aggregate", "node") for table in tables)
    explained = members.join(keys, on="node", how="semi")["aggregate"]
    rest = keys.filter(~pl.col("node").is_in(explained.implode()).fill_null(False))
    return rest if rest.height else keys
