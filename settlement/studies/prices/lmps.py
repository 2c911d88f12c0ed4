"""A day's `lmps` table (Appendix C)."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from settlement.core.errors import SettlementError
from settlement.studies.prices import aggregates, ibaa, nodes, reversal
from settlement.studies.prices import tables as schemas
from settlement.studies.workpapers.jobs import Job
from settlement.studies.workpapers.workpaper import JobResult, Tables, Workpaper
from settlement.tariff.eras import NODAL

TABLES = (schemas.NODES, schemas.ENERGY_PRICES)
OPTIONAL_TABLES = (
    schemas.SHADOW_PRICES,
    schemas.SHIFT_FACTORS,
    schemas.LOSS_FACTORS,
    schemas.NODE_WEIGHTS,
    schemas.LAP_WEIGHTS,
    schemas.IBAAS,
    schemas.IBAA_RESOURCES,
)
_COLUMNS = [name for name in schemas.LMPS.names if name != "ghg"]


def form_prices(tables: Tables, day: date, traced: Sequence[str] = ()) -> JobResult:
    """Forms the day's LMPs. The workpaper shows only the `traced` nodes, if any are named."""
    paper = Workpaper(f"Locational marginal prices for {day}")
    if day < NODAL.first:
        paper.warn("zonal_day", f"a market settles with LMPs only from {NODAL.first}")
    nodes.check(paper, tables)
    aggregates.check_reference_weights(paper, tables["nodes"])
    weights = aggregates.hourly_weights(paper, tables, day)
    ibaa.check(paper, tables)
    paper.stop_if_refused()

    shown = pl.col("node").cast(pl.String).is_in(traced) if traced else pl.lit(True)
    at_nodes = nodes.node_prices(paper, tables, shown)
    aggregates.check_reference_bus(paper, at_nodes, tables["nodes"])
    at_aggregates = aggregates.aggregate_prices(paper, at_nodes, weights, shown)
    prices = pl.concat([at_nodes.select(_COLUMNS), at_aggregates.select(_COLUMNS)])
    at_resources = ibaa.resource_prices(paper, tables, prices, shown)
    prices = pl.concat([prices, at_resources.select(_COLUMNS)]).sort(*schemas.PERIOD, "node")
    if unknown := set(traced) - set(prices["node"].unique()):
        raise SettlementError(f"there is no price to show for {', '.join(sorted(unknown))}")

    substituted = at_resources.drop_nulls("substituted_loss").with_columns(resource="node", day=day)
    return JobResult({"lmps": prices, "loss_substitutions": substituted.select(reversal.SUBSTITUTION)}, paper)


JOB = Job("prices lmps", form_prices, TABLES, OPTIONAL_TABLES)
