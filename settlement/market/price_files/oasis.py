"""OASIS's price reports, from the columns of their CSV form or the fields of their XML."""

from collections.abc import Mapping, Sequence

import polars as pl

from settlement.market.price_files.quotes import PRICE, Download, lookup
from settlement.market.price_files.reports import (
    AS_PRICES,
    LMPS,
    ONLY_OURS,
    PRC_INTVL_AS,
    PRC_RTM_LAP,
    REPORTS,
    OtherReportError,
    PriceReport,
    report_named_in,
)
from settlement.reading.formats.cells import Wanted
from settlement.reading.values.converted import distinct
from settlement.reading.values.notation import Notation
from settlement.tables.day import MARKET_MINUTES

# Each column's names. The second is the XML's, which open clients show PRC_RTM_LAP to have as CSV too.
# The third is that of a report saved through gridstatus, in local time.
STARTS = ("INTERVALSTARTTIME_GMT", "INTERVAL_START_GMT", "Interval Start")
_ENDS = ("INTERVALENDTIME_GMT", "INTERVAL_END_GMT", "Interval End")
_LOCATIONS = ("NODE", "RESOURCE_NAME", "ANC_REGION")
_RUNS = ("MARKET_RUN_ID", "MKT_TYPE")
_ITEMS = ("XML_DATA_ITEM", "DATA_ITEM")
_TYPE = "LMP_TYPE"
_VALUES = ("MW", "PRC", "VALUE")
COLUMNS: Wanted = {
    **dict.fromkeys((*STARTS, *_ENDS, *_LOCATIONS, *_RUNS, *_ITEMS, _TYPE), pl.Categorical()),
    **dict.fromkeys(_VALUES, PRICE.dtype),
}

_LMP_TYPES = {"LMP": "lmp", "MCE": "energy", "MCC": "congestion", "MCL": "loss", "MGHG": "ghg"}
_LMP_ITEMS = {
    "LMP_PRC": "lmp",
    "LMP_ENE_PRC": "energy",
    "LMP_CONG_PRC": "congestion",
    "LMP_LOSS_PRC": "loss",
    "LMP_GHG_PRC": "ghg",
}
# Mileage prices belong to the report, but no charge uses them.
_AS_ITEMS = {
    "SP_CLR_PRC": "spin",
    "NS_CLR_PRC": "non_spin",
    "RU_CLR_PRC": "reg_up",
    "RD_CLR_PRC": "reg_down",
    "RMU_CLR_PRC": None,
    "RMD_CLR_PRC": None,
}
_MITIGATION_PARTS = {"MCC_CC", "MCC_NC", "LMP_CONG_CC_PRC", "LMP_CONG_NC_PRC"}
# The run RTPD is the fifteen-minute market, whichever name a report gives it.
_BY_RUN = {
    (report.table, report.run, MARKET_MINUTES[report.market]): report for report in REPORTS.values()
} | {(AS_PRICES, "RTPD", 15): PRC_INTVL_AS}


class MitigationPartError(OtherReportError):
    """The file holds one component of the mitigation report, so the files zipped with it hold the others."""


def is_oasis(rows: pl.DataFrame) -> bool:
    return any(name in rows for name in (*STARTS[:2], *_ITEMS, _TYPE))


def read_oasis(rows: pl.DataFrame, notation: Notation, download: Download) -> None:
    """Adds the rows' quotes. Raises OtherReportError if any row is not of a report that we know."""
    start, end, location, run, item = (
        first_of(names, rows) for names in (STARTS, _ENDS, _LOCATIONS, _RUNS, _ITEMS)
    )
    kinds = [name for name in (_TYPE, item) if name is not None and name in rows]
    values = [name for name in _VALUES if name in rows]
    if not (start and end and location and kinds and len(values) == 1):
        raise OtherReportError(f"it is not a price report: {ONLY_OURS}")
    rows = rows.with_columns(download.words(rows, name) for name in (location, kinds[0]))
    ancillary = bool(distinct(rows[kinds[0]]) & set(_AS_ITEMS))
    parts: Mapping[str, str | None] = _AS_ITEMS if ancillary else _LMP_TYPES | _LMP_ITEMS
    _check_kinds({kind.strip() for name in kinds for kind in distinct(rows[name])} - {""}, parts)
    rows = rows.with_columns(
        start=download.instants(rows, start, utc=start.endswith("GMT")),
        end=download.instants(rows, end, utc=end.endswith("GMT")),
        run=download.words(rows, run) if run else pl.lit(_run_by_name(download.file)),
    ).drop_nulls(["start", "end", "run"])
    rows = rows.with_columns(minutes=pl.col("end") - pl.col("start"), part=lookup(kinds[0], parts))
    spans = rows.select("run", "minutes").unique(maintain_order=True).rows()
    reports = {span: _report_of(AS_PRICES if ancillary else LMPS, *span) for span in spans}
    download.current_rules_only = ancillary or set(reports.values()) == {PRC_RTM_LAP}
    market = pl.lit(None, pl.String)
    for (name, minutes), report in reports.items():
        is_report = (pl.col("run") == name) & (pl.col("minutes") == minutes)
        market = pl.when(is_report).then(pl.lit(report.market)).otherwise(market)
    download.add(rows.drop_nulls("part"), values[0], notation, market=market, node=pl.col(location))


def first_of(names: Sequence[str], rows: pl.DataFrame) -> str | None:
    return next((name for name in names if name in rows), None)


def _check_kinds(kinds: set[str], parts: Mapping[str, str | None]) -> None:
    if others := sorted(kinds - set(parts)):
        apart = kinds & _MITIGATION_PARTS and not kinds & {"LMP", "LMP_PRC"}
        error = MitigationPartError if apart else OtherReportError
        raise error(f"its item {others[0][:100]} shows it to be another report: {ONLY_OURS}")


def _run_by_name(file: str) -> str:
    """For a file with no column for the market run, where only the name tells DA from LAP prices."""
    if report_named_in(file) is not PRC_RTM_LAP:
        raise OtherReportError(f"it has no column {_RUNS[0]}, so its market is unknown")
    return PRC_RTM_LAP.run


def _report_of(table: str, run: str, minutes: int) -> PriceReport:
    if (table, run, minutes) not in _BY_RUN:
        raise OtherReportError(
            f"its {run} values for {minutes} minutes are not prices that we settle: {ONLY_OURS}"
        )
    return _BY_RUN[table, run, minutes]
