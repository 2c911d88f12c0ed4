"""Files under price_files/ that are another report, hold nothing, or are damaged."""

import pytest

from tests.market.downloads import ancillary_csv, eia_csv, oasis_csv, oasis_xml, zipped
from tests.market.markets import NODAL

MIDNIGHT = "2024-06-14T07:00"
OURS = oasis_csv("DAM", (MIDNIGHT, "N1", "LMP", "40"))
LMP, COMPETITIVE = (MIDNIGHT, "N1", "LMP", "90"), (MIDNIGHT, "N1", "MCC_CC", "5")
OTHER = oasis_csv("DAM", LMP)
HEADER = oasis_csv("DAM")
FRAME = b"Interval Start,Market,Location,LMP\n2024-06-14 00:00:00-07:00,DAY_AHEAD_HOURLY,N1,90\n"

OTHER_REPORTS = {
    "hasp": oasis_csv("HASP", LMP),
    "ruc": oasis_csv("RUC", LMP),
    "ours_with_ruc": OTHER + oasis_csv("RUC", LMP).removeprefix(HEADER),
    "ten_minutes": oasis_csv("RTM", LMP, minutes=10),
    "mitigation": oasis_csv("DAM", LMP, COMPETITIVE),
    "mitigation.xml": oasis_xml("PRC_MPM_LMP", "DAM", LMP),
    "ours_then_hasp.xml": oasis_xml("PRC_LMP", "DAM", LMP).removesuffix(b"</OASISReport>")
    + oasis_xml("PRC_HASP_LMP", "HASP", LMP).partition(b'"urn:oasis">')[2],
    "20240614_PRC_MPM_LMP_DAM.csv": OTHER,
    "DAM_MPM_LMP_GRP.zip": zipped({"LMP.csv": OTHER}),
    "components.zip": zipped({"a.csv": OTHER, "b.csv": oasis_csv("DAM", COMPETITIVE)}),
    "ties": OTHER.replace(b"GROUP", b"TIE"),
    "contingencies": OTHER.replace(b"GROUP", b"CONTINGENCY_ID"),
    "schedules": OTHER.replace(b"NODE", b"TAC_ZONE_NAME"),
    "requirements": ancillary_csv("DAM", (MIDNIGHT, "N1", "RU", "9")).replace(b"CLR_PRC", b"REQ_MIN_MW"),
    "no_market": OTHER.replace(b"MARKET_RUN_ID", b"X"),
    "frame_of_ties": FRAME.replace(b"LMP\n", b"LMP,Tie\n").replace(b"90\n", b"90,A\n"),
    "frame_of_hasp": FRAME.replace(b"Market", b"X"),
    "frame_of_another_market": FRAME.replace(b"DAY_AHEAD", b"REAL_TIME"),
    "frame_without_offsets": FRAME.replace(b"-07:00", b""),
    "table": b"date,price\n2024-06-14,30\n",
    "pdf": b"%PDF-1.7\0\xff\xfe",
    "nested": zipped({"inner.zip": zipped({"a.csv": OTHER})}),
}
EMPTY = {
    "nothing.csv": b"",
    "nothing.zip": b"",
    "blank.xml": b"\xef\xbb\xbf\r\n",
    "header.csv": HEADER,
    "note.csv": HEADER + b"No records found for report.\n",
    "note_without_line_end.csv": HEADER + b"No records found for report.",
    "note_alone.csv": b"No data returned for the specified selection\n",
    "no_values.csv": oasis_csv("DAM", (MIDNIGHT, "N1", "LMP", "")),
    "report.xml": oasis_xml("PRC_LMP", "DAM"),
    "eia.csv": eia_csv(60),
    "frame.csv": FRAME.partition(b"\n")[0],
    "archive.zip": zipped({}),
    "zipped_header.zip": zipped({"a.csv": HEADER}),
}


@pytest.mark.parametrize(
    ("files", "kind"), [(OTHER_REPORTS, "price_file_skipped"), (EMPTY, "price_file_without_prices")]
)
def test_each_is_named_in_a_warning_and_none_of_it_is_used(market, files, kind):
    folder = market(NODAL).write("price_files/z.csv", OURS)
    for name, data in files.items():
        folder.write(f"price_files/{name}", data)
    snapshot = folder.snapshot()
    assert [lmp.normalize() for lmp in snapshot.table("lmps")["lmp"]] == [40]
    assert {warning.file.split("/")[1] for warning in snapshot.warnings if warning.code == kind} == set(files)


def test_a_missing_price_is_reported_with_the_file_that_was_skipped(market):
    errors = market(NODAL).write("price_files/x.csv", OTHER_REPORTS["mitigation"]).errors()
    assert [error.code for error in errors] == ["price_file_skipped", "missing_price"]
    assert "LMP_CONG_CC_PRC" in errors[0].cause


def test_another_report_in_an_archive_leaves_ours_in_use(market):
    data = zipped({"a.csv": OURS, "b.csv": OTHER_REPORTS["mitigation"], "c.csv": OTHER_REPORTS["ties"]})
    assert market(NODAL).write("price_files/x.zip", data).rows("lmps", "lmp") == ["40"]


def test_a_note_among_joined_downloads_is_passed_over(market):
    folder = market(NODAL).write("price_files/x.csv", OURS + b"No records found for report.")
    assert folder.rows("lmps", "lmp") == ["40"]


@pytest.mark.parametrize(
    ("name", "part"), [("x.zip", slice(9, None)), ("x", slice(60, None)), ("x.zip", slice(9, -30))]
)
def test_a_zip_that_lost_its_start_is_damaged(market, name, part):
    (error,) = market(NODAL).write(f"price_files/{name}", zipped({"a.csv": OURS})[part]).errors()
    assert "the zip is damaged" in error.cause


def test_errors_name_the_column_as_the_file_spells_it(market):
    data = OURS.replace(b"MW", b"Mw").replace(b"NODE", b"Node") + OURS.removeprefix(HEADER).replace(
        b"N1", b""
    )
    errors = market(NODAL).write("price_files/x.csv", data.replace(b",40,", b",n/a,")).errors()
    assert [(error.row, error.column) for error in errors] == [(3, "Node"), (2, "Mw")]
