"""The input tables as formulas see them: a name, the key, and the table that supplies other columns."""

from functools import cache

from settlement.charges.terms import InputTable
from settlement.tables import TABLES

# `derived` leaves one row for each key of these, in the order of their lines.
PARTIES = InputTable("parties", "party", in_line_order=True)
RESOURCES = InputTable("resources", "resource", in_line_order=True)
CRRS = InputTable("crrs", "crr", in_line_order=True)


@cache
def input_table(name: str) -> InputTable:
    """A table for formulas, with its schema's key. A row of a resource has that resource's columns too."""
    is_of_resources = any(column.refers == "resources" for column in TABLES[name].columns)
    return InputTable(name, " ".join(TABLES[name].key), *([RESOURCES] if is_of_resources else []))


# Reference data.
FEES = input_table("fees")
INTERFACE_SHARES = input_table("interface_shares")
OWNERS = InputTable("transmission_owners", "day party")
WHEELING_POINTS = input_table("wheeling_points")
LOW_VOLTAGE_PROJECTS = InputTable("low_voltage_projects", "day project connected_owner")
NODE_WEIGHTS = input_table("node_weights")

# A day.
SCHEDULES = input_table("schedules")
SCHEDULES_BEFORE = InputTable("schedules_before", "resource market")
SCHEDULES_AFTER = InputTable("schedules_after", "resource market")
METER = InputTable("meter", "resource hour minutes interval flow_type channel", RESOURCES)
INSTRUCTIONS = input_table("instructions")
PRICES = input_table("prices")
PUBLISHED_PRICES = input_table("published_prices")
LMPS = input_table("lmps")
HOURLY_NODE_WEIGHTS = input_table("hourly_node_weights")
ALLOCATIONS = input_table("allocations")
LOSS_FACTORS = InputTable("loss_factors", "resource hour")
AREA_LOSSES = input_table("area_losses")
AREA_FLOWS = input_table("area_flows")
MIN_LOAD_COSTS = input_table("min_load_costs")
TRADES = input_table("trades")
VIRTUAL_AWARDS = input_table("virtual_awards")
CONGESTION_PRICES = input_table("congestion_prices")
INTERFACES = input_table("interfaces")
HOURLY_INTERFACE_SHARES = input_table("hourly_interface_shares")
INTERFACE_FLOWS = input_table("interface_flows")
WHEELING = input_table("wheeling")
AWARDS = input_table("as_awards")
SERVICE_PRICES = input_table("as_prices")
OBLIGATIONS = input_table("as_obligations")
CAPACITY_AWARDS = input_table("capacity_awards")
CAPACITY_PRICES = input_table("capacity_prices")
VOLTAGE_SUPPORT = input_table("voltage_support")
BLACK_START = input_table("black_start")
ADJUSTMENTS = input_table("adjustments")

# A month.
GROSS_LOAD = input_table("gross_load")
OTHER_LOAD = input_table("other_load")
LONG_TERM_VOLTAGE = input_table("long_term_voltage")
ICPM = InputTable("icpm", "resource")
STATION_POWER = input_table("station_power")
PIR_EXPORTS = input_table("pir_exports")
EARLIER_PIR_EXPORTS = InputTable("earlier_pir_exports", "resource month")
PIR_COSTS = input_table("pir_costs")
OTHER_SCHEDULES = input_table("other_schedules")
REFUNDS = input_table("refunds")
GMC_ADJUSTMENTS = input_table("gmc_adjustments")

# What no file holds as it stands: see `derived`.
HOURS = InputTable("clock", "hour")
MONTH_HOURS = InputTable("clock", "day hour")
DAYS = InputTable("calendar", "day")
ACCESS_PERIODS = InputTable("access_periods", "day")
ROLES = InputTable("roles", "party valid_from")
TENURES = InputTable("tenures", "resource valid_from")
SERVICE_REGIONS = InputTable("service_regions", "zone kind region")
ICPM_FACTORS = InputTable("icpm_availability", "availability_pct")
