from functools import partial

import pytest

ESTIMATE = "charge,revenue_requirement,forecast_volume,estimated_volume\n{},{},{},{}"
RATES = "name,value,valid_from,valid_to\n"


@pytest.fixture
def quarterly(job):
    return partial(job, "rates quarterly", "quarterly")


def rows(done, name):
    table = done.table("parameters")
    return [(row["value"], row["valid_from"], row["valid_to"]) for row in table if row["name"] == name]


def test_a_triggered_rate_changes_next_month_and_the_rest_stay(quarterly):
    done = quarterly("2010-05-12")
    assert rows(done, "gmc.ets_net_energy") == [
        ("0.25", "2010-01-01", "2010-05-31"),
        ("0.26667", "2010-06-01", "2010-12-31"),
    ]
    # Down 8.9%, but by $880,000.
    assert rows(done, "gmc.crs_exports") == [("1.10", "2010-01-01", "2010-12-31")]
    assert rows(done, "ferc.annual_charge") == [("0.04", "", "")]


@pytest.mark.parametrize(
    ("forecast", "estimate", "triggered"),
    [
        (240_000_000, 228_000_000, "no"),  # exactly 5%
        (240_000_000, 227_999_999, "yes"),
        (240_000_000, 252_000_001, "yes"),
        (40_000_000, 44_000_000, "no"),  # exactly $1 million
        (40_000_000, 44_000_001, "yes"),
    ],
)
def test_eight_part_needs_more_than_the_greater_threshold(quarterly, forecast, estimate, triggered):
    estimates = ESTIMATE.format("gmc.ets_net_energy", forecast // 4, forecast, estimate)
    assert quarterly("2010-05-12", estimates=estimates).step("triggered") == triggered


@pytest.mark.parametrize(
    ("estimate", "expected"),
    [
        (95_000_001, [("0.5", "", "")]),
        (
            95_000_000,
            [("0.5", "", "2002-06-30"), ("0.52632", "2002-07-01", "2002-12-31"), ("0.5", "2003-01-01", "")],
        ),
    ],
)
def test_three_part_changes_next_quarter_at_five_percent(quarterly, estimate, expected):
    charge = "gmc.control_area_services"
    estimates = ESTIMATE.format(charge, 50_000_000, 100_000_000, estimate)
    done = quarterly("2002-04-20", parameters=f"{RATES}{charge},0.5,,", estimates=estimates)
    assert rows(done, charge) == expected


@pytest.mark.parametrize(("on", "count", "held"), [("2010-05-12", 2, True), ("2010-06-12", 3, False)])
def test_a_rate_changes_once_a_quarter(quarterly, on, count, held):
    earlier = "0.24,2010-01-01,2010-03-31\ngmc.ets_net_energy,0.25,2010-04-01"
    done = quarterly(on, parameters=("0.25,2010-01-01", earlier))
    assert len(rows(done, "gmc.ets_net_energy")) == count
    assert ("only once a quarter" in done.err) == held


def test_december_is_left_to_the_next_years_rates(quarterly):
    done = quarterly("2010-12-05")
    assert len(rows(done, "gmc.ets_net_energy")) == 1
    assert "next year's rates" in done.err


def test_trades_follow_schedules(quarterly):
    done = quarterly(
        "2010-05-12",
        parameters=f"{RATES}gmc.forward_schedules,1,,\ngmc.forward_trades,1,,",
        estimates=ESTIMATE.format("gmc.forward_schedules", 12_000_000, 12_000_000, 10_000_000),
    )
    assert rows(done, "gmc.forward_trades")[1] == ("1.20000", "2010-06-01", "2010-12-31")


@pytest.mark.parametrize(("on", "cause"), [("2005-05-12", "not a charge of"), ("2011-05-12", "no such rate")])
def test_a_rate_must_be_in_force(quarterly, on, cause):
    assert cause in quarterly(on).refusal()
