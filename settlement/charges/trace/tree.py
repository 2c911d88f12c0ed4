"""Builds the tree under one value. A term that recurs on the same row is followed once."""

from collections.abc import Callable, Hashable, Iterator
from datetime import date

from settlement.charges.terms import Excerpt, Expression, Parameter, Some, Term
from settlement.charges.terms.aggregates import Aggregate
from settlement.charges.terms.tables import InputColumn
from settlement.charges.terms.term import Defined, Lookup
from settlement.charges.terms.values import Scalar
from settlement.charges.totals import Billed
from settlement.charges.trace.dependencies import input_of
from settlement.charges.trace.formulas import WorkedFormula, plain, text_of
from settlement.charges.trace.sources import Files, cite, is_estimated, parameter_source
from settlement.charges.trace.steps import Context, SourceRows, TraceKind, TraceStep, value_in
from settlement.charges.trace.sums import Fold, fold_of, lines_by_charge
from settlement.charges.volume import Volume
from settlement.tables import TABLES
from settlement.tables.schema import FILE, ROW
from settlement.tariff.parameters import DEFINITIONS


class Tracer:
    """Builds a tree. It follows `unfold` rows of each sum, or with None one, to show how the others go."""

    def __init__(self, files_of_day: Callable[[date], Files], unfold: int | None = None) -> None:
        self._files_of_day = files_of_day
        self._unfold = unfold
        self._shown: set[Hashable] = set()
        self._followed: set[Expression] = set()

    def step(self, part: Excerpt, context: Context) -> TraceStep:
        """The tree under a part of one row. `context` is the key of the steps above."""
        part.evaluated.evaluation.tracing = True
        part = _at_home(part)
        expression = part.expression
        self._shown.add(_identity(part))
        self._followed.add(expression)
        if isinstance(expression, Lookup):
            return _absent(part, expression, context)
        if isinstance(expression, Parameter):
            return _parameter(part, expression)
        if isinstance(expression, Volume):
            (in_the_day,) = part.parts()
            with in_the_day.evaluated.evaluation:
                step = self.step(in_the_day, {**context, **_key_of(part, {})})
            step.key = _key_of(part, context)
            return step
        step = _unfollowed(part, context)
        if not isinstance(expression, InputColumn):
            inner = part.parts()[0] if isinstance(expression, Term) else part
            self._follow(step, WorkedFormula(inner), {**context, **step.key})
        return step

    def _follow(self, step: TraceStep, worked: WorkedFormula, context: Context) -> None:
        step.formula, step.worked, step.since = worked.formula, worked.with_values, worked.since
        sums = []
        for part in (*worked.operands, *worked.grounds):
            if isinstance(part.expression, Aggregate | Billed):
                if steps := self._under_sum(part, context):
                    formula = text_of(plain(part.expression), part.evaluated.evaluation)
                    sums.append(TraceStep(TraceKind.TERM, "", value_in(part), formula=formula, steps=steps))
                    step.steps.append(sums[-1] if len(steps) > 1 else steps[0])
                elif len(worked.operands) == 1 and part in worked.operands:
                    step.note = "no rows"
            elif isinstance(part.expression, Defined | Lookup | Parameter):
                if _identity(_at_home(part)) not in self._shown:
                    below = self.step(part, context)
                    # The formula above already says all there is to say of these.
                    is_bare = below.kind is TraceKind.TERM and not (
                        below.steps or below.reading or below.sources
                    )
                    is_bare = is_bare and not isinstance(below.value, str)
                    if not (is_bare and (part in worked.grounds or len(worked.operands) > 1)):
                        step.steps.append(below)
                elif len(worked.operands) == 1 and part in worked.operands:
                    step.note = "shown above"
        if len(sums) == len(worked.operands) == 1 and len(sums[0].steps) > 1:
            at = next(index for index, below in enumerate(step.steps) if below is sums[0])
            step.steps[at : at + 1] = sums[0].steps

    def _under_sum(self, part: Excerpt, context: Context) -> list[TraceStep]:
        total = part.expression
        if not isinstance(total, Aggregate):
            steps = lines_by_charge(part)
            if len(steps) > 1:
                steps.append(TraceStep(TraceKind.FOLDED, ""))
            return [*steps[:-1], cite(steps[-1], part, self._files_of_day)] if steps else []
        steps = [
            self.step(own, context) for own in _own_terms(part, total) if _identity(own) not in self._shown
        ]
        if isinstance(total, Some) or not part.parts():
            return steps
        is_new = _named(total.each) not in self._followed
        return [*self._rows_of(fold_of(part, total, context, self._unfold, is_new), context), *steps]

    def _rows_of(self, fold: Fold, context: Context) -> Iterator[TraceStep]:
        for row in fold.followed:
            if _identity(_at_home(row)) in self._shown:
                yield self._listed(row, context)
            else:
                step = self.step(row, context)
                step.key = {**_key_of(row, context), **step.key}
                yield step
        for row in fold.listed:
            yield self._listed(row, context)
        if len(fold.unfollowed.rows):
            rest = cite(fold.rest, fold.unfollowed, self._files_of_day)
            if rest.sources or rest.value:
                yield rest

    def _listed(self, row: Excerpt, context: Context) -> TraceStep:
        step = _unfollowed(_at_home(row), context)
        step.key = {**_key_of(row, context), **step.key}
        if step.kind is TraceKind.TERM and _identity(_at_home(row)) in self._shown:
            step.note = "shown above"
        return step


def _named(expression: Expression) -> Expression:
    return expression.found if isinstance(expression, Lookup) else expression


def _at_home(part: Excerpt) -> Excerpt:
    """The part on the row that holds its value. It stays a Lookup if there is none."""
    expression = part.expression
    is_away = isinstance(expression, Defined) and part.evaluated.rows is not expression.rows
    if (is_away or isinstance(expression, Lookup)) and (found := part.parts()):
        return _at_home(found[0])
    return part


def _identity(part: Excerpt) -> Hashable:
    place = () if isinstance(part.expression, Parameter) else (part.evaluated.rows, part.rows[0])
    return part.expression, part.evaluated.evaluation.period, place


def _key_of(part: Excerpt, context: Context) -> dict[str, Scalar]:
    return _news(
        {name: part.evaluated.column(name)[part.rows[0]] for name in part.evaluated.rows.keys}, context
    )


def _news(key: Context, context: Context) -> dict[str, Scalar]:
    return {name: value for name, value in key.items() if value not in (None, context.get(name))}


def _unfollowed(part: Excerpt, context: Context) -> TraceStep:
    expression, frame, row = _named(part.expression), part.evaluated.frame, part.rows[0]
    step = TraceStep(TraceKind.TERM, "", value_in(part), _key_of(part, context))
    if isinstance(expression, Volume):
        step.name = expression.term.name
    elif isinstance(expression, Term):
        step.name, step.section, step.description = (
            expression.name,
            expression.section,
            expression.description,
        )
        step.reading, step.estimated = expression.reading, is_estimated(part)
    elif isinstance(expression, InputColumn):
        step.name = expression.name
        if part.evaluated.rows is expression.rows and FILE in frame:
            step.sources = [SourceRows(frame[FILE][row], [frame[ROW][row]])]
            step.kind = (
                TraceKind.INPUT
                if expression.column in TABLES[input_of(expression.rows)].names
                else TraceKind.TERM
            )
        elif part.evaluated.rows is expression.rows:
            step.kind, step.note = TraceKind.PARAMETER, "by the calendar and the tariff"
    return step


def _absent(part: Excerpt, lookup: Lookup, context: Context) -> TraceStep:
    names = lookup.found.rows.keys
    wanted = (column[part.rows[0]] for column in part.evaluated.columns(names, lookup.keys))
    return TraceStep(
        TraceKind.ABSENT, lookup.found.name, key=_news(dict(zip(names, wanted, strict=True)), context)
    )


def _parameter(part: Excerpt, parameter: Parameter) -> TraceStep:
    definition = DEFINITIONS[parameter.name]
    source = parameter_source(parameter.name, part.evaluated.evaluation.snapshot)
    return TraceStep(
        TraceKind.PARAMETER,
        parameter.name,
        value_in(part),
        note="parameter" if source else "parameter, built in",
        section=definition.section,
        description=definition.description,
        sources=[source] if source else [],
    )


def _own_terms(part: Excerpt, total: Aggregate) -> Iterator[Excerpt]:
    """The terms of this same row that a sum's condition tests, such as a party's peak hour."""
    pending = [] if total.where is None else [total.where]
    while pending:
        expression = pending.pop(0)
        if not isinstance(expression, Defined | Lookup | Aggregate):
            pending += expression.operands
        elif isinstance(expression, Term) and expression.rows is part.evaluated.rows:
            yield Excerpt(expression, part.evaluated, part.rows)
