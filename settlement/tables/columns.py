"""Columns that several tables share."""

from settlement.tables.schema import Column, Kind

PARTY = Column("party", Kind.ID, "The party", key=True, refers="parties")
RESOURCE = Column(
    "resource", Kind.ID, "The resource", key=True, refers="resources", also=("RES_ID", "RSRC_ID")
)
ZONE = Column("zone", Kind.ID, "The congestion zone", key=True)
HOUR = Column("hour", Kind.INTEGER, "The hour of the trading day, counted from 1", key=True)
REASON = Column("reason", Kind.ID, "Why; shown as the line's location", key=True)
AMOUNT = Column("amount", Kind.MONEY, "Dollars; positive is due to the ISO")
AGGREGATE = Column("aggregate", Kind.ID, "The hub or load aggregation point", key=True)
NODE = Column("node", Kind.ID, "The pricing node", key=True)
INTERFACE = Column("interface", Kind.ID, "The inter-zonal interface", key=True)
SHARE = Column("share", Kind.QUANTITY, "A fraction; an interface's add up to 1", minimum=0, maximum=1)
WEIGHT = Column(
    "weight", Kind.QUANTITY, "The node's weight; an aggregate's add up to 1", minimum=0, maximum=1
)
