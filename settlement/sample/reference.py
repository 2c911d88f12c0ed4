"""The reference data. Names, addresses and accounts are plainly made up."""

import numpy as np
import polars as pl

from settlement.sample.fleet import (
    AREAS,
    INTERFACE,
    LINE_OWNER,
    POINTS,
    TECHNOLOGIES,
    UTILITIES,
    ZONES,
    Fleet,
)
from settlement.sample.frames import Tables, listed
from settlement.sample.nodal import node_weights, nodes_of
from settlement.sample.zonal import PMIN_PERCENT
from settlement.tariff.rules import Rules

_RATES = {
    "gmc.control_area_services": "0.4060",
    "gmc.congestion_management": "0.2230",
    "gmc.ancillary_and_real_time": "0.9510",
    "gmc.crs_demand": "72.5000",
    "gmc.crs_exports": "0.8400",
    "gmc.ets_net_energy": "0.3100",
    "gmc.ets_uninstructed": "1.0500",
    "gmc.tor": "0.2300",
    "gmc.forward_schedules": "1.6500",
    "gmc.forward_trades": "1.6500",
    "gmc.market_usage": "0.3400",
    "gmc.market_usage_day_ahead": "0.0600",
    "ferc.annual_charge": "0.0380",
}
# A year's energy is about this many hours at the peak.
_FULL_LOAD_HOURS = 6_000


def reference_tables(fleet: Fleet) -> Tables:
    """For the rules of 2010, which serve every era."""
    north, south = UTILITIES
    chosen = {"scope": "market", "rules": Rules.OF_2010.value}
    return shared_tables(fleet) | {
        "parameters": listed("name value", (chosen | _RATES).items()),
        "node_weights": node_weights(fleet),
        "interface_shares": listed(
            "interface party share", [(INTERFACE, north, 4000), (INTERFACE, south, 6000)]
        ),
    }


def shared_tables(fleet: Fleet) -> Tables:
    """Those that both sets of rules use."""
    north, south = UTILITIES
    return {
        "parties": _parties(fleet),
        "resources": _resources(fleet),
        "wheeling_points": listed(
            "point owner atc_mw low_voltage",
            [
                (POINTS[0], north, 2400, False),
                (POINTS[0], LINE_OWNER, 400, False),
                (POINTS[1], south, 1200, True),
            ],
        ),
        "bank_accounts": listed(
            "invoice_kind payee bank account routing instructions",
            [
                (
                    kind,
                    "Sample ISO",
                    "Example Bank (fictional)",
                    f"0000-000{number}",
                    "000000000",
                    "A sample: do not pay",
                )
                for number, kind in enumerate(("market", "gmc", "ferc_fee", "refund"), 1)
            ],
        ),
        **_transmission(fleet),
    }


def payment_tables(fleet: Fleet) -> Tables:
    """Bank details for every party. They have no routing number, as any valid one may be a real bank's."""
    accounts = _parties(fleet).select(
        "party",
        payee="name",
        bank=pl.lit("Example Bank (fictional)"),
        account="SAMPLE-" + pl.col("customer_number"),
        instructions=pl.lit("A sample: do not pay"),
    )
    return {"settlement_accounts": accounts}


def _parties(fleet: Fleet) -> pl.DataFrame:
    named = [(party, f"{party.title()} Sample Energy", "sc") for party in fleet.parties]
    named += [(party, f"{party.title()} Sample Transmission", "owner") for party in (*UTILITIES, LINE_OWNER)]
    return listed(
        "party name role customer_number address path15_facilitator",
        [
            (*party, str(1000 + number), f"{number} Example Street, Sampleton, CA 00000", number == 2)
            for number, party in enumerate(named, 1)
        ],
    )


def _resources(fleet: Fleet) -> pl.DataFrame:
    zone = fleet.zone[:, 0]
    intermittent = np.select([fleet.of("WIND"), fleet.of("SOLAR")], ["participating", "eligible"], "")
    columns = {
        "resource": fleet.ids,
        "party": np.array(fleet.parties)[fleet.party[:, 0]],
        "kind": [TECHNOLOGIES[name].kind for name in fleet.technology[:, 0]],
        "zone": np.array(ZONES)[zone],
        "service_area": np.array(AREAS)[zone],
        "point": np.array(POINTS)[zone],
        "node": nodes_of(fleet),
        "participating": (fleet.metered & ~fleet.of("LOAD"))[:, 0],
        "pmax_mw": fleet.size_kw[:, 0],
        "pmin_mw": (fleet.size_kw * PMIN_PERCENT // 100 * (fleet.flexible | fleet.of("STEAM")))[:, 0],
        "udp_exempt": fleet.of("WIND", "SOLAR")[:, 0],
        "intermittent": intermittent[:, 0],
        "tor": fleet.first("PUMPS")[:, 0],
    }
    kind = pl.col("kind")
    return pl.DataFrame(columns).with_columns(
        pl.when(kind.is_in(["import", "export"])).then("point"),
        pl.when(kind.is_in(["generator", "import"])).then("pmax_mw"),
        pl.when(kind == "generator").then("pmin_mw"),
        pl.col("intermittent").replace("", None),
    )


def _transmission(fleet: Fleet) -> Tables:
    """Revenue requirements in whole dollars, which come to a few dollars for each MWh of load."""
    peak_kw = fleet.by_zone(fleet.size_kw * fleet.loads)[:, 0]
    north, south = (max(int(kw), 1000) * _FULL_LOAD_HOURS // 1000 for kw in peak_kw)
    transition, both = min(north, south) // 20, north + south
    owners = {
        "party": [*UTILITIES, LINE_OWNER],
        "tac_area": ["N", "EC", "N"],
        "load_serving": [True, True, False],
        "existing_hv_trr": [north * 3 // 2, south * 2, 0],
        "new_hv_trr": [north // 2, south * 3 // 4, both // 8],
        "gross_load_mwh": [north, south, 0],
        "lv_trr": [north * 2, south, 0],
        "existing_rights_trr": [north // 25, south // 25, 0],
        "transition_amount": [transition, -transition, 0],
    }
    return {
        "transmission_owners": pl.DataFrame(owners),
        "low_voltage_projects": listed(
            "project connected_owner owner lv_trr", [("BAY_CABLE", UTILITIES[0], LINE_OWNER, north // 10)]
        ),
    }
