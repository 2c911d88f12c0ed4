"""What a result must say that it lacks: the charges that were left out."""

from collections.abc import Iterable
from dataclasses import replace

from settlement.charges.charge import Charge
from settlement.charges.gmc_rates import noting_unset_rates
from settlement.charges.terms import Evaluation
from settlement.tables.result import Result


def with_omissions(result: Result, charges: Iterable[Charge], evaluation: Evaluation) -> Result:
    left_out = {charge.name: reason for charge in charges if (reason := charge.left_out(evaluation))}
    if evaluation.has("statement") and not evaluation.estimate:
        # The statement has all that we could not compute, and it is passed on.
        return result
    return noting_unset_rates(replace(result, left_out=left_out), evaluation)
