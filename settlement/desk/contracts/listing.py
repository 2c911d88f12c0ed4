"""What each contract comes to in a period, and for a month how its seller's invoice differs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import polars as pl

from settlement.core.errors import Problem, SettlementError
from settlement.core.period import Period
from settlement.core.rounding import c, money
from settlement.core.words import counted
from settlement.desk.contracts.lines import ContractLines, contract_lines
from settlement.desk.ours import OurPeriod
from settlement.engine.options import A_LOOK, Options
from settlement.market.source import MarketInput
from settlement.tables.amounts import ZERO
from settlement.tables.result import MONEY, QUANTITY

_COLUMNS = ("contract", "counterparty", "mwh", "amount")
_OF_A_MONTH = ("invoiced", "difference", "cause")
VIEWS = ("contract", "day", "hour")
_CENT = Decimal("0.01")
# We round each hour, and a seller may round once. In a month the two seldom part by a tenth of this.
_MOST_ROUNDING = Decimal("0.50")
_IS_CAPACITY = pl.col("kind") == "capacity"


@dataclass(frozen=True)
class Contracts:
    period: Period
    # A row for each contract. A month's also has `invoiced_mwh`, `by_quantity` and `by_price`.
    rows: pl.DataFrame
    lines: pl.DataFrame
    warnings: Sequence[Problem]

    @property
    def listing(self) -> pl.DataFrame:
        return self.rows.select(*_COLUMNS, *(_OF_A_MONTH if self.period.is_month else ()))

    def by(self, view: str) -> pl.DataFrame:
        """One of VIEWS. Capacity stands under the first day of each of its dated rows, with no hour."""
        if view not in VIEWS:
            raise SettlementError(f"{view!r} is not one of {', '.join(VIEWS)}")
        if view == "contract":
            return self.listing
        key = ["contract", "counterparty", *VIEWS[1 : VIEWS.index(view) + 1]]
        mwh = pl.when(pl.col("mwh").count() > 0).then(pl.sum("mwh"))
        return self.lines.group_by(key).agg(mwh, pl.sum("amount")).sort(key)

    @property
    def verdict(self) -> str:
        if self.rows.is_empty():
            return f"No contract of reference/contracts has anything to settle in {self.period}."
        total = Decimal(self.rows["amount"].sum())
        net = f"you {'pay' if total >= 0 else 'are paid'} {money(abs(total))}"
        said = f"Under {counted(self.rows.height, 'contract')}, {net}."
        if not self.period.is_month or not (invoices := self.rows["invoiced"].count()):
            return said
        differing = (self.rows["cause"] != "rounding").sum()
        return f"{said} Of {counted(invoices, 'invoice')}, {differing} with a difference beyond rounding."


def contracts(
    market: MarketInput,
    period: Period,
    options: Options = A_LOOK,
    *,
    so_far: bool = False,
    known: Iterable[OurPeriod] = (),
) -> Contracts:
    """Capacity is paid by the month, so a day or a range leaves those contracts out, and says so."""
    found = contract_lines(market, period.parts, options, so_far=so_far, known=known)
    terms, warnings = found.terms, list(found.warnings)
    if not period.is_month and (tolls := terms.filter(_IS_CAPACITY)["contract"].to_list()):
        cause = (
            f"capacity is paid by the month, so this leaves out {', '.join(tolls)}: ask for {period.month}"
        )
        warnings.append(Problem("monthly_contract", cause))
        terms = terms.filter(~_IS_CAPACITY)
    totals = found.lines.group_by("contract").agg(pl.col("mwh", "amount").sum(), lines=pl.len())
    rows = terms.join(totals, on="contract", how="left", maintain_order="left").with_columns(
        pl.col("amount").fill_null(ZERO),
        pl.col("lines").fill_null(0),
        mwh=pl.when(~_IS_CAPACITY).then(pl.col("mwh").fill_null(pl.lit(0, QUANTITY))),
    )
    return Contracts(period, _with_invoices(rows, found) if period.is_month else rows, found.lines, warnings)


def _with_invoices(rows: pl.DataFrame, found: ContractLines) -> pl.DataFrame:
    """`invoiced` has the sign of `amount`, so a sale's is negative. `difference` is it less ours."""
    invoices = found.invoices.select(
        pl.col("contract").cast(pl.String), invoiced="amount", invoiced_mwh="mwh"
    )
    invoiced = pl.when(side="sell").then(-pl.col("invoiced")).otherwise("invoiced")
    rows = rows.join(invoices, on="contract", how="left", validate="1:1", maintain_order="left")
    rows = rows.with_columns(invoiced=invoiced, difference=invoiced - pl.col("amount"))
    figures = rows.select("difference", "amount", "mwh", "invoiced_mwh", "lines").rows()
    schema = pl.Schema({"by_quantity": MONEY, "by_price": MONEY, "cause": pl.String()})
    return rows.hstack(pl.DataFrame([_split(*each) for each in figures], schema, orient="row"))


def _split(
    difference: Decimal | None, amount: Decimal, mwh: Decimal | None, invoiced_mwh: Decimal | None, lines: int
) -> tuple[Decimal | None, Decimal | None, str | None]:
    """Splits a difference into the extra MWh at our mean price and the rest, and names its cause."""
    if not difference:
        return None, None, None
    rounding = min(_CENT * lines / 2, _MOST_ROUNDING)
    if abs(difference) <= rounding:
        return None, None, "rounding"
    if mwh is None:
        return None, None, "price or availability"
    if invoiced_mwh is None:
        return None, None, "the invoice gives no mwh"
    if mwh:
        by_quantity = c((Fraction(invoiced_mwh) / Fraction(mwh) - 1) * Fraction(amount))
    else:
        by_quantity = difference if invoiced_mwh else Decimal(0)
    by_price = difference - by_quantity
    if min(abs(by_quantity), abs(by_price)) > rounding:
        return by_quantity, by_price, f"quantity and price ({by_quantity} and {by_price})"
    return by_quantity, by_price, "quantity" if abs(by_quantity) > abs(by_price) else "price"
