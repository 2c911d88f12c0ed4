from decimal import Decimal
from functools import partial

import pytest

from tests.support.documents import pdf_text
from tests.support.small_market import listed

HEADER = "bid,party,resource,hour,service,location,mw,price,received,pmax_mw,ramp_mw_per_minute"


@pytest.fixture
def verify(job):
    return partial(job, "bids verify", "bids", "2010-07-15")


def bids(*rows):
    return "\n".join([HEADER, *(row + "," * (HEADER.count(",") - row.count(",")) for row in rows)])


def statuses(done):
    return [row["status"] for row in sorted(done.table("acknowledgements"), key=lambda row: int(row["row"]))]


def awards(done):
    return {
        (row["resource"], row["service"]): (Decimal(row["mw"]), Decimal(row["self_provided_mw"]))
        for row in done.table("as_awards")
    }


def test_every_row_is_acknowledged_and_audited(verify):
    done = verify()
    assert done.code == 0
    assert statuses(done) == [
        "accepted",
        "rejected",  # above what A1 left
        "accepted",  # no location
        "rejected",  # no price
        "accepted",
        "accepted",
        "rejected",  # malformed
        "accepted",  # B1, corrected
    ]
    assert all(row["reason"] for row in done.table("acknowledgements"))
    assert done.table("acknowledgements")[1]["mw"] == "40.000000"
    audit = done.table("audit")
    assert [(row["sequence"], row["file"].rpartition("/")[2], row["row"]) for row in audit] == [
        (str(n), "bids.csv", str(n + 1)) for n in range(1, 9)
    ]
    assert audit[6]["submitted_mw"] == "ten"
    assert "row 8, column mw, value 'ten'" in audit[6]["format"]
    assert audit[7]["resubmission"] == "passed: replaces row 5"


# GAS_1 is scheduled at 210 of 60 to 300 MW, and PUMP_1 consumes 50.
@pytest.mark.parametrize(
    ("row", "mw", "reason"),
    [
        ("ALDER,GAS_1,15,spin,VALLEY,90,5", "90.000000", "meets Appendix E"),
        ("ALDER,GAS_1,15,spin,VALLEY,90.000001,5", "", "exceeds the 90 MW available upward"),
        ("ALDER,GAS_1,16,spin,VALLEY,101,5", "", "exceeds the 100 MW certified for spin"),
        ("ALDER,GAS_1,15,replacement,VALLEY,1,5", "", "exceeds the 0 MW certified"),
        ("ALDER,GAS_1,15,reg_down,VALLEY,40,5", "40.000000", "meets Appendix E"),
        ("ALDER,GAS_1,16,reg_down,VALLEY,1,5", "", "exceeds the 0 MW available downward"),
        ("BIRCH,PUMP_1,15,non_spin,AQUEDUCT,50,5", "50.000000", "meets Appendix E"),
        ("BIRCH,PUMP_1,15,non_spin,AQUEDUCT,51,5", "", "exceeds the 50 MW available upward"),
        ("ALDER,GAS_1,15,spin,RIVER,10,5", "", "connects at VALLEY, not RIVER (Appendix E, 2.2)"),
        ("ALDER,HYDRO_1,15,spin,RIVER,10,5", "", "ALDER has no resource HYDRO_1"),
        ("ALDER,GAS_9,15,spin,VALLEY,10,5", "", "ALDER has no resource GAS_9"),
        ("ALDER,GAS_1,15,spin,VALLEY,10,5,,301", "", "above the 300 on record (Appendix E, 2.3)"),
        ("ALDER,GAS_1,15,spin,VALLEY,10,5,,300,11", "", "above the 10 on record"),
        ("ALDER,GAS_1,15,spin,,500,5", "0.000000", "no location, so its quantity is zero"),
        ("ALDER,GAS_1,15,spin,VALLEY,,", "0.000000", "no mw, so its quantity is zero"),
        ("ALDER,GAS_1,15,spin,VALLEY,0,", "0.000000", "meets Appendix E"),
        ("ALDER,GAS_1,15,spin,VALLEY,10,0", "10.000000", "meets Appendix E"),
        ("ALDER,GAS_1,15,spin,VALLEY,10,", "", "with no price (Appendix E, 5"),
        ("ALDER,GAS_1,15,spin,,10,", "", "with no price"),
        ("ALDER,GAS_1,25,spin,VALLEY,10,5", "", "row 2, column hour"),
        ("ALDER,GAS_1,15,spinning,VALLEY,10,5", "", "row 2, column service"),
        ("ALDER,GAS_1,15,spin,VALLEY,-1,5", "", "row 2, column mw"),
        ("ALDER,GAS_1,15,spin,VALLEY,10,#DIV/0!", "", "row 2, column price"),
        ("ALDER,GAS_1,15,spin,VALLEY,10,5,14/07/2010 08:00", "", "day first"),
        ("ALDER,GAS_1,15,spin,VALLEY,10,5,9999-12-31 23:00", "", "row 2, column received"),
        (",GAS_1,15,spin,VALLEY,10,5", "", "row 2, column party"),
        ("ALDER,GAS_1,15,spin,VALLEY,10,5,soon", "", "row 2, column received"),
    ],
)
def test_one_bid(verify, row, mw, reason):
    (acknowledgement,) = verify(bids=bids(f"1,{row}")).table("acknowledgements")
    assert acknowledgement["status"] == ("accepted" if mw else "rejected")
    assert not mw or acknowledgement["mw"] == mw
    assert reason in acknowledgement["reason"]


def test_outages_and_earlier_awards_take_capacity(verify):
    scheduled = "resource,hour,energy_mw,available_mw,held_up_mw\nGAS_1,15,210,260,20"
    done = verify(bids=bids("1,ALDER,GAS_1,15,spin,VALLEY,31,5"), scheduled_capacity=scheduled)
    assert "exceeds the 30 MW available upward" in done.err


def test_upward_services_share_capacity_in_the_order_of_receipt(verify):
    rows = (
        "1,ALDER,GAS_1,15,spin,VALLEY,60,5,2010-07-14 09:00",
        "2,ALDER,GAS_1,15,non_spin,VALLEY,60,5,7/14/2010 8:00 AM",
        "3,ALDER,GAS_1,15,reg_up,VALLEY,30,5,2010-07-14T17:00Z",
        "4,ALDER,GAS_1,15,reg_down,VALLEY,40,5",
    )
    assert statuses(verify(bids=bids(*rows))) == ["rejected", "accepted", "accepted", "accepted"]


@pytest.mark.parametrize(
    ("first", "second", "price", "expected"),
    [
        ("08:00", "14 10:00", 4, ["superseded", "accepted"]),
        ("08:00", "14 10:01", 4, ["accepted", "rejected"]),
        ("23:30", "15 00:10", 4, ["accepted", "rejected"]),
        ("08:00", "14 09:00", "", ["superseded", "rejected"]),
    ],
)
def test_a_resubmission_within_two_hours_replaces_the_bid(verify, first, second, price, expected):
    bid = "1,ALDER,GAS_1,15,spin,VALLEY,90"
    done = verify(bids=bids(f"{bid},5,2010-07-14 {first}", f"{bid},{price},2010-07-{second}"))
    assert statuses(done) == expected


@pytest.mark.parametrize(("hour", "warned"), [(15, False), (16, True)])
def test_an_id_used_again_for_another_hour_draws_a_warning(verify, hour, warned):
    done = verify(bids=bids("X,ALDER,GAS_1,15,spin,VALLEY,5,5", f"X,ALDER,GAS_1,{hour},spin,VALLEY,6,5"))
    assert statuses(done) == ["superseded", "accepted"]
    assert ("row 3 replaces it, though for another hour" in done.err) == warned


def test_one_party_cannot_replace_anothers_bid(verify):
    rows = ("1,ALDER,GAS_1,15,spin,VALLEY,10,5", "1,BIRCH,HYDRO_1,15,spin,RIVER,10,5")
    assert statuses(verify(bids=bids(*rows))) == ["accepted", "accepted"]


def test_equal_bids_share_what_self_provision_leaves(verify):
    assert awards(verify()) == {
        ("PEAKER_1", "spin"): (0, 20),
        ("GAS_1", "spin"): (30, 0),
        ("HYDRO_1", "spin"): (60, 0),
        ("PUMP_1", "non_spin"): (45, 0),
    }


def test_cheaper_bids_come_first_and_shares_add_up(verify):
    rows = (
        "1,ALDER,GAS_1,15,spin,VALLEY,30,9",
        "2,BIRCH,HYDRO_1,15,spin,RIVER,60,9",
        "3,CEDAR,PEAKER_1,15,spin,CITY,10,8",
        "4,CEDAR,PEAKER_1,15,spin,CITY,10,10",
    )
    done = verify(
        "--auction", "ha", bids=bids(*rows), requirements="service,hour,mw\nspin,15,20\nreg_up,15,5"
    )
    assert {resource: mw for (resource, _), (mw, _) in awards(done).items()} == {
        "PEAKER_1": 10,
        "GAS_1": Decimal("3.333333"),
        "HYDRO_1": Decimal("6.666667"),
    }
    assert {row["market"] for row in done.table("as_awards")} == {"HA"}
    assert "reg_up is 5 MW short in hour 15" in done.err


def test_bids_may_give_the_hour_ending(verify):
    done = verify(bids=("resource,hour", "resource,hour_ending"))
    assert done.table("as_awards") == verify().table("as_awards")
    assert done.table("audit")[0]["submitted_hour_ending"] == "15"


def test_a_file_with_no_bids(verify):
    assert verify(bids=HEADER).table("acknowledgements") == []


def test_a_file_without_a_needed_column_is_returned_whole(verify):
    assert "service" in verify(bids="bid,party,resource,hour\n1,ALDER,GAS_1,15").refusal()


def test_bad_data_of_the_isos_own_is_refused(verify):
    assert "interconnections.csv, row 2" in verify(interconnections=("VALLEY,300", "VALLEY,big")).refusal()


def test_a_bid_id_stays_text_in_spreadsheets(verify):
    done = verify(bids=bids("=1+1,ALDER,GAS_1,15,spin,VALLEY,10,5"))
    assert done.table("audit")[0]["bid"] == done.table("acknowledgements")[0]["bid"] == "'=1+1"
    cells = [cell for sheet in done.workbook() for row in sheet for cell in row if cell.value == "=1+1"]
    assert {cell.data_type for cell in cells} == {"s"}


def test_each_bidder_gets_its_own_acknowledgements_once(verify, home):
    notifying = partial(verify, "--notify")
    assert verify().code == 0 and not home.exists()
    for _ in range(2):
        assert notifying().code == 0

    notices = {row["party"]: row["key"] for row in listed("notices", "list")}
    assert sorted(notices) == ["ALDER", "BIRCH", "CEDAR"] and len(listed("notices", "list")) == 3
    text = pdf_text((home / "store" / notices["ALDER"]).read_bytes())
    assert "A1" in text and "rejected" in text and "B1" not in text
