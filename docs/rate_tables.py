"""The page of the tables that `rates`, `prices` and `bids` read, from their schemas."""

from dataclasses import replace

from docs.tables import table_blocks
from settlement.studies.bids.jobs import JOBS as BID_JOBS
from settlement.studies.prices.jobs import JOBS as PRICE_JOBS
from settlement.studies.rates.filing import FILED
from settlement.studies.rates.jobs import JOBS as RATE_JOBS

_OPTIONAL = " (optional)"
_INTRODUCTION = """\
# Tables for rates, prices and bids

These are the inputs of the [jobs](rates.md). Each table is a file of its name in the job's folder, as CSV,
Parquet or Excel. **Bold** columns are the key, and those in *italics* may be absent or empty."""


def page() -> str:
    blocks = [_INTRODUCTION]
    for job in (*RATE_JOBS, *PRICE_JOBS, *BID_JOBS):
        blocks.append(f"## `settlement {job.command}`")
        for table in (*job.needed, *job.optional):
            if table is not FILED:
                # With no section, a market's table lists its validity dates too.
                blocks += table_blocks(replace(table, sections=()), _OPTIONAL * (table in job.optional))
    blocks += ["## Every `rates` job", *table_blocks(FILED, _OPTIONAL)]
    return "\n\n".join(blocks) + "\n"
