"""The parts of the Grid Management Charge that are left out, because the market sets no rate for them."""

from collections.abc import Callable
from dataclasses import replace

from settlement.charges.terms import Evaluation
from settlement.core.errors import Effect, Problem
from settlement.tables.result import Result
from settlement.tariff.gmc_rates import unset_gmc_rates
from settlement.tariff.rules import Rules


def _unset(evaluation: Evaluation, *, monthly: bool) -> list[str]:
    return [name for group in unset_gmc_rates(evaluation.parameters, monthly=monthly) for name in group]


def has_rate(name: str, *, monthly: bool = False) -> Callable[[Evaluation], bool]:
    return lambda evaluation: name not in _unset(evaluation, monthly=monthly)


def noting_unset_rates(result: Result, evaluation: Evaluation) -> Result:
    """The result, with a warning of the charges that have no rate, and those among its `left_out`."""
    names = _unset(evaluation, monthly=evaluation.period.is_month)
    if not names:
        return result
    if evaluation.rules is Rules.CURRENT:
        left_out = dict.fromkeys(names, "its rate is not set in `parameters`")
        # With no date, so that a month of such days warns once.
        cause = f"`parameters` sets no rate for {', '.join(names)}, so that much of the GMC is left out"
    else:
        left_out = {"gmc": "no GMC rate is set in `parameters`"}
        cause = f"{evaluation.period.first}: {left_out['gmc']}, so the Grid Management Charge is left out"
    warning = Problem("gmc_not_computed", cause)
    if evaluation.parameters.whole_market:
        # The operator's own revenue would go unbilled.
        advice = "; if none is due, write a rate of 0"
        warning = Problem("no_gmc_rate", cause + advice, effect=Effect.SUSPECT)
    return replace(result, warnings=(warning, *result.warnings), left_out={**result.left_out, **left_out})
