"""Differences as draft disputes, which `settlement dispute file --from` takes as they are."""

from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from settlement.analysis.selection import Selection, key_text
from settlement.core.errors import SettlementError
from settlement.core.period import Stage
from settlement.core.rounding import money
from settlement.core.words import counted
from settlement.disputes.drafts import DRAFTS, as_ranges
from settlement.inputs.schema import FILE, ROW

_DISPUTE_KEY = ("party", "day", "charge", "resource", "location")
_MOST_EXPLAINED = 200
_MOST_QUOTED_LINES = 12
# A spreadsheet's cell holds 32,767 characters.
_LONGEST_EVIDENCE = 30_000
_FINDINGS = {"missing": "not on the statement", "extra": "only on the statement", "different": "different"}


def drafts_of(
    differences: pl.DataFrame,
    stage: Stage | None,
    deadline_of: Callable[[date, str], date | None],
    explanation_of: Callable[[Selection], str],
) -> pl.DataFrame:
    """One for each party, day, charge and place, largest first. One whose lines cancel claims nothing."""
    for name in ("party", "day", "charge"):
        if differences[name].has_nulls():
            raise SettlementError(f"a dispute names its {name}, and these differences have none")
    groups = [rows for rows in differences.partition_by(_DISPUTE_KEY) if rows["difference"].sum()]
    groups.sort(key=lambda rows: -abs(Decimal(rows["difference"].sum())))
    chosen = [Selection.of(rows.row(0, named=True)) for rows in groups[:_MOST_EXPLAINED]]
    # A day at a time, so that each is read once.
    explained = {line: explanation_of(line) for line in sorted(chosen, key=lambda line: str(line.day))}
    drafts = []
    for rows in groups:
        largest = rows.row(0, named=True)
        quoted = [_quoted(line) for line in rows.head(_MOST_QUOTED_LINES).to_dicts()]
        if rows.height > _MOST_QUOTED_LINES:
            quoted.append(f"and {rows.height - _MOST_QUOTED_LINES:,} smaller")
        working = explained.get(Selection.of(largest), "`settlement explain` gives our working for each.")
        evidence = "\n".join([*quoted, "", working])
        drafts.append(
            {name: largest[name] for name in _DISPUTE_KEY}
            | {"hours": _ranges(rows["hour"]), "intervals": _ranges(rows["interval"])}
            | {"amount": rows["difference"].sum(), "reason": _reason(rows), "stage": stage and stage.value}
            | {
                "evidence": evidence[:_LONGEST_EVIDENCE],
                "deadline": deadline_of(largest["day"], largest["charge"]),
            }
        )
    return pl.DataFrame(drafts, DRAFTS.empty().drop(FILE, ROW).cast({pl.Categorical: pl.String}).schema)


def _ranges(numbers: pl.Series) -> str | None:
    return None if numbers.has_nulls() else as_ranges(sorted(set(numbers)))


def _reason(rows: pl.DataFrame) -> str:
    kinds = rows.group_by("finding", "cause", maintain_order=True).len().rows()
    found = ", ".join(
        f"{counted(count, 'line')} {_FINDINGS[finding]}{f' ({cause})' if cause else ''}"
        for finding, cause, count in kinds
    )
    return f"Against our own calculation: {found}"


def _quoted(line: Mapping[str, Any]) -> str:
    def side(prefix: str) -> str:
        quantity, price, amount = (line[prefix + name] for name in ("quantity", "price", "amount"))
        if amount is None:
            return "no line"
        return money(amount) + (f" ({quantity} at {price})" if None not in (quantity, price) else "")

    time = key_text({name: line[name] for name in ("hour", "interval")})
    row = f" row {line['row']}" if line["row"] else ""
    return f"{time}{': ' if time else ''}statement{row} has {side('')}; we have {side('our_')}"
