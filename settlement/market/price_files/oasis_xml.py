"""OASIS's XML, streamed into rows, and its error replies."""

import polars as pl

from settlement.core.errors import Problem
from settlement.market.price_files import capacity, oasis
from settlement.market.price_files.quotes import ERROR_REPLY, Download
from settlement.market.price_files.reports import DAM_CAP_PRC_GRP, ONLY_OURS, REPORTS, OtherReportError
from settlement.reading import limits
from settlement.reading.formats.xml import XmlReader
from settlement.reading.values.notation import Notation
from settlement.tables.schema import FILE, ROW

_FIELDS = ("INTERVAL_START_GMT", "INTERVAL_END_GMT", "RESOURCE_NAME", "DATA_ITEM", "VALUE")
# Capacity prices are taken to have the names of their CSV columns.
_CAPACITY_FIELDS = {"NODE": "RESOURCE_NAME", capacity.PRODUCT: "DATA_ITEM", capacity.OASIS_PRICE: "VALUE"}
_KEPT = {*_FIELDS, "REPORT", "MKT_TYPE", "ERR_CODE", "ERR_DESC"}
_SCHEMA = {**dict.fromkeys((*_FIELDS, "MKT_TYPE"), pl.String), ROW: pl.Int32}
_BATCH_ROWS = 100_000


def read_oasis_xml(data: bytes, download: Download) -> None:
    """Adds the report's quotes, or its error reply. Raises OtherReportError for any other XML."""
    report = _OasisXml(download)
    report.read(data)
    report.flush()
    if not report.is_oasis:
        raise OtherReportError("it holds no OASIS report")


class _OasisXml(XmlReader):
    def __init__(self, download: Download) -> None:
        super().__init__(download.file)
        self.is_oasis = False
        self._download = download
        self._value_line = 0
        self._fields: dict[str, str] = {}
        self._rows: list[tuple[str | int | None, ...]] = []

    def closed(self, name: str, text: str) -> None:
        if name == capacity.OASIS_PRICE:
            self._fields["REPORT"] = DAM_CAP_PRC_GRP.name
        name = _CAPACITY_FIELDS.get(name, name)
        if name in _KEPT:
            self._fields[name] = text.strip()[: limits.TEXT_CHARACTERS]
            if name == "VALUE":
                self._value_line = self.line
        elif name in ("REPORT_DATA", "ERROR", "OASISReport"):
            self.is_oasis = True
            if name == "REPORT_DATA":
                self._add_row()
            elif name == "ERROR":
                self._add_error()

    def _add_row(self) -> None:
        report = self._fields.get("REPORT", "unnamed")[:100]
        if report not in REPORTS:
            raise OtherReportError(f"it is the report {report}: {ONLY_OURS}")
        cells = [self._fields.pop(field, None) or None for field in _FIELDS]
        run = self._fields.get("MKT_TYPE") or REPORTS[report].run
        self._rows.append((*cells, run, self._value_line or self.line))
        self._value_line = 0
        if len(self._rows) >= _BATCH_ROWS:
            self.flush()

    def _add_error(self) -> None:
        code, words = (self._fields.pop(field, "") for field in ("ERR_CODE", "ERR_DESC"))
        cause = f"OASIS answered with error {code[:20]}: {words[:500]}"
        self._download.replies[code] = Problem(ERROR_REPLY, cause, self.file)

    def flush(self) -> None:
        if self._rows:
            rows = pl.DataFrame(self._rows, _SCHEMA, orient="row").with_columns(pl.lit(self.file).alias(FILE))
            if self._fields.get("REPORT") == DAM_CAP_PRC_GRP.name:
                rows = rows.rename({"DATA_ITEM": capacity.PRODUCT, "VALUE": capacity.OASIS_PRICE})
            read = capacity.read_capacity if capacity.is_capacity(rows) else oasis.read_oasis
            read(rows, Notation(points=1), self._download)
            self._rows = []
