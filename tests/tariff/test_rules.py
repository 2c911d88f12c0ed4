from datetime import date

import pytest

from settlement.tariff.catalogue import CATALOGUES, Evidence, catalogue
from settlement.tariff.parameters import Parameters
from settlement.tariff.rules import Rules

BEFORE, FIRST = date(2014, 4, 30), date(2014, 5, 1)


@pytest.mark.parametrize(
    ("day", "chosen", "rules"),
    [(BEFORE, "current", "2010"), (FIRST, "2010", "2010"), (FIRST, "current", "current")],
)
def test_the_current_rules_settle_no_day_before_may_2014(day, chosen, rules):
    assert Parameters(day, {"rules": chosen}).rules == rules


@pytest.mark.parametrize("rules", Rules)
def test_each_charge_has_four_digits_of_its_own(rules):
    codes = [charge.code for charge in CATALOGUES[rules].values()]
    assert len(set(codes)) == len(codes)
    assert all(len(code) == 4 and code.isdigit() for code in codes)


def test_no_code_of_ours_can_be_taken_for_the_isos():
    for charge in CATALOGUES[Rules.CURRENT].values():
        assert (charge.code >= "9900") == (charge.code_evidence is Evidence.OURS)


def test_a_market_adds_its_codes_and_fees_to_the_charges_of_its_rules():
    own = [("neutrality", "1234", None), ("crr.hourly", "6701", "CRRs")], [("edam", "4564", None)]
    old, new = catalogue(Rules.OF_2010, FIRST, *own), catalogue(Rules.CURRENT, FIRST, *own)
    assert old.keys() == CATALOGUES[Rules.OF_2010].keys()
    assert [new[name].code for name in ("neutrality", "crr.hourly", "fee.edam")] == ["1234", "6701", "4564"]
    assert new["neutrality"].code_evidence is Evidence.USER
