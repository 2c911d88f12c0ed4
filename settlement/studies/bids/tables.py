"""What ancillary service bids are verified against."""

from dataclasses import replace

from settlement.tables.columns import HOUR
from settlement.tables.day import SERVICES
from settlement.tables.schema import Column, Kind, Table

_SERVICE = Column("service", Kind.ID, "The ancillary service", choices=SERVICES)
_RESOURCE = Column("resource", Kind.ID, "The resource", key=True)


def _mw(name: str, doc: str) -> Column:
    return Column(name, Kind.QUANTITY, doc, optional=True, minimum=0)


BIDS = Table(
    "bids",
    "One market's bids and self-provision. A row that repeats a party's bid id is a resubmission.",
    (
        Column("bid", Kind.ID, "The party's id for the bid"),
        Column("party", Kind.ID, "The Scheduling Coordinator"),
        replace(_RESOURCE, key=False),
        replace(HOUR, key=False),
        _SERVICE,
        Column(
            "location", Kind.ID, "The Location Code. Without one the quantity counts as zero", optional=True
        ),
        _mw("mw", "The capacity offered. Empty counts as zero"),
        Column(
            "price", Kind.PRICE, "$/MW. Needed unless the quantity is zero or self-provided", optional=True
        ),
        Column("self_provided", Kind.FLAG, "A Self-Provided Ancillary Service Self-Schedule", optional=True),
        _mw("pmax_mw", "The maximum output that the bid states"),
        _mw("ramp_mw_per_minute", "The ramp rate that the bid states"),
        Column(
            "received",
            Kind.TEXT,
            "When it came in, as 2010-07-14 09:30, in Pacific time unless it has an offset. Empty keeps the"
            " order of the file",
            optional=True,
        ),
    ),
)
# The same rows as text, which a malformed bid is acknowledged and audited from.
AS_SUBMITTED = replace(
    BIDS,
    columns=[
        Column(name, Kind.TEXT, "", optional=True) for name in (*BIDS.names, "hour_ending", "interval_start")
    ],
)
INTERCONNECTIONS = Table(
    "interconnections",
    "The ISO's own data on each resource.",
    (
        _RESOURCE,
        Column("party", Kind.ID, "The Scheduling Coordinator that may bid it"),
        Column(
            "kind", Kind.ID, "A load adds supply by consuming less", choices=("generator", "import", "load")
        ),
        Column("location", Kind.ID, "Its Location Code"),
        replace(_mw("pmax_mw", "Its maximum output, or a load's maximum demand"), optional=False),
        replace(_mw("pmin_mw", "Its minimum; empty means 0"), minimum=None),
        _mw("ramp_mw_per_minute", "Its fastest ramp"),
        *(
            _mw(f"{service}_mw", f"Capacity certified for {service}; empty means none")
            for service in SERVICES
        ),
    ),
)
SCHEDULED = Table(
    "scheduled_capacity",
    "What each resource is already committed to. With no row it has no schedule.",
    (
        replace(_RESOURCE, refers="interconnections"),
        HOUR,
        Column("energy_mw", Kind.QUANTITY, "Its energy schedule, in its own direction"),
        _mw("available_mw", "Its maximum in this hour, if an outage holds it below pmax_mw"),
        _mw("held_up_mw", "Upward capacity awarded in an earlier market"),
        _mw("held_down_mw", "Regulation down awarded in an earlier market"),
    ),
)
REQUIREMENTS = Table(
    "requirements",
    "What the ISO needs of each service. Give it to have the valid bids awarded in merit order.",
    (replace(_SERVICE, key=True), HOUR, replace(_mw("mw", "The capacity needed"), optional=False)),
)
