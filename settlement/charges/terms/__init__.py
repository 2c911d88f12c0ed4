"""The language in which each formula is written once.

A term is a named expression over a set of rows. The engine evaluates it a column at a time, `explain`
follows it down from one row, and the charge reference prints it.
"""

from settlement.charges.terms.aggregates import Count, Largest, Some, Split, Sum
from settlement.charges.terms.evaluation import EvaluatedRows, Evaluation, JointEvaluation, UnlikeDays
from settlement.charges.terms.expression import NEGLIGIBLE, Excerpt, Expression, Operand
from settlement.charges.terms.functions import (
    by_date,
    by_era,
    by_rules,
    by_scope,
    c,
    ceiling,
    floor,
    greatest,
    least,
    p,
    q,
    spread,
    valued,
    when,
)
from settlement.charges.terms.rows import Distinct, Rows, Whole
from settlement.charges.terms.tables import InputTable
from settlement.charges.terms.term import Exists, Fact, Key, Parameter, Term

__all__ = [
    "NEGLIGIBLE", "Count", "Distinct", "EvaluatedRows", "Evaluation", "Excerpt", "Exists", "Expression",
    "Fact", "InputTable", "JointEvaluation", "Key", "Largest", "Operand", "Parameter", "Rows", "Some",
    "Split", "Sum", "Term", "UnlikeDays", "Whole", "by_date", "by_era", "by_rules", "by_scope", "c",
    "ceiling", "floor", "greatest", "least", "p", "q", "spread", "valued", "when",
]  # fmt: skip
