"""The OASIS reports that we settle on, and the marks of those that only look like them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

LMPS, AS_PRICES, CAPACITY_PRICES = "lmps", "as_prices", "capacity_prices"


@dataclass(frozen=True)
class PriceReport:
    """`run` is OASIS's name for the market. `table` and `market` say where the prices go in a day's input."""

    name: str
    version: int
    run: str
    table: str
    market: str
    current_rules_only: bool = False
    # A GroupZip: it gives every node for one whole trading day.
    is_group: bool = False


PRC_LMP = PriceReport("PRC_LMP", 12, "DAM", LMPS, "DA")
PRC_RTPD_LMP = PriceReport("PRC_RTPD_LMP", 3, "RTPD", LMPS, "FMM")
PRC_INTVL_LMP = PriceReport("PRC_INTVL_LMP", 3, "RTM", LMPS, "RT")
PRC_RTM_LAP = PriceReport("PRC_RTM_LAP", 6, "RTM", LMPS, "LAP", current_rules_only=True)
PRC_AS = PriceReport("PRC_AS", 12, "DAM", AS_PRICES, "DA", current_rules_only=True)
PRC_INTVL_AS = PriceReport("PRC_INTVL_AS", 1, "RTM", AS_PRICES, "FMM", current_rules_only=True)
DAM_CAP_PRC_GRP = PriceReport(
    "DAM_CAP_PRC_GRP", 1, "DAM", CAPACITY_PRICES, "DA", current_rules_only=True, is_group=True
)

REPORTS = {
    report.name: report
    for report in (PRC_LMP, PRC_RTPD_LMP, PRC_INTVL_LMP, PRC_RTM_LAP, PRC_AS, PRC_INTVL_AS, DAM_CAP_PRC_GRP)
}
ONLY_OURS = f"of OASIS's reports, only {', '.join(REPORTS)} are read"

# The prices of the mitigation run, of scheduling points by tie and of contingency dispatch come in our
# reports' columns. Part of such a report may differ from ours in nothing but its name.
_OTHER_NAME = re.compile(r"PRC_(MPM|CD)_|MPM_(RTM_)?LMP|SPTIE", re.IGNORECASE)
_OTHER_KEYS = {"TIE", "TI", "INTERTIE", "CONTINGENCY", "CONSTRAINT", "CNSTR", "NOMOGRAM", "MPM"}


class OtherReportError(Exception):
    """The file is not one of our reports, so none of it may be used. The text says why."""


def report_named_in(file: str) -> PriceReport | None:
    """The report that the last part of a path names, as OASIS's own file names do."""
    name = file.rpartition("/")[2].upper()
    return next((report for report in REPORTS.values() if report.name in name), None)


def check_name(file: str) -> None:
    """Raises OtherReportError if the last part of the path names a report that looks like ours."""
    if _OTHER_NAME.search(file.rpartition("/")[2]):
        raise OtherReportError(
            f"its name is that of a report of mitigation, tie or contingency prices: {ONLY_OURS}"
        )


def check_columns(names: Iterable[str]) -> None:
    """Raises OtherReportError if a column divides a node's prices further, as TIE does."""
    for name in names:
        if _OTHER_KEYS & set(re.split(r"[\W_]+", name.upper())):
            raise OtherReportError(f"its column {name[:100]} shows it to be another report: {ONLY_OURS}")
