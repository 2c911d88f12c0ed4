"""Explains a line of the bill: the statement's rows, a mean's days or a share, beside our own working."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import polars as pl

from settlement.analysis.explain import explaining
from settlement.analysis.explain.explanation import Explained
from settlement.core.errors import InputError, SettlementError
from settlement.core.period import Period
from settlement.core.rounding import money
from settlement.core.words import counted
from settlement.desk.bill.bill import BILL, Bill, bill_of
from settlement.desk.bill.stated import Source
from settlement.desk.comparison.comparison import IS_BILLED
from settlement.desk.desk import Desk
from settlement.engine.options import Options
from settlement.market.folder import MarketFiles, at_version
from settlement.market.source import MarketInput
from settlement.market.statements.rows import as_code
from settlement.render.workbook import Sheet
from settlement.tables.amounts import total
from settlement.tables.schema import FILE, ROW
from settlement.tables.selection import Selection, key_text, names_of

_MOST_ROWS = 30
_DETAILS = ("party", "resource", "location", "hour", "interval")


@dataclass(frozen=True)
class OnTheBill:
    """`ours` is our own line's explanation, if we have such a line. `text` tells of the bill's `lines`."""

    ours: Explained | None
    lines: pl.DataFrame
    text: str = ""

    def sheets(self) -> list[Sheet]:
        return [Sheet("On the bill", self.lines, self.text.splitlines(), headers={})]


def explain(
    market: MarketInput,
    period: Period,
    selection: Selection,
    options: Options,
    *,
    version: str | None = None,
    known_on: date | None = None,
    unfold: int | None = None,
) -> OnTheBill:
    """With `version`, our line is from that version's input, and the rows are that statement's."""
    own_input = at_version(market, version)
    if known_on and isinstance(own_input, MarketFiles):
        own_input = own_input.as_of(known_on=known_on)
    desk = Desk(market, replace(options, estimate=True), known_on=known_on)
    desk = desk.choosing(lambda statements, day: statements.named(day, version)) if version else desk
    days = Period.of_day(selection.day) if selection.day else period
    try:
        ours = explaining.explain(own_input, period, selection, options, unfold=unfold)
    except SettlementError as error:
        is_bad_input = isinstance(error, InputError) and not desk.versions(days.days)
        if desk.stated_days and not is_bad_input and (found := _on_the_bill(desk, days, selection)).text:
            return found
        raise
    # Our own line can be explained whatever is wrong with a statement.
    with suppress(InputError):
        if ours.explanation and desk.stated_days and not ours.explanation.charge.monthly:
            line = ours.explanation.line
            if desk.version(line["day"]) or ours.explanation.charge.approximate:
                return replace(_on_the_bill(desk, Period.of_day(line["day"]), Selection.of(line)), ours=ours)
    return OnTheBill(ours, BILL.to_frame())


def _on_the_bill(desk: Desk, days: Period, selection: Selection) -> OnTheBill:
    bill = bill_of(desk, days)
    catalogue, text = bill.days[days.first].snapshot.catalogue, selection.charge or ""
    codes = [catalogue[name].code for name in names_of(text, catalogue)] or [
        pl.select(as_code(pl.lit(text))).item()
    ]
    # A row with less detail than was asked for covers it.
    key = [
        (pl.col(name) == value).fill_null(True) for name, value in selection.given.items() if name in _DETAILS
    ]
    lines = bill.by().filter(pl.col("code").is_in(codes), *key)
    found = lines.select("day", "code", "description").unique(["day", "code"], maintain_order=True)
    paragraphs = []
    for day, code, description in found.head(_MOST_ROWS).rows():
        of_day = lines.filter(day=day, code=code)
        told = _stated(desk, of_day, key) if day in bill.versions else _estimated(bill, of_day)
        if body := [*told, *_shared(bill, day, code)]:
            basis = bill.versions[day].name if day in bill.versions else "which has no statement"
            heading = f"On the bill of {day}, {basis}: {code}{f' {description}' if description else ''}"
            paragraphs.append("\n".join([heading, *(f"  {line}" for line in body)]))
    return OnTheBill(None, lines, "\n\n".join(paragraphs))


def _stated(desk: Desk, lines: pl.DataFrame, key: list[pl.Expr]) -> Iterator[str]:
    day, label = lines.select("day", "charge").row(0)
    comparison = desk.comparison_of(day)
    if (charge := comparison.catalogue.get(label)) and charge.rounded_by_five_minutes:
        # The ISO counts this charge's intervals by five minutes, and we by fifteen.
        key = [test for test in key if "interval" not in test.meta.root_names()]
    rows = comparison.theirs.filter(IS_BILLED, *key, stated_on=day, charge=label)
    for row in rows.head(_MOST_ROWS).iter_rows(named=True):
        yield f"{money(row['amount']):>14}  {row[FILE]} row {row[ROW]}{_key_words(row)}"
    if rows.height > _MOST_ROWS:
        yield f"... and {rows.height - _MOST_ROWS:,} more rows: {money(total(rows['amount']))} in all."
    if (lines["source"] == Source.OURS).any() or (lines["source"] == Source.REST).any():
        rest = total(lines.filter(source=Source.REST.value)["amount"])
        yield (
            f"Our lines from this version's input stand in place of a row that has less detail. The row less "
            f"those lines is {money(rest)}{', which is a line of its own' * bool(rest)}."
        )
    elif reason := rows["reason"].drop_nulls().first():
        yield f"It is not checked, as {reason!s}."


def _estimated(bill: Bill, lines: pl.DataFrame) -> Iterator[str]:
    day, code = lines.select("day", "code").row(0)
    resources = set(lines.filter(source=Source.MEAN.value)["resource"])
    for mean in (each for each in bill.means[day] if each.code == code):
        what = "each statement less our lines" if mean.of_differences else "each statement"
        for resource in sorted(resources, key=str):
            amount = sum(each for (named, _), each in mean.parts.items() if named == resource)
            whose = f" for {resource}" if resource else ""
            over = counted(len(mean.amounts), "day")
            yield f"{money(amount)} is estimated{whose}: the mean of {what}, over {over}."
            for earlier, parts in mean.amounts.items():
                amount = sum(each for (named, _), each in parts.items() if named == resource)
                yield f"{money(amount):>14}  {earlier}"
        yield from (f"{earlier} is left out: {why}." for earlier, why in mean.left_out.items() if resources)


def _shared(bill: Bill, day: date, code: str) -> Iterator[str]:
    if sharing := bill.sharings.get((day, code)):
        weights = ", ".join(f"{party} {weight.normalize():,f}" for party, weight in sharing.weights.items())
        yield f"What names no party or resource is shared {sharing.words}. The weights: {weights}."


def _key_words(row: Mapping[str, Any]) -> str:
    key = key_text({name: row[name] for name in _DETAILS[1:]})
    return f" ({key})" if key else ""
