import re

import pytest

from settlement.core.errors import SettlementError
from settlement.market.quality.report import Report

DAY = "2010-07-15"
METER = "resource,hour,mwh\nG,1,100\nG,2,400\nL,1,500000"


def test_the_text_puts_the_worst_first(judged):
    assert judged(DAY, meter=METER).text().splitlines() == [
        "Data quality of 2010-07-15: refused, 4 of 6 expectations met",
        "  error    meter        No resource without a Pmax, such as a load, meters more than 100,000 MW (1 of 3 rows fail)",  # noqa: E501
        "  warning  meter        No meter value is more than a quarter above the resource's Pmax (1 of 3 rows fail)",  # noqa: E501
        "  passed   load_totals  A load meters between a tenth of its schedule and ten times it, over the day",  # noqa: E501
        "  passed   load_totals  No load's day is 100 times its day-ahead schedule or more",
        "  passed   meter        No meter value is more than ten times the resource's Pmax, in either direction",  # noqa: E501
        "  passed   resources    Pmax is at least Pmin",
    ]


def test_the_page_loads_nothing_and_keeps_text_as_text(judged):
    resources = "resource,party,kind,node,pmax_mw\n<script>G,A,generator,N1,120"
    report = judged(DAY, reference={"resources": resources}, meter="resource,hour,mwh\n<script>G,2,400")
    page = report.html()
    assert "resource &lt;script&gt;G, hour 2" in page
    assert "days/2010-07-15/meter.csv" in page
    assert not re.search(r"<script|<link|<img|@import|url\(|https?:", page)


def test_a_long_list_is_cut_and_counted(judged):
    rows = [f"G,{hour},{interval},99" for hour in range(1, 25) for interval in range(1, 13)]
    report = judged(DAY, meter="\n".join(["resource,hour,interval,mwh", *rows]))
    assert [warning.row for warning in report.warnings] == [*range(2, 102), None]
    assert report.warnings[-1].cause == "on 2010-07-15, 288 of 288 rows of meter fail in all"
    assert "and 188 more rows" in report.html()


def test_a_stored_report_opens_again(judged):
    report = judged(DAY, meter=METER)
    stored = Report.from_json(report.to_json().encode())
    assert (stored, stored.errors, stored.html()) == (report, report.errors, report.html())
    with pytest.raises(SettlementError, match="later release"):
        Report.from_json(report.to_json().replace('"format": 1', '"format": 2'))
