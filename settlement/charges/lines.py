"""Turns charges into lines, and their pools into allocations."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import chain, groupby
from operator import attrgetter

import polars as pl

from settlement.charges.charge import Charge, Family, Pool
from settlement.charges.checks import Check
from settlement.charges.determinants.tables import AWARDS, CAPACITY_AWARDS, CRRS
from settlement.charges.terms import (
    EvaluatedRows,
    Evaluation,
    Excerpt,
    Expression,
    Key,
    UnlikeDays,
    greatest,
    q,
    when,
)
from settlement.charges.terms.expression import Constant
from settlement.charges.terms.trace import what_is_missing
from settlement.charges.terms.values import column_of, reshaped
from settlement.core.columns import broadcast, filled, no_rows, row_numbers
from settlement.core.errors import InputError, Problem, each_of
from settlement.core.fixed import Fixed
from settlement.core.index import Index
from settlement.core.rounding import QUANTITY_PLACES, from_units
from settlement.tables.problems import problems_in
from settlement.tables.result import ALLOCATIONS, LINES, Result
from settlement.tables.schema import FILE, ROW

# More would mostly wait for each other's terms.
_CHARGES_AT_ONCE = 2
# Up to this many, the steps are so short that two threads only get in each other's way.
_FEW_RESOURCES = 50
# Charges on the same rows share most of their terms, so one thread takes them in turn.
_ROWS = attrgetter("rows")


def frame_of(
    schema: Mapping[str, pl.DataType],
    evaluated: EvaluatedRows,
    rows: pl.Series,
    columns: Mapping[str, Expression],
) -> pl.DataFrame:
    """Some of the rows, in one of the stored formats. A column that is not given stays empty."""
    if rows.is_empty():
        return no_rows(schema)

    def column(name: str, dtype: pl.DataType) -> pl.Series | pl.Expr:
        expression = columns.get(name)
        if expression is None:
            return filled(None, dtype, len(rows))
        if isinstance(expression, Constant):
            return filled(expression.scalar, dtype, len(rows))
        if isinstance(expression, Key):
            return evaluated.column_as(expression.name, dtype, rows)
        value = reshaped(evaluated.full(expression), lambda whole: whole[rows])
        if isinstance(value, Fixed) and isinstance(dtype, pl.Decimal):
            return value.as_decimal(dtype.scale)
        return column_of(value).cast(dtype)

    made = [column(name, dtype).alias(name) for name, dtype in schema.items()]
    frame = pl.DataFrame([each for each in made if isinstance(each, pl.Series)])
    decimals = [each for each in made if isinstance(each, pl.Expr)]
    return frame.with_columns_seq(decimals)[list(schema)] if decimals else frame


def frames_by_day(
    schema: Mapping[str, pl.DataType],
    evaluated: EvaluatedRows,
    rows: pl.Series,
    columns: Mapping[str, Expression],
) -> list[pl.DataFrame]:
    """`frame_of`, cut into a frame for each day."""
    frame = frame_of(schema, evaluated, rows, columns)
    return [frame.slice(span.start, span.stop - span.start) for span in evaluated.spans_of_days(rows)]


def stacked_by_day(parts: Iterable[Sequence[pl.DataFrame]]) -> list[pl.DataFrame]:
    """For each day, its frame of each part, one after another."""
    return [pl.concat(frames) for frames in zip(*parts, strict=True)]


def rows_with_value(expression: Expression, evaluated: EvaluatedRows) -> pl.Series:
    """The rows on which the expression is not zero. Raises InputError if any lacks what it needs."""
    if not evaluated.height:
        return row_numbers(0)
    units = evaluated.number(expression).units
    if units.has_nulls():
        lacking = Excerpt(expression, evaluated, units.is_null().arg_true())
        if len(days := evaluated.days_among(lacking.rows)) > 1:
            # Each day that lacks something says so on its own.
            raise UnlikeDays([place if lacks else None for place, lacks in enumerate(days)])
        unexplained = Problem(
            "missing_value", f"{expression.formula(evaluated.evaluation)} cannot be worked out"
        )
        raise InputError(what_is_missing(lacking) or [unexplained])
    return (units != 0).arg_true()


def line_rows(charge: Charge, evaluation: Evaluation) -> pl.Series:
    """The rows of the charge that make a line, in the order of their keys."""
    evaluated = evaluation.on(charge.rows)
    try:
        rows = rows_with_value(charge.amount, evaluated)
    except InputError as error:
        raise InputError([*error.problems, *_unpriced_rows(charge, evaluated)]) from None
    if charge.rows.in_line_order or rows.is_empty():
        return rows
    keys: list[Expression] = [*map(Key, evaluation.first_keys)]
    keys += [key for name, key in charge.line_keys.items() if name != "day" or name in charge.rows.keys]
    columns = [broadcast(column_of(evaluated.value(key)), evaluated.height)[rows] for key in keys]
    return rows[Index(columns).packed.arg_sort()]


def _unpriced_rows(charge: Charge, evaluated: EvaluatedRows) -> list[Problem]:
    """The awards or CRRs that lack their price. Other charges have no one row behind a line."""
    if charge.price is None or not {AWARDS, CAPACITY_AWARDS, CRRS} & {*charge.needs}:
        return []
    lacking = evaluated.number(charge.amount).units.is_null().arg_true()
    rows = pl.DataFrame({name: evaluated.column(name)[lacking] for name in (FILE, ROW)})
    return problems_in(rows.unique().sort(FILE, ROW), "row_without_a_price", f"{charge.name} needs one")


def lines_of(charge: Charge, evaluation: Evaluation, rows: pl.Series) -> pl.DataFrame:
    return frame_of(LINES, evaluation.on(charge.rows), rows, _line_columns(charge))


def _line_columns(charge: Charge) -> dict[str, Expression]:
    given = {"quantity": charge.quantity, "price": charge.price, "billed": charge.billed}
    return (
        charge.line_keys
        | {"charge": Constant(charge.name), "amount": charge.amount, "billed": Constant(True)}
        | {name: expression for name, expression in given.items() if expression is not None}
    )


def _allocations(name: str, pool: Pool, evaluation: Evaluation) -> list[pl.DataFrame]:
    evaluated = evaluation.on(pool.rows)
    columns: dict[str, Expression] = {key: Key(key) for key in ("day", *pool.rows.keys)}
    # Only a pool that nobody takes may show no weight.
    total_weight = when(pool.total_weight > 0, greatest(q(pool.total_weight), from_units(1, QUANTITY_PLACES)))
    columns |= {"pool": pool.amount, "total_weight": total_weight, "basis": pool.basis}
    return frames_by_day(
        ALLOCATIONS, evaluated, row_numbers(evaluated.height), columns | {"charge": Constant(name)}
    )


def settle(family: Family, evaluation: Evaluation) -> Result:
    """For one day or month."""
    ((result,),) = settle_families([family], evaluation)
    return result


def settle_families(families: Sequence[Family], evaluation: Evaluation) -> list[list[Result]]:
    """For each day, each family's result. Raises InputError with what every charge lacks."""
    applying = [family.applying(evaluation) for family in families]
    resources = sum(day.snapshot.table("resources").height for day in evaluation.days)
    # polars takes one core for an operation on a column, so the other core gets another charge.
    threads = ThreadPoolExecutor(_CHARGES_AT_ONCE if resources > _FEW_RESOURCES else 1)
    try:
        started = [
            [threads.submit(_settle_charges, [*alike], evaluation) for _, alike in groupby(own, _ROWS)]
            for own in applying
        ]
        results = each_of(
            zip(families, started, strict=True), lambda each: _family_results(*each, evaluation)
        )
    finally:
        threads.shutdown(cancel_futures=True)
    # A pool that lacks a price has no lines to say so. It comes last, as it would repeat what its lines lack.
    pools = [charge.pool.amount for charges in applying for charge in charges if charge.pool]
    each_of(pools, lambda pool: rows_with_value(pool, evaluation.on(pool.rows)))
    return [[of_family[place] for of_family in results] for place in range(len(evaluation.days))]


def _family_results(
    family: Family, started: Sequence[Future[list[list[Result]]]], evaluation: Evaluation
) -> list[Result]:
    parts, results = [*chain.from_iterable(each_of(started, Future.result))], []
    for place, warnings in enumerate(_warnings_by_day(family.checks, evaluation)):
        result = joined(evaluation.days[place], (part[place] for part in parts))
        results.append(replace(result, warnings=(*warnings, *result.warnings)) if warnings else result)
    return results


def _settle_charges(charges: Sequence[Charge], evaluation: Evaluation) -> list[list[Result]]:
    return each_of(charges, lambda charge: _settle_charge(charge, evaluation))


def _settle_charge(charge: Charge, evaluation: Evaluation) -> list[Result]:
    rows, periods = line_rows(charge, evaluation), [day.period for day in evaluation.days]
    lines = frames_by_day(LINES, evaluation.on(charge.rows), rows, _line_columns(charge))
    if charge.pool is None:
        return [Result(*each) for each in zip(periods, lines, strict=True)]
    pools, warnings = (
        _allocations(charge.name, charge.pool, evaluation),
        _warnings_by_day(charge.pool.checks, evaluation),
    )
    return [
        Result(period, lines[place], allocations=pools[place], warnings=warnings[place])
        for place, period in enumerate(periods)
    ]


def _warnings_by_day(checks: Sequence[Check], evaluation: Evaluation) -> list[tuple[Problem, ...]]:
    found = [check.warnings_by_day(evaluation) for check in checks]
    return [
        tuple(each for of_check in found for each in of_check[place]) for place in range(len(evaluation.days))
    ]


def joined(evaluation: Evaluation, parts: Iterable[Result]) -> Result:
    """The parts' lines, allocations and warnings, one after another."""
    parts = list(parts)
    return Result(
        evaluation.period,
        _stacked(LINES, [part.lines for part in parts]),
        allocations=_stacked(ALLOCATIONS, [part.allocations for part in parts]),
        warnings=tuple(warning for part in parts for warning in part.warnings),
    )


def _stacked(schema: pl.Schema, frames: list[pl.DataFrame]) -> pl.DataFrame:
    filled = [frame for frame in frames if frame.height]
    return pl.concat(filled) if filled else frames[0] if frames else schema.to_frame()
