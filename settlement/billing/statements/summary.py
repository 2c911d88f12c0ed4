"""What a statement says beside its lines: its facts, its notices, and its tables in brief."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import polars as pl

from settlement.billing.statements.statement import Statement
from settlement.billing.statements.tables import StatementTables
from settlement.core.period import Stage
from settlement.core.rounding import c
from settlement.render.customer import ISO
from settlement.tables.result import MONEY


def facts(statement: Statement) -> dict[str, str]:
    customer, before = statement.customer, statement.before
    known = {
        "issuer": statement.issuer != ISO and statement.issuer.name,
        "party": customer.party,
        "name": customer.name,
        "customer_number": customer.customer_number,
        "period": statement.period,
        "stage": statement.stage,
        "version": statement.version,
        "run": statement.run,
        "date": statement.date,
        "dispute_deadline": statement.dispute_deadline,
        "stage_before": before and before.stage,
        "run_before": before and before.run,
    }
    return {name: str(value) for name, value in known.items() if value}


def total(tables: StatementTables, column: str = "amount") -> Decimal:
    return c(Decimal(tables.net[column].sum()))


def notices(statement: Statement, tables: StatementTables) -> list[str]:
    deadline, kinds = statement.dispute_deadline, {kind for kind, *_ in estimates_by_resource(tables)}
    disputable = "it" if statement.stage is Stage.PRELIMINARY else "a line that changed"
    cites = statement.issuer.cites
    said = {
        "This is an estimate. It is never invoiced.": statement.stage is Stage.ESTIMATE,
        f"The last day to dispute {disputable} is {deadline}{cites('SABP 4.4')}.": deadline is not None,
        f"Some meter data is estimated{cites('SABP 3.1')}.": "meter" in kinds,
        "Some prices are estimated.": "price" in kinds,
        "Some charges are left out.": not tables.left_out.is_empty(),
        "Advisory lines are shown, but enter no total.": not tables.advisory.is_empty(),
    }
    first_of_code = {each.code: each.cause for each in reversed(statement.stand_ins)}
    stand_ins = (f"Some amounts rest on a stand-in ({cause})." for cause in first_of_code.values())
    return [*(notice for notice, applies in said.items() if applies), *stand_ins]


def estimates_by_resource(tables: StatementTables) -> list[tuple[str, str, str, str, int]]:
    """Kind, resource, location, note, and the count of intervals."""
    if tables.estimates.is_empty():
        return []
    key = ("kind", "resource", "location", "note")
    return tables.estimates.group_by(key).len().fill_null("").sort(key).rows()


def summary(statement: Statement, tables: StatementTables) -> pl.DataFrame:
    """All but the lines in one table, whose first column says what a row is."""
    sums = [name for name in ("amount", "amount_before", "change") if name in tables.net.columns]
    sections: dict[str, Sequence[Mapping[str, Any]]] = {
        "net": tables.net.to_dicts(),
        "total": [{name: total(tables, name) for name in sums}],
        "advisory": tables.advisory.to_dicts(),
        "component": [row | {"detail": row["component"]} for row in tables.components.to_dicts()],
        "estimate": [
            {
                "description": " at ".join(filter(None, (resource, location))),
                "detail": f"{kind}, {intervals} intervals: {note or 'estimated'}",
            }
            for kind, resource, location, note, intervals in estimates_by_resource(tables)
        ],
        "stand_in": [{"description": each.code, "detail": each.cause} for each in statement.stand_ins],
        "left_out": [{"charge": charge, "detail": reason} for charge, reason in tables.left_out.rows()],
        "statement": [{"description": name, "detail": value} for name, value in facts(statement).items()],
    }
    texts = dict.fromkeys(("section", "charge", "code", "description", "detail"), pl.String())
    rows = [{"section": name, **row} for name, own in sections.items() for row in own]
    return pl.DataFrame(rows, texts | dict.fromkeys(sums, MONEY))
