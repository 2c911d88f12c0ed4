"""What a reconciliation found: its differences, a summary by code, and both in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import polars as pl

from settlement.core.rounding import money, rounded
from settlement.core.words import counted
from settlement.desk.comparison.comparison import IS_BILLED
from settlement.tables.amounts import total
from settlement.tables.result import LINE_KEY
from settlement.tables.schema import FILE
from settlement.tariff.catalogue import code_order

FINDINGS = ("different", "not_checked", "matched")
_DIFFERENCES = (
    *(*LINE_KEY, "amount", "our_amount", "difference", "finding", "cause"),
    *("quantity", "our_quantity", "price", "our_price", "row", "code", "version", FILE, "description"),
)
_DIFFERS, _DIFFERENCE = pl.col("differs"), pl.col("difference")


@dataclass(frozen=True)
class Reconciliation:
    """`amount` is the statement's, and `difference` is that less ours: positive if it overcharges."""

    # A row for each key of either side, with whether it `differs`.
    pairs: pl.DataFrame
    # The statement's rows that we cannot check, each with the `reason`.
    unchecked: pl.DataFrame
    tolerance: Decimal = Decimal(0)
    # On which days and parties were compared.
    remarks: Sequence[str] = ()
    # How many days lack a statement that is due.
    days_lacking: int = 0

    @classmethod
    def of_all(cls, parts: Sequence["Reconciliation"]) -> "Reconciliation":
        return cls(pl.concat(part.pairs for part in parts), pl.concat(part.unchecked for part in parts))

    @cached_property
    def differences(self) -> pl.DataFrame:
        """Largest first."""
        found = self.pairs.filter(_DIFFERS).select(_DIFFERENCES).rename({FILE: "file"})
        return found.sort(_DIFFERENCE.abs(), *LINE_KEY, descending=[True, *(False for _ in LINE_KEY)])

    @cached_property
    def summary(self) -> pl.DataFrame:
        """A row for each code. `unchecked` is the part of its amount that we could not check."""
        both = pl.concat(
            [self.pairs, self._billed_unchecked.with_columns(unchecked="amount")], how="diagonal"
        )
        is_checked = _DIFFERENCE.count() > 0
        finding = pl.when(_DIFFERS.any()).then(0).when(is_checked).then(2).otherwise(1)
        codes = both.group_by("code").agg(
            pl.col("description").first(),
            pl.col("amount").filter(IS_BILLED).sum(),
            pl.when(is_checked).then(pl.col("our_amount").filter("our_billed").sum()).alias("our_amount"),
            pl.when(is_checked).then(_DIFFERENCE.sum()).alias("difference"),
            finding=finding,
            rounding=_DIFFERENCE.filter(~_DIFFERS).sum(),
            unchecked=pl.col("unchecked").sum(),
        )
        codes = codes.sort("finding", _DIFFERENCE.abs(), "code", descending=[False, True, False])
        return codes.with_columns(
            pl.col("finding").replace_strict(dict(enumerate(FINDINGS)), return_dtype=pl.String)
        )

    @property
    def notes(self) -> list[str]:
        notes = list(self.remarks)
        for (reason,), rows in sorted(self.unchecked.partition_by("reason", as_dict=True).items()):
            codes = sorted(
                rows.select("code", "description").unique("code").rows(), key=lambda each: code_order(each[0])
            )
            what = "; ".join(" ".join(filter(None, each)) for each in codes)
            notes.append(f"Not checked, as {reason}: {what} ({_size(rows, 'amount')}).")
        if (small := self.pairs.filter(~_DIFFERS, _DIFFERENCE != 0)).height:
            why = "the tolerance" if self.tolerance else "the rounding of a cent a line"
            notes.append(f"Within {why}: {_size(small, 'difference')} in all.")
        unsure = self.pairs.filter(~pl.col("our_billed"), pl.col("billed").is_null(), pl.col("amount") != 0)
        if unsure.height:
            size = _size(unsure, "amount")
            notes.append(f"Advisory in ours, and the statement does not say if it bills them: {size} in all.")
        return notes

    @property
    def coverage(self) -> str:
        """What share of the statement's gross dollars, its amounts without their signs, was checked."""
        billed = self.pairs.filter(IS_BILLED)
        matched, different = (total(billed.filter(differs=each)["gross"]) for each in (False, True))
        unchecked = total(self._billed_unchecked["amount"].abs())
        if not (gross := matched + different + unchecked):
            return "The statement bills nothing."
        share = rounded(Fraction(matched + different) * 100 / Fraction(gross), 1)
        share = min(share, Decimal("99.9")) if unchecked else share
        return (
            f"Checked {share}% of the statement's gross {money(gross)}: {money(matched)} matched, "
            f"{money(different)} on lines that differ, {money(unchecked)} not checked."
        )

    @property
    def verdict(self) -> str:
        compared, found = counted(self.pairs.height, "line"), self.differences
        gaps = []
        if unchecked := total(self._billed_unchecked["amount"].abs()):
            gaps.append(f"{money(unchecked)} is not checked")
        if self.days_lacking:
            gaps.append(f"a statement that is due is lacking for {counted(self.days_lacking, 'day')}")
        but = f" But {', and '.join(gaps)}." * bool(gaps)
        if found.is_empty():
            return (
                f"No difference in the {compared} compared.{but}"
                if but
                else f"The statement agrees with ours, in {compared}."
            )
        kinds = found["finding"].value_counts().sort("finding").rows()
        lacking = [f"{count:,} {kind}" for kind, count in kinds if kind != "different"]
        of_which = f" ({', '.join(lacking)})" if lacking else ""
        net = total(found["difference"])
        overall = (
            f"{money(abs(net))} {'more' if net > 0 else 'less'} than we do" if net else "the same in all"
        )
        return (
            f"{counted(found.height, 'difference')} in {compared}{of_which}. "
            f"On those, the statement charges {overall}.{but}"
        )

    @property
    def _billed_unchecked(self) -> pl.DataFrame:
        return self.unchecked.filter(IS_BILLED)


def _size(rows: pl.DataFrame, column: str) -> str:
    return f"{counted(rows.height, 'line')}, {money(total(rows[column]))}"
