"""What a result must say that it lacks: charges that were left out, and a choice of rules."""

from collections.abc import Iterable
from dataclasses import replace

from settlement.charges.charge import Charge
from settlement.charges.gmc_rates import noting_unset_rates
from settlement.charges.terms import Evaluation
from settlement.tables.result import Result
from settlement.tariff.rules import unchosen_rules_warnings


def with_omissions(result: Result, charges: Iterable[Charge], evaluation: Evaluation) -> Result:
    left_out = {charge.name: reason for charge in charges if (reason := charge.left_out(evaluation))}
    result = noting_unset_rates(replace(result, left_out=left_out), evaluation)
    unchosen = unchosen_rules_warnings(evaluation.period.first, evaluation.parameters.chosen_rules)
    return replace(result, warnings=(*unchosen, *result.warnings))
