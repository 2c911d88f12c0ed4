"""The input tables as formulas see them: a name, the key, and the table that supplies other columns."""

from settlement.charges.terms import InputTable
from settlement.inputs.tables import TABLES

# `derived` leaves one row for each key of these, in the order of their lines.
PARTIES = InputTable("parties", "party", in_line_order=True)
RESOURCES = InputTable("resources", "resource", in_line_order=True)
CRRS = InputTable("crrs", "crr", in_line_order=True)


def _table(name: str) -> InputTable:
    """With the key of its schema. A row of a resource has that resource's columns too."""
    is_of_resources = any(column.refers == "resources" for column in TABLES[name].columns)
    return InputTable(name, " ".join(TABLES[name].key), *([RESOURCES] if is_of_resources else []))


# Reference data.
FEES = _table("fees")
INTERFACE_SHARES = _table("interface_shares")
OWNERS = InputTable("transmission_owners", "day party")
WHEELING_POINTS = _table("wheeling_points")
LOW_VOLTAGE_PROJECTS = InputTable("low_voltage_projects", "day project connected_owner")
NODE_WEIGHTS = _table("node_weights")

# A day.
SCHEDULES = _table("schedules")
SCHEDULES_BEFORE = InputTable("schedules_before", "resource market")
SCHEDULES_AFTER = InputTable("schedules_after", "resource market")
METER = InputTable("meter", "resource hour minutes interval flow_type channel", RESOURCES)
INSTRUCTIONS = _table("instructions")
PRICES = _table("prices")
PUBLISHED_PRICES = _table("published_prices")
LMPS = _table("lmps")
HOURLY_NODE_WEIGHTS = _table("hourly_node_weights")
ALLOCATIONS = _table("allocations")
LOSS_FACTORS = InputTable("loss_factors", "resource hour")
AREA_LOSSES = _table("area_losses")
AREA_FLOWS = _table("area_flows")
MIN_LOAD_COSTS = _table("min_load_costs")
TRADES = _table("trades")
VIRTUAL_AWARDS = _table("virtual_awards")
CONGESTION_PRICES = _table("congestion_prices")
INTERFACES = _table("interfaces")
HOURLY_INTERFACE_SHARES = _table("hourly_interface_shares")
INTERFACE_FLOWS = _table("interface_flows")
WHEELING = _table("wheeling")
AWARDS = _table("as_awards")
SERVICE_PRICES = _table("as_prices")
OBLIGATIONS = _table("as_obligations")
VOLTAGE_SUPPORT = _table("voltage_support")
BLACK_START = _table("black_start")
ADJUSTMENTS = _table("adjustments")

# A month.
GROSS_LOAD = _table("gross_load")
OTHER_LOAD = _table("other_load")
LONG_TERM_VOLTAGE = _table("long_term_voltage")
ICPM = InputTable("icpm", "resource")
STATION_POWER = _table("station_power")
PIR_EXPORTS = _table("pir_exports")
EARLIER_PIR_EXPORTS = InputTable("earlier_pir_exports", "resource month")
PIR_COSTS = _table("pir_costs")
OTHER_SCHEDULES = _table("other_schedules")
REFUNDS = _table("refunds")
GMC_ADJUSTMENTS = _table("gmc_adjustments")

# What no file holds as it stands: see `derived`.
HOURS = InputTable("clock", "hour")
MONTH_HOURS = InputTable("clock", "day hour")
DAYS = InputTable("calendar", "day")
ACCESS_PERIODS = InputTable("access_periods", "day")
ROLES = InputTable("roles", "party valid_from")
TENURES = InputTable("tenures", "resource valid_from")
SERVICE_REGIONS = InputTable("service_regions", "zone kind region")
ICPM_FACTORS = InputTable("icpm_availability", "availability_pct")
