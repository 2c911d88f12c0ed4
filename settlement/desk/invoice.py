"""Checks the ISO's invoice against its own statements: each row bills a version less the one before."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from settlement.core.errors import InputError, Problem, SettlementError
from settlement.core.period import Period, Stage
from settlement.core.rounding import money
from settlement.core.words import counted
from settlement.desk.signs import are_reversed, reversed_in
from settlement.market.folder import MarketFiles
from settlement.market.standalone import read_file
from settlement.market.statements.library import FOLDER, IsoStatements, read_statements
from settlement.market.statements.rows import STATEMENT, as_code
from settlement.market.statements.versions import versions_in
from settlement.tables.amounts import ZERO, total
from settlement.tables.problems import Findings
from settlement.tables.result import MONEY
from settlement.tables.schema import ROW, Table
from settlement.tariff.catalogue import catalogue

_KEY = ("day", "version", "code")
ISO_INVOICE = Table(
    "iso_invoice",
    "The rows of an invoice from the ISO.",
    [replace(STATEMENT.column(name), optional=False) for name in (*_KEY, "amount")],
)
_EXPECTED = pl.Schema({"day": pl.Date(), "version": pl.String(), "code": pl.String(), "expected": MONEY})


@dataclass(frozen=True)
class InvoiceCheck:
    # `amount` is empty where the invoice lacks the row, and `expected` where we lack the statement.
    wrong: pl.DataFrame
    rows: int
    warnings: Sequence[Problem]

    @property
    def verdict(self) -> str:
        if self.wrong.is_empty():
            return f"The invoice agrees with its statements, in {counted(self.rows, 'row')}."
        known = self.wrong.drop_nulls("expected")
        net = total(known["amount"]) - total(known["expected"])
        said = (
            f"Wrong or missing: {counted(known.height, 'row')}, on which the invoice charges "
            f"{money(abs(net))} {'less' if net < 0 else 'more'} than its statements."
        )
        unknown = f"Without a statement to check by: {counted(self.wrong.height - known.height, 'row')}."
        return " ".join([said] * bool(known.height) + [unknown] * (known.height < self.wrong.height))


def check_invoice(market: MarketFiles, url: str) -> InvoiceCheck:
    parsed, findings = (
        read_file(ISO_INVOICE, url, column_names=market.column_names(ISO_INVOICE.name)),
        Findings(),
    )
    findings.take(parsed)
    findings.raise_errors()
    rows = parsed.frame.cast({pl.Categorical: pl.String}).with_columns(code=as_code(pl.col("code")))
    if rows.is_empty():
        raise SettlementError(f"{parsed.file} has no rows")
    statements = read_statements(market, Period(*rows["day"].sort()[[0, -1]]))
    findings.warnings += statements.warnings
    rows, versions = versions_in(rows, statements.calendar, findings)
    findings.raise_errors()
    named = [(day, version.name) for day, of_day in versions.items() for version in of_day]
    checkable = [(day, name) for day, name in named if statements.named(day, name)]
    findings.warnings += _lacking(named, statements)
    expected = pl.concat(
        [_EXPECTED.to_frame(), *(_expected(market, statements, *each) for each in checkable)]
    )
    billed = rows.group_by(_KEY).agg(pl.col("amount").sum(), pl.col(ROW).first().alias("row"))
    both = billed.join(expected, on=_KEY, how="full", coalesce=True)
    known = pl.DataFrame(
        [(*each, True) for each in checkable],
        {"day": pl.Date, "version": pl.String, "known": pl.Boolean},
        orient="row",
    )
    both = both.join(known, on=["day", "version"], how="left")
    amount, due = pl.col("amount").fill_null(ZERO), pl.when("known").then(pl.col("expected").fill_null(ZERO))
    if both.select(are_reversed(amount, due, ZERO)).item():
        raise InputError([reversed_in(parsed.file)])
    wrong = both.with_columns(expected=due).filter(amount.ne_missing(pl.col("expected")))
    return InvoiceCheck(
        wrong.select(*_KEY, "amount", "expected", "row").sort(_KEY), rows.height, findings.warnings
    )


def _expected(market: MarketFiles, statements: IsoStatements, day: date, name: str) -> pl.DataFrame:
    """By code, the version's billed amounts less those of the version before."""
    version = statements.named(day, name)
    assert version is not None
    rows = statements.rows_of({day: version})
    earlier = statements.before(day, version)
    # An estimate is never billed.
    if earlier and earlier.stage is not Stage.ESTIMATE:
        rows = pl.concat([rows, statements.rows_of({day: earlier}).with_columns(-pl.col("amount"))])
    own_codes = market.reference("charge_codes").select("charge", "code", "description").rows()
    codes = {
        charge: each.code
        for charge, each in catalogue(statements.calendar.rules(day), day, own_codes).items()
    }
    by_code = rows.filter(pl.col("billed").fill_null(True)).group_by(code=pl.col("charge").replace(codes))
    totals = by_code.agg(expected=pl.col("amount").sum())
    return totals.with_columns(day=day, version=pl.lit(name)).select(_EXPECTED.names())


def _lacking(named: Sequence[tuple[date, str]], statements: IsoStatements) -> Iterator[Problem]:
    for day, name in named:
        version = statements.named(day, name)
        if version is None:
            yield Problem("no_statement", f"{FOLDER} has no {name} of {day}, so its rows cannot be checked")
        elif version.stage in (Stage.FINAL, Stage.RERUN) and not statements.before(day, version):
            cause = f"{FOLDER} has no version before {name} of {day}, so all of it is expected"
            yield Problem("no_statement", cause)
