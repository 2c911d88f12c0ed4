"""OASIS's XML, streamed into rows, and its error replies."""

from xml.parsers import expat

import polars as pl

from settlement.core.errors import Problem
from settlement.inputs import limits
from settlement.inputs.price_files import oasis
from settlement.inputs.price_files.quotes import ERROR_REPLY, Download
from settlement.inputs.price_files.reports import ONLY_OURS, REPORTS, OtherReportError
from settlement.inputs.problems import past_limit, unreadable
from settlement.inputs.schema import FILE, ROW
from settlement.inputs.values.notation import Notation

_FIELDS = ("INTERVAL_START_GMT", "INTERVAL_END_GMT", "RESOURCE_NAME", "DATA_ITEM", "VALUE")
_KEPT = {*_FIELDS, "REPORT", "MKT_TYPE", "ERR_CODE", "ERR_DESC"}
_SCHEMA = {**dict.fromkeys((*_FIELDS, "MKT_TYPE"), pl.String), ROW: pl.Int32}
_BATCH_ROWS = 100_000


def read_oasis_xml(data: bytes, download: Download) -> None:
    """Adds the report's quotes, or its error reply. Raises OtherReportError for any other XML."""
    file, report = download.file, _XmlReport(download)
    try:
        report.parser.Parse(data, True)
    except expat.ExpatError as error:
        raise unreadable(file, f"its XML is damaged: {expat.ErrorString(error.code)}", error.lineno) from None
    except (LookupError, ValueError):
        raise unreadable(file, "its XML declares an encoding that cannot be read") from None
    report.flush()
    if not report.understood:
        raise OtherReportError("it holds no OASIS report")


class _XmlReport:
    def __init__(self, download: Download) -> None:
        self.file, self.download = download.file, download
        self.depth = self.line = 0
        self.understood = False
        self.text = ""
        self.fields: dict[str, str] = {}
        self.rows: list[tuple[str | int | None, ...]] = []
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.parser.StartElementHandler = self._start
        self.parser.CharacterDataHandler = self._characters
        self.parser.EndElementHandler = self._end

    def _doctype(self, *_: object) -> None:
        # Entities can be declared nowhere else, so nothing can expand or be fetched.
        cause = (
            "it has a DOCTYPE, which OASIS reports lack: is it a web page, saved in place of the download?"
        )
        raise unreadable(self.file, cause, self.parser.CurrentLineNumber)

    def _start(self, *_: object) -> None:
        self.depth += 1
        self.text = ""
        if self.depth > limits.XML_DEPTH:
            raise past_limit(self.file, "levels of XML", limits.XML_DEPTH, self.parser.CurrentLineNumber)

    def _characters(self, text: str) -> None:
        if len(self.text) <= limits.TEXT_CHARACTERS:
            self.text += text

    def _end(self, tag: str) -> None:
        self.depth -= 1
        name = tag.rpartition(":")[2]
        if name in _KEPT:
            self.fields[name] = self.text.strip()
            if name == "VALUE":
                self.line = self.parser.CurrentLineNumber
        elif name == "REPORT_DATA":
            self._datum()
        elif name == "OASISReport":
            self.understood = True
        elif name == "ERROR":
            self.understood = True
            code, words = (self.fields.pop(field, "") for field in ("ERR_CODE", "ERR_DESC"))
            cause = f"OASIS answered with error {code[:20]}: {words[:500]}"
            self.download.replies[code] = Problem(ERROR_REPLY, cause, self.file)

    def _datum(self) -> None:
        self.understood = True
        cells = [self.fields.pop(field, None) or None for field in _FIELDS]
        report = self.fields.get("REPORT", "unnamed")[:100]
        if report not in REPORTS:
            raise OtherReportError(f"it is the report {report}: {ONLY_OURS}")
        run = self.fields.get("MKT_TYPE") or REPORTS[report].run
        self.rows.append((*cells, run, self.line or self.parser.CurrentLineNumber))
        self.line = 0
        if len(self.rows) >= _BATCH_ROWS:
            self.flush()

    def flush(self) -> None:
        if self.rows:
            rows = pl.DataFrame(self.rows, _SCHEMA, orient="row").with_columns(pl.lit(self.file).alias(FILE))
            oasis.read_oasis(rows, Notation(points=1), self.download)
            self.rows = []
