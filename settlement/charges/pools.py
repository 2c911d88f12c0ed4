"""Charges that split a pool among parties. A participant takes each pool from `allocations`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import Unpack

from settlement.charges.charge import Charge, Family, Options, Pool, lump
from settlement.charges.checks import Check
from settlement.charges.determinants.tables import ALLOCATIONS, PARTIES
from settlement.charges.terms import (
    Distinct,
    EvaluatedRows,
    Expression,
    Key,
    Operand,
    Rows,
    Split,
    Sum,
    Term,
    by_scope,
    c,
    q,
    when,
)
from settlement.charges.terms.values import Value
from settlement.core.errors import Effect
from settlement.tables.result import POOL_KEY

_PLACE = ("location", "hour", "interval")


def shared(
    name: str,
    pools: Rows,
    section: str,
    description: str,
    *,
    pool: Expression,
    weight: Expression,
    basis: Operand,
    **options: Unpack[Options],
) -> Charge:
    """A charge that splits a pool among the parties, for each of `pools`, whose keys are line keys.

    `weight` is a party's. A missing one is 0.
    """
    keys = [key for key in POOL_KEY if key in pools.keys]
    published = ALLOCATIONS.where(ALLOCATIONS["charge"].is_one_of(name))
    every_pool = Distinct("pools", " ".join(keys or ["day"]), pools, published)

    def given(column: str) -> Expression:
        return ALLOCATIONS[column].at(charge=name, **{key: None for key in _PLACE if key not in keys})

    amount = Term(
        "pool",
        every_pool,
        by_scope(market=pool, participant=given("pool").or_else(0)),
        section,
        "The dollars to share.",
    )
    filled = every_pool.where(amount.differs_from(0))
    candidates = PARTIES.join("parties in each pool", filled)
    candidates.in_line_order = "day" not in keys
    party_weight = Term("weight", candidates, weight.or_else(0), section, "The party's weight.")
    takers = candidates.where(party_weight > 0)
    total_weight = Term(
        "total_weight",
        filled,
        by_scope(market=Sum(party_weight, takers), participant=given("total_weight")),
        section,
        "The weight of all parties.",
    )
    share = by_scope(
        market=Split(amount, party_weight, total_weight),
        participant=when(total_weight > 0, c(amount * party_weight, total_weight)),
    )
    said = Term("basis", filled, basis, section, "What the weights measure.")
    place = name + "".join(f", {key} {{{key}}}" for key in keys if key in _PLACE)
    checks = [
        _misplaced(name, published, keys),
        Check(
            "nothing_to_allocate_on",
            filled,
            total_weight.equals(0),
            place + ": no party has any {basis}, so ${pool:,.2f} is not allocated",
            pool=amount,
            basis=said,
        ),
        Check(
            "a_share_larger_than_its_pool",
            takers,
            by_scope(market=False, participant=(total_weight > 0) & (q(party_weight) > total_weight)),
            place + ": the {basis} of {party} is {weight}, more than the {total} that `allocations` gives "
            "for all parties",
            effect=Effect.SUSPECT,
            basis=said,
            weight=party_weight,
            total=total_weight,
        ),
    ]
    return replace(
        lump(name, takers, share, section, description, **options),
        quantity=Term("quantity", takers, q(party_weight), section, "The party's weight."),
        pool=Pool(filled, published, amount, total_weight, said, checks),
    )


def _misplaced(name: str, published: Rows, keys: Sequence[str]) -> Check:
    empty = {key: ALLOCATIONS[key].is_missing() for key in _PLACE}
    wrong = reduce(or_, (is_empty if key in keys else ~is_empty for key, is_empty in empty.items()))
    filled = " and ".join(key for key in _PLACE if key in keys) or "none"
    text = f"of location, hour and interval, a pool of {name} fills {filled}"
    return Check("bad_allocation", published, wrong, text, effect=Effect.REFUSED)


def stray_allocations(charges: Sequence[Charge]) -> Check:
    """Refuses the rows of `allocations` that none of a period's charges would read."""
    pooled = [charge for charge in charges if charge.pool]
    text = "{charge} is not split among parties in this period"
    return Check("bad_allocation", ALLOCATIONS, ~_NamesChargeInForce(pooled), text, effect=Effect.REFUSED)


class _NamesChargeInForce(Expression):
    def __init__(self, charges: Sequence[Charge]) -> None:
        self.family = Family(charges)

    def evaluate(self, evaluated: EvaluatedRows) -> Value:
        names = [charge.name for charge in self.family.in_force(evaluated.evaluation)]
        return evaluated.value(Key("charge").is_one_of(*names))


def located(rows: Rows, column: str, *times: str) -> Rows:
    """Pools, one for each value of `column` in `rows` and each of `times`. The value is their location."""
    return Distinct(f"each {column}", " ".join(["location", *times]), rows.giving(location=Key(column)))
