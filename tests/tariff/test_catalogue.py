from dataclasses import replace
from datetime import date

import pytest

from settlement.tariff.catalogue import (
    CATALOGUES,
    OTHER_CODES,
    PROFIT_COLUMNS,
    VERSIONS,
    account_of,
    catalogue,
    other_codes,
    spelt_code,
    versions_by_name,
)
from settlement.tariff.rules import Rules
from tests.market.markets import Folder

ROWS = [version for versions in VERSIONS.values() for own in versions.values() for version in own]


def test_a_day_takes_the_version_that_is_in_force():
    before, after = (catalogue(Rules.CURRENT, day) for day in (date(2026, 4, 30), date(2026, 5, 1)))
    assert (before["virtual.real_time"].approximate, after["virtual.real_time"].approximate) == (False, True)


def test_versions_that_share_a_day_are_an_error():
    first = replace(CATALOGUES[Rules.CURRENT]["crr.hourly"], last=date(2020, 1, 31))
    second = replace(first, first=date(2020, 2, 1), last=date.max)
    assert versions_by_name([second, first]) == {"crr.hourly": [first, second]}
    with pytest.raises(ValueError, match="two versions"):
        versions_by_name([first, replace(second, first=first.last)])


def test_each_row_has_facts_that_others_can_go_by():
    for row in ROWS:
        assert row.profit in PROFIT_COLUMNS
        assert row.market in (None, "DA", "HA", "FMM", "RT")
        assert row.account == account_of(row.name)
    assert {row.account for row in ROWS} == {"market", "gmc", "fees", "ferc"}


@pytest.mark.parametrize(("text", "code"), [("550", "0550"), ("00550", "0550"), ("64600", "64600")])
def test_a_code_has_one_spelling(text, code):
    assert spelt_code(text) == code


@pytest.mark.parametrize("text", ["646000", "60.11", "", "-1"])
def test_what_is_no_code_is_refused(text):
    with pytest.raises(ValueError, match="five digits"):
        spelt_code(text)


def test_codes_that_we_do_not_compute_have_names():
    assert not OTHER_CODES.keys() & {charge.code for charge in CATALOGUES[Rules.CURRENT].values()}
    names = other_codes([(None, "6999", "A new charge"), ("neutrality", "1234", "Ours")])
    assert (names["6630"], names["6999"]) == ("Bid Cost Recovery, Day-Ahead", "A new charge")
    assert "1234" not in names


def test_a_market_names_other_codes_and_gives_a_charge_only_one(tmp_path):
    market = Folder(tmp_path, "2026-06-14").sound()
    market.write("charge_codes", "charge,code,description / ,6999,New / ,69990,Newer / rebate,7001,Rebate")
    names = market.snapshot().other_codes
    assert [names[code] for code in ("6999", "69990", "7001")] == ["New", "Newer", "Rebate"]
    market.write("charge_codes", "charge,code,description / neutrality,1, / neutrality,2, / ,3,")
    assert {(error.code, error.row) for error in market.errors()} == {
        ("duplicate_key", 3),
        ("missing_value", 4),
    }
