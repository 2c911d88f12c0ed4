"""Small files in the shapes of OASIS's and the EIA's downloads."""

import io
import zipfile
from datetime import datetime, timedelta

RUNS = {"DAM": 60, "RTPD": 15, "RTM": 5, "HASP": 15, "RUC": 60}
ITEMS = {
    "LMP": "LMP_PRC",
    "MCE": "LMP_ENE_PRC",
    "MCC": "LMP_CONG_PRC",
    "MCL": "LMP_LOSS_PRC",
    "MGHG": "LMP_GHG_PRC",
    "MCC_CC": "LMP_CONG_CC_PRC",
    "SR": "SP_CLR_PRC",
    "NR": "NS_CLR_PRC",
    "RU": "RU_CLR_PRC",
    "RD": "RD_CLR_PRC",
    "RMU": "RMU_CLR_PRC",
}
ERROR_REPLY = b"""<?xml version="1.0"?><m:OASISReport xmlns:m="urn:oasis"><m:MessagePayload><m:RTO><m:ERROR>
<m:ERR_CODE>1000</m:ERR_CODE><m:ERR_DESC>No data for this selection</m:ERR_DESC>
</m:ERROR></m:RTO></m:MessagePayload></m:OASISReport>"""


def span(start, minutes):
    first = datetime.fromisoformat(start)
    return [f"{moment:%Y-%m-%dT%H:%M:%S}-00:00" for moment in (first, first + timedelta(minutes=minutes))]


def oasis_csv(run, *quotes, value="MW", minutes=None):
    """Each quote is a start in GMT, a node, a type and a value. OPR_HR is wrong, as nothing may use it."""
    rows = [
        f"INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_HR,NODE,MARKET_RUN_ID,LMP_TYPE,XML_DATA_ITEM,{value},GROUP"
    ]
    for start, node, kind, price in quotes:
        rows.append(
            ",".join([*span(start, minutes or RUNS[run]), "99", node, run, kind, ITEMS[kind], price, "1"])
        )
    return "\n".join([*rows, ""]).encode()


def ancillary_csv(run, *quotes):
    """Each quote is a start in GMT, a region, a type and a value."""
    data = oasis_csv(run, *quotes, minutes=60 if run == "DAM" else 15)
    return data.replace(b"NODE,", b"ANC_REGION,", 1).replace(b"LMP_TYPE", b"ANC_TYPE", 1)


def oasis_xml(report, run, *quotes, minutes=None):
    rows = [
        '<?xml version="1.0" encoding="UTF-8"?><OASISReport xmlns="urn:oasis"><REPORT_ITEM>'
        f"<REPORT_HEADER><REPORT>{report}</REPORT><MKT_TYPE>{run}</MKT_TYPE></REPORT_HEADER>"
    ]
    for start, node, kind, price in quotes:
        first, last = span(start, minutes or RUNS[run])
        rows.append(
            f"<REPORT_DATA><DATA_ITEM>{ITEMS[kind]}</DATA_ITEM><RESOURCE_NAME>{node}</RESOURCE_NAME>"
            f"<INTERVAL_START_GMT>{first}</INTERVAL_START_GMT><INTERVAL_END_GMT>{last}</INTERVAL_END_GMT>"
            f"<VALUE>{price}</VALUE></REPORT_DATA>"
        )
    return "\n".join([*rows, "</REPORT_ITEM></OASISReport>"]).encode()


def eia_csv(minutes, *quotes):
    """Each quote is an end in UTC, NP-15's LMP and its loss component."""
    rows = [
        "Prices for zones",
        "A subtitle",
        "A source",
        "UTC Timestamp (Interval Ending),Local Timestamp Pacific Time (Interval Beginning),"
        "Local Timestamp Pacific Time (Interval Ending),Local Date,NP-15 LMP,SP-15 LMP,NP-15 (Loss)",
    ]
    for end, lmp, loss in quotes:
        local = datetime.fromisoformat(end) - timedelta(hours=7)
        rows.append(f"{end}:00,{local - timedelta(minutes=minutes)},{local},{local.date()},{lmp},1,{loss}")
    return "\r\n".join([*rows, ""]).encode()


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return file.getvalue()
