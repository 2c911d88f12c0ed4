"""Closes a day: checks that the families which must balance did, and brings the day to zero."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

import polars as pl

from settlement.charges import billed, lines
from settlement.charges.charge import Residue
from settlement.charges.daily import FAMILIES
from settlement.charges.daily.neutrality import FAMILY, RESIDUES
from settlement.charges.determinants.grids import WHOLE
from settlement.charges.terms import Evaluation
from settlement.core.errors import SettlementError
from settlement.core.fixed import Fixed
from settlement.core.rounding import cents, dollars, money
from settlement.tables.result import Result

_OUR_FAULT = "this is a fault in the software, so nothing is settled"


def close(parts: Mapping[str, Result], evaluation: Evaluation) -> Result:
    """Joins the results of the families that apply, and adds neutrality and a coordinator's `billed`."""
    residue = {
        family: _sum(part.lines["amount"].filter(part.lines["billed"]))
        for family, part in parts.items()
        if family in RESIDUES
    }
    if evaluation.parameters.whole_market:
        for families in _balancing(list(parts)):
            _refuse_imbalance(families, residue, parts)
    for family, term in RESIDUES.items():
        evaluation.on(WHOLE).assume(term, Fixed.of(residue.get(family, dollars(0))))
    neutrality = lines.settle(FAMILY, evaluation)
    day = lines.joined(evaluation, [*parts.values(), neutrality])
    if evaluation.has("statement") and not evaluation.estimate:
        evaluation.settled_lines = day.lines
        day = lines.joined(evaluation, [day, lines.settle(billed.FAMILY, evaluation)])
        for cause in billed.unmatched_codes(evaluation.snapshot, day.lines):
            raise SettlementError(f"{day.period}: {cause}: {_OUR_FAULT}")
    return replace(day, residue=residue if evaluation.parameters.whole_market else {})


def _sum(amounts: pl.Series) -> Decimal:
    return dollars(cents(Decimal(amounts.sum())))


def _balancing(families: Sequence[str]) -> list[list[str]]:
    """The groups of families whose lines must add up to zero. Neutrality would hide any mistake in them."""
    alone = [[name] for name in families if FAMILIES[name].residue is Residue.NONE]
    with_offsets = [name for name in families if FAMILIES[name].residue is Residue.OFFSETS]
    return [*alone, with_offsets] if "offset" in families else alone


def _refuse_imbalance(
    families: Sequence[str], residue: Mapping[str, Decimal], parts: Mapping[str, Result]
) -> None:
    pools = pl.concat([parts[family].allocations for family in families])
    unallocated = _sum(pools["pool"].filter(pools["total_weight"].to_physical() == 0))
    if unexplained := sum((residue[family] for family in families), unallocated):
        raise SettlementError(
            f"the {', '.join(families)} charges of {parts[families[0]].period} must add up to zero, "
            f"and leave {money(unexplained)}: {_OUR_FAULT}"
        )
