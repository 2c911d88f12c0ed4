"""The columns that a notebook wants beside a line: its code, when it starts, and whether it is estimated."""

import polars as pl

from settlement.charges import day, month
from settlement.charges.charge import Charge
from settlement.core.clock import PACIFIC
from settlement.desk.doubts import estimates_read_by
from settlement.tables.result import VOLUMES
from settlement.tables.selection import minutes_into_day, with_codes
from settlement.tables.snapshot import Snapshot


def described(lines: pl.DataFrame, snapshot: Snapshot, estimates: pl.DataFrame) -> pl.DataFrame:
    """One period's lines with `code`, `interval_start` and `estimated`. A month takes its days' estimates."""
    charges = month.CHARGES if snapshot.period.is_month else day.charges_of(snapshot)
    lines = with_codes(lines, snapshot.catalogue).drop("description")
    minutes = minutes_into_day(snapshot.catalogue, snapshot.era).fill_null(0)
    midnight = pl.col("day").cast(pl.Datetime("us")).dt.replace_time_zone(PACIFIC.key)
    estimated = _estimated_rows(lines, list(charges), snapshot, estimates) if estimates.height else []
    return lines.with_columns(
        interval_start=midnight + pl.duration(minutes=minutes),
        estimated=pl.int_range(pl.len()).is_in(estimated),
    )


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
            place = (
                ["location"]
                if snapshot.catalogue[charge.name].market in ("FMM", "RT") and not charge.pool
                else []
            )
            for read in estimates_read_by(charge, evaluation, estimates).partition_by("note"):
                names = [*party, "resource", *place, "hour", "interval"]
                key = ["_", *(name for name in names if own[name].count() and read[name].count())]
                found += (
                    own.with_columns(_=0).join(read.with_columns(_=0), on=key, how="semi")["index"].to_list()
                )
    return found
