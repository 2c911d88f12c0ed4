"""The OASIS reports that we settle on, and the marks of those that only look like them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from settlement.tables.day import CAPACITY_PRODUCTS

LMPS, AS_PRICES, CAPACITY_PRICES = "lmps", "as_prices", "capacity_prices"
_LMP = ("lmp",)
_SERVICES = ("spin", "non_spin", "reg_up", "reg_down")


@dataclass(frozen=True)
class PriceReport:
    """One of OASIS's reports.

    `run` is OASIS's name for the market. `table` and `market` say where the prices go in a day's input.
    `parts` are those of its quotes that are prices, not components. One query may ask for `most_days`: OASIS
    allows 31, but the month in which the clocks go back is an hour longer. A group is one day of all nodes.
    """

    name: str
    version: int
    run: str
    table: str
    market: str
    parts: tuple[str, ...]
    most_days: int = 30
    is_group: bool = False

    @property
    def by_node(self) -> bool:
        """Whether a query names nodes. One for ancillary prices takes all regions."""
        return self.table != AS_PRICES and not self.is_group

    @property
    def endpoint(self) -> str:
        return "GroupZip" if self.is_group else "SingleZip"


PRC_LMP = PriceReport("PRC_LMP", 12, "DAM", LMPS, "DA", _LMP)
PRC_RTPD_LMP = PriceReport("PRC_RTPD_LMP", 3, "RTPD", LMPS, "FMM", _LMP)
PRC_INTVL_LMP = PriceReport("PRC_INTVL_LMP", 3, "RTM", LMPS, "RT", _LMP)
PRC_RTM_LAP = PriceReport("PRC_RTM_LAP", 6, "RTM", LMPS, "LAP", _LMP, most_days=1)
PRC_AS = PriceReport("PRC_AS", 12, "DAM", AS_PRICES, "DA", _SERVICES, most_days=1)
PRC_INTVL_AS = PriceReport("PRC_INTVL_AS", 1, "RTM", AS_PRICES, "FMM", _SERVICES)
DAM_CAP_PRC_GRP = PriceReport(
    "DAM_CAP_PRC_GRP", 1, "DAM", CAPACITY_PRICES, "DA", tuple(CAPACITY_PRODUCTS), most_days=1, is_group=True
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
