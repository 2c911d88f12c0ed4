"""The tables of a market under the current rules."""

from settlement.sample import reference
from settlement.sample.current import financial
from settlement.sample.current.prices import lmps
from settlement.sample.current.services import ancillary_tables, capacity_tables
from settlement.sample.fleet import Fleet
from settlement.sample.forward import Forward
from settlement.sample.frames import Tables, listed
from settlement.sample.nodal import energy_tables
from settlement.sample.services import adjustments, wheeling
from settlement.tariff.eras import EDAM_FROM
from settlement.tariff.rules import Rules

_PARAMETERS = {
    "scope": "market",
    "rules": Rules.CURRENT.value,
    "gmc.market_services": "0.1600",
    "gmc.system_operations": "0.2900",
    "gmc.crr_services": "0.0070",
    "gmc.trade_fee": "1.00",
    "gmc.scid_fee": "1500",
    "ferc.annual_charge": "0.0900",
}
_FEES = [("metering", "9800", "flow", "0.0120", "Sample Metering Fee")]


def reference_tables(fleet: Fleet) -> Tables:
    return reference.shared_tables(fleet) | {
        "parameters": listed("name value", _PARAMETERS.items()),
        "crrs": financial.crrs(fleet),
        "fees": listed("fee code basis rate description", _FEES),
    }


def day_tables(forward: Forward) -> Tables:
    return {
        **energy_tables(forward),
        **ancillary_tables(forward),
        **(capacity_tables(forward) if forward.day >= EDAM_FROM else {}),
        "lmps": lmps(forward),
        "virtual_awards": financial.virtual_awards(forward),
        "trades": financial.trades(forward),
        "wheeling": wheeling(forward),
        "adjustments": adjustments(forward),
    }
