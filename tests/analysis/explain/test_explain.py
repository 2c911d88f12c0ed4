import json
import shutil

import pytest

from tests.support.cases import CASES
from tests.support.cli import settlement
from tests.support.small_market import DAY, MONTH, succeed

PHASE_1B = (CASES / "phase1b-day/market", "2005-10-30")
UNINSTRUCTED = ("--charge", "energy.uninstructed", "--resource", "PLANT", "--hour", 1, "--interval", 1)


@pytest.fixture(autouse=True)
def wide(monkeypatch):
    monkeypatch.setenv("COLUMNS", "400")


def explained(*arguments):
    return succeed(settlement("explain", *arguments)).out


def line_with(text, words):
    return next(line.strip() for line in text.splitlines() if words in line)


def test_neutrality_is_followed_through_its_split_and_sums_to_meter_rows(day_market):
    text = explained(day_market, DAY, "--charge", "neutrality")
    assert "split(60.00, by 12 of 12)" in text
    assert line_with(text, "energy.uninstructed: 12 lines").startswith("-60.00")
    reading = line_with(text, "─ meter.mwh")
    assert reading.startswith("12 ")
    assert reading.endswith(f"days/{DAY}/meter.csv row 3")
    assert line_with(text, "23 more rows").endswith(f"from days/{DAY}/meter.csv rows 27-49")
    assert "A pool of $60.00 is shared by demand and exports, at a user rate of 5.00000." in text
    assert text.endswith("Due to the ISO: 60.00\n")


def test_a_share_lists_the_weights_of_the_other_parties():
    text = explained(*PHASE_1B, "--charge", "0902", "--party", "ALDER")
    assert line_with(text, "weight (party BIRCH)").startswith("5790.2089")
    assert "ALDER has 2775.9218 of 15853.6896, or 17.51%." in text


def test_a_participant_s_share_leads_to_the_published_pool(day_market):
    day_market.parameters({"scope": "participant"})
    day_market.table(f"days/{DAY}/allocations", "charge pool total_weight", [("neutrality", 100, 36)])
    text = explained(day_market, DAY, "--charge", "neutrality")
    assert "c(100.00 * 12 / 36)" in text
    assert f"days/{DAY}/allocations.csv row 2" in line_with(text, "allocations.pool")
    assert text.endswith("Due to the ISO: 33.33\n")


def test_part_of_a_key_lists_the_lines_to_choose_from(day_market):
    outcome = settlement("explain", day_market, DAY, "--charge", "energy.day_ahead", "--format", "csv")
    assert [(row["resource"], row["amount"]) for row in outcome.rows()] == [
        ("TOWN", "360.00"),
        ("PLANT", "-360.00"),
    ]
    assert "2 lines match. Choose one with --party, --resource." in outcome.err


def test_a_whole_key_with_no_line_says_why_it_is_zero(day_market):
    text = explained(day_market, DAY, "--charge", "energy.day_ahead", "--resource", "TOWN", "--hour", 2)
    assert line_with(text, "schedules.mwh (market DA)").startswith("no row")
    assert text.splitlines()[-1] == "Nothing is due, so there is no line: 0.00"


def test_estimates_are_marked_and_nothing_else_is(day_market):
    assert "stimate" not in explained(day_market, DAY, *UNINSTRUCTED).replace("ESTIMATE", "stimate")
    day_market.meter(DAY, plant="13.2", town=None)
    text = explained(day_market, DAY, "--charge", "neutrality")
    assert "ESTIMATE]" in line_with(text, "since not is_metered")
    assert "This amount rests on estimates" in text


def test_an_estimated_price_is_marked(day_market):
    day_market.table(f"days/{DAY}/lmps", "market node hour lmp", [("DA", "N1", 1, 30)])
    assert "missing_price" in settlement("explain", day_market, DAY, *UNINSTRUCTED).err
    text = explained(day_market, DAY, *UNINSTRUCTED, "--stage", "estimate")
    assert "ESTIMATE]" in line_with(text, "real_time_lmp")
    assert text.endswith("-0.100000 at 30.00000 = -3.00\n")


def test_a_parameter_says_where_it_comes_from():
    line = ("--charge", "penalty.deviation", "--party", "ALDER", "--format", "csv")
    first = settlement("explain", *PHASE_1B, *line).rows()[0]
    key = [f"--{name}={first[name]}" for name in ("resource", "hour", "interval")]
    built_in = explained(*PHASE_1B, *line[:4], *key)
    assert "parameter, built in" in line_with(built_in, "tolerance_band_mw:")
    assert "Advisory, and not billed" in built_in
    overridden = explained(*PHASE_1B, *line[:4], *key, "--set", "tolerance_band_mw=4.5")
    assert line_with(overridden, "tolerance_band_mw:").startswith("4.5 ")
    assert "from --set" in line_with(overridden, "tolerance_band_mw:")


def test_unfold_follows_as_many_rows_as_asked(day_market):
    def followed(rows):
        return explained(day_market, DAY, "--charge", "neutrality", "--unfold", rows).count("─ withdrawal")

    assert [followed(0), followed(3)] == [0, 3]


def test_a_large_sum_names_its_files_without_rows(day_market, monkeypatch):
    monkeypatch.setattr("settlement.charges.trace.sources.MOST_ROWS_FOLLOWED", 20)
    steps = json.loads(explained(day_market, DAY, "--charge", "neutrality", "--format", "json"))
    assert f"days/{DAY}/meter.csv;" in next(
        step["source"] for step in steps if step["name"] == "23 more rows"
    )


def test_a_run_is_explained_after_its_market_is_gone(small_market):
    small_market.parameters({"ferc.annual_charge": "0.5"})
    small_market.meter(DAY, plant=20, town=20)
    monthly, daily = (MONTH, "--charge", "ferc.annual_charge"), (DAY, *UNINSTRUCTED)
    from_the_folder = [explained(small_market, *line) for line in (monthly, daily)]
    succeed(small_market.run(MONTH, "preliminary"))
    shutil.rmtree(small_market.folder)
    assert [explained("run:29", *line) for line in (monthly, daily)] == from_the_folder
    assert f"days/{DAY}/meter.csv row 3" in from_the_folder[0]
    assert "days/2010-02-01/meter.csv to days/2010-02-28/meter.csv (27 files)" in from_the_folder[0]
    assert from_the_folder[0].endswith("344.000000 at 0.50000 = 172.00\n")


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("--charge", "nutrality"), "did you mean neutrality?"),
        (("--charge", "gmc.smcr"), "settled by the month: name 2010-02"),
        (("--charge", "usage.day_ahead"), "not a charge of the nodal era"),
        (("--charge", "adjustment"), "no rows of `adjustments`"),
        (("--charge", "neutrality", "--hour", 1), "its lines have no hour"),
        (("--charge", "energy.day_ahead", "--party", "buyer"), "did you mean BUYER?"),
        (
            ("--charge", "energy.day_ahead", "--party", "BUYER", "--resource", "PLANT"),
            "lines for resource TOWN",
        ),
        (("--charge", "neutrality", "--party", "caf\udce9"), "holds bytes that are not text"),
        (("--charge", "energy.instructed"), "every amount is zero"),
        (("--charge", "neutrality", "--set", "scope=participant"), "no `allocations` table"),
    ],
)
def test_no_line_is_refused_with_the_reason(day_market, arguments, said):
    outcome = settlement("explain", day_market, DAY, *arguments)
    assert (outcome.code, outcome.out) == (1, "")
    assert said in outcome.err
