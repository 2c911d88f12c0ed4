"""The scenarios, and that they, the catalogue and the definitions cover the same charges."""

import polars as pl
import pytest

import settlement
from settlement.charges import day, month
from settlement.charges.daily import FAMILIES
from settlement.tariff.catalogue import CATALOGUES, CHARGE_NAMES, Evidence
from tests.support.cases import differences
from tests.support.scenarios import Scenario, scenario_names


@pytest.mark.parametrize("name", scenario_names())
def test_scenario(name, tmp_path):
    scenario = Scenario(name)
    expected = scenario.expected()
    lines = settlement.calculate(scenario.write(tmp_path), str(scenario.period))
    assert differences(lines.filter(pl.col("charge").is_in(expected["charge"].implode())), expected) == []


def test_every_charge_has_a_scenario():
    covered = {charge for name in scenario_names() for charge in Scenario(name).expected()["charge"]}
    assert covered == {*CHARGE_NAMES, "fee.meter_service", "fee.edam", "fee.ties", "fee.plants", "fee.all"}


def test_the_catalogues_and_the_definitions_hold_the_same_charges():
    defined = {charge.name: False for charge in day.CHARGES} | {charge.name: True for charge in month.CHARGES}
    assert defined == {
        name: charge.monthly for known in CATALOGUES.values() for name, charge in known.items()
    }
    for name, family in FAMILIES.items():
        assert all(charge.name.partition(".")[0] == name for charge in family.charges)


def test_no_charge_that_rests_on_a_reading_is_marked_as_the_tariffs():
    read = {charge.name for charge in (*day.CHARGES, *month.CHARGES) if charge.amount.reading}
    for known in CATALOGUES.values():
        assert not [name for name in read & known.keys() if known[name].evidence is Evidence.TARIFF]
