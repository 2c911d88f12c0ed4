"""The columns that a notebook wants beside a line: its code, when it starts, and whether it is estimated."""

import polars as pl

from settlement.charges import day, month
from settlement.charges.charge import Charge
from settlement.charges.determinants.grids import RESOURCE_QUARTERS
from settlement.charges.terms import Evaluation
from settlement.charges.trace.dependencies import Dependencies
from settlement.core.clock import PACIFIC
from settlement.tables.result import VOLUMES
from settlement.tables.selection import with_codes
from settlement.tables.snapshot import Snapshot

_CHARGE, _NOTE = pl.col("charge"), pl.col("note")
_IS_TRADED = pl.col("resource").is_null()
# Which estimated prices these charges use. Any other charge that reads a price may use them all.
_PRICES_OF = {
    "energy.fifteen_minute": _NOTE.str.starts_with("no FMM") & ~_IS_TRADED,
    "energy.instructed": _NOTE.str.starts_with("no RT"),
    "energy.uninstructed": ~_NOTE.str.starts_with("no FMM"),
    "virtual.real_time": _IS_TRADED,
    "trade.real_time": _IS_TRADED,
}
_QUARTER_MINUTES = 15


def described(lines: pl.DataFrame, snapshot: Snapshot, estimates: pl.DataFrame) -> pl.DataFrame:
    """One period's lines with `code`, `interval_start` and `estimated`. A month takes its days' estimates."""
    charges = month.CHARGES if snapshot.period.is_month else day.charges_of(snapshot)
    lines = with_codes(lines, snapshot.catalogue).drop("description")
    quarterly = [charge.name for charge in charges if _is_quarterly(charge)]
    length = pl.when(_CHARGE.is_in(quarterly)).then(_QUARTER_MINUTES).otherwise(snapshot.era.interval_minutes)
    minutes = (pl.col("hour").fill_null(1) - 1) * 60 + (pl.col("interval").fill_null(1) - 1) * length
    midnight = pl.col("day").cast(pl.Datetime("us")).dt.replace_time_zone(PACIFIC.key)
    estimated = _estimated_rows(lines, list(charges), snapshot, estimates) if estimates.height else []
    return lines.with_columns(
        interval_start=midnight + pl.duration(minutes=minutes),
        estimated=pl.int_range(pl.len()).is_in(estimated),
    )


def _is_quarterly(charge: Charge) -> bool:
    return charge.rows is RESOURCE_QUARTERS or charge.name.endswith("_rt")


def _estimated_rows(
    lines: pl.DataFrame, charges: list[Charge], snapshot: Snapshot, estimates: pl.DataFrame
) -> list[int]:
    """The numbers of the lines whose formula reads an estimate that their key covers."""
    is_month = snapshot.period.is_month
    evaluation = (
        month.evaluation_of(snapshot, VOLUMES.to_frame()) if is_month else day.evaluation_of(snapshot)
    )
    by_charge, found = lines.with_row_index().partition_by("charge", as_dict=True), list[int]()
    with evaluation:
        for charge in charges:
            if (own := by_charge.get((charge.name,))) is None:
                continue
            # In the whole market, one party's estimate moves every share.
            party = [] if charge.pool and snapshot.parameters.whole_market else ["party"]
            place = ["location"] if charge.name in _PRICES_OF else []
            for read in _read_by(charge, evaluation, estimates).partition_by("note"):
                names = [*party, "resource", *place, "hour", "interval"]
                key = ["_", *(name for name in names if own[name].count() and read[name].count())]
                found += (
                    own.with_columns(_=0).join(read.with_columns(_=0), on=key, how="semi")["index"].to_list()
                )
    return found


def _read_by(charge: Charge, evaluation: Evaluation, estimates: pl.DataFrame) -> pl.DataFrame:
    reads = Dependencies(evaluation, charge.amount, into_days=True)
    has_price = any(term.name.endswith("lmp") for term in reads.estimable)
    prices = _PRICES_OF.get(charge.name, pl.lit(has_price))
    return estimates.filter(pl.when(pl.col("kind") == "meter").then("meter" in reads.read).otherwise(prices))
