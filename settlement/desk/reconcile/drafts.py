"""Differences as draft disputes, which `settlement dispute file --from` takes as they are."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import partial
from operator import itemgetter
from typing import Any

import polars as pl

from settlement.analysis.explain.explaining import OpenPeriod
from settlement.analysis.explain.text import as_text
from settlement.core.errors import SettlementError
from settlement.core.period import Period
from settlement.core.rounding import money
from settlement.core.words import counted
from settlement.engine.options import Options
from settlement.market.source import MarketInput
from settlement.market.statements.versions import StatementVersion
from settlement.tables.dispute_drafts import DRAFTS, as_ranges
from settlement.tables.schema import FILE, ROW
from settlement.tables.selection import Selection, key_text

_DISPUTE_KEY = ("party", "day", "charge", "resource", "location")
_MOST_EXPLAINED = 200
_MOST_QUOTED_LINES = 12
# A spreadsheet's cell holds 32,767 characters.
_LONGEST_EVIDENCE = 30_000
_FINDINGS = {"missing": "not on the statement", "extra": "only on the statement", "different": "different"}


class Workings:
    """Gives our working for lines, as text. It keeps the last day open, so ask for them in order of day."""

    def __init__(self, market: MarketInput, options: Options) -> None:
        self._open = partial(OpenPeriod, market, options=options)
        self._inquiries: dict[Period, OpenPeriod] = {}

    def of(self, period: Period, selection: Selection) -> str:
        if period not in self._inquiries:
            for day in [earlier for earlier in self._inquiries if not earlier.is_month]:
                self._inquiries.pop(day).close()
            self._inquiries[period] = self._open(period)
        try:
            choice = self._inquiries[period].explainer.explain(selection)
        except SettlementError as error:
            return f"In our calculation, {error}."
        if choice.explanation:
            return as_text(choice.explanation)
        largest = choice.lines.row(choice.lines["amount"].abs().arg_max() or 0, named=True)
        working = self.of(period, Selection.of(largest))
        return f"Ours adds up {choice.lines.height:,} lines. The largest:\n\n{working}"


def drafts_of(
    differences: pl.DataFrame,
    disputed: Callable[[Mapping[str, Any]], tuple[Period, StatementVersion]],
    workings: Workings,
    *,
    says_stage: bool,
) -> pl.DataFrame:
    """One for each party, day, charge and place, largest first. One whose lines cancel claims nothing.

    `disputed` gives a difference's period and statement. Unless `says_stage`, that statement is only assumed.
    """
    for name in ("party", "day", "charge"):
        if differences[name].has_nulls():
            raise SettlementError(f"a dispute names its {name}, and these differences have none")
    groups = [rows for rows in differences.partition_by(_DISPUTE_KEY) if rows["difference"].sum()]
    groups.sort(key=lambda rows: -abs(Decimal(rows["difference"].sum())))
    chosen = sorted((rows.row(0, named=True) for rows in groups[:_MOST_EXPLAINED]), key=itemgetter("day"))
    explained = {Selection.of(line): workings.of(disputed(line)[0], Selection.of(line)) for line in chosen}
    drafts = []
    for rows in groups:
        largest = rows.row(0, named=True)
        quoted = [_quoted(line) for line in rows.head(_MOST_QUOTED_LINES).to_dicts()]
        if rows.height > _MOST_QUOTED_LINES:
            quoted.append(f"and {rows.height - _MOST_QUOTED_LINES:,} smaller")
        working = explained.get(Selection.of(largest), "`settlement explain` gives our working for each.")
        evidence = "\n".join([*quoted, "", working])
        _, version = disputed(largest)
        drafts.append(
            {name: largest[name] for name in _DISPUTE_KEY}
            | {"hours": _ranges(rows["hour"]), "intervals": _ranges(rows["interval"])}
            | {"amount": rows["difference"].sum(), "reason": _reason(rows)}
            | {"stage": version.stage.value if says_stage else None, "deadline": version.deadline}
            | {"evidence": evidence[:_LONGEST_EVIDENCE]}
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
    code, version = rows.select("code", "version").row(0)
    return f"{f'Code {code} on {version}, against' if version else 'Against'} our own calculation: {found}"


def _quoted(line: Mapping[str, Any]) -> str:
    def side(prefix: str) -> str:
        quantity, price, amount = (line[prefix + name] for name in ("quantity", "price", "amount"))
        if amount is None:
            return "no line"
        return money(amount) + (f" ({quantity} at {price})" if None not in (quantity, price) else "")

    time = key_text({name: line[name] for name in ("hour", "interval")})
    row = f" row {line['row']}" if line["row"] else ""
    return f"{time}{': ' if time else ''}statement{row} has {side('')}; we have {side('our_')}"
