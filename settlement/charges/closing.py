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
from settlement.core.rounding import MONEY_PLACES, cents, dollars, money
from settlement.tables.result import Result

_OUR_FAULT = "this is a fault in the software, so nothing is settled"


def close(parts_by_day: Sequence[Mapping[str, Result]], evaluation: Evaluation) -> list[Result]:
    """Joins each day's results of its families, and adds neutrality and a coordinator's `billed`."""
    days = evaluation.days
    residues = [_residue(parts, day) for parts, day in zip(parts_by_day, days, strict=True)]
    for family, term in RESIDUES.items():
        amounts = pl.Series([cents(residue.get(family, dollars(0))) for residue in residues], dtype=pl.Int128)
        evaluation.on(WHOLE).assume(term, Fixed(Fixed.of(amounts).units, MONEY_PLACES))
    neutralities = lines.settle_families([FAMILY], evaluation)
    return [
        replace(
            _with_billed(lines.joined(day, [*parts.values(), *neutrality]), day),
            residue=residue if day.parameters.whole_market else {},
        )
        for day, parts, neutrality, residue in zip(days, parts_by_day, neutralities, residues, strict=True)
    ]


def _residue(parts: Mapping[str, Result], day: Evaluation) -> dict[str, Decimal]:
    """What each family's billed lines add up to."""
    residue = {
        family: _sum(part.lines["amount"].filter(part.lines["billed"]))
        for family, part in parts.items()
        if family in RESIDUES
    }
    if day.parameters.whole_market:
        for families in _balancing(list(parts)):
            _refuse_imbalance(families, residue, parts)
    return residue


def _with_billed(result: Result, day: Evaluation) -> Result:
    if not day.has("statement") or day.estimate:
        return result
    day.settled_lines = result.lines
    result = lines.joined(day, [result, lines.settle(billed.FAMILY, day)])
    for cause in billed.unmatched_codes(day.snapshot, result.lines):
        raise SettlementError(f"{result.period}: {cause}: {_OUR_FAULT}")
    return result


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
