"""The files and rows under values that are too many to show."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date

import polars as pl

from settlement.charges.terms import Distinct, EvaluatedRows, Evaluation, Excerpt, Expression, Parameter, Term
from settlement.charges.terms.expression import Constant
from settlement.charges.terms.tables import InputColumn
from settlement.charges.terms.trace import walk
from settlement.charges.totals import Billed
from settlement.charges.trace.dependencies import Dependencies
from settlement.charges.trace.steps import SourceRows, TraceStep
from settlement.charges.volume import Volume
from settlement.core.columns import row_numbers
from settlement.tables.schema import FILE, ROW
from settlement.tables.snapshot import Snapshot

# The names of each table's files.
Files = Mapping[str, Sequence[str]]

# Following more rows than this would cost as much as settling them, and nobody reads their numbers.
MOST_ROWS_FOLLOWED = 20_000


def files_in(snapshot: Snapshot) -> Files:
    return {name: frame[FILE].unique().to_list() for name, frame in snapshot.tables.items()}


def cite(step: TraceStep, start: Excerpt, files_of_day: Callable[[date], Files]) -> TraceStep:
    """Gives the step its sources. Rows too many to follow give the tables that their formula reads."""
    evaluation = start.evaluated.evaluation
    unfollowed: list[Expression] = []
    days: set[date] = set()

    def narrow(part: Excerpt) -> Excerpt:
        if isinstance(part.expression, Volume) and part.evaluated.rows is part.expression.rows:
            days.update(part.evaluated.column("day").gather(part.rows).unique())
        elif isinstance(part.expression, Billed) or len(part.rows) > MOST_ROWS_FOLLOWED:
            days.update(evaluation.period.days)
        else:
            return part
        unfollowed.append(part.expression)
        return Excerpt(part.expression, part.evaluated, row_numbers(0))

    rows: dict[str, set[int]] = {}
    for part in walk(start, narrow):
        step.estimated = step.estimated or is_estimated(part)
        # What is counted is a constant on each row.
        is_count = part.expression is start.expression and isinstance(part.expression, Constant)
        for file, row in _input_rows(part.evaluated, part.rows) if is_count else _places(part):
            rows.setdefault(file, set()).update([row] if row else [])
    dependencies = Dependencies(evaluation, *unfollowed)
    whole = _files_of(dependencies.read, files_in(evaluation.snapshot)) if dependencies.read else set()
    if dependencies.volumes:
        daily = Dependencies(evaluation, *dependencies.volumes, into_days=True)
        whole = whole.union(*(_files_of(daily.read or daily.tables, files_of_day(day)) for day in days))
    step.sources = [
        SourceRows(file, () if file in whole else sorted(rows[file])) for file in sorted({*rows, *whole})
    ]
    step.maybe_estimated = any(_is_ever_estimated(term, evaluation) for term in dependencies.estimable)
    return step


def is_estimated(part: Excerpt) -> bool:
    term = part.expression
    if not isinstance(term, Term) or term.estimated is None or part.evaluated.rows is not term.rows:
        return False
    stood_in = part.where(Excerpt(term.estimated, part.evaluated, part.rows).values().fill_null(False))
    return stood_in.values().count() > 0


def parameter_source(name: str, snapshot: Snapshot) -> SourceRows | None:
    """The row that sets a parameter, or None for a value that is built in."""
    in_force = pl.col("valid_from").le(snapshot.period.first).fill_null(True)
    rows = snapshot.table("parameters").filter(pl.col("name") == pl.lit(name), in_force)
    return next((SourceRows(file, [row] if row else []) for file, row in rows.select(FILE, ROW).rows()), None)


def _places(part: Excerpt) -> Iterable[tuple[str, int | None]]:
    expression, frame = part.expression, part.evaluated.frame
    if isinstance(expression, Parameter):
        source = parameter_source(expression.name, part.evaluated.evaluation.snapshot)
        return [(source.file, next(iter(source.rows), None))] if source else []
    is_read = isinstance(expression, InputColumn) and part.evaluated.rows is expression.rows
    # A constant on a table's rows stands for their being there.
    if FILE in frame and (is_read or isinstance(expression, Constant)):
        return _input_rows(part.evaluated, part.rows)
    return []


def _input_rows(evaluated: EvaluatedRows, rows: pl.Series) -> Iterator[tuple[str, int | None]]:
    """The file and row of each input row that these are, or were made from."""
    if FILE in evaluated.frame:
        yield from zip(evaluated.frame[FILE][rows], evaluated.frame[ROW][rows], strict=True)
    elif isinstance(evaluated.rows, Distinct):
        for source, keys in evaluated.rows.sources:
            given = evaluated.evaluation.on(source)
            yield from _input_rows(given, given.link(evaluated.rows, keys).is_in(rows.implode()).arg_true())
    else:
        for parent, origin in evaluated.origins.items():
            yield from _input_rows(evaluated.evaluation.on(parent), origin[rows])


def _files_of(tables: Iterable[str], files: Files) -> set[str]:
    return {file for table in tables for file in files.get(table, ())}


def _is_ever_estimated(term: Term, evaluation: Evaluation) -> bool:
    evaluated = evaluation.on(term.rows)
    return is_estimated(Excerpt(term, evaluated, row_numbers(evaluated.height)))
