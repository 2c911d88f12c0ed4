from decimal import Decimal
from functools import partial

import pytest


@pytest.fixture
def fee(job):
    return partial(job, "rates forecast-fee", "forecast-fee", 2010)


def test_cost_over_projected_energy(fee):
    assert fee().rates() == {"intermittent.forecast_fee": Decimal("0.075")}


def test_at_most_ten_cents(fee):
    done = fee(forecast_costs=("420000", "820000"))
    assert done.rates() == {"intermittent.forecast_fee": Decimal("0.10")}
    assert "$200,000.00 unrecovered" in done.err


def test_exempt_energy_stays_in_the_denominator(fee):
    done = fee(projected_energy="resource,mwh,forecast_fee_exempt\nWind,7000000,\nSmall,1000000,true")
    assert done.rates() == {"intermittent.forecast_fee": Decimal("0.075")}
    assert done.step("cost left unrecovered") == "75,000.00"


def test_no_energy_is_refused(fee):
    assert "no energy" in fee(projected_energy="resource,mwh\nWind,0").refusal()
