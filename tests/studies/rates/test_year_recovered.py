"""Rates made by `rates` settle a year whose volumes equal the forecast, and recover the requirement.

Every day of the year is the same, so the forecast is counted here by hand and owes nothing to the engine.
For speed, a month's like days are settled once. WHOLE_YEAR=1 settles all 365, through `calculate`.
"""

import os
from collections import Counter
from datetime import date
from decimal import Decimal

import polars as pl
import pytest

from settlement import calculate
from settlement.charges.day import settle_day
from settlement.charges.month import settle_month
from settlement.core.clock import hours_in
from settlement.core.period import Period
from settlement.market.folder import MarketFiles
from tests.support.jobs import write_tables
from tests.support.markets import with_parameters

pytestmark = pytest.mark.slow

DAYS = 365
OWNERS = ("NORTHGRID", "SOUTHGRID", "COASTGRID", "HILLCITY", "BAYLINE")
PARTIES = "party,name,role,path15_facilitator\nALDER,Alder,sc,\nBIRCH,Birch,sc,true\n" + "".join(
    f"{owner},{owner},owner,\n" for owner in OWNERS
)
GROSS_LOAD = {
    "NORTHGRID": 90_000_000,
    "SOUTHGRID": 85_000_000,
    "COASTGRID": 20_000_000,
    "HILLCITY": 5_000_000,
}
HALF_A_CENT, HALF_A_RATE_STEP = Decimal("0.005"), Decimal("0.000005")


def volumes(**yearly):
    return "\n".join(["determinant,volume", *(f"{name},{volume}" for name, volume in yearly.items())])


def meter(day, resources, mwh):
    """Hourly readings, which are zero but for those given."""
    hours = range(1, hours_in(day) + 1)
    rows = (f"{name},{hour},{mwh.get((name, hour), 0)}" for name in resources for hour in hours)
    return "\n".join(["resource,hour,mwh", *rows])


def monthly_lines(url, month):
    if os.environ.get("WHOLE_YEAR"):
        return calculate(url, str(month))
    market = MarketFiles(url)
    by_length = {hours_in(day): day for day in month.days}
    settled = {hours: settle_day(market.snapshot(Period.of_day(day))) for hours, day in by_length.items()}
    days = [settled[hours_in(day)].volumes.with_columns(day=day) for day in month.days]
    return settle_month(market.snapshot(month), pl.concat(days)).lines


def settle_year(market, year, day_tables, month_tables):
    """Dollars by charge and party, and what the rounding of rates and of lines can come to, by family."""
    totals, rounding = Counter(), Counter()
    for number in range(1, 13):
        month = Period.of_month(date(year, number, 1))
        for day in month.days:
            write_tables(market / "days" / str(day), day_tables(day))
        write_tables(market / "months" / str(month), month_tables(month))
        for line in monthly_lines(str(market), month).iter_rows(named=True):
            totals[line["charge"], line["party"]] += line["amount"]
            family = line["charge"].partition(".")[0]
            rounding[family] += HALF_A_CENT + HALF_A_RATE_STEP * abs(line["quantity"] or 0)
    return totals, rounding


def total(totals, start, party=None):
    return sum(
        amount
        for (charge, who), amount in totals.items()
        if charge.startswith(start) and party in (None, who)
    )


def zonal_day(day):
    return {
        "schedules": "resource,market,hour,mwh\nUNIT,DA,18,120\nTOWN,DA,18,108\nTIE,DA,18,12",
        "meter": meter(day, ("UNIT", "TOWN"), {("UNIT", 18): 126, ("TOWN", 18): 120}),
        "instructions": "resource,hour,interval,dispatch,type,mwh,price\n"
        + "\n".join(f"UNIT,18,{interval},1,SUPP,1,30" for interval in range(1, 7)),
        "loss_factors": "resource,hour,forecast,final\nUNIT,18,1,0.99",
        "prices": "zone,hour,interval,dispatch,price\n"
        + "\n".join(f"NP15,18,{interval},{dispatch},40" for interval in range(1, 7) for dispatch in (1, 2)),
        "interface_flows": "market,interface,hour,party,mw\nDA,PATH15,18,ALDER,50\nDA,PATH15,18,BIRCH,-20",
        "as_awards": "resource,market,hour,service,mw,self_provided_mw\nUNIT,DA,18,spin,10,4",
        "as_prices": "market,zone,hour,service,price\nDA,NP15,18,spin,5",
        "as_obligations": "party,hour,service,mw\nALDER,18,spin,14",
    }


def gross_load(month):
    """A twelfth of each forecast, with what is left over in December."""
    left_over = {owner: mwh % 12 * (month.first.month == 12) for owner, mwh in GROSS_LOAD.items()}
    rows = (f"{owner},{owner},{mwh // 12 + left_over[owner]}" for owner, mwh in GROSS_LOAD.items())
    return {"gross_load": "\n".join(["party,owner,mwh", *rows])}


def test_three_part_and_access_rates(job, tmp_path):
    daily = {
        "gross_load": 120,
        "exports": 12,
        "inter_zonal_flow": 50 + 20,
        "ancillary_services": 10 + 10,
        "instructed_energy": 6,
        "uninstructed_energy": 12,
        "losses": Decimal("1.26"),
        "self_provision": 4,
    }
    forecast = volumes(**{name: volume * DAYS for name, volume in daily.items()})
    gmc = job("rates three-part", "three-part", 2005, volumes=forecast, filed=None)
    access = job("rates access", "access", 2005)
    reference = {
        "parties": PARTIES,
        "resources": """
            resource,party,kind,zone,service_area,pmax_mw,participating,point
            UNIT,ALDER,generator,NP15,NORTH,200,true,
            TOWN,ALDER,load,NP15,NORTH,,,
            TIE,BIRCH,export,NP15,NORTH,,,MALIN
        """,
        "parameters": with_parameters((gmc.out / "parameters.csv").read_text(), scope="market"),
        "transmission_owners": (access.out / "transmission_owners.csv").read_text(),
    }
    write_tables(tmp_path / "market" / "reference", reference)
    totals, rounding = settle_year(tmp_path / "market", 2005, zonal_day, gross_load)

    assert abs(total(totals, "gmc.") - 210_000_000) <= rounding["gmc"] < 1
    # The HVAC is two rounded rates, and each owner's load pays its transition rate as well.
    for_a_rate = HALF_A_RATE_STEP * sum(GROSS_LOAD.values()) + 48 * HALF_A_CENT
    assert abs(total(totals, "access.high_voltage") - 580_500_000) <= 2 * for_a_rate
    assert abs(total(totals, "access.transition")) <= for_a_rate
    assert total(totals, "access.transition", "COASTGRID").quantize(1) == 9_000_000
    for row in access.table("transmission_owners"):
        charges = ("access.utility_specific", "access.non_load_serving", "access.revenue_adjustment")
        received = -sum(total(totals, charge, row["party"]) for charge in charges)
        assert abs(received - Decimal(row["existing_hv_trr"]) - Decimal(row["new_hv_trr"])) <= 4 * for_a_rate


def nodal_day(day):
    periods = [("DA", "")] + [("FMM", n) for n in range(1, 5)] + [("RT", n) for n in range(1, 13)]
    metered = {("UNIT", 3): 36, ("UNIT", 18): 120, ("WIND", 18): 24, ("TOWN", 18): 108, ("PUMP", 3): 36}
    return {
        "schedules": """
            resource,market,hour,interval,mwh
            UNIT,DA,3,,36
            UNIT,DA,18,,120
            UNIT,RT,18,1,11
            WIND,DA,18,,24
            TOWN,DA,18,,96
            PUMP,DA,3,,36
            TIE,DA,18,,12
            RIGHTS,DA,18,,12
        """,
        "meter": meter(day, ("UNIT", "WIND", "TOWN", "PUMP"), metered),
        "lmps": "market,node,hour,interval,lmp\n"
        + "\n".join(f"{market},N,{hour},{interval},40" for hour in (3, 18) for market, interval in periods),
        "trades": "market,hour,location,seller,buyer,mwh\nDA,3,N,ALDER,BIRCH,36",
        "as_awards": "resource,market,hour,service,mw\nUNIT,DA,18,spin,10",
        "as_prices": "market,zone,hour,service,price\nDA,NP15,18,spin,5",
        "as_obligations": "party,hour,service,mw\nALDER,18,spin,10",
    }


def test_eight_part_rates_and_the_forecast_fee(job, tmp_path):
    daily = {
        "exports": 12,
        "net_energy": 108 + 36 + 12,
        "uninstructed_energy": 12 + 1,
        "tor_energy": 12,
        "schedules": 7 + 1,
        "trades": 2,
        "path15_trades": 1,
        "ancillary_services": 10 + 10,
        "instructed_energy": 1,
        "day_ahead_energy": 36 + 144 + 36 + 24,
    }
    monthly = {"peak_demand": 108 + 36, "off_peak_demand": 36, "scid_months": 2}
    yearly = {name: n * DAYS for name, n in daily.items()} | {name: n * 12 for name, n in monthly.items()}
    gmc = job("rates eight-part", "eight-part", 2010, volumes=volumes(**yearly))
    fee = job(
        "rates forecast-fee",
        "forecast-fee",
        2010,
        forecast_costs="item,amount\nForecasts,700",
        projected_energy=f"resource,mwh\nWIND,{24 * DAYS}",
    )
    fee_row = (fee.out / "parameters.csv").read_text().splitlines()[1]
    reference = {
        "parties": PARTIES,
        "resources": """
            resource,party,kind,node,zone,intermittent,tor
            UNIT,ALDER,generator,N,NP15,,
            WIND,ALDER,generator,N,NP15,eligible,
            TOWN,ALDER,load,N,NP15,,
            PUMP,BIRCH,load,N,NP15,,
            TIE,BIRCH,export,N,NP15,,
            RIGHTS,BIRCH,export,N,NP15,,true
        """,
        "parameters": with_parameters((gmc.out / "parameters.csv").read_text() + fee_row, scope="market"),
    }
    write_tables(tmp_path / "market" / "reference", reference)
    totals, rounding = settle_year(tmp_path / "market", 2010, nodal_day, lambda month: {})

    assert abs(total(totals, "gmc.") - 193_000_000) <= rounding["gmc"] < 3
    assert abs(total(totals, "intermittent.forecast_fee") - 700) <= rounding["intermittent"] < 1
