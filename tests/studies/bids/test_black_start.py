from functools import partial

import pytest

from tests.support.jobs import EXAMPLES, write_tables

HEADER, HYDRO = (EXAMPLES / "black-start" / "black_start_units.csv").read_text().splitlines()[:2]


@pytest.fixture
def check(job):
    return partial(job, "bids black-start", "black-start")


def failures(done):
    table = done.table("eligibility")
    assert all((row["eligible"] == "true") == (not row["fails"]) for row in table)
    return {row["resource"]: row["fails"] for row in table}


def test_the_example(check):
    assert failures(check()) == {"GAS_1": "(b), (f)", "HYDRO_1": "", "PEAKER_1": "", "PEAKER_2": ""}


@pytest.mark.parametrize(
    ("column", "value", "fails"),
    [
        ("starts_unaided", "false", "(a)"),
        ("parallels_unaided", "", "(a)"),
        ("starts", "3", ""),
        ("starts", "2", "(b)"),
        ("stand_alone_governor", "false", "(c)"),
        ("parallel_governor", "false", "(c)"),
        ("total_load_mw", "49", "(d)"),
        ("largest_load_mw", "11", "(d)"),
        ("boost_mvar", "24", "(e)"),
        ("buck_mvar", "19", "(e)"),
        ("telephone", "false", "(f)"),
        ("backup_radio", "false", "(f)"),
        ("staffed", "false", "(f)"),
    ],
)
def test_each_requirement(check, column, value, fails):
    cells = dict(zip(HEADER.split(","), HYDRO.split(","), strict=True)) | {column: value}
    assert failures(check(black_start_units=f"{HEADER}\n{','.join(cells.values())}")) == {"HYDRO_1": fails}


@pytest.mark.parametrize(
    "changed", ["12,Harbor,false,City", "12,Harbor,true,Hills", "9,Harbor,true,City", "12,,true,City"]
)
def test_a_group_must_share_the_burden_in_one_area(check, changed):
    assert failures(check(black_start_units=("12,Harbor,true,City", changed)))["PEAKER_1"] == "(e)"


def test_a_unit_needs_its_requirements(check):
    assert "value 'GAS_1'" in check(black_start_requirements=("\n,3,25,8,25,20", "")).refusal()


def test_a_payment_to_a_unit_that_fails_is_a_warning(check, tmp_path):
    market, units = tmp_path / "market", ("HYDRO_1", "GAS_1", "DIESEL_1")
    resources = "\n".join(["resource,party,kind,node", *(f"{unit},ALDER,generator,N" for unit in units)])
    write_tables(
        market / "reference",
        {
            "parties": "party,name\nALDER,Alder",
            "resources": resources,
            "parameters": "name,value\nscope,market",
        },
    )
    paid = "\n".join(["resource,hour,mwh,price,startup_cost", *(f"{unit},3,10,50,700" for unit in units)])
    write_tables(market / "days" / "2010-07-15", {"black_start": paid})
    done = check("--market", market, "--period", "2010-07-15")
    assert done.code == 0
    assert "row 3, column resource, value 'GAS_1': paid $1,200.00 for hour 3" in done.err
    assert "fails Appendix D (b), (f)" in done.err
    assert "'DIESEL_1': paid $1,200.00 for hour 3 of 2010-07-15, but it has attested nothing" in done.err
    assert "HYDRO_1" not in done.err


def test_a_market_needs_a_period(check):
    assert check("--market", "somewhere").code == 2
