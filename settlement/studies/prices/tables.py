"""What a day's prices are formed from."""

from dataclasses import replace
from decimal import Decimal

from settlement.tables import TABLES as MARKET_TABLES
from settlement.tables.schema import Column, Kind, Table

LMPS = MARKET_TABLES["lmps"]
PERIOD = ("market", "hour", "interval")
PERIOD_COLUMNS = tuple(LMPS.column(name) for name in PERIOD)
DIRECTION = Column("direction", Kind.ID, "Seen from the ISO", choices=("import", "export"))

_SCOPE = tuple(
    replace(column, optional=True, doc=f"Empty for every {column.name}") for column in PERIOD_COLUMNS
)
_NARROWEST_WINS = (
    "Where several rows fit a period, the one for the interval wins, then the hour, then the market."
)
_NODE = Column("node", Kind.ID, "The pricing node", key=True, refers="nodes")
_CONSTRAINT = Column("constraint", Kind.ID, "The thermal or interface limit", key=True)


def _weights(market_table: str, name: str, doc: str) -> Table:
    columns = [_NODE if column.name == "node" else column for column in MARKET_TABLES[market_table].columns]
    return Table(name, doc, columns)


NODES = Table(
    "nodes",
    "Every node to price, those of scheduling points included.",
    (
        replace(_NODE, refers=None),
        Column(
            "reference_weight",
            Kind.QUANTITY,
            "Its share of the distributed Reference Bus, whose price is then checked",
            optional=True,
            minimum=0,
            maximum=1,
        ),
    ),
)
ENERGY_PRICES = Table(
    "energy_prices",
    "The System Marginal Energy Cost. Each row is a period to price.",
    (*PERIOD_COLUMNS, Column("price", Kind.PRICE, "$/MWh at the Reference Bus")),
)
SHADOW_PRICES = Table(
    "shadow_prices",
    "The constraints that bind.",
    (
        _CONSTRAINT,
        *PERIOD_COLUMNS,
        Column("shadow_price", Kind.PRICE, "What one more MW of capacity would save, in $/MWh"),
    ),
)
SHIFT_FACTORS = Table(
    "shift_factors",
    f"Power Transfer Distribution Factors; 0 where a node has no row. {_NARROWEST_WINS}",
    (
        _CONSTRAINT,
        _NODE,
        *_SCOPE,
        Column("factor", Kind.QUANTITY, "Flow in the binding direction for each MW injected at the node"),
    ),
)
LOSS_FACTORS = Table(
    "marginal_loss_factors",
    f"Marginal loss factors; 0 where a node has no row. {_NARROWEST_WINS}",
    (
        _NODE,
        *_SCOPE,
        Column("factor", Kind.QUANTITY, "0 at the Reference Bus, and negative where injection adds losses"),
    ),
)
# No grid loses half of the next MW. A factor this large is one that counts from 1, as the tariff prints it.
LARGEST_LOSS_FACTOR = Decimal("0.5")
NODE_WEIGHTS = _weights(
    "node_weights",
    "node_weights",
    "The nodes behind each hub or scheduling point. Seasons are validity dates.",
)
LAP_WEIGHTS = _weights(
    "hourly_node_weights", "lap_weights", "Each hour's load weights. They replace node_weights in that hour."
)
IBAAS = Table(
    "ibaas",
    "The default prices of each Integrated Balancing Authority Area.",
    (
        Column("ibaa", Kind.ID, "The area", key=True),
        Column(
            "import_node", Kind.ID, "The node or aggregate that prices imports: Captain Jack for SMUD/TID"
        ),
        Column("export_node", Kind.ID, "The one that prices exports: the SMUD hub for SMUD/TID"),
    ),
)
IBAA_RESOURCES = Table(
    "ibaa_resources",
    "The Resource IDs of schedules with an IBAA. Each is priced as a node of the same name.",
    (
        Column("resource", Kind.ID, "The Resource ID", key=True),
        Column("ibaa", Kind.ID, "Its area", refers="ibaas"),
        DIRECTION,
        Column(
            "meea_node",
            Kind.ID,
            "The node or aggregate that a Market Efficiency Enhancement Agreement sets instead",
            optional=True,
        ),
        Column(
            "loss_node",
            Kind.ID,
            "Tracy or the Western scheduling point whose losses it claims",
            optional=True,
        ),
        Column(
            "certified_route",
            Kind.FLAG,
            "Certified to use the California-Oregon Transmission Project or Western's facilities",
            optional=True,
        ),
        Column("certified_losses", Kind.FLAG, "Certified to be charged for losses on them", optional=True),
    ),
)
