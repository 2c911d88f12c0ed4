"""`check-invoice`: the ISO's invoice must hold each version that the calendar puts on it, once."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import combinations
from os import PathLike

import polars as pl

from settlement.core.acceptance import Purpose, require_accepted
from settlement.core.errors import InputError, Problem, SettlementError
from settlement.core.period import Period, Stage, ranges_of
from settlement.core.rounding import money
from settlement.core.words import counted
from settlement.desk.comparison.differences import are_reversed, reversed_in
from settlement.desk.desk import Desk
from settlement.desk.versions import days_invoiced_on, invoice_date, payment_date, stated_changes
from settlement.market.files import STATEMENTS, InputFile
from settlement.market.folder import MarketFiles
from settlement.market.standalone import read_file
from settlement.market.statements.rows import ISO_INVOICE, as_code, checked_invoice
from settlement.market.statements.versions import StatementVersion, version_named
from settlement.reading.layout import Layout
from settlement.reading.parsing import read_frame
from settlement.tables.amounts import ZERO, total
from settlement.tables.calendar import calendar_of
from settlement.tables.result import MONEY
from settlement.tables.schema import FILE, ROW
from settlement.tariff.catalogue import CATALOGUES, OTHER_CODES
from settlement.tariff.payments_calendar import PaymentsCalendar

WRONG = pl.Schema(
    {"day": pl.Date(), "version": pl.String(), "code": pl.String(), "amount": MONEY, "expected": MONEY}
    | {"row": pl.Int32(), "last_day": pl.Date(), "description": pl.String(), "cause": pl.String()}
)
# A longer bill period is a slip in a date.
_LONGEST_PERIOD = 366


@dataclass
class _Item:
    """The invoice's rows of one bill period, version and code, taken together."""

    period: Period
    # Each day's, with the invoice day that it belongs on.
    versions: Mapping[date, tuple[StatementVersion, date | None]]
    code: str
    rows: list[int]
    amount: Decimal = Decimal(0)
    description: str | None = None

    @property
    def version(self) -> StatementVersion:
        return self.versions[self.period.first][0]


@dataclass(frozen=True)
class InvoiceCheck:
    # As WRONG. `amount` is empty where the invoice lacks the row, and `expected` where we lack the statement.
    wrong: pl.DataFrame
    rows: int
    total: Decimal
    dated: date | None
    payment_date: date | None
    warnings: Sequence[Problem]

    @property
    def verdict(self) -> str:
        due = f"{money(abs(self.total))} due {'from' if self.total < 0 else 'to'} the ISO"
        dates = f" of {self.dated} has {due}, on {self.payment_date}" if self.dated else f" has {due}"
        said = [f"The invoice{dates}."]
        known = self.wrong.drop_nulls("expected")
        if self.wrong.is_empty():
            said.append(f"It agrees with its statements and the calendar, in {counted(self.rows, 'row')}.")
        if known.height:
            net = total(known["amount"]) - total(known["expected"])
            said.append(
                f"Wrong or missing: {counted(known.height, 'row')}, on which the invoice charges "
                f"{money(abs(net))} {'less' if net < 0 else 'more'} than its statements."
            )
        if unknown := self.wrong.height - known.height:
            said.append(f"Without a statement to check by: {counted(unknown, 'row')}.")
        return " ".join(said)


def check_invoice(desk: Desk, invoice: object, dated: date | None = None) -> InvoiceCheck:
    """`invoice` is a file's address or a frame. With no date, most of its days decide it."""
    if not isinstance(desk.market, MarketFiles):
        raise SettlementError(f"an invoice is checked against a market's {STATEMENTS}, which no run keeps")
    calendar = calendar_of(desk.market.reference).of_the_iso()
    names = desk.market.column_names(ISO_INVOICE.name)
    if isinstance(invoice, str | PathLike | InputFile):
        parsed = read_file(ISO_INVOICE, invoice, column_names=names)
    else:
        parsed = read_frame(Layout(ISO_INVOICE, column_names=names), invoice, "invoice")
    parsed = checked_invoice(parsed)
    if parsed.errors:
        raise InputError(parsed.errors)
    require_accepted(parsed.warnings, desk.options.accept, Purpose.LOOK)
    if parsed.frame.is_empty():
        raise SettlementError(f"{parsed.file} has no rows")
    items = _items(parsed.frame.cast({pl.Categorical: pl.String}), calendar)
    dated = _date_of(items, calendar, dated)
    named = {day for item in items for day in item.versions}
    days = sorted(named.union(days_invoiced_on(calendar, dated, desk.stated_days) if dated else ()))
    both = pl.DataFrame([*_compared(desk, items, stated_changes(desk, days), dated)], WRONG, orient="row")
    if both.select(are_reversed(pl.col("amount"), pl.col("expected"), ZERO)).item():
        raise InputError([reversed_in(parsed.file)])
    warnings = [
        *parsed.warnings,
        *(each for day in days for each in desk.statements(day).warnings),
        *_lacking(desk, items),
    ]
    wrong = both.drop_nulls("cause").sort("day", "version", "code")
    due = dated and payment_date(calendar, dated, max(named))
    return InvoiceCheck(
        wrong, parsed.frame.height, total(parsed.frame["amount"]), dated, due, [*dict.fromkeys(warnings)]
    )


def _items(rows: pl.DataFrame, calendar: PaymentsCalendar) -> list[_Item]:
    """Raises InputError for rows with no days, a version that a day lacks, and bill periods that overlap."""
    items, errors = dict[tuple[Period, int, str], _Item](), []
    dated: dict[tuple[Period, str], dict[date, tuple[StatementVersion, date | None]]] = {}
    for row in rows.with_columns(as_code(pl.col("code")).alias("code")).iter_rows(named=True):
        first, last = row["first_day"] or row["day"], row["last_day"] or row["day"]
        if not (first and last):
            errors.append(
                Problem("missing_value", "give day, or first_day and last_day", row[FILE], row[ROW], "day")
            )
            continue
        if not 0 <= (last - first).days < _LONGEST_PERIOD:
            cause = f"a bill period must end within a year after its first day, {first}"
            errors.append(Problem("bad_value", cause, row[FILE], row[ROW], "last_day", str(last)))
            continue
        period, name = Period(first, last), row["version"]
        try:
            if (period, name) not in dated:
                versions = {day: version_named(name, day, calendar) for day in period.days}
                dated[period, name] = {
                    day: (each, invoice_date(calendar, day, each.stage, each.issued))
                    for day, each in versions.items()
                }
        except (ValueError, SettlementError) as error:
            errors.append(Problem("unknown_version", str(error), row[FILE], row[ROW], "version", name))
            continue
        new = _Item(period, dated[period, name], row["code"], [], description=row["description"])
        item = items.setdefault((period, new.version.order, new.code), new)
        item.rows.append(row[ROW])
        item.amount += row["amount"]
    if errors := errors or [*_overlaps([*items.values()], rows[FILE][0])]:
        raise InputError(errors)
    return [*items.values()]


def _overlaps(items: Sequence[_Item], file: str) -> Iterator[Problem]:
    """A whole month may hold its monthly codes beside the periods of its days."""
    periods: dict[tuple[int, Period], list[_Item]] = defaultdict(list)
    for item in items:
        periods[item.version.order, item.period].append(item)
    for ((order, one), these), ((other_order, other), those) in combinations(periods.items(), 2):
        is_month = any(each.days == each.month.days for each in (one, other))
        is_apart = is_month and {each.code for each in these}.isdisjoint(each.code for each in those)
        if order == other_order and one.first <= other.last and other.first <= one.last and not is_apart:
            name, row = those[0].version.name, these[0].rows[0]
            cause = f"the bill period {other} of {name} overlaps {one}, in row {row}"
            yield Problem("bill_periods_overlap", cause, file, those[0].rows[0])


def _date_of(items: Sequence[_Item], calendar: PaymentsCalendar, given: date | None) -> date | None:
    if given and calendar.is_weekly(items[0].period) and not calendar.is_invoice_day(given):
        raise SettlementError(f"{given} is no invoice day: the next is {calendar.next_invoice_day(given)}")
    by_period = [each for each in items if each.period.days != each.period.month.days] or items
    belonging = {
        (day, version.order): on for item in by_period for day, (version, on) in item.versions.items()
    }
    counts = Counter(sorted(filter(None, belonging.values()), reverse=True))
    return given or next((day for day, _ in counts.most_common(1)), None)


def _compared(
    desk: Desk, items: Sequence[_Item], changes: pl.DataFrame, dated: date | None
) -> Iterator[tuple[object, ...]]:
    """As WRONG, for each item and each amount that no item holds. One that is right has no cause."""
    names = {charge.code: charge.description for each in CATALOGUES.values() for charge in each.values()}
    names |= {**OTHER_CODES, **dict(changes.select("code", "description").drop_nulls().rows())}
    totals = changes.group_by("day", "order", "code", "version", "invoice_date").agg(pl.sum("amount")).rows()
    left = {(day, order, code): (name, on, amount) for day, order, code, name, on, amount in totals}
    for item in items:
        # An unscheduled recalculation belongs on whichever invoice has it.
        due = [day for day, (_, on) in item.versions.items() if on in (None, dated)]
        stated = {day: desk.statements(day).named(day, item.versions[day][0].name) for day in due}
        found = (
            left.pop((day, version.order, item.code), None) for day, version in stated.items() if version
        )
        expected: Decimal | None = sum((each[2] for each in found if each), Decimal(0))
        cause = None
        if lacking := [day for day, version in stated.items() if not version]:
            expected, cause = None, f"{STATEMENTS} has no {item.version.name} of {_days(lacking)}"
        elif item.amount != expected:
            cause = "it is not that version less the one before"
            if elsewhere := [day for day in item.versions if day not in due]:
                others = ", ".join(dict.fromkeys(str(item.versions[day][1]) for day in elsewhere))
                cause = f"{item.version.name} of {_days(elsewhere)} belongs on the invoice of {others}"
            elif len(item.rows) > 1 and item.amount == len(item.rows) * (expected or 0):
                cause = f"it is billed {len(item.rows)} times"
        period, name = item.period, names.get(item.code) or item.description
        yield (
            period.first,
            item.version.name,
            item.code,
            item.amount,
            expected,
            item.rows[0],
            period.last,
            name,
            cause,
        )
    held = {(day, version.order) for item in items for day, (version, _) in item.versions.items()}
    for (day, order, code), (name, on, amount) in left.items():
        if amount and (on == dated if on else (day, order) in held):
            yield day, name, code, None, amount, None, day, names.get(code), "the invoice leaves it out"


def _days(days: Sequence[date]) -> str:
    return ", ".join(map(str, ranges_of(days)))


def _lacking(desk: Desk, items: Sequence[_Item]) -> Iterator[Problem]:
    for day, version in dict.fromkeys(
        (day, each) for item in items for day, (each, _) in item.versions.items()
    ):
        statements = desk.statements(day)
        found = statements.named(day, version.name)
        if found and found.stage in (Stage.FINAL, Stage.RERUN) and not statements.before(day, found):
            cause = f"{STATEMENTS} has no version before {version.name} of {day}, so all of it is expected"
            yield Problem("no_statement", cause)
