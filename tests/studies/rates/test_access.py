from datetime import date
from decimal import Decimal
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from settlement.core.errors import SettlementError
from settlement.studies.rates import access
from settlement.studies.rates.owners import OWNERS, as_table
from settlement.tariff.transition import tac_area_share

MILLION = 10**6
CAPS = {"N": 32 * MILLION, "EC": 32 * MILLION, "S": 8 * MILLION}


@pytest.fixture
def rates(job):
    return partial(job, "rates access", "access")


def owners(*rows):
    return "\n".join(
        ["party,tac_area,load_serving,existing_hv_trr,new_hv_trr,gross_load_mwh,original", *rows]
    )


def in_year_ten(rates, north, south, coast, *newcomers, terms=None):
    """Their loads are equal, so each pays the mean of the existing requirements, given in millions."""
    rows = [
        f"{party},{area},true,{millions * MILLION},0,{10 * MILLION},{area == party}"
        for party, area, millions in [
            ("N", "N", north),
            ("EC", "EC", south),
            ("S", "S", coast),
            *((f"NEW{n}", "EC", millions) for n, millions in enumerate(newcomers, 1)),
        ]
    ]
    done = rates(2010, transmission_owners=owners(*rows), transition_terms=terms, balancing_accounts=None)
    amounts = done.figures("transmission_owners", "party", "transition_amount")
    assert sum(amounts.values()) == 0
    return {party: amount / MILLION for party, amount in amounts.items()}


@pytest.mark.parametrize(("year", "percent"), list(enumerate([90, 80, 70, 60, 50, 40, 30, 20, 10, 0, 0], 1)))
def test_the_table_of_section_5_8(year, percent):
    for day in (date(2000 + year, 1, 1), date(2000 + year, 12, 31)):
        assert tac_area_share(day, date(2001, 1, 1)) * 100 == percent


def test_a_day_before_the_transition_is_refused():
    with pytest.raises(SettlementError, match="2001-07-01"):
        tac_area_share(date(2001, 6, 30), date(2001, 7, 1))


def test_hvac_is_an_area_part_and_a_grid_part(rates):
    # The grid part is (480 / 2 + 100.5) / 200; the areas add 75 / 90, 140 / 90 and 25 / 20.
    assert rates(2005).figures("rates", "tac_area", "hvac") == {
        "N": Decimal("2.53583"),
        "EC": Decimal("3.25806"),
        "S": Decimal("2.9525"),
    }


def test_the_examples_caps_bind(rates):
    # The cost shifts are 33, 64.22, -1 and -96.22 million.
    done = rates(2005)
    assert done.figures("transmission_owners", "party", "transition_amount") == {
        "NORTHGRID": -1_000_000,
        "SOUTHGRID": Decimal("-32222222.22"),
        "COASTGRID": 9_000_000,
        "HILLCITY": Decimal("24222222.22"),
        "BAYLINE": 0,
    }
    assert done.figures("rates", "party", "transition_charge")["COASTGRID"] == Decimal("0.45")


def test_below_the_caps_the_burden_is_shared_32_32_8(rates):
    # Shifts of 10, 10 and -2 come to 18, which is borne 8, 8 and 2.
    assert in_year_ten(rates, 40, 40, 52, 68) == {"N": -2, "EC": -2, "S": 4, "NEW1": 0}


def test_the_excess_goes_to_new_owners_by_benefit(rates):
    # Shifts of 30 each exceed the caps by 18; the benefits are 60 and 30.
    assert in_year_ten(rates, 20, 20, 20, 110, 80) == {"N": 2, "EC": 2, "S": -22, "NEW1": 12, "NEW2": 6}


def test_a_new_owner_that_loses_is_made_whole(rates):
    # It pays 6 more for facilities and 9 more in GMC. The originals' shifts are -2 each, so they bear 9.
    amounts = in_year_ten(rates, 52, 52, 52, 44, terms="party,gmc_increase\nNEW1,9000000")
    assert amounts == {"N": 6, "EC": 6, "S": 3, "NEW1": -15}


def test_new_owners_gains_and_losses_are_summed_first(rates):
    # Their shifts are 5 and -5, so the original owners owe nothing.
    assert set(in_year_ten(rates, 50, 50, 50, 45, 55).values()) == {0}


def test_the_net_loss_of_new_owners_is_shared_by_those_that_lose(rates):
    # No cost shifts. GMC rises by 12 and 6 for two and falls by 9 for the third.
    terms = "party,gmc_increase\nNEW1,12000000\nNEW2,6000000\nNEW3,-9000000"
    amounts = in_year_ten(rates, 50, 50, 50, 50, 50, 50, terms=terms)
    assert amounts == {"N": 4, "EC": 4, "S": 1, "NEW1": -6, "NEW2": -3, "NEW3": 0}


def test_with_no_original_worse_off_only_what_is_owed_is_shared(rates):
    assert in_year_ten(rates, 54, 54, 51, 41) == {"N": 4, "EC": 4, "S": 1, "NEW1": -9}


def test_a_cap_can_be_given(rates):
    amounts = in_year_ten(rates, 20, 20, 20, 110, 80, terms="party,cap\nS,32000000")
    assert set(amounts.values()) == {0}


def test_new_facilities_move_no_transition_amount(rates):
    plain, built = rates(2005), rates(2005, transmission_owners=("110000000,0", "110000000,70000000"))
    amounts = [done.figures("transmission_owners", "party", "transition_amount") for done in (plain, built)]
    assert amounts[0] == amounts[1]


def test_after_the_transition_there_is_one_rate(rates):
    done = rates(2011, balancing_accounts=None)
    assert set(done.figures("rates", "party", "hvac").values()) == {Decimal("2.9")}
    assert set(done.figures("transmission_owners", "party", "transition_amount").values()) == {0}


def test_the_balancing_account_with_a_partial_year(rates):
    by_party = {row["party"]: row for row in rates(2005).table("transmission_owners")}
    # 18,300,000 * 184 / 366 was due in 2004, and 8,700,000 was paid.
    assert by_party["BAYLINE"]["new_hv_trr"] == "20500000.00"
    # 500,000 owed, less 1,000,000 of credits above the projection, less 6,500,000 projected.
    assert by_party["NORTHGRID"]["lv_trr"] == "173000000.00"


def test_the_year_is_cut_where_the_transition_year_or_an_owner_changes(rates):
    table = owners("A,N,true,100,0,10,true,", "B,S,true,300,0,10,false,2005-10-01").replace(
        "original", "original,valid_from"
    )
    done = rates(
        2005,
        "--transition-date",
        "2001-07-01",
        transmission_owners=table,
        transition_terms=None,
        balancing_accounts=None,
    )
    assert [
        (row["valid_from"], row["valid_to"], row["hvac"])
        for row in done.table("rates")
        if row["party"] == "A"
    ] == [
        ("2005-01-01", "2005-06-30", "10.00000"),
        ("2005-07-01", "2005-09-30", "10.00000"),
        ("2005-10-01", "2005-12-31", "15.00000"),
    ]


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"transmission_owners": ("COASTGRID,S", "COASTGRID,X")}, "give this owner's in transition_terms"),
        ({"transmission_owners": (",true\n", ",false\n")}, "marked original"),
        ({"transmission_owners": (",5000000,false", ",0,false")}, "if, and only if"),
        ({"transition_terms": ("HILLCITY", "HILL")}, "not in transmission_owners"),
        ({"balancing_accounts": ("184", "367")}, "2004 has 366 days"),
        ({"balancing_accounts": ("BAYLINE", "HILLCITY")}, "only an owner that serves no load"),
    ],
)
def test_refusals(rates, tables, cause):
    assert cause in rates(2005, **tables).refusal()


OWNER = st.tuples(st.integers(0, 3 * 10**10), st.integers(1, 10**8))


@given(
    st.tuples(OWNER, OWNER, OWNER),
    st.lists(st.tuples(st.sampled_from(["N", "EC", "S", "WC"]), OWNER), max_size=3),
    st.integers(2001, 2010),
)
def test_amounts_add_up_to_zero_and_no_original_passes_its_cap(originals, newcomers, year):
    listed = [*zip(CAPS, originals, strict=True), *newcomers]
    rows = [
        {
            "party": f"P{n}",
            "tac_area": area,
            "load_serving": True,
            "existing_hv_trr": Decimal(cents) / 100,
            "new_hv_trr": Decimal(0),
            "gross_load_mwh": Decimal(load),
            "original": n < 3,
        }
        for n, (area, (cents, load)) in enumerate(listed)
    ]
    tables = {table.name: table.empty() for table in access.OPTIONAL_TABLES}
    worked = access.make_rates(
        tables | {"transmission_owners": as_table(OWNERS, rows)}, year, date(2001, 1, 1)
    )
    amounts = worked.tables["transmission_owners"]["transition_amount"].to_list()
    assert sum(amounts) == 0
    steps = {step.name: step.result for part in worked.workpaper.parts for step in part.steps}
    if not any(warning.code == "cap_exceeded" for warning in worked.workpaper.warnings):
        assert all(steps[f"P{n}: cost shift"] + amounts[n] <= cap for n, cap in enumerate(CAPS.values()))


def test_credits_above_the_requirement_draw_a_warning(job):
    done = job("rates access", "access", 2005, balancing_accounts=(",6500000", ",180000000"))
    assert "the lv_trr of NORTHGRID comes to -$500,000.00" in done.err
