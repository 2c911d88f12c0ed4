"""A statement's summary as a PDF. The lines themselves are in its CSV and its workbook."""

from typing import Any

from settlement.billing.statements.statement import Statement
from settlement.billing.statements.summary import estimates_by_resource, notices, shares_by_charge, total
from settlement.billing.statements.tables import StatementTables
from settlement.core.period import Stage
from settlement.core.rounding import money
from settlement.render.drawn_statement import draw_statement
from settlement.render.pdf import SIGNS, addressee, long_date, number, table, typeset

_MOST_ESTIMATES = 25
_SUMS = {"amount_before": "Before", "change": "Change", "amount": "Amount"}
_TERMS = f"{SIGNS} This is not an invoice. The CSV and Excel files beside it hold each line and each pool."


def statement_pdf(statement: Statement, tables: StatementTables) -> bytes:
    page = _page(statement, tables)
    return draw_statement(page) or typeset("statement", page)


def typeset_statement_pdf(statement: Statement, tables: StatementTables) -> bytes:
    """As release 0.1.0 wrote every statement."""
    return typeset("statement", _page(statement, tables))


def _page(statement: Statement, tables: StatementTables) -> dict[str, Any]:
    title = f"{'Re-run' if statement.stage is Stage.RERUN else statement.stage.title()} settlement statement"
    sections = (_advisory, _components, _shares, _estimates, _left_out)
    return {
        "title": title,
        "reference": f"{title}, {statement.period}",
        "customer": addressee(statement.customer),
        "facts": _facts(statement),
        "notices": notices(statement, tables),
        "total": _total(statement, tables),
        "tables": [_net(tables), *(made for section in sections if (made := section(tables)))],
        "terms": _TERMS,
    }


def _facts(statement: Statement) -> list[tuple[str, str]]:
    period = statement.period
    facts = {
        "Month" if period.is_month else "Trading day": str(period)
        if period.is_month
        else long_date(period.first),
        "Version": statement.version,
        "Date": long_date(statement.date),
        "Customer Number": statement.customer.customer_number,
        "Party": statement.customer.party,
        "Run": statement.run,
    }
    return [(name, value) for name, value in facts.items() if value]


def _total(statement: Statement, tables: StatementTables) -> dict[str, str]:
    amount, before = total(tables), statement.before
    # On a line of its own, or the line could break after a minus sign.
    terms = f"Change from the {before.stage} statement:\n{money(total(tables, 'change'))}" if before else ""
    caption = "Net due to you" if amount < 0 else "Net due to the ISO"
    return {"caption": caption, "amount": money(amount.copy_abs()), "terms": terms}


def _net(tables: StatementTables) -> dict[str, Any]:
    sums = [name for name in _SUMS if name in tables.net.columns]
    rows = [
        [row["code"], row["description"], *(money(row[name]) for name in sums)]
        for row in tables.net.iter_rows(named=True)
    ]
    columns = ["Charge Type", "Description", *(_SUMS[name] for name in sums)]
    totals = ["Statement Total", *(money(total(tables, name)) for name in sums)]
    return table("Net by charge", columns, rows, texts=2, total=totals)


def _advisory(tables: StatementTables) -> dict[str, Any] | None:
    rows = [[code, description, money(amount)] for _, code, description, amount in tables.advisory.rows()]
    return (
        table("Advisory, not billed", ["Charge Type", "Description", "Amount"], rows, texts=2)
        if rows
        else None
    )


def _components(tables: StatementTables) -> dict[str, Any] | None:
    amounts: dict[str, dict[str, Any]] = {}
    for _, _, description, component, amount in tables.components.rows():
        amounts.setdefault(description, {})[component] = amount
    names = sorted(
        set(tables.components["component"]), key=lambda name: (name != "energy", name == "other", name)
    )
    rows = [[charge, *(money(parts.get(name, 0)) for name in names)] for charge, parts in amounts.items()]
    columns = ["Charge", *("GHG" if name == "ghg" else name.title() for name in names)]
    return table("Energy by LMP component", columns, rows, texts=1) if rows else None


def _shares(tables: StatementTables) -> dict[str, Any] | None:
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
        for row in shares_by_charge(tables).iter_rows(named=True)
    ]
    columns = ["Charge", "Pools", "Pooled", "Total weight", "Mean user rate", "Your weight", "Your share"]
    return table("Shares of pools, added up by charge", columns, rows, texts=1)


def _estimates(tables: StatementTables) -> dict[str, Any] | None:
    found = estimates_by_resource(tables)
    rows = [[*row[:4], f"{row[4]:,}"] for row in found[:_MOST_ESTIMATES]]
    if len(found) > _MOST_ESTIMATES:
        rows.append(["", "", "", f"and {len(found) - _MOST_ESTIMATES:,} more in the workbook", ""])
    columns = ["Kind", "Resource", "Location", "Note", "Intervals"]
    return table("Estimates", columns, rows, texts=4) if rows else None


def _left_out(tables: StatementTables) -> dict[str, Any] | None:
    rows = [(charge, reason.replace("`", "")) for charge, reason in tables.left_out.rows()]
    return table("Left out", ["Charge", "Reason"], rows, texts=2) if rows else None
