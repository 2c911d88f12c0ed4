"""A statement's summary as a PDF. The lines themselves are in its CSV and its workbook."""

from typing import Any

from settlement.billing.statements.statement import Statement
from settlement.billing.statements.summary import estimates_by_resource, notices, total
from settlement.billing.statements.tables import StatementTables
from settlement.core.period import Stage
from settlement.core.rounding import money
from settlement.render.customer import Issuer
from settlement.render.pdf import Facts, Letter, Panel, Table, Total, long_date, number, pdf
from settlement.tariff.catalogue import is_billed

_MOST_ESTIMATES = 25
_SUMS = {"amount_before": "Before", "change": "Change", "amount": "Amount"}
_TERMS = "This is not an invoice. The CSV and Excel files beside it hold each line and each pool."


def statement_pdf(statement: Statement, tables: StatementTables) -> bytes:
    issuer = statement.issuer
    title = f"{'Re-run' if statement.stage is Stage.RERUN else statement.stage.title()} settlement statement"
    sections = (_passed_through, _advisory, _components, _shares, _estimates, _left_out)
    letter = Letter(
        title,
        f"{title}, {statement.period}",
        statement.customer,
        facts=_facts(statement),
        panel=Panel("Notices", notices(statement, tables)),
        total=_total(statement, tables, issuer),
        tables=[_net(tables), *(made for section in sections if (made := section(tables)))],
        terms=f"{issuer.signs} {_TERMS}",
        issuer=issuer,
    )
    return pdf(letter)


def _facts(statement: Statement) -> Facts:
    period = statement.period
    return {
        "Month" if period.is_month else "Trading day": str(period)
        if period.is_month
        else long_date(period.first),
        "Version": statement.version,
        "Date": long_date(statement.date),
        "Customer Number": statement.customer.customer_number,
        "Party": statement.customer.party,
        "Run": statement.run,
    }


def _total(statement: Statement, tables: StatementTables, issuer: Issuer) -> Total:
    amount, before = total(tables), statement.before
    # On a line of its own, or the line could break after a minus sign.
    terms = f"Change from the {before.stage} statement:\n{money(total(tables, 'change'))}" if before else ""
    return Total(f"Net due to {'you' if amount < 0 else issuer.short_name}", money(amount.copy_abs()), terms)


def _net(tables: StatementTables) -> Table:
    sums = [name for name in _SUMS if name in tables.net.columns]
    rows = [
        [
            row["code"],
            row["description"] + ", passed through" * is_billed(row["charge"]),
            *(money(row[name]) for name in sums),
        ]
        for row in tables.net.iter_rows(named=True)
    ]
    columns = ["Charge Type", "Description", *(_SUMS[name] for name in sums)]
    totals = ["Statement Total", *(money(total(tables, name)) for name in sums)]
    return Table("Net by charge", columns, rows, texts=2, total=totals)


def _passed_through(tables: StatementTables) -> Table | None:
    rows = [
        [
            row["code"],
            row["resource"] or f"Shared: {row['basis']}",
            *(money(row[name]) for name in ("stated", "calculated")),
            *(number(row[name]) for name in ("total_weight", "weight")),
            money(row["amount"]),
        ]
        for row in tables.passed_through.iter_rows(named=True)
    ]
    columns = ["Code", "Resource, or rule", "Stated", "Calculated", "Total weight", "Your weight", "Yours"]
    heading = "Passed through: the market's statement, less the calculated lines"
    return Table(heading, columns, rows, texts=2) if rows else None


def _advisory(tables: StatementTables) -> Table | None:
    rows = [[code, description, money(amount)] for _, code, description, amount in tables.advisory.rows()]
    return (
        Table("Advisory, not billed", ["Charge Type", "Description", "Amount"], rows, texts=2)
        if rows
        else None
    )


def _components(tables: StatementTables) -> Table | None:
    amounts: dict[str, dict[str, Any]] = {}
    for _, _, description, component, amount in tables.components.rows():
        amounts.setdefault(description, {})[component] = amount
    names = sorted(
        set(tables.components["component"]), key=lambda name: (name != "energy", name == "other", name)
    )
    rows = [[charge, *(money(parts.get(name, 0)) for name in names)] for charge, parts in amounts.items()]
    columns = ["Charge", *("GHG" if name == "ghg" else name.title() for name in names)]
    return Table("Energy by LMP component", columns, rows, texts=1) if rows else None


def _shares(tables: StatementTables) -> Table | None:
    if tables.shares.is_empty():
        return None
    rows = [
        [
            row["charge"],
            str(row["pools"]),
            money(row["pool"]),
            *(number(row[name]) for name in ("total_weight", "user_rate", "weight")),
            money(row["amount"]),
        ]
        for row in tables.shares_by_charge.iter_rows(named=True)
    ]
    columns = ["Charge", "Pools", "Pooled", "Total weight", "Mean user rate", "Your weight", "Your share"]
    return Table("Shares of pools, added up by charge", columns, rows, texts=1)


def _estimates(tables: StatementTables) -> Table | None:
    found = estimates_by_resource(tables)
    rows = [[*row[:4], f"{row[4]:,}"] for row in found[:_MOST_ESTIMATES]]
    if len(found) > _MOST_ESTIMATES:
        rows.append(["", "", "", f"and {len(found) - _MOST_ESTIMATES:,} more in the workbook", ""])
    columns = ["Kind", "Resource", "Location", "Note", "Intervals"]
    return Table("Estimates", columns, rows, texts=4) if rows else None


def _left_out(tables: StatementTables) -> Table | None:
    rows = [(charge, reason.replace("`", "")) for charge, reason in tables.left_out.rows()]
    return Table("Left out", ["Charge", "Reason"], rows, texts=2) if rows else None
