"""The eight-part revenue requirement, allocated to the tariff's seven categories (Parts C and E)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from settlement.core.rounding import cents, dollars, money, split
from settlement.studies.rates.eight_part_budget import KINDS, Cost
from settlement.studies.rates.factors import CATEGORIES, EIGHT_PART
from settlement.studies.workpapers.workpaper import Workpaper

_PART_C = "Schedule 1, Part C"
_PART_E = "Schedule 1, Part E.1"


@dataclass(frozen=True)
class Covenants:
    """Figures that bond covenants, the Governing Board or FERC may change. None takes the tariff's."""

    coverage: Decimal | None = None
    reserve_share: Decimal | None = None
    halve_shortfall: bool = False


def revenue_requirement(paper: Workpaper, budget: Sequence[Cost], covenants: Covenants) -> list[Cost]:
    """The budget's costs with the coverage and the reserve cost, which together are the requirement."""
    paper.begin("Revenue requirement")
    amounts = {kind: [cost.amount for cost in budget if cost.kind == kind] for kind in KINDS}
    operating = paper.step("operating costs", "sum(cost_center)", f"{_PART_C}(1)", **amounts)
    coverage = [_coverage(paper, cost, covenants) for cost in budget if cost.kind == "senior_debt"]
    financing = paper.step(
        "financing costs",
        "sum(senior_debt) + sum(junior_debt) + sum(coverage)",
        f"{_PART_C}(2)",
        coverage=[cost.amount for cost in coverage],
        **amounts,
    )
    other = paper.step(
        "other costs and revenues",
        "sum(other_expense) + sum(other_revenue) + sum(station_power)",
        f"{_PART_C}(3); Schedule 5",
        **amounts,
    )
    reserve = _reserve_cost(paper, operating, amounts["reserve_balance"], covenants)
    requirement = paper.step(
        "revenue requirement",
        "operating + financing + other + reserve + sum(capital) + sum(deficiency)",
        _PART_C,
        operating=operating,
        financing=financing,
        other=other,
        reserve=reserve,
        **amounts,
    )
    _test_for_filing(paper, requirement)
    costs = [cost for cost in budget if cost.kind != "reserve_balance"]
    return [*costs, *coverage, Cost("reserve", None, reserve, None)]


def _coverage(paper: Workpaper, debt: Cost, covenants: Covenants) -> Cost:
    share = EIGHT_PART["coverage"] if covenants.coverage is None else covenants.coverage
    amount = paper.step(
        f"coverage: {debt.item}",
        "c(share * senior_debt)",
        f"{_PART_C}(2)(b)",
        share=share,
        senior_debt=debt.amount,
    )
    return Cost("coverage", debt.item, amount, debt.factors)


def _reserve_cost(
    paper: Workpaper, operating: Decimal, balance: Sequence[Decimal], covenants: Covenants
) -> Decimal:
    section = f"{_PART_C}(4)(a)"
    share = EIGHT_PART["reserve_share"] if covenants.reserve_share is None else covenants.reserve_share
    needed = paper.step(
        "reserve requirement", "c(share * operating)", section, share=share, operating=operating
    )
    cost = paper.step(
        "reserve cost", "requirement - sum(balance)", f"{section} (R)", requirement=needed, balance=balance
    )
    if cost > 0 and covenants.halve_shortfall:
        return paper.step("reserve cost, over two years", "c(shortfall / 2)", section, shortfall=cost)
    return cost


def _test_for_filing(paper: Workpaper, requirement: Decimal) -> None:
    threshold = money(EIGHT_PART["filing_threshold_dollars"])
    above = requirement > EIGHT_PART["filing_threshold_dollars"]
    working = f"{money(requirement)} > {threshold}"
    if paper.test(
        "needs a Section 205 filing", "requirement > threshold", working, above, "Schedule 1, Part D"
    ):
        cause = f"the revenue requirement, {money(requirement)}, is above {threshold}"
        paper.warn("filing_needed", f"{cause}: these rates need a filing under FPA Section 205")


def allocate(paper: Workpaper, costs: Sequence[Cost]) -> dict[str, Decimal]:
    """Allocates the revenue requirement, and returns each category's dollars."""
    paper.begin("Allocation to categories")
    operating = [_shares(cost, {}) for cost in costs if cost.kind == "cost_center"]
    as_operating = {name: sum((shares[name] for shares in operating), dollars(0)) for name in CATEGORIES}
    rows = pl.DataFrame(
        [
            {
                "kind": cost.kind,
                "item": cost.item,
                "factors": str(cost.factors or "as the operating costs (R)"),
                "percents": cost.factors and " / ".join(map(str, cost.factors.percents.values())),
                "amount": cost.amount,
                **_shares(cost, as_operating),
            }
            for cost in costs
        ],
        infer_schema_length=None,
    )
    note = "Each amount is split in whole cents by its factors. Revenues are negative."
    paper.exhibit("Costs by category", note, f"{_PART_E}, Tables 1 and 2", rows)
    return {
        name: paper.step(f"{name}: allocated", "sum(costs)", _PART_E, costs=[c for c in rows[name] if c])
        for name in CATEGORIES
    }


def _shares(cost: Cost, otherwise: Mapping[str, Decimal]) -> dict[str, Decimal]:
    shares = split(cents(cost.amount), cost.factors.percents if cost.factors else otherwise)
    return {name: dollars(shares.get(name, 0)) for name in CATEGORIES}
