"""Which changes to the input can have moved a charge, and whose they are."""

from collections.abc import Collection

import polars as pl

from settlement.charges import day, month
from settlement.charges.charge import Charge
from settlement.charges.contracts import contracts_in
from settlement.charges.terms import Evaluation
from settlement.charges.trace.dependencies import Dependencies
from settlement.tables.result import VOLUMES
from settlement.tables.snapshot import Snapshot

# `cause` is a table or a parameter. `party` and `resource` are those of its changed rows, if they have any.
CAUSES = pl.Schema(dict.fromkeys(("charge", "cause", "party", "resource"), pl.String()))


def causes_of(names: Collection[str], changes: pl.DataFrame, snapshot: Snapshot) -> pl.DataFrame:
    """For each charge, the changes that its formula reads."""
    is_month = snapshot.period.is_month
    evaluation = (
        month.evaluation_of(snapshot, VOLUMES.to_frame()) if is_month else day.evaluation_of(snapshot)
    )
    table, is_parameter = pl.col("table"), pl.col("table") == "parameters"
    cause = pl.when(is_parameter).then("key").otherwise(table)
    changes = changes.select("table", "column", "resource", party="parties", cause=cause)
    changes = changes.explode("party", empty_as_null=True).unique()
    found = [CAUSES.to_frame()]
    with evaluation:
        for charge in (*day.charges_of(snapshot), *month.CHARGES, *contracts_in(snapshot)):
            if charge.name in names and charge.is_in_force(evaluation):
                dependencies = _dependencies_of(charge, evaluation)
                in_column = pl.col("column").is_in(dependencies.columns).fill_null(True)
                read = changes.filter(
                    pl.when(is_parameter)
                    .then(pl.col("cause").is_in({*dependencies.parameters, "scope", "rules"}))
                    .otherwise(table.is_in(dependencies.tables) & in_column)
                )
                found.append(read.with_columns(charge=pl.lit(charge.name)).select(CAUSES.names()))
    return pl.concat(found).unique()


def _dependencies_of(charge: Charge, evaluation: Evaluation) -> Dependencies:
    billed = [] if charge.billed is None else [charge.billed]
    return Dependencies(evaluation, charge.amount, *billed, *charge.line_keys.values(), into_days=True)
