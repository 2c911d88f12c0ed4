"""The functions that formulas use. Division happens only inside a rounding."""

from collections.abc import Callable
from datetime import date

from settlement.charges.terms.expression import Expression, Operand, Operation, Switch, Valued, When
from settlement.core import fixed
from settlement.core.fixed import Fixed


def _rounded(rule: Callable[..., Fixed], value: Operand, over: Operand) -> Expression:
    if over is None:
        return Operation(f"{rule.__name__}({{}})", rule, value)
    return Operation(f"{rule.__name__}({{}} / {{}})", rule, value, over)


def q(value: Operand, over: Operand = None) -> Expression:
    return _rounded(fixed.q, value, over)


def p(value: Operand, over: Operand = None) -> Expression:
    return _rounded(fixed.p, value, over)


def c(value: Operand, over: Operand = None) -> Expression:
    return _rounded(fixed.c, value, over)


def valued(quantity: Operand, price: Operand) -> Expression:
    return Valued(quantity, price)


def spread(value: Operand, parts: Operand, part: Operand) -> Expression:
    return Operation("spread({}, {})[{}]", fixed.spread, value, parts, part)


def least(left: Operand, right: Operand) -> Expression:
    return Operation("min({}, {})", fixed.least, left, right)


def greatest(left: Operand, right: Operand) -> Expression:
    return Operation("max({}, {})", fixed.greatest, left, right)


def floor(value: Operand) -> Expression:
    return Operation("floor({})", lambda number: Fixed(number.units // 10**number.scale, 0), value)


def ceiling(count: Operand, over: Operand) -> Expression:
    """For whole numbers: which longer period holds a shorter one."""
    return Operation(
        "ceiling({} / {})", lambda a, b: Fixed((a + b - 1).units // b.units, 0, a.bound()), count, over
    )


def when(condition: Expression, then: Operand, otherwise: Operand = 0) -> Expression:
    return When(condition, then, otherwise)


def by_era(**cases: Operand) -> Expression:
    """A formula for each era. `zonal` stands for both zonal eras."""
    if "zonal" in cases:
        cases = dict.fromkeys(("beep", "phase1b"), cases.pop("zonal")) | cases
    return Switch(lambda evaluation: evaluation.era.name, cases)


def by_rules(*, of_2010: Operand, current: Operand) -> Expression:
    cases = {"2010 rules": of_2010, "current rules": current}
    return Switch(lambda evaluation: f"{evaluation.rules} rules", cases)


def by_date(first: date, *, before: Operand, since: Operand) -> Expression:
    """The two formulas of a rule that changed on the trading day `first`."""
    earlier, later = f"before {first}", f"from {first}"
    cases = {earlier: before, later: since}
    return Switch(lambda evaluation: later if evaluation.period.first >= first else earlier, cases)


def by_scope(*, market: Operand, participant: Operand) -> Expression:
    cases = {"market": market, "participant": participant}
    return Switch(lambda evaluation: "market" if evaluation.parameters.whole_market else "participant", cases)
