"""Prices of schedules with an Integrated Balancing Authority Area (Appendix C, G.1)."""

import polars as pl

from settlement.studies.prices.tables import PERIOD
from settlement.studies.workpapers.workpaper import Tables, Workpaper

_CERTIFIED = pl.col("certified_route") & pl.col("certified_losses")


def check(paper: Workpaper, tables: Tables) -> None:
    aggregates = (tables[name]["aggregate"] for name in ("node_weights", "lap_weights"))
    known = pl.concat([tables["nodes"]["node"], *aggregates]).unique().implode()
    resources = tables["ibaa_resources"]
    for rows, columns in (
        (tables["ibaas"], ("import_node", "export_node")),
        (resources, ("meea_node", "loss_node")),
    ):
        for column in columns:
            unknown = rows.filter(~pl.col(column).is_in(known))
            paper.refuse_rows("unknown_id", "neither a node nor an aggregate", unknown, column)
    if tables["ibaas"].is_empty():
        paper.refuse_rows("unknown_id", "not in ibaas", resources, "ibaa")
    taken = resources.filter(pl.col("resource").is_in(known))
    paper.refuse_rows("duplicate_key", "a node or an aggregate has the same name", taken, "resource")
    nowhere = resources.filter(_CERTIFIED & pl.col("loss_node").is_null())
    paper.refuse_rows(
        "missing_value", "a certified resource needs the point whose losses apply", nowhere, "loss_node"
    )
    for row in resources.filter(~_CERTIFIED & pl.col("loss_node").is_not_null()).to_dicts():
        cause = "it needs both certified_route and certified_losses, so it keeps the losses of its own price"
        paper.warn("not_certified", cause, row, "resource")


def resource_prices(paper: Workpaper, tables: Tables, prices: pl.DataFrame, shown: pl.Expr) -> pl.DataFrame:
    """Prices each IBAA resource. `substituted_loss` is empty unless G.1.2 applies."""
    default = pl.when(pl.col("direction") == "import").then("import_node").otherwise("export_node")
    rows = (
        tables["ibaa_resources"]
        .join(tables["ibaas"].drop("_file", "_row"), "ibaa")
        .with_columns(
            basis=pl.when(pl.col("meea_node").is_null()).then(pl.lit("default")).otherwise(pl.lit("MEEA")),
            priced_at=pl.coalesce("meea_node", default),
            loss_node=pl.when(_CERTIFIED).then("loss_node"),
        )
        .join(tables["energy_prices"].select(PERIOD), how="cross")
    )
    rows = _with_prices(
        paper, rows, prices, "priced_at", energy="energy", congestion="congestion", otherwise_loss="loss"
    )
    rows = _with_prices(paper, rows, prices, "loss_node", substituted_loss="loss")
    paper.stop_if_refused()
    loss = pl.coalesce("substituted_loss", "otherwise_loss")
    rows = rows.select(
        *PERIOD,
        pl.col("resource").alias("node"),
        *(
            "direction",
            "basis",
            "priced_at",
            "energy",
            "congestion",
            "otherwise_loss",
            "loss_node",
            "substituted_loss",
        ),
        loss=loss,
        lmp=pl.col("energy") + pl.col("congestion") + loss,
    ).sort(*PERIOD, "node")
    paper.begin("Integrated Balancing Authority Areas")
    note = "The components of priced_at, with loss_node's loss if certified; lmp = energy + congestion + loss"
    paper.exhibit("IBAA prices", note, "Appendix C, G.1.1 and G.1.2", rows.filter(shown))
    return rows


def _with_prices(
    paper: Workpaper, rows: pl.DataFrame, prices: pl.DataFrame, at: str, **taken: str
) -> pl.DataFrame:
    offered = prices.select(*PERIOD, pl.col("node").alias(at), **taken)
    rows = rows.join(offered, (*PERIOD, at), "left", nulls_equal=True)
    missing = rows.filter(pl.col(at).is_not_null() & pl.any_horizontal(pl.col(*taken).is_null()))
    for row in missing.sort("hour").unique("resource", keep="first", maintain_order=True).to_dicts():
        paper.refuse(
            "missing_price", f"{row[at]} has no weights in force in hour {row['hour']}", row, "resource"
        )
    return rows
