"""Imbalance reserve and reliability capacity prices: OASIS's DAM_CAP_PRC_GRP, and gridstatus's frame of it.

The columns are those that gridstatus reads and returns. No real download has been tried.
"""

import polars as pl

from settlement.market.price_files import gridstatus, oasis
from settlement.market.price_files.quotes import PRICE, Download
from settlement.market.price_files.reports import DAM_CAP_PRC_GRP, OtherReportError
from settlement.reading.formats.cells import Wanted
from settlement.reading.values.notation import Notation
from settlement.reading.values.words import read_words
from settlement.tables import TABLES

PRODUCT, OASIS_PRICE = "PRODUCT", "MARGINAL_CLEARING_PRICE"
_PRICES = (OASIS_PRICE, "MCP")
_NODES = ("NODE", "RESOURCE_NAME", "Location")
COLUMNS: Wanted = {PRODUCT: pl.Categorical(), **dict.fromkeys(_PRICES, PRICE.dtype)}


def is_capacity(rows: pl.DataFrame) -> bool:
    return PRODUCT in rows and any(name in rows for name in _PRICES)


def read_capacity(rows: pl.DataFrame, notation: Notation, download: Download) -> None:
    """Adds the rows' quotes. Raises OtherReportError if they are not of the four products at nodes."""
    start, node, price = (
        oasis.first_of(names, rows) for names in ((*oasis.STARTS, *gridstatus.STARTS), _NODES, _PRICES)
    )
    if not (start and node and price):
        raise OtherReportError(f"it lacks the interval's start or the node, which {DAM_CAP_PRC_GRP.name} has")
    products, causes = read_words(download.words(rows, PRODUCT), TABLES["capacity_prices"].column("product"))
    if causes is not None and not products.count():
        raise OtherReportError("its products are none of IRU, IRD, RCU and RCD")
    download.current_rules_only = True
    rows = rows.with_columns(
        download.words(rows, node),
        start=download.instants(rows, start, utc=start.endswith(("GMT", "utc"))),
        part=products,
    )
    download.add(
        rows.drop_nulls("part"), price, notation, market=pl.lit(DAM_CAP_PRC_GRP.market), node=pl.col(node)
    )
