"""The ISO's coming invoices, and what the user may come to owe against its security."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import islice

import polars as pl

from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period, Stage
from settlement.core.rounding import cents, dollars, money, rounded
from settlement.desk.bill.bill import unstated_bill
from settlement.desk.desk import Desk
from settlement.desk.versions import (
    days_invoiced_on,
    missing_statements,
    payment_date,
    stated_changes,
    weekly_calendar,
)
from settlement.market.contracts import files_of
from settlement.tables.amounts import total
from settlement.tables.calendar import holds_on
from settlement.tables.result import MONEY
from settlement.tariff.credit import Exposure, security_needed
from settlement.tariff.payments_calendar import PaymentsCalendar

CASH = pl.Schema(
    dict.fromkeys(("invoice_date", "payment_date"), pl.Date())
    | dict.fromkeys(("stated", "estimated", "total"), MONEY)
)
SECURITY = pl.Schema(
    dict.fromkeys((*Exposure._fields, "exposure", "security"), MONEY)
    | {"used_percent": pl.Decimal(38, 1), "finding": pl.String(), "recommended": MONEY, "called": MONEY}
)
MOST_WEEKS = 53
# Longer than any day waits for its first invoice, or any invoice for its payment.
_LOOK_BACK = timedelta(days=120)


@dataclass(frozen=True)
class Cash:
    """A positive amount is due to the ISO."""

    on: date
    # As CASH.
    invoices: pl.DataFrame
    exposure: Exposure
    # None if the market has no table of it.
    security_cents: int | None
    warnings: Sequence[Problem]

    @property
    def security(self) -> pl.DataFrame:
        """One row of SECURITY, whose columns are those of `payments credit`."""
        owed, held = self.exposure.total, self.security_cents
        row: list[object] = [*map(dollars, (*self.exposure, owed))]
        if held is None:
            return pl.DataFrame([[*row, *[None] * 5]], SECURITY, orient="row")
        needed, used = security_needed(owed, held), rounded(Fraction(100 * owed, held), 1) if held else None
        row += [dollars(held), used, needed.finding, *map(dollars, needed)]
        return pl.DataFrame([row], SECURITY, orient="row")

    @property
    def verdict(self) -> str:
        _, due, _, estimated, amount = self.invoices.row(0)
        way = "from" if amount < 0 else "to"
        return f"{'About ' * bool(estimated)}{money(abs(amount))} is due {way} the ISO on {due}."

    @property
    def security_verdict(self) -> str:
        unpaid, unbilled, estimated, owed, held, _, finding, recommended, called = self.security.row(0)
        said = (
            f"Your exposure on {self.on} is {money(owed)}: {money(unpaid)} unpaid, "
            f"{money(unbilled)} unbilled and {money(estimated)} estimated."
        )
        if held is None:
            return f"{said} List your security in reference/security to set it against that."
        level = {"ok": "within 90% of", "recommend": "over 90% of", "call": f"{money(called)} over"}[finding]
        advice = f": {money(recommended)} more is recommended" * bool(recommended)
        return f"{said} That is {level} your security of {money(held)}{advice}."


def cash_of(desk: Desk, weeks: int = 4) -> Cash:
    """The first invoices whose Payment Date has not passed. The desk must have its date as `known_on`."""
    if not 1 <= weeks <= MOST_WEEKS:
        raise SettlementError(f"weeks must be from 1 to {MOST_WEEKS}")
    on, security = desk.today, files_of(desk.market, "security").reference("security")
    calendar = weekly_calendar(desk, on)
    coming = dict(islice(_invoices(calendar, on), weeks))
    first, last = min(coming), max(coming)
    # The exposure has every day before the date, however few the weeks.
    first_invoices = {
        day: invoiced
        for day in Period(on - _LOOK_BACK, max(last, on)).days
        if (invoiced := calendar.invoice_date(Period.of_day(day), Stage.PRELIMINARY)) >= first
        and (invoiced <= last or day < on)
    }
    invoice_days = sorted({*coming, *first_invoices.values()})
    days = sorted(
        {day for each in invoice_days for day in days_invoiced_on(calendar, each, desk.stated_days)}
    )
    changes = stated_changes(desk, days).filter(pl.col("invoice_date") >= first)
    unstated, warnings = unstated_bill(desk, [*first_invoices])
    unstated = unstated.with_columns(
        invoice_date=pl.col("day").replace_strict(first_invoices, return_dtype=pl.Date)
    )

    def amount(rows: pl.DataFrame, which: pl.Expr) -> Decimal:
        return total(rows.filter(which)["amount"])

    invoice_date, rows = pl.col("invoice_date"), []
    for invoiced, due in coming.items():
        stated, estimated = (amount(each, invoice_date == invoiced) for each in (changes, unstated))
        rows.append((invoiced, due, stated, estimated, stated + estimated))
    owed = (changes, invoice_date <= on), (changes, invoice_date > on), (unstated, pl.col("day") < on)
    in_force = security.with_columns(on=on).filter(holds_on("on"))
    held = cents(total(in_force["amount"])) if security.height else None
    begun = min([*desk.stated_days[:1], *unstated["day"].unique()], default=on)
    warnings += [
        *(warning for day in days for warning in desk.statements(day).warnings),
        *missing_statements(desk, sorted(day for day in {*days, *first_invoices} if day >= begun), on),
    ]
    exposure = Exposure(*(cents(amount(*each)) for each in owed))
    return Cash(on, pl.DataFrame(rows, CASH, orient="row"), exposure, held, [*dict.fromkeys(warnings)])


def _invoices(calendar: PaymentsCalendar, on: date) -> Iterator[tuple[date, date]]:
    """Each invoice day whose Payment Date is on or after a date, with that Payment Date."""
    invoiced = on - _LOOK_BACK
    while True:
        invoiced = calendar.next_invoice_day(invoiced + timedelta(days=1))
        if (due := payment_date(calendar, invoiced, on)) >= on:
            yield invoiced, due
