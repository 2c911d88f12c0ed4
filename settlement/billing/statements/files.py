"""A statement in each of its formats."""

import polars as pl

from settlement.billing.statements.pdf import statement_pdf
from settlement.billing.statements.statement import Statement
from settlement.billing.statements.summary import facts, notices, summary, total
from settlement.billing.statements.tables import StatementTables
from settlement.core.rounding import money
from settlement.render.spreadsheet import spreadsheet_csv
from settlement.render.workbook import Sheet, workbook

STATEMENT_SUFFIXES = (".csv", "-summary.csv", ".xlsx", ".pdf")


def render_statement(statement: Statement, tables: StatementTables) -> dict[str, bytes]:
    """Each file, by the end of its name. The first holds lines alone, so that `reconcile` reads it."""
    files = (
        spreadsheet_csv(tables.lines),
        spreadsheet_csv(summary(statement, tables)),
        workbook(_sheets(statement, tables)),
        statement_pdf(statement, tables),
    )
    return dict(zip(STATEMENT_SUFFIXES, files, strict=True))


def _sheets(statement: Statement, tables: StatementTables) -> list[Sheet]:
    about = facts(statement)
    heading = [
        f"{statement.customer.name}: {statement.stage} statement for {statement.period}",
        f"Total: {money(total(tables))}. A positive amount is due to {statement.issuer.short_name}.",
        *notices(statement, tables),
    ]
    details = {
        "Passed through": tables.passed_through,
        "Shares": tables.shares,
        "LMP components": tables.components,
        "Advisory": tables.advisory,
        "Estimates": tables.estimates,
        "Left out": tables.left_out,
    }
    return [
        Sheet("Net by charge", tables.net, heading),
        Sheet("Lines", tables.lines),
        *(Sheet(name, frame) for name, frame in details.items() if frame.height),
        Sheet("About", pl.DataFrame({"item": list(about), "value": list(about.values())})),
    ]
