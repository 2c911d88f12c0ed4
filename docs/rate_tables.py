"""The page of the tables that `rates`, `prices` and `bids` read, from their schemas."""

from dataclasses import replace

from docs.tables import table_blocks
from settlement.studies.bids import black_start, verification
from settlement.studies.prices import lmps, reversal
from settlement.studies.rates import access, eight_part, forecast_fee, quarterly, three_part, voltage
from settlement.studies.workpapers.filing import FILED

JOBS = [
    *(each.JOB for each in (three_part, eight_part, quarterly, access, voltage, forecast_fee)),
    *(each.JOB for each in (lmps, reversal, verification, black_start)),
]
_OPTIONAL = " (optional)"
_INTRODUCTION = """\
# Tables for rates, prices and bids

These are the inputs of the [jobs](rates.md). Each table is a file of its name in the job's folder, as CSV,
Parquet or Excel. **Bold** columns are the key, and those in *italics* may be absent or empty."""


def page() -> str:
    blocks = [_INTRODUCTION]
    for job in JOBS:
        blocks.append(f"## `settlement {job.command}`")
        for table in (*job.needed, *job.optional):
            if table is not FILED:
                # With no section, a market's table lists its validity dates too.
                blocks += table_blocks(replace(table, sections=()), _OPTIONAL * (table in job.optional))
    blocks += ["## Every `rates` job", *table_blocks(FILED, _OPTIONAL)]
    return "\n\n".join(blocks) + "\n"
